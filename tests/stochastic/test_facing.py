"""Plans face what the test faces: first-stage costs at their expectation, and limits that always hold."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic.facing import planner_input
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study
from models import ranges

METHODS = ("extensive", "benders")


def plan(problem, parameters=(), method="auto", **options):
    given = planner_input(problem, parameters, hr.sample(problem, 20), **options)
    return hr.saa(*given, gap=1e-8, method=method)


def plant(cost, correlation=None, **limits):
    """A size of 10 is needed, at the `cost`, which is a formula of `a` and `b`."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Param(initialize=1, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.size = pyo.Var(bounds=(10, None))
    m.cost = pyo.Objective(expr=cost(m))
    return hr.from_pyomo(m, ["size"], ranges(**limits), correlation=correlation)


def through_sums(m):
    m.capex, m.yearly = pyo.Var(), pyo.Var()
    m.first = pyo.Constraint(expr=m.a * m.size - m.capex == 0)
    m.second = pyo.Constraint(expr=2 * m.yearly == 2 * m.b * m.capex)
    return m.yearly


@pytest.mark.parametrize(
    ("cost", "mean"),
    [
        (lambda m: (m.a + m.b) * m.size, 5),
        (lambda m: m.a**2 * m.b * m.size, 13 / 3 * 3),
        (lambda m: m.a / m.b * m.size, 2 * np.log(5) / 4),
        (through_sums, 6),
    ],
)
@pytest.mark.parametrize("selected", [[], ["a"]])
def test_a_first_stage_cost_enters_at_its_expectation(cost, mean, selected):
    design = plan(plant(cost, a=(1, 3), b=(1, 5)), selected)
    assert design.objective == pytest.approx(10 * mean, rel=1e-4) and len(design.scenarios) == 1


@pytest.mark.parametrize("cost", [lambda m: m.a * m.b * m.size, through_sums])
def test_the_expectation_keeps_a_correlation_and_follows_an_observed_table(cost):
    pairs = pd.DataFrame({"first": ["a"], "second": ["b"], "correlation": [0.8]})
    problem = plant(cost, pairs, a=(1, 3), b=(1, 5))
    assert plan(problem).objective == pytest.approx(10 * (6 + 0.8 * 2 * 4 / 12), rel=1e-3)
    seen = pd.DataFrame({"a": [1, 3], "b": [5, 1]})
    assert plan(problem, observed=(seen, [3, 1])).objective == pytest.approx(10 * (15 + 3) / 4)
    assert plan(problem, observed=(seen[["a"]], [3, 1])).objective == pytest.approx(10 * 1.5 * 3, rel=1e-3)
    assert plan(problem, ["a"], first_stage="nominal").objective == pytest.approx(10)


def field(limit, **limits):
    """Each unit planted earns the price less 1, so the `limit` binds."""
    m = pyo.ConcreteModel()
    m.land, m.price = pyo.Param(initialize=100, mutable=True), pyo.Param(initialize=5, mutable=True)
    m.x, m.sold = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.limits = pyo.ConstraintList()
    limit(m)
    m.crop = pyo.Constraint(expr=m.sold <= m.x)
    m.profit = pyo.Objective(expr=m.price * m.sold - m.x, sense=pyo.maximize)
    return hr.from_pyomo(m, ["x"], ranges(land=(80, 120), price=(4, 6)))


def with_slack(m):
    m.fallow = pyo.Var(bounds=(0, None))
    m.limits.add(m.land == m.x + m.fallow)


def capped_sum(m):
    m.rent = pyo.Var(bounds=(None, 9600))
    m.limits.add(m.rent == m.land * m.x)


