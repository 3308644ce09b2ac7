"""What a model means does not hang on how it is written."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.model.reach import roles
from models import ranges
from spellings import SIZES, extensive_form, random_model, spelt


@pytest.mark.parametrize("seed", range(10))
def test_every_spelling_agrees_with_the_extensive_form(seed):
    model, random = random_model(seed), np.random.default_rng(seed)
    scenarios = pd.DataFrame({name: random.uniform(*ends, 5) for name, ends in model.ranges.items()})
    cost, design, _ = extensive_form(model, scenarios)
    split = extensive_form(model, scenarios, 0.8 * design)[2]
    for spelling in range(3):
        problem, unit = spelt(model, [seed, spelling])
        assert problem.first_stage_names == list(SIZES)
        assert {each.name: each.stage for each in problem.parameters} == model.stages()
        assert set(np.array(problem.parameter_names)[roles(problem).design_limits]) == model.design_limits()
        plan = hr.saa(problem, scenarios)
        assert plan.objective / unit == pytest.approx(cost)
        assert plan.values.tolist() == pytest.approx(design, abs=1e-4)
        outcomes = hr.evaluate(problem, dict(zip(SIZES, 0.8 * design, strict=True)), scenarios)
        np.testing.assert_allclose(outcomes[split.columns] / unit, split, atol=1e-4)


def written(objective, *rows, first_stage=("size",), shortfall=(), **table):
    """A model from expressions in `m`. Variables are not negative, and parameters lie mid-range."""
    m = pyo.ConcreteModel()
    for name in ("size", "grid", "over", "short", "sold", "capex", "total"):
        m.add_component(name, pyo.Var(within=pyo.NonNegativeReals))
    for name, ends in table.items():
        m.add_component(name, pyo.Param(initialize=sum(ends) / 2, mutable=True))
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(m))
    m.cost = pyo.Objective(expr=objective(m))
    return hr.from_pyomo(m, first_stage, ranges(**table), shortfall=shortfall)


def split(problem, size):
    outcomes = hr.evaluate(
        problem, {"size": size}, pd.DataFrame([problem.nominal], columns=problem.parameter_names)
    )
    return outcomes.loc[0, ["first_stage", "recourse", "penalty"]].tolist()


def stages(problem):
    return [each.stage for each in problem.parameters]


def test_an_order_that_stands_alone_in_a_balance_is_still_decided_first():
    problem = written(
        lambda m: 2 * m.size + 10 * m.short + m.over,
        lambda m: m.size == m.demand - m.short + m.over,
        demand=(50, 150),
    )
    demands = np.linspace(50, 150, 21)
    best = min(2 * x + (10 * (demands - x).clip(0) + (x - demands).clip(0)).mean() for x in demands)
    assert hr.saa(problem, pd.DataFrame({"demand": demands})).objective == pytest.approx(best)


@pytest.mark.parametrize(
    "balance",
    [lambda m: m.grid == 100 - m.sun * m.size + m.over, lambda m: m.grid == 100 - m.sun * m.size],
)
def test_a_balance_is_no_definition(balance):
    problem = written(lambda m: 3 * m.size + 10 * m.grid, balance, sun=(0.4, 1.6))
    assert split(problem, 80) == pytest.approx([240, 200, 0])
    assert stages(problem) == ["second"]


def test_what_is_sold_is_not_read_as_the_stock_less_what_is_left():
    problem = written(
        lambda m: 3 * m.size - 5 * m.sold + m.over + 2 * m.short,
        lambda m: m.sold == m.size - m.over,
        lambda m: m.sold == m.demand - m.short,
        shortfall=["short"],
        demand=(50, 150),
    )
    assert split(problem, 80) == pytest.approx([240, -400, 40])


def test_a_total_that_must_not_be_negative_is_split_although_it_nets_sales():
    problem = written(
        lambda m: m.total,
        lambda m: m.total == 7 + m.capex + 10 * m.grid - m.price * m.sold,
        lambda m: m.capex == 3 * m.size - 20,
        lambda m: m.size + m.grid >= 100 + m.sold,
        lambda m: m.sold <= 5,
        price=(11, 13),
    )
    assert split(problem, 80) == pytest.approx([227, 250 - 60, 0])


@pytest.mark.parametrize("first_stage", [["size"], ["size", "capex"]])
@pytest.mark.parametrize(
    "definition",
    [
        lambda m: m.capex == m.price * m.size / m.life,
        lambda m: m.life * m.capex == m.price * m.size,
        lambda m: m.capex == (m.price / m.life) * (1 - (m.life - 2) * (m.price - 6) / 50) * m.size,
    ],
)
def test_an_uncertain_sum_of_first_stage_costs_follows_the_scenario(recwarn, definition, first_stage):
    problem = written(
        lambda m: m.capex + 10 * m.grid,
        definition,
        lambda m: m.size + m.grid >= 100,
        first_stage=first_stage,
        price=(4, 8),
        life=(1.5, 2.5),
    )
    assert [str(each.message)[:18] for each in recwarn] == ["first_stage: capex"] * (len(first_stage) - 1)
    assert problem.first_stage_names == ["size"]
    assert split(problem, 80) == pytest.approx([240, 200, 0])
    assert stages(problem) == ["first", "first"]


def test_a_declared_total_that_holds_operation_stays_first_stage():
    problem = written(
        lambda m: m.total,
        lambda m: m.total == 3 * m.size + m.price * m.grid,
        lambda m: m.size + m.grid >= 100,
        first_stage=["size", "total"],
        price=(8, 12),
    )
    assert problem.first_stage_names == ["size", "total"]


@pytest.mark.parametrize(("tax", "limit"), [((0.1, 0.9), False), ((0.1, 1.1), True)])
def test_the_sign_of_a_sum_is_a_limit_only_if_some_scenario_could_break_it(tax, limit):
    problem = written(
        lambda m: m.capex + 10 * m.grid,
        lambda m: m.capex == (1 - m.tax) * m.price * m.size,
        lambda m: m.size + m.grid >= 100,
        price=(1, 9),
        tax=tax,
    )
    found = roles(problem)
    assert found.design_costs.all() and not found.operation.any()
    assert found.design_limits.tolist() == [limit, limit]
