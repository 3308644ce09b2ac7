"""The hub against costs from a separate implementation, and designs from its thesis."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr

CASE = Path(__file__).parents[2] / "data" / "hub"
build = runpy.run_path(str(CASE / "model.py"))["build"]
DAYS, WEIGHTS = hr.read_scenarios(CASE / "days.csv", scenario="day", index=["hour"])


def hub(**options):
    return hr.from_pyomo(build(**options), ["size", "steps"], CASE / "uncertainty.csv", outputs=["wind[1]"])


def sizes(design):
    return design.values[["size[pv]", "size[wind]", "size[battery]"]].tolist()


def test_the_plan_for_the_mean_day_loses_money_on_the_twelve():
    problem = hub()
    design = hr.deterministic(problem)
    assert design.objective == pytest.approx(-325922.71, abs=0.01)
    assert sizes(design) == pytest.approx([16000, 14, 6])
    assert hr.evaluate(problem, design, DAYS)["total"] @ WEIGHTS == pytest.approx(52434.03, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cost", "design"),
    [
        ({}, -142957.29, [48000, 10, 9]),
        ({"starting_charge": 0.9}, -76846.82, [40000, 12, 0]),
        ({"c_rate": 0.5}, -151013.21, [48000, 10, 7.5]),
        ({"efficiency": 0.85}, -101862.25, [56000, 10, 3]),
        ({"battery": False}, -76846.82, [40000, 12, 0]),
    ],
)
def test_stochastic_plans(options, cost, design):
    plan = hr.saa(hub(**options), DAYS, weights=WEIGHTS, gap=1e-8)
    assert plan.objective == pytest.approx(cost, abs=0.01)
    assert sizes(plan) == pytest.approx(design)


def test_the_non_convex_battery_runs_one_way_and_pays_its_part_load_loss():
    model, flows = build(non_convex=True), ["charge", "discharge", "stored"]
    problem = hr.from_pyomo(model, ["size", "steps"], CASE / "uncertainty.csv", outputs=flows)
    plan = hr.saa(problem, DAYS[:5])
    assert (plan.algorithm, plan.status) == ("ngbd", "optimal")
    assert plan.objective > hr.saa(hub(), DAYS[:5]).objective
    day, size = hr.evaluate(problem, plan, DAYS[:1]).iloc[0], plan.values["size[battery]"]
    charge, discharge, stored = (
        day[[f"{name}[{t}]" for t in range(1, 25)]].to_numpy(float) for name in flows
    )
    lost = 0.998 * np.roll(stored, 1) + 0.95 * charge - discharge / 0.95 - stored
    assert charge.max() > 0 and np.minimum(charge, discharge).max() < 1e-6
    assert lost == pytest.approx(0.05 * np.minimum(charge + discharge, 0.2 * 0.25 * size), abs=1e-6)


def test_the_power_curve_has_its_four_regimes():
    speeds = pd.DataFrame({"wind_m_s[1]": [3.9, 4, 9, 14, 25, 25.1]})
    outcomes = hr.evaluate(hub(), {"size[pv]": 0, "size[wind]": 2, "size[battery]": 0}, speeds)
    assert outcomes["wind[1]"].tolist() == pytest.approx(2 * np.array([0, 0, 665 / 2680, 1, 1, 0]))


def test_the_ranges_are_those_of_the_days():
    problem = hub()
    assert problem.low == pytest.approx(DAYS.min()[problem.parameter_names].to_numpy())
    assert problem.high == pytest.approx(DAYS.max()[problem.parameter_names].to_numpy())
