"""Column-and-constraint generation against the extensive form over all vertices."""

import itertools
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import hedgerow as hr
from hedgerow.planning.adjustable.duality import exceeding
from hedgerow.planning.robust.budgets import BudgetSet, values_at
from hedgerow.solving.batch import Batch
from models import newsvendor, random_model, ranges

GAP = 1e-7


def depots(seed=0, *, customers=4, penalty=None, supply=False, freight=False, trucks=False, maximise=False):
    """Open and size depots, then ship. With no `penalty`, a design can leave no feasible shipment."""
    random = np.random.default_rng(seed)
    m, sites, towns = pyo.ConcreteModel(), range(3), range(customers)
    m.demand = pyo.Param(towns, mutable=True, initialize=lambda m, j: float(random.integers(10, 40)))
    m.usable = pyo.Param(sites, mutable=True, initialize=1.0)
    m.road = pyo.Param(mutable=True, initialize=30.0)
    m.freight = pyo.Param(sites, mutable=True, initialize=1.0)
    m.open, m.stock = pyo.Var(sites, domain=pyo.Binary), pyo.Var(sites, bounds=(0, None))
    m.ship = pyo.Var(sites, towns, bounds=(0, m.road), domain=pyo.Integers if trucks else pyo.Reals)
    m.unmet = pyo.Var(towns, bounds=(0, None if penalty else 0))
    m.opened = pyo.Constraint(sites, rule=lambda m, i: m.stock[i] <= 40 * customers * m.open[i])
    m.held = pyo.Constraint(sites, rule=lambda m, i: sum(m.ship[i, :]) <= m.usable[i] * m.stock[i])
    m.served = pyo.Constraint(towns, rule=lambda m, j: sum(m.ship[:, j]) + m.unmet[j] >= m.demand[j])
    cost = sum(random.uniform(20, 60) * m.open[i] + random.uniform(2, 5) * m.stock[i] for i in sites)
    cost += sum(random.uniform(1, 9) * m.freight[i] * m.ship[i, j] for i, j in m.ship)
    cost += (penalty or 0) * sum(m.unmet.values())
    m.goal = pyo.Objective(expr=5000 - cost if maximise else cost, sense=-1 if maximise else 1)
    rows = [("demand", -20, 45, "demand")]
    rows += [("usable", -30, 10, "supply"), ("road", -25, 5, "supply")] * supply
    rows += [("freight", -50, 80, "price")] * freight
    table = pd.DataFrame(rows, columns=["parameter", "low_percent", "high_percent", "group"])
    return hr.from_pyomo(m, ["open", "stock"], table.assign(each="yes"), shortfall=["unmet"])


def vertices(problem, budget):
    whole, fraction = math.floor(budget), budget % 1
    points = [np.zeros(len(problem.parameters))]
    for count in range(1, min(math.ceil(budget), len(points[0])) + 1):
        for moved in itertools.permutations(range(len(points[0])), count):
            for signs in itertools.product((-1, 1), repeat=count):
                points.append(points[0].copy())
                points[-1][list(moved)] = np.array([1] * whole + [fraction])[:count] * signs
    return values_at(problem, np.unique(points, axis=0))


def extensive_form(problem, scenarios):
    """min η over a design and an operation for each scenario, by SciPy; None if there is no optimum."""

    batch, first = Batch.of(problem, scenarios), problem.first_stage
    matrices = [sparse.vstack([batch.program(k).matrix, batch.cost[[k]]], "csr") for k in range(len(batch))]
    eta = np.tile(np.r_[np.zeros(len(problem.rows)), -1.0], len(batch))[:, None]
    parts = [
        sparse.vstack([a[:, first] for a in matrices]),
        sparse.block_diag([a[:, ~first] for a in matrices]),
    ]
    rows = LinearConstraint(
        sparse.hstack([*parts, eta]),
        np.c_[batch.row_lower, np.full(len(batch), -np.inf)].ravel(),
        np.c_[batch.row_upper, -batch.offset].ravel(),
    )
    lower = np.r_[batch.lower[:, first].max(axis=0), batch.lower[:, ~first].ravel(), -np.inf]
    upper = np.r_[batch.upper[:, first].min(axis=0), batch.upper[:, ~first].ravel(), np.inf]
    integer = np.r_[problem.integer[first], np.tile(problem.integer[~first], len(batch)), False]
    cost = np.arange(len(integer)) == len(integer) - 1
    found = milp(
        cost, constraints=rows, bounds=Bounds(lower, upper), integrality=integer, options={"mip_rel_gap": GAP}
    )
    return problem.sign * found.fun if found.status == 0 else None


