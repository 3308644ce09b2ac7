"""Outcomes, their statistics and the recommendation, against figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hedgerow as hr
from hedgerow.evaluation.comparison import Comparison, Trial
from models import newsvendor, swiss


def test_outcomes_of_a_maximisation():
    problem = newsvendor()
    scenarios = hr.sample(problem, 200)
    found = hr.evaluate(problem, {"order": 90}, scenarios)
    sold = scenarios["demand"].clip(upper=90)
    missed, earned = scenarios["demand"] - sold, scenarios["price"] * sold
    expected = [earned - 280 - 2 * missed, 0 * sold - 280, earned, -2 * missed, missed, 90 - sold]
    columns = ["total", "first_stage", "recourse", "penalty", "shortfall", "left"]
    np.testing.assert_allclose(found[columns].T, expected, atol=1e-9)


def outcomes(totals, shortfalls=0.0):
    table = pd.DataFrame({"total": np.array(totals, float), "first_stage": 1.0, "shortfall": shortfalls})
    table = table.assign(penalty=2 * table["shortfall"], recourse=table["total"] - 1 - 2 * table["shortfall"])
    return table.assign(status=np.where(table["total"].isna(), "infeasible", "optimal"))


def test_statistics_match_scipy_and_count_failures():
    costs = np.random.default_rng(0).gamma(2, size=100)
    short = np.r_[np.ones(20), np.zeros(105)]
    figures = hr.summarise(outcomes(np.r_[costs, [np.nan] * 25] + 2 * short, short))
    interval = stats.ttest_1samp(costs, 0).confidence_interval()
    assert figures[["mean", "half_width", "std", "max"]].tolist() == pytest.approx(
        [costs.mean(), (interval.high - interval.low) / 2, costs.std(ddof=1), costs.max()]
    )
    assert figures["cvar"] == pytest.approx(np.sort(costs)[-5:].mean())
    assert figures["total_mean"] == pytest.approx(costs.mean() + 0.4)
    assert figures[["shortfall_share", "failed_share", "infeasible"]].tolist() == pytest.approx(
        [0.2, 0.2, 25]
    )


def test_weights_act_as_repeats_and_a_profit_has_its_tail_below():
    names = ["mean", "median", "cvar"]
    weighted = hr.summarise(outcomes([1, 5, 9]), [1, 3, 6], maximise=True, tail=0.2)[names]
    assert weighted.tolist() == pytest.approx([7, 9, 3])
    assert np.isnan(hr.summarise(outcomes([np.nan, np.nan]))[names]).all()


def test_a_paired_difference_matches_the_paired_t_interval():
    first, second = np.random.default_rng(1).normal(size=(2, 30))
    interval = stats.ttest_rel(first, second).confidence_interval()
    found = hr.paired_difference(outcomes([*first, np.nan]), outcomes([*second, 1]))
    assert [found["mean"] - found["half_width"], found["mean"] + found["half_width"]] == pytest.approx(
        interval
    )
    assert (found["pairs"], found["left_out"]) == (30, 1)


@pytest.mark.parametrize(
    ("count", "weigh", "mean"),
    [
        (500, lambda values, random: values, 2.0),  # E[x²] / E[x]
        (100, lambda values, random: np.exp(-values), 0.5),
        (200, lambda values, random: random.lognormal(size=len(values)), 1.0),
    ],
)
def test_a_weighted_interval_covers_the_mean(count, weigh, mean):
    random, hits = np.random.default_rng(0), []
    for _ in range(400):
        table = pd.DataFrame({"total": random.exponential(size=count)})
        found = hr.paired_difference(table, 0 * table, weigh(table["total"].to_numpy(), random))
        hits.append(abs(found["mean"] - mean) <= found["half_width"])
    assert 0.92 <= np.mean(hits) <= 0.985


def test_a_plan_gains_no_regret_by_failing_in_the_dear_scenarios():
    trial = Trial({"whole": outcomes([1, 2, 90]), "stuck": outcomes([2, 3, np.nan])})
    assert Comparison({"a": trial}).summary["regret"].tolist() == pytest.approx([0, 1])


def test_the_library_recommends_the_newsvendors_best_order():
    problem = newsvendor()
    designs = {f"order {order}": {"order": order} for order in (100, 120, 140, 158)}
    scenarios = hr.sample(problem, 256, sampler="sobol")
    assert hr.recommend(problem, designs, scenarios, max_shortfall_share=1).design == "order 120"
    assert hr.recommend(problem, designs, {"uniform": scenarios}).design == "order 158"
    low = hr.recommend(problem, designs, scenarios, scenarios["demand"] < 100)
    assert (low.design, low.qualified, len(low.summary)) == ("order 100", True, 4)


def test_the_recommendation_has_the_least_worst_regret_among_safe_plans():
    noise = np.tile([0.3, -0.3], 10)
    means = {"short": (8, 8), "calm": (10, 14), "even": (11, 11), "twin": (11.01, 11.01), "stuck": (5, 5)}

    def trial(at):
        tables = {
            name: outcomes(np.full(20, mean[at]) + noise * (name == "twin")) for name, mean in means.items()
        }
        tables["short"]["shortfall"] = 1.0
        tables["stuck"].loc[:4, ["status", "total"]] = "infeasible", np.nan
        return Trial(tables)

    trials = {"a": trial(0), "b": trial(1)}
    choice = Comparison(trials).recommend(0.05)
    assert (choice.design, choice.qualified, choice.tied) == ("even", True, ("twin",))
    assert Comparison(trials).recommend(1.0).design == "short"
    assert Comparison(trials, maximise=True).recommend(0.05).design == "calm"
    unsafe = Comparison(
        {"a": Trial({name: trials["a"].outcomes[name] for name in ("short", "stuck")})}
    ).recommend(0.05)
    assert (unsafe.design, unsafe.qualified) == ("stuck", False)


def test_own_designs_are_read_wide_or_long_and_completed():
    problem = swiss()
    wide = hr.read_designs(problem, pd.DataFrame({"design": ["coal"], "F[COAL_US]": [1.5]}))["coal"]
    long = hr.read_designs(
        problem, pd.DataFrame({"design": "coal", "variable": ["F[COAL_US]"], "value": [1.5]})
    )
    assert wide.equals(long["coal"]) and wide["N[COAL_US]"] == 3


def test_bad_designs_are_refused_together():
    table = pd.DataFrame(
        {"design": ["a", "b", "c"], "F[PV]": [99, 1, 1], "N[CCGT]": [1, 1.5, 1], "F[CCGT]": [0.5, None, 3]}
    )
    with pytest.raises(
        hr.InputError, match=r"(?s)outside its bounds.*must be an integer.*whole_units\[CCGT\]"
    ):
        hr.read_designs(swiss(), table)