SPELLINGS = [
    lambda m: m.limits.add(m.x <= m.land),
    lambda m: m.limits.add(-m.x / m.land >= -1),
    lambda m: m.x.setub(m.land),
    lambda m: m.limits.add(m.x <= 80 + (m.land - 95) ** 2),
    lambda m: m.limits.add(m.x <= m.land * m.price / 4),
    with_slack,
    lambda m: m.limits.add(m.x <= 200 - m.land),
    capped_sum,
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", SPELLINGS)
def test_a_first_stage_limit_holds_over_the_whole_range(limit, method):
    assert plan(field(limit), ["price"], method).values["x"] == pytest.approx(80, abs=1e-3)


def test_a_limit_holds_in_every_observed_row_and_no_further():
    seen = pd.DataFrame({"land": [115, 110, 118, 85]})
    assert plan(field(SPELLINGS[0]), observed=(seen, [1, 1, 1, 0])).values["x"] == pytest.approx(110)


def test_limits_that_cannot_always_hold_are_met_as_far_as_they_can_be():
    problem = field(lambda m: [m.limits.add(m.x <= m.land), m.limits.add(m.x >= m.land - 20)])
    with pytest.warns(hr.HedgerowWarning, match=r"limits\[1\], limits\[2\].*50% of the way"):
        assert plan(problem).values["x"] == pytest.approx(90)


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_is_the_best_that_holds_at_every_corner(seed):
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.p = pyo.Param(range(7), initialize=1.0, mutable=True)
    m.x = pyo.Var(range(4), bounds=lambda m, j: (-5 * (j == 0), 9))
    m.rows = pyo.ConstraintList()
    for _ in range(3):
        terms = (random.normal() * m.p[j] * m.p[int(random.integers(4, 7))] * m.x[j] for j in range(4))
        m.rows.add(sum(terms) <= 3 * m.p[4] + m.p[5] + m.p[6])
    m.cost = pyo.Objective(expr=sum(random.normal() * x for x in m.x.values()))
    table = pd.DataFrame({"parameter": ["p"], "low": [0.5], "high": [1.6], "each": ["yes"]})
    problem = hr.from_pyomo(m, ["x"], table)
    corners = pd.DataFrame(itertools.product([0.5, 1.6], repeat=7), columns=problem.parameter_names)
    assert plan(problem).objective == pytest.approx(hr.saa(problem, corners, gap=1e-8).objective, rel=1e-6)


MODEL = """import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.p = pyo.Param(["demand", "capex", "need"], initialize={"demand": 100, "capex": 3, "need": 10}, mutable=True)
m.size, m.grid = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
m.least = pyo.Constraint(expr=m.size >= m.p["need"])
m.serve = pyo.Constraint(expr=m.size + m.grid >= m.p["demand"])
m.cost = pyo.Objective(expr=m.p["capex"] * m.size + 4 * m.grid)
"""
SETTINGS = """model: {file: model.py, first_stage: [size], shortfall: []}
run: {jobs: 1}
morris: {trajectories: 0}
sample: {count: 100}
stress: {count: 100}
tune: {enabled: false}
rank: {repeats: 2}
saa: {scenarios: 20, optimality: {replications: 2, evaluation: 20}}
dro: {scenarios: 10, distributions: [uniform, triangular], radii: [0, 0.1], validation: 20}
"""


def test_a_study_plans_for_a_skewed_price_and_an_uncertain_need(tmp_path):
    """At its mean the plant is dearer than the grid, so every plan builds just what may be needed."""
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "params.yaml").write_text(SETTINGS)
    (tmp_path / "uncertainty.csv").write_text(
        "parameter,low,high\np[demand],50,150\np[capex],2.5,9\np[need],8,12\n"
    )
    study = Study.open(tmp_path, say=lambda line: None)
    for stage in ("saa", "dro"):
        run_study(study, until=stage)
        assert study.stored(stage).table("designs.csv")["value"].to_numpy() == pytest.approx(12)
    saa, dro = study.stored("saa"), study.stored("dro")
    assert saa.table("plans.csv").set_index("design").loc["saa-all", "parameters"] == 3
    assert saa.table("gap.csv")["failed"].item() == 0 and saa.table("value.csv")["vss"].item() < 1e-6
    worst = dro.table("worst.csv").groupby("design").first()
    demand = dro.table("support.parquet")["p[demand]"].to_numpy()[worst["point"]]
    prices = (worst["total"] - 4 * (demand - 12)) / 12
    assert prices[["dro-uniform-0", "dro-triangular-0"]].tolist() == pytest.approx([5.75, 14.5 / 3], rel=1e-4)
    study = Study.open(tmp_path, assignments=["saa.first_stage=nominal"], say=lambda line: None)
    run_study(study, until="saa")
    assert study.stored("saa").table("designs.csv")["value"].min() > 50
