"""The slow route, against models that are built and solved by hand; and when a model is built again."""

import random

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.solving import workers

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")

RANGES = pd.DataFrame(
    [("capex", 3, 2, 4), ("price", 8, 5, 12), ("demand", 50, 20, 90)],
    columns=["parameter", "nominal", "low", "high"],
)


def add_shop(h, order, values, weight=1.0):
    """A profit. Rush deliveries and a quota come and go, and one case lies where no probe would look."""
    sold = h.addVariable(ub=values["demand"], name="sold")
    unmet = h.addVariable(name="unmet")
    spent = h.addVariable(lb=-h.inf, name="spent")
    h.addConstr(spent == values["capex"] * order, name="books")
    supply, profit = order, min(values["price"], 10) * sold - spent - unmet
    if values["demand"] > 70:
        rush = h.addVariable(ub=15, name="rush")
        supply, profit = supply + rush, profit - 6 * rush
    if values["price"] < 6:
        h.addConstr(sold <= 30, name="quota")
    if values["demand"] == 33:
        gift = h.addVariable(name="gift")
        h.addConstr(gift <= 0.1 * order, name="gifts")
        profit = profit + 5 * gift
    h.addConstr(sold <= supply, name="stock")
    h.addConstr(sold + unmet >= values["demand"], name="serve")
    return weight * profit


def shop(values):
    h = highspy.Highs()
    h.silent()
    h.setObjective(add_shop(h, h.addVariable(ub=100, name="order"), values), highspy.ObjSense.kMaximize)
    return h


def by_hand(scenarios, order=None):
    h = highspy.Highs()
    h.silent()
    first = h.addVariable(lb=order or 0, ub=order or 100)
    h.maximize(sum(add_shop(h, first, each, 1 / len(scenarios)) for each in scenarios.to_dict("records")))
    return h.getObjectiveValue()


@pytest.fixture(scope="module")
def problem():
    with pytest.warns(hr.HedgerowWarning, match="(rush|quota) comes and goes with (demand|price)"):
        return hr.from_function(shop, "order", RANGES, shortfall="unmet", outputs=["rush", "sold"])


@pytest.fixture(scope="module")
def scenarios(problem):
    table = hr.sample(problem, 30, seed=2)
    table.loc[7, "demand"] = 33
    return table


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_scenario_is_its_own_model(problem, scenarios, jobs):
    rows = [scenarios[k : k + 1] for k in range(len(scenarios))]
    assert hr.solve_each(problem, scenarios, jobs)["objective"].tolist() == pytest.approx(
        [*map(by_hand, rows)]
    )
    outcomes = hr.evaluate(problem, {"order": 45}, scenarios, jobs)
    assert outcomes["total"].tolist() == pytest.approx([by_hand(row, 45) for row in rows])
    assert outcomes["first_stage"].tolist() == pytest.approx((-45 * scenarios["capex"]).tolist())
    assert outcomes["shortfall"].tolist() == pytest.approx((scenarios["demand"] - outcomes["sold"]).tolist())
    assert (outcomes["rush"] > 0).tolist() == ((scenarios["demand"] > 70) & (scenarios["price"] > 6)).tolist()


@pytest.mark.parametrize(("method", "jobs"), [("extensive", 1), ("benders", 1), ("benders", 2)])
def test_saa_is_the_extensive_form(problem, scenarios, method, jobs):
    plan = hr.saa(problem, scenarios, method=method, gap=1e-7, jobs=jobs)
    assert plan.objective == pytest.approx(by_hand(scenarios), rel=1e-6)


def test_dro_runs_from_saa_to_the_worst_scenario(problem, scenarios):
    mean, worst = (hr.dro(problem, scenarios, radius, method="benders", gap=1e-7) for radius in (0, 1))
    assert mean.objective == pytest.approx(by_hand(scenarios), rel=1e-6)
    assert worst.objective == pytest.approx(hr.evaluate(problem, worst, scenarios)["total"].min(), rel=1e-6)


def test_first_stage_parameters_join_the_scenarios(problem, scenarios):
    assert [each.stage for each in problem.parameters] == ["first", "second", "second"]
    assert list(hr.planner_input(problem, ["demand"], scenarios).scenarios) == ["demand", "capex"]