@pytest.mark.parametrize(
    ("options", "budget"),
    [
        ({}, 0.4),
        ({}, 1.5),
        ({}, 3),
        ({"penalty": 12}, 1),
        ({"penalty": 12}, 2.5),
        ({"penalty": 30, "maximise": True}, 1.5),
    ],
)
def test_uncertain_demands_are_exact_by_listing_and_by_duality(options, budget):
    problem = depots(customers=3, **options)
    expected = extensive_form(problem, vertices(problem, budget))
    for most_vertices in (2000, 0):
        design = hr.adjustable(problem, budget, most_vertices=most_vertices, gap=GAP)
        assert (design.status, design.proof) == ("optimal", "set")
        assert design.objective == pytest.approx(expected, rel=1e-6)
        assert design.bound == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("penalty", [None, 15])
def test_uncertain_bounds_and_design_coefficients_are_exact_too(penalty):
    problem = depots(1, customers=2, penalty=penalty, supply=True)
    design = hr.adjustable(problem, 2, most_vertices=0, gap=GAP)
    assert design.proof == "set"
    assert design.objective == pytest.approx(extensive_form(problem, vertices(problem, 2)), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_milp_alone_finds_the_worst_vertex_and_proves_nothing_below_it(seed):
    problem = depots(seed, customers=3, penalty=[None, 1e4, 15][seed % 3], supply=seed > 2)
    design = hr.adjustable(problem, "full" if seed % 3 == 0 else 0.5).values
    budgets, scenarios = BudgetSet.of(problem, 1.5), vertices(problem, 1.5)
    worst = hr.evaluate(problem, design, pd.DataFrame(scenarios, columns=problem.parameter_names))[
        "total"
    ].max()
    assert exceeding(problem, budgets, design.to_numpy(), worst, None).proven
    level = worst * (1 - 1e-4)
    proven, positions = exceeding(problem, budgets, design.to_numpy(), level, None)
    found = pd.DataFrame([values_at(problem, positions)], columns=problem.parameter_names)
    assert not proven
    assert abs(positions).sum() <= 1.5
    assert hr.evaluate(problem, design, found)["total"].item() > level


def test_the_milp_finds_a_scenario_with_no_operation_whatever_the_level():
    problem = depots()
    design = hr.deterministic(problem).values
    proven, positions = exceeding(problem, BudgetSet.of(problem, 0.1), design.to_numpy(), 1e5, None)
    found = pd.DataFrame([values_at(problem, positions)], columns=problem.parameter_names)
    assert not proven
    assert hr.evaluate(problem, design, found)["status"].item() == "infeasible"


def test_a_set_too_large_to_list_is_proven_and_no_drawn_vertex_is_worse():
    problem = depots(customers=16, penalty=25)
    assert BudgetSet.of(problem, 5).vertex_count() > 100_000
    design = hr.adjustable(problem, 5)
    assert (design.status, design.proof) == ("optimal", "set")
    positions = np.random.default_rng(0).permuted(np.tile(np.arange(16) < 5, (200, 1)), axis=1)
    scenarios = pd.DataFrame(values_at(problem, 1.0 * positions), columns=problem.parameter_names)
    assert hr.evaluate(problem, design, scenarios)["total"].max() <= design.objective * (1 + 1e-6)
    assert hr.evaluate(problem, design, design.worst.to_frame().T)["total"].item() == pytest.approx(
        design.objective
    )


@pytest.mark.parametrize(("option", "reason"), [("freight", "the cost of ship"), ("trucks", "integer")])
def test_other_models_are_proven_over_the_vertices_or_marked_as_searched(option, reason):
    problem = depots(customers=2, penalty=20, **{option: True})
    expected = extensive_form(problem, vertices(problem, 1.5))
    listed = hr.adjustable(problem, 1.5, gap=GAP)
    assert (listed.status, listed.proof) == ("optimal", "vertices")
    assert listed.objective == pytest.approx(expected, rel=1e-6)
    assert reason in listed.caveat
    with pytest.warns(hr.HedgerowWarning, match="not proven"):
        searched = hr.adjustable(problem, 1.5, most_vertices=0)
    assert (searched.status, searched.proof) == ("unproven", "none")
    assert "not proven" in repr(searched)
    assert searched.bound <= expected * (1 + 1e-6)


def test_with_uncertain_costs_a_point_inside_the_set_can_be_worse_than_every_vertex():
    m = pyo.ConcreteModel()
    m.toll = pyo.Param([0, 1], initialize=1.0, mutable=True)
    m.route = pyo.Var([0, 1], bounds=(0, 1))
    m.travel = pyo.Constraint(expr=sum(m.route.values()) == 1)
    m.cost = pyo.Objective(expr=sum(m.toll[k] * m.route[k] for k in m.route))
    problem = hr.from_pyomo(m, [], ranges(toll=(1, 3)).assign(each="yes"))
    design = hr.adjustable(problem, 1)
    halfway = pd.DataFrame([[2.0, 2.0]], columns=problem.parameter_names)
    assert (design.objective, design.proof) == (1, "vertices")
    assert hr.evaluate(problem, design, halfway)["total"].item() == 2


def test_a_curved_right_hand_side_is_not_called_proven_over_the_set():
    m = pyo.ConcreteModel()
    m.angle, m.wall = pyo.Param(initialize=1.0, mutable=True), pyo.Var()
    m.high_enough = pyo.Constraint(expr=m.wall >= pyo.sin(m.angle))
    m.cost = pyo.Objective(expr=m.wall)
    design = hr.adjustable(hr.from_pyomo(m, ["wall"], ranges(angle=(0, 3))), 1)
    assert design.proof == "vertices"
    assert "not linear in angle" in design.caveat


@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_the_extensive_form_or_fail_with_it(seed):
    _, problem = random_model(seed, integers=seed % 4)
    expected = extensive_form(problem, vertices(problem, 1))
    if expected is None:
        with pytest.raises(hr.SolveError):
            hr.adjustable(problem, 1)
    else:
        assert hr.adjustable(problem, 1, gap=GAP).objective == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_budget_zero_is_deterministic_and_profit_falls_with_the_budget():
    problem = newsvendor()
    profits = [hr.adjustable(problem, budget).objective for budget in (0, 0.5, 1, "full")]
    assert profits[0] == pytest.approx(hr.deterministic(problem).objective)
    assert profits == sorted(profits, reverse=True)
    # At price 4, order q earns 230 − 3q at demand 60 and 3q − 330 at demand 160.
    assert profits[-1] == pytest.approx(-50)


def test_budgets_by_group_and_named_parameters_leave_the_rest_nominal():
    problem = depots(penalty=20, supply=True)
    by_group = hr.adjustable(problem, {"demand": 1.5}, most_vertices=0)
    by_name = hr.adjustable(problem, 1.5, parameters=["demand"])
    assert by_group.objective == pytest.approx(by_name.objective, rel=2e-4)
    assert by_name.worst["road"] == 30


def test_an_infeasible_budget_names_the_constraints():
    m = pyo.ConcreteModel()
    m.need, m.size, m.use = pyo.Param(initialize=1.0, mutable=True), pyo.Var(bounds=(0, 2)), pyo.Var()
    m.fits, m.meets = pyo.Constraint(expr=m.use <= m.size), pyo.Constraint(expr=m.use == m.need)
    m.cost = pyo.Objective(expr=m.size)
    problem = hr.from_pyomo(m, ["size"], ranges(need=(0, 3)))
    assert hr.adjustable(problem, 0.5).objective == pytest.approx(2)
    with pytest.raises(hr.SolveError, match=r"infeasible.*fits, meets"):
        hr.adjustable(problem, 0.6)


def test_a_time_limit_is_never_called_optimal(monkeypatch):
    left = iter([60.0])
    monkeypatch.setattr(
        "hedgerow.planning.adjustable.adversary.Adversary.seconds_left", lambda _: next(left, 0.0)
    )
    with pytest.warns(hr.HedgerowWarning, match="stopped at a gap"):
        design = hr.adjustable(depots(penalty=20), 1, time_limit=60)
    assert design.status == "limit"
    assert design.bound < design.objective


@pytest.mark.parametrize(
    "options", [{"budget": -1}, {"gap": 2}, {"most_vertices": 1.5}, {"parameters": ["x"]}, {"time_limit": -1}]
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(hr.InputError, match=next(iter(options))):
        hr.adjustable(newsvendor(), **options)
