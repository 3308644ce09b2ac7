"""Benders against the extensive form, on seeded random problems with doubt everywhere."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic.benders import master
from models import random_model


def random_two_stage(seed):
    """The seed picks integers or none, complete recourse or not, the sense, and the scale of cost."""
    random = np.random.default_rng(seed)
    integers, complete, scale = seed % 3 == 0, seed % 4 != 1, 10.0 ** random.integers(-3, 6)
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(5), initialize=1.0, mutable=True)

    def doubtful(low, high):
        return random.uniform(low, high) * (m.p[int(random.integers(5))] if random.random() < 0.5 else 1)

    limits = [(0, None), (0, 30), (None, None), (0, None), (0, doubtful(20, 40))]
    m.x = pyo.Var(
        range(5),
        bounds=lambda m, j: limits[j],
        domain=lambda m, j: pyo.Integers if integers and j < 3 else pyo.Reals,
    )
    m.y = pyo.Var(range(5), range(4), bounds=(0, None))
    m.short = pyo.Var(range(4), bounds=(0, None if complete else 0))
    m.capacity = pyo.Constraint(range(5), rule=lambda m, j: sum(m.y[j, :]) <= doubtful(0.5, 2) * m.x[j])
    m.demand = pyo.Constraint(
        range(4),
        rule=lambda m, k: (
            sum(doubtful(0.5, 1.5) * m.y[j, k] for j in range(5)) + m.short[k] >= doubtful(3, 9)
        ),
    )
    m.mix = pyo.Constraint(expr=m.x[0] <= 2 * m.x[1] + 1)
    m.space = pyo.Constraint(expr=doubtful(1, 2) * m.x[3] + m.p[0] * m.x[2] <= 12)
    m.bill = pyo.Var()
    m.account = pyo.Constraint(expr=m.bill == sum(doubtful(1, 4) * y for y in m.y.values()))
    cost = sum(doubtful(1, 5) * x for x in m.x.values()) + m.bill + 25 * sum(m.short.values()) + 7 * m.p[1]
    m.goal = pyo.Objective(
        expr=scale * (-cost if seed % 2 else cost), sense=pyo.maximize if seed % 2 else pyo.minimize
    )
    return hr.from_pyomo(
        m, ["x"], pd.DataFrame({"parameter": ["p"], "low": [0.5], "high": [1.6], "each": ["yes"]})
    )


def weighted_sample(problem, count, seed):
    weights = np.random.default_rng(seed).integers(0, 5, count).astype(float)
    weights[0] = 1
    return hr.sample(problem, count, seed=seed), weights


def assert_agree(problem, plan):
    exact, found = plan(method="extensive", gap=1e-8), plan(method="benders", gap=1e-7)
    assert found.status == "optimal" and found.gap <= 1e-7
    assert found.objective == pytest.approx(exact.objective, rel=5e-7)
    assert problem.sign * (found.bound - exact.objective) <= 1e-7 * abs(exact.objective)
    return found


@pytest.mark.parametrize("seed", range(12))
def test_saa(seed):
    problem = random_two_stage(seed)
    scenarios, weights = weighted_sample(problem, 150 if seed == 5 else 25, seed)
    found = assert_agree(problem, lambda **options: hr.saa(problem, scenarios, weights, **options))
    totals = hr.evaluate(problem, found, scenarios[weights > 0])["total"]
    assert np.average(totals, weights=weights[weights > 0]) == pytest.approx(found.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(12, 18))
def test_mean_cvar(seed):
    problem = random_two_stage(seed)
    scenarios, weights = weighted_sample(problem, 25, seed)
    risk = {"cvar_weight": (0.3, 1.0)[seed % 2], "cvar_level": 0.8}
    assert_agree(problem, lambda **options: hr.saa(problem, scenarios, weights, **risk, **options))


@pytest.mark.parametrize("seed", range(18, 30))
def test_dro(seed):
    problem = random_two_stage(seed)
    scenarios, weights = weighted_sample(problem, 15, seed)
    support = hr.sample(problem, 20, seed=seed + 100)
    radius = hr.smallest_radius(problem, scenarios, support, weights) + (0, 0.01, 0.05, 0.2, 0.7)[seed % 5]
    assert_agree(problem, lambda **options: hr.dro(problem, scenarios, radius, weights, support, **options))


@pytest.mark.parametrize("nodes", [0, 1])
@pytest.mark.parametrize("seed", [0, 3, 9])
def test_a_tree_that_grows_too_large_hands_over_to_the_solver(seed, nodes, monkeypatch):
    handed, solve = [], master.solve_program

    def watched(program, **options):
        handed.extend(np.flatnonzero(program.integer))
        return solve(program, **options)

    monkeypatch.setattr(master, "_MOST_NODES", nodes)
    monkeypatch.setattr(master, "solve_program", watched)
    problem = random_two_stage(seed)
    scenarios = hr.sample(problem, 12, seed=seed)
    assert_agree(problem, lambda **options: hr.saa(problem, scenarios, **options))
    assert_agree(problem, lambda **options: hr.dro(problem, scenarios, 0.2, **options))
    assert handed


@pytest.mark.parametrize("seed", range(35, 65))
def test_both_methods_reach_the_same_verdict_on_a_sweep_over_wild_models(seed):
    """The master holds a scenario here, which may be infeasible or unbounded.

    No model here has both faults. In one that has, such as seed 34, each method names the one it meets first.
    """
    _, problem = random_model(seed, integers=2 * (seed % 3 == 0))
    references, verdicts = {"": hr.sample(problem, 4, seed=seed)}, []
    for method in ("extensive", "benders"):
        try:
            designs = hr.dro_sweep(problem, references, [0, 0.05, 0.2, 1], gap=1e-8, method=method)
            assert {design.status for design in designs.values()} == {"optimal"}
            verdicts.append([design.objective for design in designs.values()])
        except hr.SolveError as error:
            verdicts.append(next(word for word in ("infeasible", "unbounded") if word in str(error)))
    exact, found = verdicts
    assert found == (exact if isinstance(exact, str) else pytest.approx(exact, rel=1e-6, abs=1e-6))


def test_a_sweep_gives_what_single_solves_give_for_fewer_subproblems():
    shared = apart = 0
    for seed in range(30, 34):
        problem = random_two_stage(seed)
        references = {name: hr.sample(problem, 15, name, seed) for name in ("uniform", "triangular")}
        support = pd.concat(references.values(), ignore_index=True)
        sweep = hr.dro_sweep(problem, references, [0.1, 0, 0.02], gap=1e-7, method="benders")
        for (name, radius), design in sweep.items():
            alone = hr.dro(problem, references[name], radius, None, support, 1e-7, method="benders")
            assert design.objective == pytest.approx(alone.objective, rel=3e-7)
            shared += design.history["solves"].iloc[-1]
            apart += alone.history["solves"].iloc[-1]
    assert shared < 0.7 * apart


@pytest.mark.parametrize("seed", range(30))
def test_both_methods_reach_the_same_verdict_on_wild_models(seed):
    _, problem = random_model(seed, integers=2 * (seed % 3 == 0))
    scenarios, verdicts = hr.sample(problem, 4, seed=seed), []
    for method in ("extensive", "benders"):
        try:
            verdicts.append(hr.saa(problem, scenarios, gap=1e-8, method=method).objective)
        except hr.SolveError as error:
            verdicts.append(next(word for word in ("infeasible", "unbounded") if word in str(error)))
    exact, found = verdicts
    assert found == (exact if isinstance(exact, str) else pytest.approx(exact, rel=1e-6, abs=1e-6))
