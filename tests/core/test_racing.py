from functools import partial

import numpy as np
import pandas as pd
import pytest

from hedgerow.evaluation.comparison import Comparison, Trial, difference
from hedgerow.evaluation.racing import race
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.scores import score_table
from hedgerow_stages.running.runner import run_stages
from hedgerow_stages.study.study import Study

COUNT = 256


def table(cost, penalty=0.0, fails=False):
    total = np.where(fails, np.nan, cost + penalty)
    parts = {"first_stage": 0 * total, "recourse": total - penalty, "penalty": penalty + 0 * total}
    status = np.where(np.isnan(total), "infeasible", "optimal")
    return pd.DataFrame({"status": status, "total": total, **parts, "shortfall": abs(parts["penalty"])})


def raced(sign=1.0, most_short=0.05, kept=(), yardsticks=(), **trials):
    def solve(distribution, names, rows):
        return [trials[distribution][name][rows] for name in names]

    plans = list(next(iter(trials.values())))
    options = {"sign": sign, "most_short": most_short, "kept": kept, "yardsticks": yardsticks}
    return race(solve, plans, list(trials), COUNT, **options)


def compared(outcomes, sign=1.0):
    return Comparison({name: Trial(tables) for name, tables in outcomes.items()}, maximise=sign < 0)


COMMON = np.random.default_rng(0).normal(100, 10, COUNT)
NOISE = partial(np.random.default_rng(1).normal, 0, 1, COUNT)
LATE = np.arange(COUNT) >= 200


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_plans_that_are_far_behind_stop_early_and_the_choice_is_the_same(sign):
    gaps = {"nominal": 9, "best": 0, "close": 0.02, "far": 8, "yardstick": -5}
    plans = {name: table(sign * (COMMON + gap + NOISE())) for name, gap in gaps.items()}
    found = raced(sign, kept=["nominal", "yardstick"], yardsticks=["yardstick"], uniform=plans)
    short, whole = compared(found.outcomes, sign), compared({"uniform": plans}, sign)
    assert list(found.ruled_out) == ["far"]
    assert short.summary["scenarios"].tolist() == [COUNT, COUNT, COUNT, 32, COUNT]
    assert short.recommend(0.05, ["yardstick"]) == whole.recommend(0.05, ["yardstick"])
    pd.testing.assert_frame_equal(short.summary.drop(3), whole.summary.drop(3))
    assert short.summary["regret"][3] == pytest.approx(13, abs=1)


@pytest.mark.parametrize(
    "cheap",
    [
        table(COMMON, 1.0 * LATE),
        table(COMMON, fails=np.arange(COUNT) == 250),
        table(COMMON, 900.0 * LATE * (np.arange(COUNT) < 205)),
    ],
    ids=["short", "fails", "dear when short"],
)
def test_a_plan_comes_back_when_the_cheaper_one_turns_out_badly(cheap):
    found = raced(uniform={"cheap": cheap, "safe": table(COMMON + 10), "dear": table(COMMON + 60)})
    assert list(found.ruled_out) == ["dear"]
    assert compared(found.outcomes).recommend(0.05).design == "safe"


def test_a_plan_must_lose_under_every_distribution():
    ahead, behind = table(COMMON), table(COMMON + 10)
    assert not raced(uniform={"a": ahead, "b": behind}, normal={"a": behind, "b": ahead}).ruled_out


def test_when_no_plan_is_reliable_the_nearest_is_kept():
    plans = {"cheap": table(COMMON, 1.0), "nearest": table(COMMON + 30, 1.0 * (np.arange(COUNT) % 2))}
    assert not raced(uniform=plans).ruled_out


def test_a_plan_that_stopped_on_lucky_scenarios_is_not_the_best():
    rising = np.linspace(0, 1, COUNT) + 100
    outcomes = {"uniform": {"best": table(rising), "stopped": table(rising + 0.1)[:32]}}
    choice = compared(outcomes).recommend(0.05)
    assert (choice.design, choice.tied) == ("best", ())
    assert choice.summary["regret"].tolist() == pytest.approx([0, 0.1])


@pytest.mark.parametrize("kind", ["normal", "rare losses"])
def test_intervals_cover_the_true_difference_whenever_the_race_stops(kind):
    """The gaps are those at which stopping is a toss-up, and so biases most."""
    random, covered, stopped = np.random.default_rng(2), [], []
    for _ in range(30):
        common = random.normal(100, 1, COUNT)
        if kind == "normal":
            truth, plans = 0.4, {"a": table(common), "b": table(common + random.normal(0.4, 1, COUNT))}
        else:
            losses = 30.0 * (random.random(COUNT) < 0.03)
            truth, plans = 3 - 0.9, {"a": table(common, losses), "b": table(common + 3)}
        outcomes = raced(most_short=0.1, uniform=plans).outcomes["uniform"]
        gap = difference(outcomes["b"], outcomes["a"])
        covered.append(abs(gap["mean"] - truth) <= gap["half_width"])
        stopped.append(len(outcomes["b"]) < COUNT)
    assert np.mean(stopped) > 0.3 and np.mean(covered) >= 0.93


def test_a_raced_study_shows_each_count_and_recommends_the_same_plan(tiny_copy):
    def evaluated(*assignments):
        sizes = ["evaluate.count=100", "evaluate.distributions=[uniform]"]
        study = Study.open(tiny_copy, assignments=[*sizes, *assignments])
        run_stages(study, ["check", "evaluate"])
        stored = study.stored("evaluate")
        return stored.json("recommendation.json"), stored.table("summary.csv").set_index("design")

    (whole, unraced), (choice, summary) = evaluated(), evaluated("evaluate.race=true")
    assert not whole["ruled_out"] and set(unraced["scenarios"]) == {100}
    assert choice["design"] == whole["design"] and "worst-case" in choice["ruled_out"]
    assert set(summary.query("scenarios < 100").index) == set(choice["ruled_out"])
    assert not {"deterministic", "saa-all", "saa-uniform", "saa-baseline"} & set(choice["ruled_out"])
    scores = score_table(Artifacts(tiny_copy / "artifacts"), "uniform")
    row = next(row for row in scores.rows if str(row[0]) == "worst-case")
    assert dict(zip(scores.header, row, strict=True))["Scenarios"] == "32" and "ruled out" in row
