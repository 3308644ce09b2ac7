"""Selections that grow until they are enough, on models whose needs are known by hand."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.screening.targets import stress_targets
from models import newsvendor, ranges


def towns(count=40, slack=True, pooled=False):
    """Equal demands, each with its own capacity or all with one, and fees that no design can avoid."""
    m, sites = pyo.ConcreteModel(), range(1 if pooled else count)
    m.demand = pyo.Param(range(count), initialize=100, mutable=True)
    m.fee = pyo.Param(range(10), initialize=1, mutable=True)
    m.size, m.unmet = pyo.Var(sites, bounds=(0, None)), pyo.Var(sites, bounds=(0, None if slack else 0))
    m.staff = pyo.Var(bounds=(1, 2))
    needs = [sum(m.demand.values())] if pooled else m.demand
    m.serve = pyo.Constraint(sites, rule=lambda m, k: m.size[k] + m.unmet[k] >= needs[k])
    m.cost = pyo.Objective(
        expr=sum(m.size[k] + 20 * m.unmet[k] for k in sites) + sum(m.fee.values()) * m.staff
    )
    table = ranges(demand=(50, 150), fee=(0.9, 1.1)).assign(each="yes")
    return hr.from_pyomo(m, ["size"], table, shortfall=["unmet"])


def reserve(slack=True, income=None):
    """The nominal plan builds no peaker, so only a hedged plan feels its availability."""
    m = pyo.ConcreteModel()
    m.demand, m.avail, m.fee = (pyo.Param(initialize=value, mutable=True) for value in (100, 0.9, 1))
    m.base, m.peaker, m.burn = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.unmet, m.staff = pyo.Var(bounds=(0, None if slack else 0)), pyo.Var(bounds=(1, 2))
    m.up = pyo.Constraint(expr=m.burn <= m.avail * m.peaker)
    m.serve = pyo.Constraint(expr=m.base + m.burn + m.unmet >= m.demand)
    cost = 4 * m.base + m.peaker + 4 * m.burn + 200 * m.unmet + m.fee * m.staff
    m.goal = (
        pyo.Objective(expr=cost) if income is None else pyo.Objective(expr=income - cost, sense=pyo.maximize)
    )
    table = ranges(demand=(50, 150), avail=(0.2, 1), fee=(0, 2))
    return hr.from_pyomo(m, ["base", "peaker"], table, shortfall=["unmet"])


def grown(problem, start, **options):
    return hr.grow_selection(
        problem, start, hr.sample(problem, 100), hr.sample(problem, 300, seed=1), **options
    )


@pytest.mark.parametrize(
    "options", [{}, {"slack": False}, {"pooled": True}, {"slack": False, "pooled": True}]
)
def test_forty_equal_demands_take_few_rounds_and_bring_no_fee(options):
    found = grown(towns(**options), ["demand[0]"])
    assert found.within_tolerance and len(found.rounds) <= 4
    assert found.table["parameter"].str.startswith("demand").all()
    assert len(found.table) >= (30 if options.get("pooled") else 40)
    assert found.rounds["failed_share"].iloc[-1] <= found.rounds["yardstick_failed_share"].iloc[-1]


@pytest.mark.parametrize("options", [{}, {"slack": False}, {"income": 2000}, {"income": 570}])
def test_a_reserves_availability_is_added_with_its_reason(options):
    found = grown(reserve(**options), ["demand"])
    assert found.table["parameter"].tolist() == ["demand", "avail"]
    assert found.table["reason"][1] == "added in round 1: drives 100% of the hedged plan's loss"
    assert found.rounds["within_limit"].tolist() == [False, True]


def test_a_plan_that_is_cheaper_because_it_fails_is_not_enough():
    first = grown(reserve(slack=False), ["demand"]).rounds.iloc[0]
    assert first["regret"] < 0 and first["failed_share"] > first["yardstick_failed_share"] + 0.05
    assert not first["within_limit"]


def test_a_dropped_driver_stays_out_and_is_named():
    with pytest.warns(hr.HedgerowWarning, match="not as good as the plan on everything.*comes from avail"):
        found = grown(reserve(), ["demand"], drop=["avail"])
    assert (found.within_tolerance, found.table["parameter"].tolist()) == (False, ["demand"])


def test_weights_decide_what_is_enough():
    problem = reserve()
    table = hr.sample(problem, 120)
    table.loc[:59, "avail"] = 0.9
    for weights, kept in ((np.repeat([1, 0], 60), 1), (np.repeat([1, 3], 60), 2)):
        found = hr.grow_selection(
            problem, ["demand"], table, table, weights=weights, validation_weights=weights
        )
        assert len(found.table) == kept


def test_a_selection_that_is_enough_stays_as_it_is():
    assert grown(newsvendor(), ["demand"], tolerance=0.02).table["parameter"].tolist() == ["demand"]
    assert "demand" in set(grown(newsvendor(), []).table["parameter"])


def test_the_rankings_alone_keep_many_equal_demands():
    problem = towns()
    scenarios = hr.sample(problem, 400)
    targets = stress_targets(hr.evaluate(problem, hr.deterministic(problem), scenarios))[["shortfall"]]
    with pytest.warns(hr.HedgerowWarning, match="poorly learnt"):
        table = hr.rank(scenarios, targets, repeats=2).table
    kept = hr.select(problem, {"stress": table})["parameter"]
    assert kept.str.startswith("demand").sum() == 40 and len(kept) <= 42


def test_equal_scores_under_the_threshold_are_kept():
    problem = towns(150)
    scores = np.r_[np.full(150, 1 / 150), np.full(10, 1e-5)]
    table = pd.DataFrame({"parameter": problem.parameter_names, "rank": range(1, 161), "score": scores})
    assert (
        hr.select(problem, {"Morris": table.assign(target="size")})["parameter"].str[0].tolist()
        == ["d"] * 150
    )
