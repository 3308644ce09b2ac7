"""The fast route: formulas against fresh builds, and the branches that must not pass for formulas."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import hedgerow as hr
from hedgerow.reading.bulk import Bulk
from hedgerow.solving.batch import Batch

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")

RANGES = {
    "rate": (0.05, 0.0, 0.1),
    "percent": (5, 2, 9),
    "life": (25, 15, 40),
    "capex": (900, 600, 1500),
    "loss": (0.0, 0.0, 0.2),
    "eff": (0.9, 0.6, 1.0),
    "x": (1, 0.7, 1.4),
    "y": (1, 0.8, 1.2),
    "z": (0, -2, 3),
}


def table(ranges):
    return pd.DataFrame(
        [(name, *each) for name, each in ranges.items()], columns=["parameter", "nominal", "low", "high"]
    )


def annuity(rate, years):
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


def priced(costs):
    """A model with these costs."""
    ones = np.ones(len(costs))
    names = [f"x{at}" for at in range(len(costs))]
    return Bulk(
        names,
        ["all"],
        np.array(costs, float),
        0 * ones,
        ones,
        ones < 0,
        sparse.csr_array(ones[None]),
        np.ones(1),
        np.ones(1),
    )


def read(costs, ranges):
    """The problem, and how many builds it took. Its costs must be the function's, wherever they are tried."""
    calls = []

    def build(values):
        assert all(isinstance(each, float) for each in values.values())
        calls.append(1)
        return priced(np.atleast_1d(costs(**values)))

    problem = hr.from_function(build, ["x0"], table(ranges))
    builds, scenarios = len(calls), hr.sample(problem, 20, seed=5)
    scenarios.loc[20] = problem.nominal
    found = Batch.of(problem, scenarios.to_numpy()).cost
    expected = np.array([np.atleast_1d(costs(**row)) for row in scenarios.to_dict("records")])
    assert (abs(found - expected) <= 1e-8 * abs(expected).max(axis=0)).all()
    assert problem.rebuilt or len(calls) == builds
    return problem, builds


def ranges_of(function):
    code = function.__code__
    return {name: RANGES[name] for name in code.co_varnames[: code.co_argcount]}


