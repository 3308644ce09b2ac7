"""The solver seam."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.solving import solvers
from hedgerow.solving.checkpoints import key_of
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.solver import driver
from models import newsvendor, random_model, ranges

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("package", "home"), [("highspy", "highs.py"), ("gurobipy", "gurobi.py")])
def test_one_module_drives_each_solver(package, home):
    sources = [path for folder in ("pipeline", "stages") for path in (ROOT / folder).rglob("*.py")]
    importing = re.compile(rf"^\s*(import|from) {package}\b", re.MULTILINE)
    found = [path for path in sources if importing.search(path.read_text("utf-8"))]
    readers = [path for path in found if path.parent.name == "readers"]  # of models that users wrote with it
    assert [path.name for path in found if path not in readers] == [home]
    assert not [path for path in readers if re.search(r"\.(run|solve|optimize)\(", path.read_text("utf-8"))]


def test_the_users_own_thread_pool_works_before_and_after():
    def own_solve(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    for threads in (2, 3):
        design = hr.deterministic(newsvendor())
        assert (design.objective, design.status, type(design.status)) == (190, "optimal", str)
        assert own_solve(threads) == highspy.HighsStatus.kOk
    assert hr.deterministic(newsvendor()).objective == 190


COUNTING = """
from hedgerow.solving.solvers import highs

class Driver(highs.Driver):
    solves = 0

    def solve(self, *arguments, **options):
        Driver.solves += 1
        return super().solve(*arguments, **options)
"""


def test_a_new_solver_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "counting.py").write_text(COUNTING)
    monkeypatch.setattr(solvers, "__path__", [*solvers.__path__, str(tmp_path)])
    problem, usual = newsvendor(), key_of(1)
    with hr.running(solver="counting"):
        outcomes = hr.evaluate(problem, hr.deterministic(problem), hr.sample(problem, 5))
        assert set(outcomes["status"]) == {"optimal"} and driver().solves > 1
        assert key_of(1) != usual


def test_an_unknown_or_absent_solver_is_a_clear_error(monkeypatch):
    with pytest.raises(hr.InputError, match="Did you mean 'gurobi'"), hr.running(solver="Gurobi"):
        pass
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "hedgerow.solving.solvers.gurobi", raising=False)
    with hr.running(solver="gurobi"), pytest.raises(hr.InputError, match="'gurobi' extra"):
        hr.deterministic(newsvendor())


def by_both(work):
    pytest.importorskip("gurobipy")
    with hr.running(solver="gurobi"):
        second = work()
    return work(), second


@pytest.mark.parametrize("integers", [0, 4])
def test_gurobi_agrees_on_random_designs_and_operations(integers):
    def work():
        for seed in range(10):
            problem = random_model(seed, integers)[1]
            scenarios = hr.sample(problem, 6, seed=seed)
            yield hr.solve_each(problem, scenarios).rename(columns={"objective": "total"})
            if not (problem.lower.nominal[:2] == 2).any():
                yield hr.evaluate(problem, {"x[0]": 1, "x[1]": 3}, scenarios)

    seen = set()
    for first, second in zip(*by_both(lambda: list(work())), strict=True):
        assert list(first["status"]) == list(second["status"])
        np.testing.assert_allclose(first["total"], second["total"], rtol=2e-6, atol=1e-6)
        seen |= set(first["status"])
    assert seen >= {"optimal", "infeasible"}


def plants(most=None):
    """Three plants with fixed costs, a band on their sum, and no way to leave demand unmet."""
    m = pyo.ConcreteModel()
    m.demand, m.fuel = pyo.Param(initialize=100, mutable=True), pyo.Param(initialize=3, mutable=True)
    m.built = pyo.Var(range(3), within=pyo.Binary)
    m.size, m.run = pyo.Var(range(3), bounds=(0, 90)), pyo.Var(range(3), bounds=(0, None))
    m.switch = pyo.Constraint(range(3), rule=lambda m, i: m.size[i] <= 90 * m.built[i])
    m.limit = pyo.Constraint(range(3), rule=lambda m, i: m.run[i] <= m.size[i])
    m.band = pyo.Constraint(expr=(10, sum(m.size.values()), most or 200))
    m.serve = pyo.Constraint(expr=sum(m.run.values()) >= m.demand)
    costs = (40 * m.built[i] + (5 - 2 * i) * m.size[i] + i * m.fuel * m.run[i] for i in range(3))
    m.cost = pyo.Objective(expr=sum(costs))
    return hr.from_pyomo(m, ["built", "size"], ranges(demand=(40, 160), fuel=(1, 5)))


@pytest.mark.parametrize(
    "plan",
    [
        lambda problem, scenarios: hr.deterministic(problem),
        lambda problem, scenarios: hr.saa(problem, scenarios, method="extensive", gap=1e-6),
        lambda problem, scenarios: hr.saa(problem, scenarios, method="benders", gap=1e-6),
        lambda problem, scenarios: hr.dro(problem, scenarios, 0.1, method="benders", gap=1e-6),
        lambda problem, scenarios: hr.robust(problem, 1, 1, protect={"serve": ">="}),
    ],
    ids=["deterministic", "extensive", "benders", "dro", "robust"],
)
@pytest.mark.parametrize("model", [plants, newsvendor])
def test_gurobi_agrees_on_plans(plan, model):
    problem = model()
    first, second = by_both(lambda: plan(problem, hr.sample(problem, 30)))
    assert first.status == second.status == "optimal"
    assert second.objective == pytest.approx(first.objective, rel=2e-6)


def test_gurobi_names_the_same_conflict():
    def message():
        with pytest.raises(hr.SolveError, match=r"infeasible.*band.*serve") as caught:
            hr.deterministic(plants(most=50))
        return str(caught.value)

    assert len(set(by_both(message))) == 1


def test_the_choice_of_solver_reaches_the_workers():
    found = by_both(lambda: run_chunks(lambda *_: driver().__module__, None, range(2), jobs=2))
    assert found == tuple([f"hedgerow.solving.solvers.{name}"] * 2 for name in ("highs", "gurobi"))


def test_a_model_past_gurobis_licence_is_a_clear_error():
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addMVar(2500)
        with suppress(gurobipy.GurobiError):
            model.optimize()
            pytest.skip("this licence has no size limit")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2500), bounds=(1, 2))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    with (
        hr.running(solver="gurobi"),
        pytest.raises(hr.InputError, match=r"licence.*2,500 variables.*'highs'"),
    ):
        hr.deterministic(hr.from_pyomo(m, ["x"]))


def test_a_study_names_its_solver(tiny, hedgerow, monkeypatch):
    code, text = hedgerow("check", tiny, "--set", "run.solver=gurobl")
    assert code == 2 and "run.solver" in text and "Did you mean 'gurobi'" in text
    assert hedgerow("run", tiny, "--until", "nominal").code == 0
    pytest.importorskip("gurobipy")
    monkeypatch.delattr(highspy, "Highs")
    monkeypatch.setattr("hedgerow_stages.stages.check.guard", lambda *_, **__: 0)  # the model's own framework
    assert hedgerow("run", tiny, "--until", "nominal", "--set", "run.solver=gurobi").code == 0
    nominal = tiny / "artifacts" / "nominal"
    assert '"run.solver": "gurobi"' in (nominal / "manifest.json").read_text()
    assert pd.read_csv(nominal / "plans.csv")["objective"].tolist() == pytest.approx([720])
