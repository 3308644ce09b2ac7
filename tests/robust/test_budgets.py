import math

import numpy as np
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.robust.budgets import Allowance, BudgetSet
from robust import brute_force
from robust.brute_force import ranges
from robust.examples import model_with, random_model, workshop


def test_a_sweep_has_each_budget_at_its_optimum_and_under_its_own_settings():
    problem = workshop()
    swept = hr.robust_sweep(problem, [1, 9, "full"], [0.5], pairs=[(2, 1)])
    pairs = [(0, 0), (1, 0), (9, 0), (9, 0), (0, 0.5), (2, 1)]
    assert swept.table["objective"].tolist() == pytest.approx(
        [brute_force.optimum(problem, *each) for each in pairs]
    )
    assert [each.settings["cost_budget"] for each in swept.designs.values()] == [
        "0",
        "1",
        "9",
        "full",
        "0",
        "2",
    ]
    assert "price_of_robustness" in repr(swept)


@pytest.mark.parametrize("budget", [0, 0.4, 1, 2.5, 9, {"market": 1.5, "shop": 1}, {"shop": 2}])
def test_the_listed_vertices_are_those_of_the_set(budget):
    problem = workshop()
    listed = BudgetSet.of(problem, budget).vertices(problem)
    expected = np.array(list(brute_force.vertices(problem, budget)))
    points = {tuple(point) for point in listed.round(9)}
    assert len(points) == len(listed)
    assert points <= {tuple(point) for point in expected.round(9)}
    directions = np.random.default_rng(0).normal(size=(6, 200))
    assert np.allclose((listed @ directions).max(axis=0), (expected @ directions).max(axis=0))


def test_budgets_of_zero_give_the_deterministic_plan():
    problem = workshop()
    assert hr.robust(problem).objective == pytest.approx(hr.deterministic(problem).objective)


@pytest.mark.parametrize("full", ["full", math.inf, 6, 1e9, {"*": "full"}, {"market": 3, "*": "full"}])
def test_full_budgets_give_the_worst_case(full):
    problem = workshop()
    assert hr.robust(problem, full, full).objective == pytest.approx(brute_force.optimum(problem, 6, 6))


def test_profit_falls_as_budgets_rise_and_matches_brute_force():
    problem = workshop()
    pairs = [(0, 0), (0.5, 0), (1, 0.3), (1.5, 1), (2, 1.5), (3, 2)]
    profits = [hr.robust(problem, *pair).objective for pair in pairs]
    assert profits == pytest.approx([brute_force.optimum(problem, *pair) for pair in pairs])
    assert (np.diff(profits) < 0).all()


SINGLES = {
    "linear": lambda p, q: p - 0.5 * q,
    "convex and concave": lambda p, q: 1 / p + pyo.sqrt(q),
}


@pytest.mark.parametrize("budgets", [(1, 1), (0.5, 2), (2.3, 1.6), ({"a": 1, "b": 0.5}, {"b": 1.5})])
@pytest.mark.parametrize("seed", range(6))
def test_linear_coefficients_match_brute_force(seed, budgets):
    problem = random_model(seed, SINGLES["linear"], free=seed > 2)
    design = hr.robust(problem, *budgets)
    assert design.objective == pytest.approx(brute_force.optimum(problem, *budgets), abs=1e-6)
    assert design.guards.at[0, "worst"] == pytest.approx(design.objective, abs=1e-5)


@pytest.mark.parametrize("budget", [1, 0.5, 1.4])
def test_a_monotone_curve_is_taken_at_the_fraction_not_on_its_chord(budget):
    m = model_with(2, p=[1.0, 1.0])
    m.cost = pyo.Objective(expr=pyo.sqrt(m.p[0]) * m.x[0] + 1.1 / m.p[1] * m.x[1])
    m.need = pyo.Constraint(expr=m.x[0] + m.x[1] >= 1)
    problem = hr.from_pyomo(m, ["x"], ranges([("p[0]", 0.5, 9), ("p[1]", 0.3, 2)]))
    assert hr.robust(problem, budget).objective == pytest.approx(brute_force.optimum(problem, budget))


@pytest.mark.parametrize("seed", range(6))
def test_curved_coefficients_are_guarded_at_the_vertices_and_between_them(seed):
    problem = random_model(seed, SINGLES["convex and concave"], free=seed > 2)
    design = hr.robust(problem, "full", "full")
    inside = hr.sample(problem, 300, seed=seed).to_numpy()
    points = [*brute_force.vertices(problem, 4), *inside]
    # Peaks are sought on a grid, which a smooth curve overshoots by the square of its step.
    assert problem.sign * (design.objective - brute_force.over_points(problem, points, points)) > -1e-3
    assert problem.sign * (design.objective - brute_force.optimum(problem, 4, 4)) > -1e-6


def test_a_peak_inside_the_range_is_found():
    m = model_with(1, bounds=(1, 2), p=1.0)
    m.cost = pyo.Objective(expr=(5 - (m.p - 2) ** 2) * m.x[0])
    design = hr.robust(hr.from_pyomo(m, ["x"], ranges([("p", 0, 3)])), 1)
    assert design.objective == pytest.approx(5)
    assert design.worst[["parameter", "value"]].to_numpy().tolist() == [["p", 2.0]]


