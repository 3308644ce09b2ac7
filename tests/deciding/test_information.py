"""The value of information, against newsvendors whose values are known in closed form."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from models import newsvendor, ranges


def shop(**options):
    """Order at 1 and buy in at 4, for the demand north + south. No order avoids the rent.

    A demand that is uniform over a width w leaves a mean loss of 3w/8 against knowing it.
    """
    m = pyo.ConcreteModel()
    m.north, m.south, m.rent = (pyo.Param(initialize=0, mutable=True) for _ in range(3))
    m.order, m.extra = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=m.order + m.extra >= m.north + m.south)
    m.cost = pyo.Objective(expr=m.order + 4 * m.extra + m.rent)
    table = ranges(north=(0, 100), south=(0, 100), rent=(0, 5000)).assign(group=["towns", "towns", ""])
    return hr.from_pyomo(m, ["order"], table, **options)


def test_a_cost_that_no_design_avoids_is_worth_nothing_to_know():
    problem = shop()
    table = hr.value_of_information(
        problem, hr.sample(problem, 500, parameters=["north", "rent"]), parts=5, planned=100
    )
    north = table.loc["north"]
    assert list(table.index) == ["north", "rent"] and table.loc["rent", "value"] == 0
    assert north["evpi"] == pytest.approx(37.5, abs=1.5 * north["evpi_half_width"])
    assert north["value"] == pytest.approx(37.5 * (1 - 1 / 5), abs=1.5 * north["half_width"])


def test_a_group_is_worth_more_than_its_members():
    problem = shop()
    table = hr.value_of_information(
        problem, hr.sample(problem, 600), parameters=["towns", "north"], parts=6, planned=100
    )
    whole = 100 * (5 / 3 - 2 * 0.5**0.5 / 3 - 2 / 3)  # the same loss for the triangular sum
    assert table.loc["north", "value"] == pytest.approx(whole - 37.5, abs=6)
    assert 0.65 * whole < table.loc["towns", "value"] < table.loc["towns", "evpi"] < 1.15 * whole


def test_a_forecast_is_worth_what_it_tells():
    scenarios = hr.sample(problem := shop(), 400, parameters=["north"])
    table = hr.value_of_information(
        problem, scenarios.assign(rent=50 * scenarios["north"]), parameters=["rent"], parts=5
    )
    assert table.loc["rent", "value"] == pytest.approx(37.5 * (1 - 1 / 5), abs=5)


def test_a_whole_weighted_distribution_of_profits_is_valued_exactly():
    table = pd.DataFrame([(d, p) for d in (60, 100, 160) for p in (4, 7)], columns=["demand", "price"])
    weights = np.outer([0.2, 0.37, 0.43], [0.6, 0.4]).ravel()

    def best(rows):
        demand, price = table[rows].to_numpy().T
        profits = (price * demand.clip(max=x) - 3 * x - 2 * (demand - x).clip(0) for x in (60, 100, 160))
        return max(weights[rows] @ each for each in profits)

    found = hr.value_of_information(newsvendor(), table, weights, exact=True)
    for name, cells in table.items():
        informed = sum(best((cells == value).to_numpy()) for value in cells.unique())
        assert found.loc[name, "value"] == pytest.approx(informed - best(weights > 0)) != 0
    assert (found["half_width"] == 0).all()


def test_the_interval_covers_in_repeated_samples():
    problem = shop()
    samples = (hr.sample(problem, 100, seed=seed, parameters=["north"]) for seed in range(10))
    found = pd.concat(hr.value_of_information(problem, each, parts=2) for each in samples)
    assert (abs(found["value"] - 37.5 / 2) <= found["half_width"]).sum() >= 8


def test_wrong_input_is_refused():
    scenarios = hr.sample(problem := shop(), 20, parameters=["north"])
    with pytest.raises(hr.InputError, match="no column for 'rent'"):
        hr.value_of_information(problem, scenarios, parameters=["rent"])
    with pytest.raises(hr.InputError, match="too few"):
        hr.value_of_information(problem, scenarios[:3])
