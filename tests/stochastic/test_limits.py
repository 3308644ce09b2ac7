"""Limiting cases, and answers that can be found by hand or by another LP."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import hedgerow as hr
from models import newsvendor, ranges

METHODS = ("extensive", "benders")


def vans(whole_trips=False):
    """A minimisation: buy an integer number of vans, then hire dearer ones for what they cannot carry."""
    m = pyo.ConcreteModel()
    m.load_, m.hire_price = pyo.Param(initialize=10, mutable=True), pyo.Param(initialize=5, mutable=True)
    m.vans = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.hired = pyo.Var(domain=pyo.NonNegativeIntegers if whole_trips else pyo.NonNegativeReals)
    m.carry = pyo.Constraint(expr=2.5 * m.vans + 2 * m.hired >= m.load_)
    m.cost = pyo.Objective(expr=3 * m.vans + m.hire_price * m.hired)
    return hr.from_pyomo(m, ["vans"], ranges(load_=(4, 22), hire_price=(3, 9)))


@pytest.fixture(params=[newsvendor, vans])
def problem(request):
    return request.param()


def totals(problem, design, scenarios):
    return hr.evaluate(problem, design, scenarios)["total"].to_numpy()


def worst_mean(problem, costs, reference, support, radius):
    """The transport LP itself."""
    span = problem.high - problem.low
    distance = (abs(reference.to_numpy()[:, None] - support.to_numpy()[None]) / span).mean(axis=2)
    count, sums = len(reference), np.kron(np.eye(len(reference)), np.ones(len(support)))
    gain = -problem.sign * np.tile(costs, count)
    return -problem.sign * linprog(gain, [distance.ravel()], [radius], sums, np.full(count, 1 / count)).fun


@pytest.mark.parametrize("method", METHODS)
def test_one_scenario_is_the_deterministic_problem(problem, method):
    design = hr.saa(problem, pd.DataFrame(index=[0]), gap=1e-8, method=method)
    assert design.objective == pytest.approx(hr.deterministic(problem).objective)


@pytest.mark.parametrize("method", METHODS)
def test_the_newsvendor_orders_the_critical_quantile(method):
    scenarios = pd.DataFrame({"demand": np.arange(61.0, 161)})
    # An unsold copy loses 3, and a missed customer 5 - 3 + 2: the quantile is 4/7.
    assert hr.saa(newsvendor(), scenarios, gap=1e-8, method=method).values["order"] == pytest.approx(118)


def test_weights_count_as_repeated_rows(problem):
    scenarios = hr.sample(problem, 4)
    repeated = hr.saa(problem, scenarios.iloc[[0, 0, 0, 1, 3, 3]], gap=1e-8)
    weighted = hr.saa(problem, scenarios, [3, 1, 0, 2], gap=1e-8)
    assert weighted.objective == pytest.approx(repeated.objective)
    assert weighted.scenarios["probability"].tolist() == pytest.approx([3 / 6, 1 / 6, 0, 2 / 6])


@pytest.mark.parametrize("method", METHODS)
def test_radius_runs_from_saa_to_the_worst_scenario(problem, method):
    scenarios, radii = hr.sample(problem, 12), [0, 0.02, 0.1, 0.3, 1]
    sweep = hr.dro_sweep(problem, {"": scenarios}, radii, gap=1e-8, method=method)
    costs = [problem.sign * design.objective for design in sweep.values()]
    assert problem.sign * costs[0] == pytest.approx(hr.saa(problem, scenarios, gap=1e-8).objective)
    assert (np.diff(costs[:4]) > 0).all() and costs[4] >= costs[3] - 1e-6
    minimax = hr.saa(problem, scenarios, gap=1e-8, cvar_weight=1, cvar_level=11 / 12)
    assert problem.sign * costs[-1] == pytest.approx(minimax.objective)
    assert costs[-1] == pytest.approx((problem.sign * totals(problem, sweep["", 1], scenarios)).max())


@pytest.mark.parametrize(
    ("whole_trips", "method"), [(False, "benders"), (False, "extensive"), (True, "auto")]
)
def test_dro_on_the_grid_equals_brute_force(whole_trips, method):
    problem = vans(whole_trips)
    scenarios, grid = hr.sample(problem, 8), hr.grid_support(problem, ["load_", "hire_price"])
    assert set(grid.itertuples(index=False)) == set(itertools.product([4, 10, 22], [3, 5, 9]))
    radius = hr.smallest_radius(problem, scenarios, grid) + 0.03
    each = [
        worst_mean(problem, totals(problem, {"vans": n}, grid), scenarios, grid, radius) for n in range(10)
    ]
    design = hr.dro(problem, scenarios, radius, support=grid, gap=1e-8, method=method)
    assert (design.objective, design.values["vans"]) == (pytest.approx(min(each)), np.argmin(each))


def test_saa_with_integer_recourse_equals_brute_force():
    problem = vans(whole_trips=True)
    scenarios = hr.sample(problem, 10)
    best = min(totals(problem, {"vans": n}, scenarios).mean() for n in range(10))
    assert hr.saa(problem, scenarios, gap=1e-8).objective == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS)
def test_the_worst_distribution_lies_in_the_ball_and_gives_the_objective(problem, method):
    scenarios, support = hr.sample(problem, 7), hr.sample(problem, 11, seed=1)
    radius = hr.smallest_radius(problem, scenarios, support) + 0.05
    design = hr.dro(problem, scenarios, radius, support=support, method=method)
    worst, costs = design.scenarios["probability"].to_numpy(), totals(problem, design, support)
    assert design.scenarios["total"].to_numpy() == pytest.approx(costs)
    assert worst @ costs == pytest.approx(design.objective)
    assert design.objective == pytest.approx(worst_mean(problem, costs, scenarios, support, radius))
    distance = abs(scenarios.to_numpy()[:, None] - support.to_numpy()[None]) / (problem.high - problem.low)
    margins = np.vstack([np.kron(np.eye(7), np.ones(11)), np.tile(np.eye(11), 7)])
    moved = linprog(distance.mean(axis=2).ravel(), A_eq=margins, b_eq=np.r_[np.full(7, 1 / 7), worst])
    assert moved.fun <= radius + 1e-9


def test_mean_cvar_weighs_the_worst_tenth(problem):
    scenarios = hr.sample(problem, 30)
    design = hr.saa(problem, scenarios, gap=1e-8, cvar_weight=0.6, cvar_level=0.9)

    def mixed(design):
        costs = np.sort(problem.sign * totals(problem, design, scenarios))
        return 0.4 * costs.mean() + 0.6 * costs[-3:].mean()

    assert problem.sign * design.objective == pytest.approx(mixed(design))
    assert all(mixed(design) <= mixed(design.values + step) + 1e-9 for step in (-1, 1))


def test_wait_and_see_beats_saa_which_beats_the_mean_design(problem):
    scenarios = hr.sample(problem, 30)
    value = hr.stochastic_value(problem, scenarios)
    assert problem.sign * value.ws < problem.sign * value.saa <= problem.sign * value.eev
    assert (value.vss, value.evpi) == pytest.approx((abs(value.eev - value.saa), abs(value.saa - value.ws)))


def test_the_value_of_the_stochastic_solution_by_hand():
    value = hr.stochastic_value(newsvendor(), pd.DataFrame({"demand": [60, 160]}), [1, 3])
    # Mean demand is 135. Ordering that earns -115 or 210; ordering 160 earns -190 or 310.
    expected = {"ev": 260, "eev": 128.75, "saa": 185, "ws": 260, "vss": 56.25, "evpi": 75}
    assert value.figures() == pytest.approx(expected)
    assert "VSS 56.25" in repr(value)
