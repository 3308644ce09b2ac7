"""Units, constants and tiny probabilities change neither a plan nor its proven bound."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from models import ranges

# The size of a quantity, of a price, of a row's factor, and a constant in units of the two together.
SPELLINGS = [(1e8, 1e-7, 1, 0), (1, 1e-12, 1, 0), (1e-9, 1, 1, 0), (1e12, 1e6, 1, 0), (1e7, 1, 1e-7, 0)]
SPELLINGS += [(1, 1e13, 1e9, 0), (1, 1, 1, 1e7), (1e4, 1e-9, 1, -1.2)]


def supply(size, price, factor, constant, blocks=False):
    """Contract at 0.9, or buy the rest at 3. With `blocks`, the contract comes in twentieths."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=size, mutable=True)
    m.contract, m.spot = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=factor * (m.contract + m.spot) >= factor * m.demand)
    if blocks:
        m.blocks = pyo.Var(domain=pyo.NonNegativeIntegers)
        m.sized = pyo.Constraint(expr=m.contract == size / 20 * m.blocks)
    m.cost = pyo.Objective(expr=price * (0.9 * m.contract + 3 * m.spot + constant * size))
    return hr.from_pyomo(m, ["contract", "blocks"][: 1 + blocks], ranges(demand=(size / 2, 1.5 * size)))


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("blocks", [False, True])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_optimum_is_found_in_any_units(spelling, blocks, method):
    size, price, _, constant = spelling
    problem, demands = supply(*spelling, blocks), np.random.default_rng(0).uniform(0.5, 1.5, 40)
    scenarios = pd.DataFrame({"demand": size * demands})
    designs = np.arange(31) / 20 if blocks else demands

    def risks(contract):
        costs = np.sort(0.9 * contract + 3 * np.maximum(demands - contract, 0))
        return costs.mean(), (costs.mean() + costs[-20:].mean()) / 2, costs[-1]

    plans = (
        hr.saa(problem, scenarios, method=method),
        hr.saa(problem, scenarios, method=method, cvar_weight=0.5, cvar_level=0.5),
        hr.dro(problem, scenarios, 1, method=method),
    )
    for k, (plan, best) in enumerate(
        zip(plans, np.min([risks(each) for each in designs], axis=0), strict=True)
    ):
        assert plan.status == "optimal" and plan.gap <= 1e-4
        assert risks(plan.values["contract"] / size)[k] == pytest.approx(best, rel=1e-4)
        assert plan.bound / size / price - constant <= best * (1 + 1e-7)
        assert plan.objective / size / price - constant == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("limited", ["size", "made"])
@pytest.mark.parametrize("big", [1e4, 1e7, 1e9])
def test_a_big_m_lets_nothing_through(big, limited, method):
    """Opening the plant costs 2, and saves 2.5 on each unit of demand."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=1, mutable=True)
    m.open = pyo.Var(domain=pyo.Binary)
    m.size, m.made, m.bought = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.gate = pyo.Constraint(expr=m.component(limited) <= big * m.open)
    m.fit = pyo.Constraint(expr=m.made <= m.size)
    m.serve = pyo.Constraint(expr=m.made + m.bought >= m.demand)
    m.cost = pyo.Objective(expr=2 * m.open + 0.5 * m.size + 3 * m.bought)
    problem = hr.from_pyomo(m, ["open", "size"], ranges(demand=(0.5, 2)))
    plan = hr.saa(problem, pd.DataFrame({"demand": [0.8, 1, 1.8]}), method=method)
    assert plan.values.tolist() == pytest.approx([1, 1.8]) and plan.objective == pytest.approx(2.9)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_many_unlikely_scenarios_count(method):
    """Each is a billionth as likely as the first, and so large that together they are half of the cost."""
    demands = np.r_[1, np.linspace(1e6, 2e6, 200)]
    weights = np.r_[1, np.full(200, 1e-9)]
    plan = hr.saa(supply(1, 1, 1, 0), pd.DataFrame({"demand": demands}), weights, method=method)
    best = 0.9 + 3 * np.average(demands - 1, weights=weights)
    assert plan.objective == pytest.approx(best, rel=1e-4) and plan.bound <= best * (1 + 1e-7)


def stores(resale):
    """Three goods cost 1 to stock, and 500 to lack."""
    m, goods = pyo.ConcreteModel(), range(3)
    m.need = pyo.Param(goods, initialize=50, mutable=True)
    m.size, m.unmet, m.sold = (pyo.Var(goods, bounds=(0, None)) for _ in range(3))
    m.serve = pyo.Constraint(goods, rule=lambda m, i: m.size[i] + m.unmet[i] - m.sold[i] >= m.need[i])
    m.cost = pyo.Objective(expr=sum(m.size[i] + 500 * m.unmet[i] - resale * m.sold[i] for i in goods))
    return hr.from_pyomo(m, ["size"], ranges(**{f"need[{i}]": (0, 100) for i in goods}))


@pytest.mark.parametrize("seed", range(4))
def test_light_scenarios_with_steep_cuts_do_not_lead_the_search_away(seed):
    problem, random, weights = stores(0), np.random.default_rng(seed), np.r_[np.full(20, 48.0), np.ones(40)]
    needs = np.r_[random.uniform(10, 20, (20, 3)), random.uniform(80, 100, (40, 3))]
    scenarios = pd.DataFrame(needs, columns=problem.parameter_names)
    start = pd.Series(20.0, problem.columns[:3])
    plan = hr.saa(problem, scenarios, weights, method="benders", start=start, time_limit=20)
    assert plan.objective == pytest.approx(hr.saa(problem, scenarios, weights, method="extensive").objective)
    assert plan.status == "optimal" and plan.history["value"].min() > 0


@pytest.mark.parametrize("cvar_weight", [0, 0.5])
def test_a_design_that_runs_away_is_called_unbounded(cvar_weight):
    problem = stores(1.3)
    with pytest.raises(hr.SolveError, match="unbounded"):
        hr.saa(problem, hr.sample(problem, 150), method="benders", cvar_weight=cvar_weight, time_limit=20)