SMOOTH = {
    "affine": (lambda x, z: [3 + 2 * x, -z, x - z], 21),
    "product behind a zero": (lambda loss, capex, z: loss * capex * z, 26),
    "reciprocal": (lambda capex, eff: [capex / eff + 3, 1 / eff], 24),
    "cube": (lambda loss: (1 - loss) ** 3, 17),
    "cube of a factor": (lambda x, y: y * (1 - 0.02 * x) ** 3, 32),
    "root": (lambda x, capex: capex * x**0.6 + math.sqrt(x) * 0, 24),
    "pole": (lambda x, eff: eff / (x + 0.37), 26),
    "annuity of a rate": (lambda rate: [annuity(rate, years) for years in (10, 25, 40)], 17),
    "annuity of a life": (lambda life, capex: capex * annuity(0.07, life), 24),
    "annuity": (lambda rate, life, capex, x: capex * (annuity(rate, life) + 0.02 * x), 32),
    "annuity in percent": (lambda percent, life, capex: capex * annuity(percent / 100, life), 30),
    "annuity of factors": (lambda x, y, capex: capex * annuity(0.07 * x, 25 * y), 34),
    "discounted years": (lambda percent, x: x * sum((1 + percent / 100) ** -t * t for t in range(30)), 60),
    "sum below a line": (lambda x, y, capex: capex / (x + y), 30),
    "many shapes": (lambda x: [1 / (x + 3 + math.sin(t)) for t in range(30)], 40),
    "no known shape": (lambda x, y: math.exp(x * y / 3), 200),
    "a comparison that changes nothing": (lambda x, y: sum(sorted([x, y])), 24),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_numbers_get_formulas(name):
    costs, most = SMOOTH[name]
    problem, builds = read(costs, ranges_of(costs))
    assert problem.rebuilt is None
    assert builds <= most


@pytest.mark.parametrize("digits", [8, 12])
@pytest.mark.parametrize("name", ["affine", "reciprocal", "cube", "annuity"])
def test_printed_numbers_get_formulas(name, digits):
    costs = SMOOTH[name][0]

    def build(values):
        return priced([float(f"{each:.{digits}g}") for each in np.atleast_1d(costs(**values))])

    problem = hr.from_function(build, ["x0"], table(ranges_of(costs)))
    scenarios = hr.sample(problem, 20)
    expected = np.array([np.atleast_1d(costs(**row)) for row in scenarios.to_dict("records")])
    assert problem.rebuilt is None
    errors = abs(Batch.of(problem, scenarios.to_numpy()).cost - expected) / abs(expected).max(axis=0)
    assert errors.max() < 10.0 ** (2 - digits)


def many(count):
    return {f"p{k}": (1 + k, 0.7 * (1 + k), 1.2 * (1 + k)) for k in range(count)}


def pairs(p):
    return [a * b for a, b in zip(p[::2], p[1::2], strict=True)]


@pytest.mark.parametrize(
    ("costs", "count", "most"),
    [
        (lambda p: p, 200, 50),
        (lambda p: [each * annuity(p[0] / 20, 20) for each in pairs(p[1:])], 21, 63),
        (lambda p: sum(p), 40, 80),
        (lambda p: sum(pairs(p)), 40, 80),
        (lambda p: p[0] * sum(pairs(p[1:])), 41, 80),
        (lambda p: sum(a / b for a, b in zip(p[::2], p[1::2], strict=True)), 40, 120),
        (lambda p: (1 + p[0]) * sum(p[1:9]) + sum(pairs(p[9:])), 21, 160),
    ],
)
def test_many_parameters_take_few_builds(costs, count, most):
    problem, builds = read(lambda **values: costs(list(values.values())), many(count))
    assert problem.rebuilt is None
    assert builds <= most


BRANCHES = {
    "kink": (lambda x, y: [y, max(x, 1.1)], "x"),
    "step": (lambda capex, y: [y, round(capex, -1)], "capex"),
    "at the very end": (lambda x, y: y + (np.float64(x) >= 1.3999), "x"),
    "at nominal alone": (lambda x, z: x + (z == 0), "z"),
    "a tenth of the range, unseen": (lambda x, y: y + (abs(np.float64(x) - 1.01) < 0.036), "x"),
    "a sliver": (lambda x, y: y * (2 if 1.011 < x < 1.012 else 1), "x"),
    "a sliver of a product": (lambda x, y: y * (2 if abs(x * y - 1.01) < 1e-3 else 1), "[xy]"),
    "a tiny jump": (lambda x, capex: capex * (1 + 1e-6 * (x > 1.39)), "x"),
    "one corner, unseen": (
        lambda x, y, z, eff, life: x + y + z + life * (np.array([eff - 0.999, 15.1 - life]) > 0).all(),
        "eff, life",
    ),
}


@pytest.mark.parametrize("name", BRANCHES)
def test_a_branch_is_found_and_blamed(name):
    costs, blamed = BRANCHES[name]
    with pytest.warns(hr.HedgerowWarning, match=f"formula in {blamed}[.,]"):
        problem, _ = read(costs, ranges_of(costs))
    assert problem.rebuilt


@pytest.mark.parametrize(
    "branch",
    [
        lambda p: p[3] > 4.79 and p[7] < 5.61 and p[11] > 14.39 and p[20] < 14.71 and p[21] > 26.39,
        lambda p: sum(p[::2]) - sum(p[1::2]) > 90,
    ],
)
def test_a_branch_in_a_far_corner_of_many_parameters_is_found(branch):
    problem, _ = read(lambda **values: [*values.values(), 1 + branch(list(values.values()))], many(30))
    assert "x30" in problem.rebuilt


def test_a_scenario_outside_the_ranges_draws_a_warning():
    problem, _ = read(lambda x: min(x, 2), {"x": RANGES["x"]})
    with pytest.warns(hr.HedgerowWarning, match="x leaves its range"):
        hr.solve_each(problem, pd.DataFrame({"x": [3]}))