def test_a_parameter_counts_once_and_either_end_may_be_the_bad_one():
    m = model_with(4, bounds=(1, 1), price=10.0, fee=1.0)
    m.cost = pyo.Objective(expr=m.price * (m.x[0] - 2 * m.x[1] - m.x[2]) + m.fee * m.x[3])
    design = hr.robust(hr.from_pyomo(m, ["x"], ranges([("price", 7, 20), ("fee", 0, 3)])), 1.5)
    assert design.nominal_objective == pytest.approx(-19)
    assert design.objective == pytest.approx(-19 + 2 * 3 + 0.5 * 2)
    assert design.worst.set_index("parameter")["position"].to_dict() == {"price": -1, "fee": 0.5}


def test_only_the_named_parameters_move():
    problem = workshop()
    named = hr.robust(problem, 2, 2, parameters=["margin"])
    assert named.objective == pytest.approx(brute_force.optimum(problem, {"market": 2}))
    assert hr.robust(problem, 2, 2, parameters=[]).objective == pytest.approx(hr.robust(problem).objective)


@pytest.mark.parametrize(("count", "budget"), [(4, 2), (9, 3), (100, 24), (2000, 104)])
def test_the_bound_is_the_chance_that_coin_tosses_reach_the_budget(count, budget):
    def bound(budget):
        return BudgetSet((Allowance(tuple(range(count)), budget),)).violation_bound()

    def tosses(total):
        return (
            sum(math.comb(count, heads) for heads in range(count + 1) if 2 * heads - count >= total)
            / 2**count
        )

    assert bound(budget) == pytest.approx(tosses(budget))
    assert bound(budget + 0.5) == pytest.approx(0.75 * tosses(budget) + 0.25 * tosses(budget + 2))
    assert bound(count) == 0


def test_the_bound_holds_for_coin_tosses_and_is_flagged_where_it_need_not():
    m = model_with(8, bounds=(0, 1), weight=[1.0] * 8)
    m.cargo = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    m.limit = pyo.Constraint(expr=sum(m.weight[j] * m.x[j] for j in range(8)) <= 6)
    problem = hr.from_pyomo(m, ["x"], ranges([(f"weight[{j}]", 0.5, 1.5) for j in range(8)]))
    design = hr.robust(problem, 0, 3)
    row = design.guards.set_index("row").loc["limit"]
    tosses = np.array(np.meshgrid(*[[0.5, 1.5]] * 8)).reshape(8, -1).T
    assert row["bound_applies"]
    assert 0 < (tosses @ design.values.to_numpy() > 6 + 1e-9).mean() <= row["violation_bound"] < 0.3
    assert not hr.robust(workshop(), 1, 1).guards["bound_applies"].any()


@pytest.mark.parametrize(
    ("budget", "message"),
    [
        (-1, "cost_budget: expected a number of at least 0 or 'full', not -1"),
        (math.nan, "not nan"),
        (True, "not True"),
        ("all", "not 'all'"),
        (None, "not None"),
        ({"markt": 1}, "no parameter is in the group 'markt'. Did you mean 'market'"),
        ({"shop": -2, "none": 1}, "2 problems"),
    ],
)
def test_a_bad_budget_is_refused(budget, message):
    with pytest.raises(hr.InputError, match=message):
        hr.robust(workshop(), budget)


@pytest.mark.parametrize("seed", range(3))
def test_rsome_finds_the_same_optimum(seed):
    rsome = pytest.importorskip("rsome")
    from rsome import ro

    random = np.random.default_rng(seed)
    value, weight = random.uniform(5, 9, 6), random.uniform(2, 4, 6)
    swing, slack = value * random.uniform(0.1, 0.6, 6), weight * random.uniform(0.1, 0.4, 6)
    kind = "B" if seed else "C"

    peer = ro.Model()
    x, z, w = peer.dvar(6, kind), peer.rvar(6), peer.rvar(6)
    peer.maxmin((value + swing * z) @ x, (abs(z) <= 1, rsome.norm(z, 1) <= 2.5))
    peer.st(((weight + slack * w) @ x <= 12).forall(abs(w) <= 1, rsome.norm(w, 1) <= 1.5), x >= 0, x <= 1)
    peer.solve(display=False)

    m = model_with(6, bounds=(0, 1), value=value.tolist(), weight=weight.tolist())
    m.x.domain = pyo.Binary if seed else pyo.Reals
    m.worth = pyo.Objective(expr=sum(m.value[j] * m.x[j] for j in range(6)), sense=pyo.maximize)
    m.limit = pyo.Constraint(expr=sum(m.weight[j] * m.x[j] for j in range(6)) <= 12)
    table = [(f"value[{j}]", value[j] - swing[j], value[j] + swing[j]) for j in range(6)]
    table += [(f"weight[{j}]", weight[j] - slack[j], weight[j] + slack[j]) for j in range(6)]
    design = hr.robust(hr.from_pyomo(m, ["x"], ranges(table)), 2.5, 1.5)
    assert design.objective == pytest.approx(peer.get(), rel=1e-6)
