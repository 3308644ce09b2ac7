"""Relaxing the pieces of an integer operation until they matter, against solving it whole."""

import numpy as np
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.solving.batch import Batch
from hedgerow.solving.cold import solve_program
from hedgerow.solving.lazy import solve_lazily
from hedgerow.solving.pieces import NO_PIECE, Pieces


def fleet(seed):
    """Choose a loading bay, then hire whole vans and lorries on each of four days."""
    random = np.random.default_rng(seed)
    m, days = pyo.ConcreteModel(), range(4)
    m.bay, m.total = pyo.Var(bounds=(0, 12)), pyo.Var()
    m.hired = pyo.Var(days, ["van", "lorry"], domain=pyo.NonNegativeIntegers)
    m.rules = pyo.ConstraintList()
    for day, parcels in enumerate(random.choice([8, 13.5, 16, 21, 30.2], 4)):
        m.rules.add(3 * m.hired[day, "van"] + 8 * m.hired[day, "lorry"] >= parcels)
        m.rules.add(m.hired[day, "van"] + 3.5 * m.hired[day, "lorry"] <= m.bay)
    hire = sum(random.uniform(4, 6) * m.hired[day, "van"] + 9 * m.hired[day, "lorry"] for day in days)
    m.adding = pyo.Constraint(expr=m.total == hire)
    m.cost = pyo.Objective(expr=random.uniform(1, 9) * m.bay + m.total)
    return hr.from_pyomo(m, ["bay"])


def test_days_are_pieces_though_a_sum_of_costs_joins_them():
    problem = fleet(0)
    pieces = Pieces.of(problem)
    of = dict(zip(problem.columns, pieces.columns, strict=True))
    assert (pieces.count, of["bay"], of["total"]) == (4, NO_PIECE, 4)
    assert [of[f"hired[{day},van]"] for day in range(4)] == [of[f"hired[{day},lorry]"] for day in range(4)]


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_the_whole_program(seed):
    problem = fleet(seed)
    program = Batch.of(problem, problem.nominal[None]).program(0)
    lazy = solve_lazily(program, problem.first_stage, Pieces.of(problem).columns, set(), gap=0)
    whole = solve_program(program, gap=0)
    assert lazy.status == whole.status == "optimal"
    assert (lazy.objective, lazy.bound) == pytest.approx((whole.objective, whole.objective))
    assert lazy.values[program.integer] == pytest.approx(lazy.values[program.integer].round())
