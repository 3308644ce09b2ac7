"""A reliability target, against the newsvendor's quantile and loss function."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr
from hedgerow.deciding.targets import mean_bound, share_bound
from models import newsvendor, ranges


def plant(penalty=50.0, most=None, unit=None, booked=False):
    """Build at 3 and run at 1, for a demand of 0 to 100. With `unit`, in blocks of that size."""
    m = pyo.ConcreteModel()
    m.demand, m.penalty = pyo.Param(initialize=50, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.size, m.made, m.unmet = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.fine, m.blocks = pyo.Var(), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.limit = pyo.Constraint(expr=m.made <= m.size)
    m.serve = pyo.Constraint(expr=m.demand - m.unmet == m.made)
    fine = penalty * m.penalty * m.unmet
    if booked:
        m.booking = pyo.Constraint(expr=m.fine == fine)
    if unit:
        m.whole = pyo.Constraint(expr=m.size == unit * m.blocks)
    m.cost = pyo.Objective(expr=3 * m.size + m.made + (m.fine if booked else fine))
    table = ranges(demand=(0, 100), penalty=(0.9, 1.1))
    return hr.from_pyomo(m, ["size", "blocks"] if unit else ["size"], table, shortfall=["unmet"])


def test_a_share_gives_the_order_statistic_that_its_bound_allows():
    problem = plant()
    design = hr.reliable(problem, hr.sample(problem, 600), share=0.1)
    size = design.values["size"]
    assert design.confirmed and 90 < size < 96
    short = round(300 * design.estimate)
    assert design.upper == pytest.approx(stats.beta.ppf(0.95, short + 1, 300 - short))
    assert design.upper <= 0.1 < stats.beta.ppf(0.95, short + 2, 299 - short)
    assert design.objective == pytest.approx(3 * size + 50, abs=4)


@pytest.mark.parametrize("target", [{"share": 0.2}, {"mean": 3.0}])
def test_the_penalty_changes_nothing(target):
    scenarios = hr.sample(plant(), 60)
    problems = (plant(1.5), plant(1e5, booked=True))
    sizes = [hr.reliable(each, scenarios, **target).values["size"] for each in problems]
    assert sizes == pytest.approx([sizes[0]] * 2, rel=1e-6)


def test_a_mean_follows_the_loss_function_when_profit_is_maximised():
    problem = newsvendor()
    design = hr.reliable(problem, hr.sample(problem, 400), mean=2)
    assert design.confirmed and 0.8 < (160 - design.values["order"]) ** 2 / 200 <= 2
    assert design.frontier["objective"].is_monotonic_increasing


def test_a_slack_target_gives_the_best_profit_without_penalty():
    problem = newsvendor()
    grid = pd.DataFrame({"demand": np.arange(60.5, 160)})
    assert hr.reliable(problem, grid, share=0.9, exact=True).values["order"] == pytest.approx(100, abs=0.51)


@pytest.mark.parametrize(
    ("target", "unit", "size"),
    [({"share": 0.06}, None, 70), ({"share": 0}, None, 90), ({"mean": 2}, None, 65), ({"mean": 2}, 4, 68)],
)
def test_a_whole_weighted_distribution_is_met_exactly(target, unit, size):
    table, weights = pd.DataFrame({"demand": [20, 50, 70, 90, 99]}), [50, 30, 15, 5, 0]
    design = hr.reliable(plant(unit=unit), table, weights, exact=True, **target)
    assert design.confirmed and design.values["size"] == pytest.approx(size, abs=1e-4)


def test_weights_say_which_scenarios_are_likely():
    scenarios = hr.sample(problem := plant(), 500)
    design = hr.reliable(problem, scenarios, 100 - scenarios["demand"], share=0.04)
    assert 80 < design.values["size"] < 92  # the density falls to 0 at 100, so the quantile is 80


def test_a_model_that_is_built_for_each_scenario_gives_the_same_design():
    def build(values):
        m = pyo.ConcreteModel()
        m.size, m.made, m.unmet = (pyo.Var(bounds=(0, None)) for _ in range(3))
        m.limit = pyo.Constraint(expr=m.made <= m.size)
        m.serve = pyo.Constraint(expr=m.made + m.unmet == values["demand"])
        m.cost = pyo.Objective(expr=3 * m.size + m.made + (9 if values["demand"] > 60 else 900) * m.unmet)
        return m

    table = ranges(demand=(0, 100)).assign(nominal=50)
    with pytest.warns(hr.HedgerowWarning):
        built = hr.from_function(build, first_stage=["size"], uncertain=table, shortfall=["unmet"])
    scenarios = hr.sample(built, 40)
    ours, theirs = (hr.reliable(each, scenarios, share=0.2).values["size"] for each in (built, plant()))
    assert built.rebuilt and ours == pytest.approx(theirs, abs=0.1)


def test_too_few_scenarios_and_a_target_out_of_reach_say_what_would_do():
    scenarios = hr.sample(plant(), 130)
    with pytest.warns(hr.HedgerowWarning, match="130 scenarios are too few.*It takes 598"):
        design = hr.reliable(plant(), scenarios, share=0.01)
    assert design.status == "unconfirmed" and np.isnan(design.upper)
    assert design.values["size"] == pytest.approx(scenarios["demand"].nlargest(2).iloc[-1], abs=1e-4)
    with pytest.raises(hr.SolveError, match=r"No design was found.*Set a target of [234]\d"):
        hr.reliable(plant(most=80), scenarios, share=0.05)
    for wrong in ({}, {"share": 0.1, "mean": 1}, {"share": 5}):
        with pytest.raises(hr.InputError, match="share"):
            hr.reliable(plant(), scenarios, **wrong)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_bounds_cover_as_stated(weighted):
    random, rows, covered = np.random.default_rng(0), np.arange(300), []
    for _ in range(600):
        level = random.random(300)
        weights = 0.5 + level if weighted else np.ones(300)
        weights, amounts = weights / weights.sum(), (level - 0.95).clip(0)
        truth = (0.07375, 0.00185417) if weighted else (0.05, 0.00125)
        bounds = share_bound(amounts > 0, weights, rows), mean_bound(amounts, weights, rows, 0.0)
        covered.append(np.greater_equal(bounds, truth))
    assert (np.mean(covered, axis=0) >= 0.93).all() and (np.mean(covered, axis=0) < 0.998).all()


def test_the_design_meets_its_target_in_repeated_samples():
    problem = plant()
    samples = (hr.sample(problem, 60, seed=seed) for seed in range(6))
    sizes = np.array([hr.reliable(problem, each, share=0.3).values["size"] for each in samples])
    assert (
        sizes < 70
    ).sum() <= 1 and sizes.mean() < 90  # tuned to its own sample, it would miss half the time
