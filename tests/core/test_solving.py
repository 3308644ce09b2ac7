"""Warm, presolved batches against cold solves of the untouched programs."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import hedgerow as hr
from hedgerow.solving import branching, warm
from hedgerow.solving.batch import Batch
from hedgerow.solving.cold import solve_program
from hedgerow.solving.narrowing import operation
from hedgerow.solving.program import Solution
from hedgerow.solving.residuals import sound
from hedgerow.solving.solver import Options, new_solver
from models import newsvendor, random_model, ranges, swiss


def peer(program):
    """SciPy's own build of the solver, on the program as it stands."""
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    options = {"mip_rel_gap": 0, "presolve": False}
    lower = np.where(program.integer, np.ceil(program.lower), program.lower)  # it mishandles others
    upper = np.where(program.integer, np.floor(program.upper), program.upper)
    found = milp(
        program.cost,
        integrality=program.integer,
        bounds=Bounds(lower, upper),
        constraints=rows,
        options=options,
    )
    return found.fun + program.offset if found.status == 0 else np.nan


@pytest.mark.parametrize("integers", [0, 4])
def test_random_batches_match_a_peer(integers):
    seen = set()
    for seed in range(20):
        problem = random_model(seed, integers)[1]
        scenarios = hr.sample(problem, 8, seed=seed).to_numpy()
        batch = Batch.of(problem, scenarios)
        for each in (batch, batch.fixing(problem.first_stage, np.array([1.0, 3.0]))):
            solved = warm.solve_batch(each)
            expected = [peer(each.program(k)) for k in range(8)]
            np.testing.assert_allclose(solved.objective, expected, rtol=2e-6, atol=1e-6, err_msg=str(seed))
            seen |= set(solved.status)
        narrow = warm.solve_batch(operation(problem, np.array([1.0, 3.0]), scenarios)[0])
        np.testing.assert_allclose(narrow.objective, expected, rtol=2e-6, atol=1e-6, err_msg=str(seed))
    assert seen >= {"optimal", "infeasible"}


def test_duals_prove_the_optimum_of_the_unreduced_program():
    proven = 0
    for seed in range(40):
        problem = random_model(seed)[1]
        batch, bases = Batch.of(problem, hr.sample(problem, 6).to_numpy()), None
        for design in ([2.0, 2.0], [1.5, 2.5]):
            fixed = batch.fixing(problem.first_stage, np.array(design))
            solved = warm.solve_batch(fixed, fixed=problem.first_stage, bases=bases)
            bases, optimal = solved.bases, solved.status == "optimal"
            assert sound(fixed, solved.objective, solved.values, solved.duals)[optimal].all()
            proven += optimal.sum()
    assert proven > 200


def test_swiss_designs_and_operations_match_cold_solves():
    problem, scenarios = swiss(), hr.sample(swiss(), 8, seed=3)
    batch, design = Batch.of(problem, scenarios.to_numpy()), hr.deterministic(problem)
    expected = [solve_program(batch.program(k)).objective for k in range(8)]
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(expected, rel=2e-6)
    fixed = batch.fixing(problem.first_stage, design.values.to_numpy())
    expected = [peer(fixed.program(k)) for k in range(8)]
    assert hr.evaluate(problem, design, scenarios)["total"].tolist() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("fault", ["objective", "infeasible point", "poor point", "status"])
def test_a_wrong_warm_result_is_solved_again(monkeypatch, fault):
    problem = newsvendor()
    scenarios = hr.sample(problem, 5)
    honest = warm._Chain._relaxation

    def lying(self, k, basic):
        found, cost = honest(self, k, basic), self.batch.cost[k]
        if fault == "status":
            return Solution("infeasible")
        values = (
            found.values
            + {"objective": 0, "infeasible point": -1e3, "poor point": (np.arange(len(cost)) == 0) * 5}[fault]
        )
        objective = cost @ values + self.batch.offset[k] + (fault == "objective")
        return Solution("optimal", objective, objective, values, found.duals)

    monkeypatch.setattr(warm._Chain, "_relaxation", lying)
    expected = (scenarios["price"] - 3) * scenarios["demand"] - 10
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(expected.tolist())


def test_highs_takes_over_when_the_short_search_runs_out(monkeypatch):
    problem, scenarios = swiss(), hr.sample(swiss(), 4)
    expected = hr.solve_each(problem, scenarios)["objective"].tolist()
    monkeypatch.setattr(branching, "MOST_NODES", 1)
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(expected, rel=2e-6)


def test_failed_scenarios_keep_their_rows():
    m = pyo.ConcreteModel()
    m.need, m.cost, m.rate = (pyo.Param(initialize=1, mutable=True) for _ in range(3))
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x / m.rate >= m.need)
    m.objective = pyo.Objective(expr=m.x + m.cost * m.y)
    problem = hr.from_pyomo(m, ["x"], ranges(need=(0, 9), cost=(-1, 2), rate=(0, 2)), outputs=["objective"])
    scenarios = pd.DataFrame(
        {"need": [2, 9, 2, 2], "cost": [1, 1, -1, 1], "rate": [1, 1, 1, 0]}, index=list("dcba")
    )
    solved = hr.solve_each(problem, scenarios)
    assert solved["status"].to_dict() == {"d": "optimal", "c": "infeasible", "b": "unbounded", "a": "error"}
    assert solved.loc["d"].to_dict() == {"status": "optimal", "objective": 2, "x": 2, "objective_": 2}
    assert solved.drop(index="d", columns="status").isna().all().all()


def test_a_time_limit_is_never_optimal():
    with hr.running(time_limit=0):
        solved = hr.solve_each(swiss(), hr.sample(swiss(), 3))
    assert set(solved["status"]) == {"limit"} and solved["objective"].isna().all()


def test_a_time_limit_counts_from_each_solve():
    solver = new_solver(Options())
    solver.load(Batch.of(swiss(), swiss().nominal[None]).program(0).relaxed())
    assert solver.solve() == "optimal"
    spent = solver._highs.getRunTime()
    solver.solve(5.0)
    assert solver._highs.getOptionValue("time_limit")[1] == pytest.approx(spent + 5.0) and spent > 0


def test_an_infeasible_model_names_the_rows_in_conflict():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 9))
    m.much = pyo.Constraint(expr=m.x[0] + m.x[1] >= 8)
    m.other = pyo.Constraint(expr=m.x[2] + m.x[0] >= 1)
    m.little = pyo.Constraint(expr=2 * m.x[0] + m.x[1] <= 5)
    m.goal = pyo.Objective(expr=m.x[0])
    with pytest.raises(hr.SolveError, match=r"bounds: much, little\.$"):
        hr.deterministic(hr.from_pyomo(m, ["x"]))


def test_scenario_tables_are_checked():
    problem = newsvendor()
    with pytest.raises(hr.InputError, match="Did you mean 'price'"):
        hr.solve_each(problem, pd.DataFrame({"prise": [5]}))
    with pytest.raises(hr.InputError, match="'price' is not a finite number in row 1"):
        hr.solve_each(problem, pd.DataFrame({"price": [5, None]}))
    assert list(hr.solve_each(problem, pd.DataFrame({"price": []}))) == [
        "status",
        "objective",
        "order",
        "left",
    ]
