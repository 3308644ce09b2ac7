"""Compiled arrays against Pyomo's own values, and models as people write them."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hedgerow as hr
from hedgerow.model.storage import problem_from_bytes, problem_to_bytes
from hedgerow.solving.batch import Batch
from models import newsvendor, random_model, ranges, swiss, swiss_model


def assert_matches_pyomo(model, problem, scenario):
    """At a random point, each row's distance to its limits and the objective are what Pyomo says."""
    program = Batch.of(problem, scenario.to_numpy()[None]).program(0)
    for name, value in scenario.items():
        model.find_component(name).set_value(value)
    point = np.random.default_rng(0).normal(size=len(problem.columns))
    for name, value in zip(problem.columns, point, strict=True):
        model.find_component(name).set_value(value, skip_validation=True)
    objective = next(model.component_data_objects(pyo.Objective))
    assert problem.sign * (program.cost @ point + program.offset) == pytest.approx(pyo.value(objective))
    rows = [model.find_component(name) for name in problem.rows]
    activity = program.matrix @ point
    slacks = np.sort([activity - program.row_lower, program.row_upper - activity], axis=0)
    expected = np.sort([[row.lslack() for row in rows], [row.uslack() for row in rows]], axis=0)
    np.testing.assert_allclose(slacks, expected, rtol=1e-9, atol=1e-9)
    upper = [model.find_component(name).ub for name in problem.columns]
    np.testing.assert_allclose(program.upper, [np.inf if each is None else each for each in upper])


@pytest.mark.parametrize("seed", range(10))
def test_random_models_match_pyomo(seed):
    model, problem = random_model(seed)
    assert_matches_pyomo(model, problem, hr.sample(problem, 1, seed=seed).iloc[0])


def test_the_swiss_model_matches_pyomo():
    assert_matches_pyomo(swiss_model(), swiss(), hr.sample(swiss(), 1).iloc[0])


OPERATIONS = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / (1 + b**2),
    "power": lambda a, b: (1 + abs(a)) ** pyo.sin(b),
    "log": lambda a, b: pyo.log(2 + abs(a)) * pyo.exp(pyo.cos(b)),
    "choose": lambda a, b: pyo.Expr_if(a <= b + 0.123, a, 2 * b),
}
TREES = st.recursive(
    st.sampled_from(["a", "b", "certain", 2.0, -0.5]),
    lambda trees: st.tuples(st.sampled_from(sorted(OPERATIONS)), trees, trees),
    max_leaves=8,
)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(TREES, TREES, TREES)
def test_any_formula_matches_pyomo(first, second, third):
    m = pyo.ConcreteModel()
    m.a, m.b, m.certain = (pyo.Param(initialize=value, mutable=True) for value in (1.0, -2.0, 0.7))
    m.x, m.y = pyo.Var(), pyo.Var()

    def grow(tree):
        if isinstance(tree, tuple):
            return OPERATIONS[tree[0]](grow(tree[1]), grow(tree[2]))
        return m.component(tree) if isinstance(tree, str) else tree

    m.shared = pyo.Expression(expr=grow(first) * (m.x + grow(second) * m.y + 1))
    m.row = pyo.Constraint(expr=m.shared - m.y / 4 <= grow(third) + m.x)
    m.goal = pyo.Objective(expr=m.a * m.x + m.b * m.y + 2 * m.shared, sense=pyo.maximize)
    problem = hr.from_pyomo(m, ["x"], ranges(a=(0, 3), b=(-4, 1)))
    assert_matches_pyomo(m, problem, hr.sample(problem, 1).iloc[0])


def shop():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(["a", "b"], initialize={"a": 2, "b": 3}, mutable=True)
    m.rent = pyo.Param(initialize=5, mutable=True)
    m.size, m.buy = pyo.Var(bounds=(0, 9)), pyo.Var(["a", "b"], bounds=(0, 4))
    m.need = pyo.Constraint(expr=pyo.inequality(6, sum(m.buy.values()), 7))
    m.room = pyo.Constraint(expr=sum(m.buy.values()) <= m.size)
    m.cost = pyo.Objective(expr=m.rent * m.size + sum(m.price[i] * m.buy[i] for i in m.buy))
    return m


