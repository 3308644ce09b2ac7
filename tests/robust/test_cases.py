"""The household and Swiss sweeps against values from a separate implementation."""

import runpy

import pandas as pd
import pytest

import hedgerow as hr
from models import DATA, swiss

BALANCES = {"balance": ">=", "district_peak": ">="}


def household(rise, **options):
    """Monthly electricity prices may rise by `rise`, and gas prices by half as much."""
    prices = pd.read_csv(DATA / "household" / "prices.csv")
    prices["high"] = prices["low"] + prices["group"].map({"electricity": rise, "gas": rise / 2})
    model = runpy.run_path(str(DATA / "household" / "model.py"))["build"](**options)
    return hr.from_pyomo(model, ["size", "built", "generates"], prices, shortfall=["unmet"])


@pytest.mark.parametrize(
    ("rise", "budget", "cost", "sizes"),
    [
        (0.2, 0, 1813.02, {"BOIL": 0.591}),
        (0.2, 3, 2407.65, {"BOIL": 0.591}),
        (0.2, 8, 2824.08, {"BOIL": 0.591}),
        (0.2, 9, 2877.4, {"HP": 0.547, "PV": 2.241}),
        (0.2, 26, 2877.4, {"HP": 0.547, "PV": 2.241}),
        (0.45, 9, 3513.97, {"FC": 0.3, "PV": 1.198, "HP": 0.494}),
        (0.5, 26, 3702.24, {"PV": 3.356, "HP": 0.409, "STO": 18.583}),
    ],
)
def test_the_household_sweep(rise, budget, cost, sizes):
    design = hr.robust(household(rise), budget)
    built = {name[5:-1]: size for name, size in design.values.filter(like="size").items() if size > 1e-6}
    assert design.objective == pytest.approx(cost, abs=0.05)
    assert built == pytest.approx(sizes, abs=1e-3)


@pytest.mark.parametrize(("solution", "rise"), [("paper-8", 0.45), ("paper-9", 0.5)])
def test_a_cyclic_store_gives_the_household_papers_worst_case_designs(solution, rise):
    published = pd.read_csv(DATA / "household" / "designs.csv", index_col="design").loc[solution]
    design = hr.robust(household(rise, cyclic_store=True), 26)
    assert design.values[published.index].tolist() == pytest.approx(published.tolist(), abs=1e-3)


@pytest.mark.parametrize(
    ("budget", "cost", "least", "most"),
    [(0, 13968, 0.48, 0.60), (1, 14727, 0.005, 0.04), (2, 14883, 0, 0.005), ("full", 15157, 0, 0)],
)
def test_swiss_row_budgets_buy_reliability(budget, cost, least, most):
    """The share counts the district peak's shortfall too, and its limits allow for sampling error."""
    design = hr.robust(swiss(), 0, budget, BALANCES)
    outcomes = hr.evaluate(swiss(), design, hr.sample(swiss(), 600))
    assert design.objective == pytest.approx(cost, abs=0.5)
    assert (outcomes["status"] == "optimal").all()
    assert least <= (outcomes["shortfall"] > 0).mean() <= most
    assert {name.partition("[")[0] for name in design.unguarded} == ({"follow_profile"} if budget else set())


@pytest.mark.parametrize("linear_annuity", [False, True])
def test_the_swiss_cost_budget_covers_160_parameters_and_ends_at_the_worst_scenario(linear_annuity):
    problem = swiss(linear_annuity=linear_annuity)
    some, full = hr.robust(problem, 9, 0, BALANCES), hr.robust(problem, "full", 0, BALANCES)
    assert some.guards.at[0, "parameters"] == 160
    assert len(some.worst) == 9
    assert some.objective < full.objective
    ends = {
        "interest": "high",
        "investment": "high",
        "maintenance": "high",
        "price": "high",
        "lifetime": "low",
    }
    worst = {each.name: getattr(each, ends[each.group]) for each in problem.parameters if each.group in ends}
    assert full.objective == pytest.approx(
        hr.solve_each(problem, pd.DataFrame([worst]))["objective"][0], rel=2e-6
    )


def test_the_swiss_balances_are_refused_without_a_side():
    with pytest.raises(hr.InputError, match=r"protect=\{'balance': '>='\}"):
        hr.robust(swiss(), 0, 1)
