"""Which scenario's whole operation the master holds."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic import risk
from hedgerow.planning.stochastic.benders import cut_aggregation


def test_a_mean_holds_nothing():
    mean = risk.mean(np.array([0.99, 0.01]))
    chooser = cut_aggregation.Aggregation(mean, 3, held=1)
    chooser.promote(mean.worst(np.ones(2)))
    assert not len(chooser.heavy)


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
    ever, promote = set(), cut_aggregation.Aggregation.promote

    def watched(self, worst):
        ever.add(worst.probabilities.argmax())
        return promote(self, worst)

    monkeypatch.setattr(cut_aggregation.Aggregation, "promote", watched)
    scenarios = hr.sample(problem, 30)
    found, exact = (hr.dro(problem, scenarios, 1, gap=1e-8, method=name) for name in ("benders", "extensive"))
    assert len(ever) > 1
    assert found.status == "optimal" and found.objective == pytest.approx(exact.objective, rel=1e-7)