def test_accounting_chains_split_the_cost_by_stage():
    m = shop()
    m.cost.deactivate()
    m.part, m.capital, m.total = pyo.Var(["a", "b"]), pyo.Var(), pyo.Var()
    m.parts = pyo.Constraint(["a", "b"], rule=lambda m, i: m.part[i] == m.price[i] * m.buy[i])
    m.rents = pyo.Constraint(expr=m.capital == m.rent * m.size)
    m.sums = pyo.Constraint(expr=m.total == m.capital + sum(m.part.values()))
    m.goal = pyo.Objective(expr=m.total + 1)
    with pytest.warns(hr.HedgerowWarning, match="capital will follow each scenario"):
        problem = hr.from_pyomo(m, ["size", "capital"], ranges(price=(0.5, 2), rent=(4, 8)))
    assert [each.stage for each in problem.parameters] == ["second", "first"]
    outcome = hr.evaluate(
        problem, hr.deterministic(problem), pd.DataFrame({"price": [2.0], "rent": [7.0]})
    ).iloc[0]
    assert outcome[["total", "first_stage", "recourse"]].tolist() == pytest.approx([71, 43, 28])


def test_blocks_and_fixed_variables():
    m = pyo.ConcreteModel()
    m.shops = pyo.Block(["north", "south"])
    for name in m.shops:
        m.shops[name].transfer_attributes_from(shop())
        m.shops[name].cost.deactivate()
    m.shops["south"].size.fix(8)
    m.goal = pyo.Objective(expr=sum(each.cost.expr for each in m.shops.values()))
    problem = hr.from_pyomo(m, ["shops[*].size"], ranges(**{"shops[north].rent": (4, 8)}))
    design = hr.deterministic(problem)
    assert design.objective == pytest.approx(44 + 54)
    assert design.values.to_dict() == {"shops[north].size": 6, "shops[south].size": 8}


def test_an_abstract_model_is_left_as_it_was(tmp_path):
    m = pyo.AbstractModel()
    m.goods = pyo.Set()
    m.need = pyo.Param(m.goods)
    m.make = pyo.Var(m.goods, domain=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(m.goods, rule=lambda m, i: m.make[i] >= m.need[i])
    m.cost = pyo.Objective(rule=lambda m: sum(m.make.values()))
    (tmp_path / "m.dat").write_text("set goods := a b; param need := a 3 b 4;")
    problem = hr.from_pyomo(m, [], ranges(**{"need[b]": (1, 9)}), data=tmp_path / "m.dat")
    assert hr.solve_each(problem, pd.DataFrame({"need[b]": [9.0]}))["objective"].tolist() == [12]
    assert not m.need.mutable and not m.is_constructed()


def test_nonlinear_terms_are_refused_together_by_name():
    m = shop()
    m.square = pyo.Constraint(expr=m.size * m.buy["a"] <= 3)
    m.curve = pyo.Constraint(expr=pyo.exp(m.size) <= 3)
    with pytest.raises(hr.InputError, match=r"(?s)square: .*size\*buy\[a\].*curve: .*nonlinear"):
        hr.from_pyomo(m, ["size"], ranges(rent=(4, 8)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ranges(rant=(4, 8)), "Did you mean 'rent'"),
        (ranges(rent=(8, 4)), "Swap them"),
        (ranges(rent=(6, 8)), "does not hold 5"),
        (ranges(price=(0.5, 2), **{"price[a]": (1, 3)}), "already set by row"),
        (ranges(fixed=(0, 2)), r"mutable=True"),
        (
            pd.DataFrame({"parameter": ["zero"], "low_percent": [-5], "high_percent": [5]}),
            "any percent of it",
        ),
    ],
)
def test_bad_ranges_are_refused(table, message):
    m = shop()
    m.fixed, m.zero = pyo.Param(initialize=1), pyo.Param(initialize=0, mutable=True)
    with pytest.raises(hr.InputError, match=message):
        hr.from_pyomo(m, ["size"], table)


def test_a_baked_in_parameter_is_reported():
    m = shop()
    m.tax = pyo.Param(initialize=1, mutable=True)
    m.taxed = pyo.Constraint(expr=m.size >= pyo.value(m.tax))
    with pytest.warns(hr.HedgerowWarning, match="reach no coefficient: tax"):
        hr.from_pyomo(m, ["size"], ranges(tax=(0, 2)))


def test_deep_nesting_meets_no_recursion_limit():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=1.0, mutable=True), pyo.Var(range(5000), bounds=(1, 2))
    nested = m.p * m.x[0]
    for j in range(1, 5000):
        nested = m.x[j] + m.p * 0 - (-nested)
    m.goal = pyo.Objective(expr=nested)
    assert hr.deterministic(hr.from_pyomo(m, ["x"], ranges(p=(0, 2)))).objective == pytest.approx(5000)


def test_a_stored_problem_solves_the_same():
    problem = newsvendor()
    copy, scenarios = problem_from_bytes(problem_to_bytes(problem)), hr.sample(problem, 5)
    assert (copy.digest, copy.parameters) == (problem.digest, problem.parameters)
    assert hr.solve_each(copy, scenarios).equals(hr.solve_each(problem, scenarios))
