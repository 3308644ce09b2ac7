"""Infeasible and unbounded problems, limits, and bad input."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.solving import clock
from models import newsvendor, ranges

METHODS = ("extensive", "benders")


def tank(price=1):
    """The tank must hold the flow, which has no slack, and may not be more than twice the flow."""
    m = pyo.ConcreteModel()
    m.flow, m.room = pyo.Param(initialize=4, mutable=True), pyo.Param(initialize=50, mutable=True)
    m.size, m.held = pyo.Var(bounds=(1, m.room)), pyo.Var(bounds=(0, 20))
    m.take = pyo.Constraint(expr=m.held == m.flow)
    m.fit = pyo.Constraint(expr=m.held <= m.size)
    m.fill = pyo.Constraint(expr=m.size <= 2 * m.held)
    m.cost = pyo.Objective(expr=price * m.size + m.held / m.flow)
    return hr.from_pyomo(m, ["size"], ranges(flow=(1, 30), room=(0, 60)))


def flows(**values):
    return pd.DataFrame({"flow": values})


@pytest.mark.parametrize("method", METHODS)
class TestBothMethods:
    @pytest.mark.parametrize(("price", "size"), [(1, 7), (-1, 8)])
    def test_incomplete_recourse(self, method, price, size):
        design = hr.saa(tank(price), flows(a=4, b=7, c=5), method=method)
        assert design.values["size"] == pytest.approx(size)

    def test_a_scenario_that_is_infeasible_alone_is_named_with_its_rows(self, method):
        with pytest.raises(hr.SolveError, match=r"infeasible.*scenario flood: take\.") as error:
            hr.saa(tank(), flows(calm=15, flood=25, wet=16), method=method)
        assert "calm" not in str(error.value)

    def test_scenarios_that_conflict_are_both_named(self, method):
        with pytest.raises(hr.SolveError, match=r"scenario dry: take, fill; scenario wet: take, fit\."):
            hr.saa(tank(), flows(dry=2, usual=4, wet=4.5), method=method)

    def test_crossed_bounds_are_named(self, method):
        with pytest.raises(hr.SolveError, match=r"size >= 1; scenario 1: size <= 0\.5"):
            hr.saa(tank(), pd.DataFrame({"room": [9, 0.5]}), method=method)

    def test_a_scenario_without_weight_need_not_be_feasible(self, method):
        assert hr.saa(tank(), flows(a=4, b=25), [1, 0], method=method).values["size"] == pytest.approx(4)
        design = hr.dro(tank(), flows(a=4), 0, support=flows(a=4, b=25), method=method)
        assert design.values["size"] == pytest.approx(4)

    def test_a_design_that_earns_without_limit(self, method):
        m = pyo.ConcreteModel()
        m.price = pyo.Param(initialize=2, mutable=True)
        m.made, m.sold = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.stock = pyo.Constraint(expr=m.sold <= m.made)
        m.profit = pyo.Objective(expr=m.price * m.sold - m.made, sense=pyo.maximize)
        problem, prices = (
            hr.from_pyomo(m, ["made"], ranges(price=(0, 3))),
            pd.DataFrame({"price": [0.2, 1.6]}),
        )
        assert hr.saa(problem, prices, method=method).objective == pytest.approx(0)
        with pytest.raises(hr.SolveError, match="unbounded"):
            hr.saa(problem, prices, [1, 9], method=method)

    def test_a_time_limit_gives_a_design_with_its_true_gap(self, method):
        problem = newsvendor()
        scenarios = hr.sample(problem, 400)
        best = hr.saa(problem, scenarios, gap=1e-8).objective
        with pytest.warns(hr.HedgerowWarning, match="time limit"):
            design = hr.saa(problem, scenarios, gap=1e-8, method=method, time_limit=0)
        assert design.status == "limit" and design.gap > 1e-8
        assert design.objective <= best <= design.bound
        assert hr.evaluate(problem, design, scenarios)["total"].mean() == pytest.approx(design.objective)

    def test_a_formula_without_a_value_is_refused(self, method):
        with pytest.raises(hr.InputError, match="no value in scenario still"):
            hr.saa(tank(), flows(a=4, still=0), method=method)


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
@pytest.mark.parametrize("ticks", [1, 5, 12, 25])
def test_the_bound_holds_wherever_the_clock_stops_an_integer_search(monkeypatch, ticks):
    m = pyo.ConcreteModel()
    m.need = pyo.Param(initialize=10, mutable=True)
    m.big, m.small = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.hired = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=7 * m.big + 3 * m.small + m.hired >= m.need)
    m.cost = pyo.Objective(expr=6 * m.big + 2.8 * m.small + 4 * m.hired)
    problem = hr.from_pyomo(m, ["big", "small"], ranges(need=(5, 40)))
    scenarios = hr.sample(problem, 30)
    best = hr.saa(problem, scenarios, gap=1e-9).objective
    monkeypatch.setattr(clock, "now", itertools.count().__next__)
    design = hr.saa(problem, scenarios, method="benders", time_limit=ticks)
    assert design.bound - 1e-7 <= best <= design.objective + 1e-7
    assert (design.values == design.values.round()).all()
    assert hr.evaluate(problem, design, scenarios)["total"].mean() == pytest.approx(design.objective)


def test_a_mean_design_that_cannot_run_has_an_infinite_cost():
    with pytest.warns(hr.HedgerowWarning, match="1 of 2 scenarios are infeasible"):
        value = hr.stochastic_value(tank(), flows(a=4, b=6))
    assert value.eev == value.vss == np.inf


def test_a_radius_below_the_smallest_is_refused_with_one_that_works():
    problem, scenarios = newsvendor(), pd.DataFrame({"demand": [70, 100 + 1 / 3]})
    grid = hr.grid_support(problem, ["demand"])
    with pytest.raises(hr.InputError, match=r"smallest radius, 0\.051667,"):
        hr.dro(problem, scenarios, 0.05, support=grid)
    worst = hr.dro(problem, scenarios, 0.051667, support=grid).scenarios["probability"]
    assert worst.tolist() == pytest.approx([0.5, 0.5, 0], abs=1e-5)


def test_parameters_missing_from_the_support_are_pointed_out():
    problem = newsvendor()
    with pytest.warns(hr.HedgerowWarning, match="no column for price"):
        hr.dro(problem, hr.sample(problem, 5), 0.5, support=hr.grid_support(problem, ["demand"]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p, s: hr.saa(p), "lists no scenarios"),
        (lambda p, s: hr.saa(p, s[:0]), "no rows"),
        (lambda p, s: hr.saa(p, s, [1, 2]), "2 for 3 scenarios"),
        (lambda p, s: hr.saa(p, s, gap=-1), "gap: expected"),
        (lambda p, s: hr.saa(p, s, jobs=0), "jobs: expected"),
        (lambda p, s: hr.saa(p, s, method="bender"), "Did you mean 'benders'"),
        (lambda p, s: hr.saa(p, s, cvar_level=1), "cvar_level"),
        (lambda p, s: hr.dro(p, s, -0.1), "radius: expected"),
        (lambda p, s: hr.dro(p, s, float("nan")), "radius: expected"),
        (lambda p, s: hr.dro(p, s, 0.1, support=s[:0]), "support: the table has no rows"),
        (lambda p, s: hr.dro(p, s, 0.1, ambiguous=["prize"]), "Did you mean 'price'"),
        (lambda p, s: hr.dro(p, s.to_numpy(), 0.1), "expected a DataFrame"),
        (lambda p, s: hr.dro_sweep(p, s, [0.1]), "references: expected a dict"),
        (lambda p, s: hr.dro_sweep(p, {"a": s}, 0.1), "radii: expected a list"),
        (lambda p, s: hr.estimate_gap(p, {"order": 90}, 5, replications=1), "replications"),
    ],
)
def test_bad_input(call, words):
    problem = newsvendor()
    with pytest.raises(hr.InputError, match=words):
        call(problem, hr.sample(problem, 3))
