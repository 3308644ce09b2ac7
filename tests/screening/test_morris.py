import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.model.parameters import Block
from hedgerow.screening.agreement import agreement
from hedgerow.screening.morris import morris
from models import DATA, ranges

LEVELS, STEP = 8, 4 / 7


def problem_of(function, table):
    """A problem whose objective and only first-stage variable both equal function(parameters)."""
    m = pyo.ConcreteModel()
    middles = (table["low"] + table["high"]) / 2
    for name, middle in zip(table["parameter"], middles, strict=True):
        m.add_component(name, pyo.Param(initialize=middle, mutable=True))
    m.x, m.still = pyo.Var(bounds=(-100, 100)), pyo.Var(bounds=(2, 2))
    m.floor = pyo.Constraint(expr=m.x >= function(m))
    m.cost = pyo.Objective(expr=m.x + m.still - 2)
    return hr.from_pyomo(m, ["x", "still"], table)


def linear(**limits):
    table = ranges(**({"a": (0, 2), "b": (1, 5), "c": (0, 1), "d": (3, 3)} | limits))
    return problem_of(lambda m: 3 * m.a - m.b + 1e-4 * m.c + m.d, table.assign(group=["big", "big", "", ""]))


def assert_within_interval(effects, exact):
    """Twice the 95% half-width is four standard errors."""
    error = np.abs(effects.mu_star["objective"].to_numpy() - exact)
    assert (error <= 2 * effects.interval["objective"].to_numpy() + 1e-6).all()
    assert effects.mu_star["objective"].to_numpy() == pytest.approx(exact, rel=0.2)


def test_ishigami_gives_its_exact_mean_effects():
    table = ranges(**dict.fromkeys("abc", (-np.pi, np.pi)))
    problem = problem_of(lambda m: pyo.sin(m.a) * (1 + 0.1 * m.c**4) + 7 * pyo.sin(m.b) ** 2, table)
    grid = np.linspace(-np.pi, np.pi, LEVELS)
    low, high = grid[:4], grid[4:]
    exact = [
        np.abs(np.sin(high) - np.sin(low)).mean() * (1 + 0.1 * grid**4).mean(),
        7 * np.abs(np.sin(high) ** 2 - np.sin(low) ** 2).mean(),
        np.abs(np.sin(grid)).mean() * 0.1 * np.abs(high**4 - low**4).mean(),
    ]
    assert_within_interval(morris(problem, "objective", trajectories=400), np.array(exact) / STEP)


def test_sobol_g_gives_its_exact_mean_effects():
    weights = dict(zip("abcde", (0, 1, 4.5, 9, 99), strict=True))

    def g(m):
        return pyo.prod((abs(4 * m.component(name) - 2) + a) / (1 + a) for name, a in weights.items())

    factors = np.array([(np.abs(4 * np.linspace(0, 1, LEVELS) - 2) + a) / (1 + a) for a in weights.values()])
    means = factors.mean(axis=1)
    exact = np.abs(factors[:, 4:] - factors[:, :4]).mean(axis=1) * means.prod() / means / STEP
    problem = problem_of(g, ranges(**dict.fromkeys(weights, (0, 1))))
    assert_within_interval(morris(problem, "objective", trajectories=400), exact)


def test_a_linear_effect_is_slope_times_range_and_what_cannot_move_is_zero():
    effects = morris(linear(), {"x": "x", "both": ["x", "objective"], "still": "still"}, trajectories=5)
    assert effects.mu["x"].to_numpy() == pytest.approx([6, -4, 1e-4, 0])
    assert effects.mu_star["both"].to_numpy() == pytest.approx([12, 8, 2e-4, 0])
    assert effects.sigma.to_numpy() == pytest.approx(0, abs=1e-9)
    assert (effects.mu_star["still"] == 0).all() and (effects.interval["still"] == 0).all()
    assert effects.table["score"].to_numpy() == pytest.approx([36 / 52, 16 / 52, 0, 0], abs=1e-6)
    assert effects.inert() == ["c", "d"] and effects.inert(0) == ["d"]


def test_a_group_moves_as_one():
    effects = morris(linear(), "objective", by="group", trajectories=200)
    assert list(effects.mu_star.index) == ["big", "c", "d"]
    assert_within_interval(effects, [(10 + 2) / 2, 1e-4, 0])  # its members move together or apart
    assert effects.sigma["objective"].isna().tolist() == [True, False, False]


def test_a_subset_and_default_targets():
    effects = morris(linear(), parameters=["b"], trajectories=3)
    assert effects.mu_star.to_dict() == {name: {"b": pytest.approx(4)} for name in ("objective", "x")}


def test_a_failed_solve_drops_its_whole_trajectory():
    with pytest.warns(hr.HedgerowWarning, match=r"dropped \d+ of 30 trajectories.*infeasible"):
        effects = morris(linear(a=(0, 36)), "objective", trajectories=30)
    assert effects.failed > 0 and effects.failed + effects.trajectories == 30
    assert effects.mu_star.loc["a", "objective"] == pytest.approx(108)
    with pytest.raises(hr.SolveError, match="dropped 5 of 5"):
        morris(linear(a=(0, 1000)), "objective", trajectories=5)


def test_discrete_parameters_take_only_their_outcomes():
    problem = problem_of(lambda m: 50 * m.a * (1 - m.a) + m.a, ranges(a=(0, 1)))
    coin = Block(np.array([0]), np.array([[0.0], [1.0]]), np.array([0.5, 0.5]))
    effects = morris(replace(problem, blocks=(coin,)), "objective", trajectories=8)
    assert effects.mu_star.iloc[0, 0] == pytest.approx(1 / STEP)


def test_correlations_are_ignored_aloud():
    with pytest.warns(hr.HedgerowWarning, match="ignores the correlations"):
        morris(replace(linear(), correlation=np.eye(4) / 2 + 0.5), "objective", trajectories=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 5}, "odd"),
        ({"targets": ["objectve"]}, "Did you mean 'objective'"),
        ({"targets": {"sum": []}}, "sums nothing"),
        ({"parameters": []}, "no uncertain parameter"),
        ({"trajectories": 10**8}, "past the limit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(hr.InputError, match=message):
        morris(linear(), **options)


def test_agreement_names_the_method_that_stands_alone():
    names = [f"p{k}" for k in range(13)]
    boosted = pd.DataFrame({"parameter": names, "rank": range(1, 14), "score": 0.1})
    swapped = boosted.assign(parameter=[*names[:9], "p12", "p10", "p11", "p9"])
    verdicts = agreement({"xgboost": boosted, "morris": swapped}).set_index("parameter")["leads_in"]
    assert verdicts[["p0", "p9", "p10", "p12"]].tolist() == ["both", "xgboost", "neither", "morris"]


def test_prices_lead_the_household_cost():
    model = runpy.run_path(str(DATA / "household" / "model.py"))["build"]()
    table = DATA / "household" / "uncertainty.csv"
    problem = hr.from_pyomo(model, ["size", "built", "generates"], table, shortfall=["unmet"])
    effects = morris(problem, ["objective"], trajectories=100, levels=8)
    assert set(effects.table["parameter"][:2]) == {"price_gas", "price_buy"}
