"""The park: its model against the paper's figures and plain arithmetic, and its curve against simulation."""

import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow_stages.study.study import Study
from models import DATA

PARK = DATA / "park"
SETTINGS = Study.open(PARK).settings


@cache
def park(**options):
    model = runpy.run_path(str(PARK / "model.py"))["build"](**options)
    names = SETTINGS.model
    return hr.from_pyomo(
        model, names.first_stage, PARK / names.uncertainty, shortfall=names.shortfall, outputs=names.outputs
    )


def sized(**sizes):
    return {f"size[{unit}]": sizes.get(unit, 0) for unit in pd.read_csv(PARK / "units.csv")["unit"]}


PLAIN = sized(old_boiler=7000, boiler=4000, old_compression_a=8000, compression_a=4000, compression_b=2500)


@pytest.mark.parametrize("monthly", [False, True])
def test_a_design_without_engines_uses_the_energy_that_arithmetic_gives(monthly):
    periods = pd.read_csv(PARK / "periods.csv")
    year = periods.filter(like="_kw").mul(periods["hours"], axis=0).sum() / 1e6
    # Site B's absorption chiller is too large to run except at the peak, which has no hours.
    design = PLAIN | {"size[absorption_b]": 6500}
    (outcome,) = hr.evaluate(park(monthly=monthly), design, pd.DataFrame(index=[0])).itertuples()
    bought = year["electricity_kw"] + (year["cooling_a_kw"] + year["cooling_b_kw"]) / 5.54
    assert outcome.shortfall == 0
    assert outcome.gas_gwh == pytest.approx(year["heat_kw"] / 0.9)
    assert outcome.bought_gwh == pytest.approx(bought)
    assert outcome.recourse == pytest.approx(50 * outcome.gas_gwh + 160 * bought)


def test_investment_follows_the_power_law_from_below_and_existing_units_cost_only_upkeep():
    annuity = 0.08 / (1 - 1.08**-10)
    exact = (
        0.015 * 2701.6 * 7000**0.4502
        + (annuity + 0.015) * 2701.6 * 4000**0.4502
        + 0.04 * 444.3 * 8000**0.8632
        + (annuity + 0.04) * 444.3 * (4000**0.8632 + 2500**0.8632)
        + (annuity + 0.1) * 9332.6 * (2000 * 0.44 / 0.43) ** 0.539
    )
    outcome = hr.evaluate(park(), PLAIN | {"size[engine_1]": 2000}, pd.DataFrame(index=[0]))
    assert 0.99 * exact < 1000 * outcome["first_stage"].item() <= exact


def test_a_unit_cannot_run_below_its_least_load_nor_serve_the_other_site():
    scenarios = pd.DataFrame({"demand[cooling_b,cold]": [501, 499]})
    outcomes = hr.evaluate(park(), PLAIN | {"size[absorption_b]": 6500}, scenarios)
    assert outcomes["shortfall"].tolist() == pytest.approx([0, 499 + 1])


def test_every_design_on_the_curve_meets_every_sampled_demand_in_range():
    problem = park()
    curve = hr.trust(problem, points=3, exceed=SETTINGS.trust.exceed, checks=10, gap=1e-3)
    scenarios = hr.sample(problem, 40, seed=1)
    # Half of the scenarios move all demands together, which sweeps each network's whole range.
    scenarios.iloc[:20] = problem.low + np.linspace(0, 1, 20)[:, None] * (problem.high - problem.low)
    for design in curve.designs.values():
        outcomes = hr.evaluate(problem, design, scenarios)
        assert (outcomes["status"] == "optimal").all()
        assert (outcomes["shortfall"] == 0).all()

    nominal = hr.deterministic(problem)
    assert (hr.evaluate(problem, nominal, scenarios[10:20])["shortfall"] > 0).all()
    # The paper's shape: security costs little at nominal, and the worst case varies far more than that.
    premium = curve.table["nominal"] / nominal.objective - 1
    assert len(premium) == 3
    assert 0 < premium.min() < premium.max() < 0.025
    assert curve.table["worst_case"].max() > 1.08 * curve.table["worst_case"].min()
