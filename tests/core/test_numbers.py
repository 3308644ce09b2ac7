"""Units, big-M rows and extreme numbers: the right answer, or a warning."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.diagnosis.magnitudes import scaling_faults
from hedgerow.solving.batch import Batch
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.cold import solve_program
from hedgerow.solving.units import units_of
from hedgerow.solving.warm import solve_batch
from models import random_model, ranges

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


@pytest.mark.parametrize("seed", range(12))
def test_units_of_rows_columns_and_cost_change_nothing(seed):
    random, problem = np.random.default_rng(seed), random_model(seed, integers=3 * (seed % 4 > 1))[1]
    batch = Batch.of(problem, hr.sample(problem, 3, seed=seed).to_numpy())
    expected = solve_batch(batch)
    rows, columns, cost = (10 ** random.uniform(-10, 10, size) for size in (*batch.shape, None))
    odd = batch.scaled(rows, np.where(batch.integer, 1.0, columns), cost)
    warm = solve_batch(replace(odd, units=units_of(odd.program(0))))
    cold = [solve_program(odd.program(k)) for k in range(3)]
    assert list(warm.status) == [each.status for each in cold] == list(expected.status)
    for found in (warm.objective, np.array([each.objective for each in cold])):
        np.testing.assert_allclose(found * cost, expected.objective, rtol=3e-6)


def supply(amount=1.0, price=1.0, row=1.0, cap=None):
    """Contract at 9 or buy at 30, up to 40, for a demand of 50 to 150. The rest is unmet, at 100."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=100 * amount, mutable=True)
    m.contract, m.unmet = pyo.Var(bounds=(0, cap)), pyo.Var(bounds=(0, cap))
    m.spot = pyo.Var(bounds=(0, 40 * amount))
    m.serve = pyo.Constraint(expr=row * (m.contract + m.spot + m.unmet) >= row * m.demand)
    m.cost = pyo.Objective(expr=price * (9 * m.contract + 30 * m.spot + 100 * m.unmet))
    return hr.from_pyomo(m, ["contract"], ranges(demand=(50 * amount, 150 * amount)), shortfall=["unmet"])


@pytest.mark.parametrize(
    ("amount", "price", "row", "cap"),
    [
        (1e6, 1e-9, 1, None),
        (1e-11, 1, 1, None),
        (1, 1e-13, 1, None),
        (1, 1, 1e-13, None),
        (1, 1, 1e17, None),
        (1, 1e21, 1, None),
        (1e21, 1, 1, None),
        (1e-3, 1, 1, 1e15),
        (1, 1, 1, 1e30),
    ],
)
def test_extreme_numbers_give_the_same_answers(amount, price, row, cap):
    problem, money = supply(amount, price, row, cap), amount * price
    scenarios = pd.DataFrame({"demand": np.array([50, 120, 150]) * amount})
    design = hr.deterministic(problem)
    assert [design.objective / money, design.bound / money] == pytest.approx([900, 900])
    assert design.values["contract"] / amount == pytest.approx(100)
    assert list(hr.solve_each(problem, scenarios)["objective"] / money) == pytest.approx([450, 1080, 1350])
    outcomes = hr.evaluate(problem, design, scenarios)
    assert list(outcomes["total"] / money) == pytest.approx([900, 1500, 3100])
    assert list(outcomes["penalty"] / money) == pytest.approx([0, 0, 1000])
    assert list(outcomes["shortfall"] / amount) == pytest.approx([0, 0, 10])


def test_a_tiny_coefficient_counts_where_it_matters_and_noise_does_no_harm():
    m = pyo.ConcreteModel()
    m.coal, m.wind, m.units = (
        pyo.Var(bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
        pyo.Var(within=pyo.Integers),
    )
    m.serve = pyo.Constraint(expr=m.coal + m.wind >= 1e12)
    m.carbon = pyo.Constraint(expr=1e-12 * m.coal + 1e-29 * m.wind <= 0.25)
    m.staff = pyo.Constraint(expr=2 * m.units + 1e-30 * m.wind >= 3)
    m.cost = pyo.Objective(expr=1e-10 * m.coal + 3e-10 * m.wind + m.units)
    assert hr.deterministic(hr.from_pyomo(m, ["coal"])).objective == pytest.approx(25 + 225 + 2)


def test_a_limit_that_the_solver_ignores_draws_a_warning():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1e30)), pyo.Var(bounds=(0, None))
    m.link = pyo.Constraint(expr=m.x >= m.y + 1)
    m.profit = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    with pytest.warns(hr.HedgerowWarning, match="extreme numbers"), pytest.raises(hr.SolveError):
        hr.deterministic(hr.from_pyomo(m, ["x"]))