@pytest.mark.parametrize("method", [hr.robust, hr.trust, lambda problem: hr.adjustable(problem, 1)])
def test_a_method_that_needs_formulas_says_why_it_cannot(problem, method):
    with pytest.raises(hr.InputError, match=r"needs each .* formula .* comes and goes with"):
        method(problem)


def test_a_new_process_gets_a_function_that_it_could_not_import(problem, scenarios, monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: False)
    workers.release()
    [(_, solved)] = workers.on_workers(1, hr.solve_each, problem, {0: scenarios[7:8] + 0.5})
    assert solved["objective"].item() == pytest.approx(by_hand(scenarios[7:8] + 0.5))


def test_a_variable_may_change_its_type():
    def build(values):
        h = highspy.Highs()
        h.addVariable(obj=1, name="size")
        kind = highspy.HighsVarType.kInteger if values["demand"] > 60 else highspy.HighsVarType.kContinuous
        h.addConstr(7 * h.addVariable(obj=1, type=kind, name="trucks") >= values["demand"])
        return h

    problem = hr.from_function(build, "size", RANGES[2:], outputs="trucks")
    solved = hr.solve_each(problem, pd.DataFrame({"demand": [45, 65]}))
    assert solved["trucks"].tolist() == solved["objective"].tolist() == pytest.approx([45 / 7, 10])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: v | {"capex": 1 / (v["capex"] - 4)}, "built at capex = 4, price = .*ZeroDivisionError"),
        (
            lambda v: v | {"capex": v["capex"] + random.random()},
            "Two builds at capex = .* spent|order in books",
        ),
        (lambda v: v | {"capex": v["cost"]}, "'cost'. If that is a key of the values, give it a row"),
    ],
)
def test_a_faulty_build_is_named_with_its_values(change, message):
    with pytest.raises(hr.InputError, match=message):
        hr.from_function(lambda values: shop(change(values)), "order", RANGES)


def test_what_a_build_returns_must_be_a_model():
    with pytest.raises(hr.InputError, match=r"it returns NoneType\. It must return a Pyomo"):
        hr.from_function(lambda values: None, "order", RANGES)
    with pytest.raises(hr.InputError, match="no 'nominal' column"):
        hr.from_function(shop, "order", RANGES.drop(columns="nominal"))


def test_an_unchanged_model_takes_three_builds_and_a_changed_one_is_read_again(tmp_path):
    calls, settings, file = [], {"from": 99.0}, tmp_path / "bonus.txt"

    def build(values):
        calls.append(1)
        bonus = float(file.read_text()) * (np.float64(values["demand"]) > settings["from"])
        h = highspy.Highs()
        h.addVariable(lb=1, obj=values["demand"] + bonus, name="order")
        return h

    def cost():
        calls.clear()
        with hr.running(checkpoints=tmp_path / "kept"):
            problem = hr.from_function(build, "order", RANGES)
            return len(calls), hr.solve_each(problem, pd.DataFrame({"demand": [90]}))["objective"][0]

    file.write_text("5")
    assert cost()[0] > 3
    assert cost() == (3, 90)
    settings["from"] = 89.99
    assert cost()[1] == 95
    assert cost() == (3, 95)
    file.write_text("6")
    assert cost()[1] == 96


@pytest.mark.parametrize(
    ("peak", "rebuilt"),
    [
        (lambda m: 1.2 * pyo.value(m.demand[1]) ** 2 / 100, False),
        (lambda m: np.log(m.demand[1]), False),
        (lambda m: 200 if m.demand[1] > 120 else m.demand[1], True),
    ],
)
def test_an_abstract_model_with_baked_numbers_is_built_again(peak, rebuilt):
    m = pyo.AbstractModel()
    m.demand = pyo.Param([1, 2], default=10)
    m.size = pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(rule=lambda m: m.size >= peak(m))
    m.cost = pyo.Objective(rule=lambda m: m.demand[2] * m.size)
    ranges = pd.DataFrame({"parameter": ["demand"], "low": [0.5], "high": [1.5]})
    problem = hr.from_pyomo(m, ["size"], ranges, data={None: {"demand": {1: 100}}})
    plain = m.create_instance({None: {"demand": {1: 140, 2: 14}}})
    found = hr.solve_each(problem, pd.DataFrame({"demand": [1.4]}))["objective"][0]
    assert found == pytest.approx(14 * peak(plain), rel=1e-9)
    assert bool(problem.rebuilt) == rebuilt
