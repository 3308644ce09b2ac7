"""Which scenarios' whole operation the master holds."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic import bundles, risk


def holdings(dearest):
    """What is held after each round of a worst-case search, given the round's dearest scenario."""
    worst_case = risk.wasserstein(np.ones(1), np.linspace(0, 1, 5)[None], 1.0)
    chooser, found = bundles.Bundles(worst_case, None, 3), []
    for scenario in dearest:
        before = chooser.held.tolist()
        changed = chooser.promote(worst_case.worst(np.eye(5)[scenario]))
        found.append(chooser.held.tolist())
        assert changed == (found[-1] != before)
    return found


def test_each_change_takes_a_round_more_than_the_last():
    assert holdings([0, 1, 1, 2, 2, 2]) == [[0], [0], [0, 1], [0, 1], [0, 1], [1, 2]]


def test_the_scenario_longest_without_weight_makes_room():
    assert holdings([0, 1, 1, 0, 2, 2, 2])[-1] == [0, 2]


def test_a_mean_holds_nothing():
    mean = risk.mean(np.array([0.99, 0.01]))
    chooser = bundles.Bundles(mean, None, 3)
    assert not chooser.promote(mean.worst(np.ones(2))) and not len(chooser.held)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_the_optimum_survives_a_worst_case_that_keeps_moving(domain, monkeypatch):
    """Each design has its own worst corner of the demands."""
    m, goods = pyo.ConcreteModel(), range(4)
    m.demand = pyo.Param(goods, initialize=50, mutable=True)
    m.stock = pyo.Var(goods, bounds=(0, 100), domain=domain)
    m.miss = pyo.Var(goods)
    m.short = pyo.Constraint(goods, rule=lambda m, i: m.miss[i] >= (3 + i) * (m.demand[i] - m.stock[i]))
    m.spare = pyo.Constraint(goods, rule=lambda m, i: m.miss[i] >= m.stock[i] - m.demand[i])
    m.cost = pyo.Objective(expr=0.1 * sum(m.stock.values()) + sum(m.miss.values()))
    table = pd.DataFrame({"parameter": ["demand"], "low": [10], "high": [90], "each": ["yes"]})
    problem = hr.from_pyomo(m, ["stock"], table)
    ever, promote = set(), bundles.Bundles.promote

    def watched(self, worst):
        ever.update(self.held.tolist())
        return promote(self, worst)

    monkeypatch.setattr(bundles.Bundles, "promote", watched)
    monkeypatch.setattr(bundles, "_MOST_HELD", 1)
    scenarios = hr.sample(problem, 30)
    found, exact = (hr.dro(problem, scenarios, 1, gap=1e-8, method=name) for name in ("benders", "extensive"))
    assert len(ever) > 1
    assert found.status == "optimal" and found.objective == pytest.approx(exact.objective, rel=1e-7)