def switch(big, inverted=False, price=1):
    """Build for 100 and `price` a unit of size, or buy at 300 a unit."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=0.5, mutable=True)
    m.b, m.size, m.bought = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    built = 1 - m.b if inverted else m.b
    m.switch = pyo.Constraint(expr=m.size <= big * built)
    m.serve = pyo.Constraint(expr=m.bought + m.size >= m.demand)
    m.cost = pyo.Objective(expr=300 * m.bought + 100 * built + price * m.size)
    return hr.from_pyomo(m, ["b", "size"], ranges(demand=(0.1, 0.9)))


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("big", [1e4, 1e6, 1e8, 1e10])
def test_a_big_m_lets_nothing_through(big, inverted):
    problem, scenarios = switch(big, inverted), pd.DataFrame({"demand": [0.1, 0.5, 0.9]})
    design = hr.deterministic(problem)
    assert [design.objective, design.bound, *design.values] == pytest.approx(
        [100.5, 100.5, 1 - inverted, 0.5]
    )
    assert list(hr.solve_each(problem, scenarios)["objective"]) == pytest.approx([30, 100.5, 100.9])
    leaking = hr.evaluate(problem, {"b": int(inverted), "size": 0.5}, scenarios)
    assert set(leaking["status"]) == {"infeasible"}


def test_a_big_m_between_integers_lets_nothing_through():
    m = pyo.ConcreteModel()
    m.depot, m.vans, m.hired = (
        pyo.Var(within=pyo.Binary),
        *(pyo.Var(within=pyo.NonNegativeIntegers) for _ in "ab"),
    )
    m.switch = pyo.Constraint(expr=m.vans <= 1e9 * m.depot)
    m.serve = pyo.Constraint(expr=m.vans + m.hired >= 3)
    m.cost = pyo.Objective(expr=100 * m.depot + m.vans + 50 * m.hired)
    assert hr.deterministic(hr.from_pyomo(m, ["depot"])).objective == pytest.approx(103)


def test_a_big_m_that_cannot_be_tightened_draws_a_warning_and_leaves_a_true_bound(tmp_path):
    problem = switch(1e12, price=0)
    with hr.running(checkpoints=tmp_path):
        for _ in range(2):
            with pytest.warns(hr.HedgerowWarning, match=r"big-M.*the binary b .* in switch"):
                design = hr.deterministic(problem)
            assert design.bound <= 100 <= design.objective
    assert "the binary b has the coefficient 1e+12 in switch" in scaling_faults(problem)[-1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_solves_warning_comes_back_once_from_any_process_and_is_not_lost_in_a_checkpoint(tmp_path, jobs):
    program = Batch.of(problem := switch(1e12, price=0), problem.nominal[None]).program(0)
    for _ in range(2):
        with hr.running(checkpoints=tmp_path), pytest.warns(hr.HedgerowWarning, match="big-M") as caught:
            run_chunks(
                lambda each, _: {"x": solve_program(each).values}, program, [0, 1], jobs=jobs, keys="ab"
            )
        assert len(caught) == 1


def uncertain_limit(as_row, integer):
    m = pyo.ConcreteModel()
    m.land = pyo.Param(initialize=100, mutable=True)
    m.size = pyo.Var(bounds=(0, None if as_row else m.land), within=pyo.Integers if integer else pyo.Reals)
    m.bought = pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=m.size + m.bought >= 150)
    if as_row:
        m.fit = pyo.Constraint(expr=m.size <= m.land)
    m.cost = pyo.Objective(expr=m.size + 5 * m.bought)
    return hr.from_pyomo(m, ["size"], ranges(land=(50.5, 150)))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("as_row", [False, True])
def test_a_design_must_keep_to_its_uncertain_limit(as_row, integer):
    problem, scenarios = uncertain_limit(as_row, integer), pd.DataFrame({"land": [50.5, 100, 150]})
    outcomes = hr.evaluate(problem, {"size": 100}, scenarios)
    assert list(outcomes["status"]) == ["infeasible", "optimal", "optimal"]
    assert list(outcomes["total"][1:]) == [350, 350]
    assert list(hr.evaluate(problem, {"size": 100}, scenarios[:1])["status"]) == ["infeasible"]
    with warnings.catch_warnings(action="ignore"):
        designs = [hr.saa(problem, scenarios, method=method) for method in ("extensive", "benders")]
    assert [each.values["size"] for each in designs] == pytest.approx([50 if integer else 50.5] * 2, rel=1e-4)
