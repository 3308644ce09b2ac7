"""What a robust plan promises holds in the model as it was written, however it was written."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from models import newsvendor, ranges
from robust.brute_force import vertices
from spellings import random_model, spelt


@pytest.mark.filterwarnings("ignore:The robust plan leans")
@pytest.mark.parametrize("seed", range(8))
def test_every_spelling_gives_one_guarantee_and_it_holds_at_the_vertices(seed):
    model, promises = random_model(seed), []
    for spelling in range(3):
        problem, unit = spelt(model, [seed, spelling])
        names = problem.parameter_names
        try:
            plan = hr.robust(problem, 1, 1, "*")
        except hr.InputError:
            promises.append(np.nan)
            continue
        promises.append(plan.objective / unit)
        corners = [
            problem.nominal,
            *(np.diag(end - problem.nominal) + problem.nominal for end in (problem.low, problem.high)),
        ]
        outcomes = hr.evaluate(problem, plan, pd.DataFrame(np.vstack(corners), columns=names))
        assert (outcomes["status"] == "optimal").all()
        assert (outcomes["total"] / unit).max() <= promises[-1] * (1 + 1e-6)
    # Only a surplus that comes from the design and costs to be rid of leaves the balance with no safe side.
    assert np.isnan(promises[0]) == any(term.variable == "over" for term in model.cost)
    np.testing.assert_allclose(promises, promises[0], rtol=1e-6)


def test_sales_past_demand_are_not_promised():
    with pytest.raises(hr.InputError, match=r"equality serve holds.*\{'\*': 'both', 'serve': '>='\}"):
        hr.robust(newsvendor(), 1, 1, "*")
    assert hr.robust(newsvendor(), 1, 0, "*").objective == pytest.approx((4 - 3) * 100 - 10)
    with pytest.warns(
        hr.HedgerowWarning, match="promises 490, yet in the model as written it comes to -1,010"
    ):
        hr.robust(newsvendor(), 1, 1, {"*": "both", "serve": ">="})


def plant(*, dump=None, cheapest_fuel=1.0, least=0.0):
    """A heat pump draws on a power balance. `dump` is the cost of spilling heat, if it can be spilt."""
    m = pyo.ConcreteModel()
    m.need, m.fuel = pyo.Param(initialize=30, mutable=True), pyo.Param(initialize=2, mutable=True)
    m.size, m.power, m.bought, m.spilt = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(4))
    m.heat, m.boiler = pyo.Var(bounds=(least, None)), pyo.Var(bounds=(0, 5))
    m.room = pyo.Constraint(expr=m.heat + m.boiler <= m.size)
    m.warmth = pyo.Constraint(expr=m.heat + m.boiler - (0 if dump is None else m.spilt) == m.need)
    m.grid = pyo.Constraint(expr=m.power + m.bought == m.heat / 3 + 4)
    m.cost = pyo.Objective(expr=m.size + m.fuel * m.power + 3 * m.bought + m.boiler + (dump or 0) * m.spilt)
    return hr.from_pyomo(m, ["size"], ranges(need=(20, 40), fuel=(cheapest_fuel, 3)))


@pytest.mark.parametrize("options", [{}, {"least": 25, "dump": -0.01}, {"dump": 1}])
def test_an_equality_is_relaxed_where_the_surplus_can_be_shed(options):
    problem = plant(**options)
    plan = hr.robust(problem, 2, 2, "*")
    outcomes = hr.evaluate(problem, plan, pd.DataFrame(vertices(problem, 2), columns=problem.parameter_names))
    assert plan.values["size"] == pytest.approx(40)
    assert outcomes["total"].max(skipna=False) <= plan.objective + 1e-6


@pytest.mark.parametrize("options", [{"least": 25}, {"cheapest_fuel": -1}, {"least": 25, "dump": 1}])
def test_an_equality_is_not_relaxed_where_shedding_could_fail_or_cost(options):
    with pytest.raises(hr.InputError, match="equality warmth holds"):
        hr.robust(plant(**options), 2, 2, "*")


def test_decide_goes_on_without_the_plans_that_cannot_be_guaranteed():
    with pytest.warns(hr.HedgerowWarning) as raised:
        decision = hr.decide(newsvendor(), hr.sample(newsvendor(), 20), protect="*")
    assert any("Left out of the decision" in str(each.message) for each in raised)
    assert decision.name.endswith("rows-0")


def test_trust_says_when_a_mixed_corner_is_dearer_than_its_worst_case():
    m = pyo.ConcreteModel()
    m.heat = pyo.Param([0, 1], initialize=10, mutable=True)
    m.size, m.up, m.down = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(3))
    m.room = pyo.Constraint([0, 1], rule=lambda m, t: m.size >= m.heat[t])
    m.ramp = pyo.Constraint(expr=m.up - m.down == m.heat[1] - m.heat[0])
    m.cost = pyo.Objective(expr=m.size + 5 * (m.up + m.down))
    problem = hr.from_pyomo(m, ["size"], ranges(**{"heat[0]": (8, 12), "heat[1]": (8, 12)}))
    with pytest.warns(hr.HedgerowWarning, match="promises 12, and a corner of the ranges gives 32"):
        hr.trust(problem, points=2, checks=20)
