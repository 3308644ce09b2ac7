import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow.screening.ranking import rank
from hedgerow.screening.runs import split
from hedgerow.screening.tuning import Tuning, tune

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.errors.HedgerowWarning")

REAL = {"step", "left", "right", "huge", "tiny", "twin", "copy"}


def planted(seed=0, count=800, idle=25):
    random = np.random.default_rng(seed)
    names = [*(f"idle{k}" for k in range(idle)), "step", "left", "right", "huge", "tiny", "twin"]
    unit = pd.DataFrame(random.uniform(-1, 1, (count, len(names))), columns=names)
    noise = 0.05 * random.normal(size=(5, count))
    targets = pd.DataFrame(
        {
            "jump": (unit["step"] > 0.3) + noise[0],
            "product": unit["left"] * unit["right"] + noise[1],
            "large": 1e15 + 1e9 * (unit["huge"] + noise[2]),
            "small": -1e-12 * (unit["tiny"] + noise[3]),
            "either": unit["twin"] + noise[4],
            "noise": 1e6 * random.normal(size=count),
            "constant": 7.0,
        }
    )
    inputs = unit.assign(huge=1e12 + unit["huge"], tiny=1e-60 * unit["tiny"], copy=unit["twin"], fixed=1.0)
    return inputs, targets


def simple(count=200, seed=0):
    random = np.random.default_rng(seed)
    inputs = pd.DataFrame(random.random((count, 4)), columns=list("abcd"))
    return inputs, (3 * inputs["a"] - inputs["b"] + 0.05 * random.normal(size=count)).rename("y")


@pytest.fixture(scope="module")
def ranking():
    with pytest.warns(hr.HedgerowWarning, match="'noise' is poorly learnt.*'constant' never varies"):
        return rank(*planted(), repeats=6)


def test_auto_finds_the_planted_inputs_and_no_noise(ranking):
    assert set(ranking.selected) == REAL
    assert set(ranking.table["parameter"].head(len(REAL))) == REAL


def test_scale_does_not_count_and_copies_share_their_gain(ranking):
    score = ranking.table.set_index("parameter")["score"]
    # Five targets are learnt nearly equally well, so each is worth about a fifth.
    assert score[["huge", "tiny", "step"]].to_numpy() == pytest.approx(0.2, abs=0.03)
    assert score["twin"] + score["copy"] == pytest.approx(0.2, abs=0.03)
    assert min(score["twin"], score["copy"]) > 0.03
    assert score["fixed"] == 0


def test_targets_that_cannot_be_learnt_are_flagged_and_carry_no_weight(ranking):
    fit = ranking.fit.set_index("target")
    assert fit.loc[fit["flag"] != "", "flag"].to_dict() == {"noise": "poor", "constant": "constant"}
    assert fit.loc[["noise", "constant"], "weight"].tolist() == [0, 0]
    assert not fit.loc[["noise", "constant", "large"], "more_runs_help"].any()
    assert fit.loc["product", "more_runs_help"]


def test_errors_are_those_of_the_planted_noise(ranking):
    fit = ranking.fit.set_index("target").loc["large"]
    assert fit["rmse"] == pytest.approx(0.05e9, rel=0.25)
    assert fit["mae"] == pytest.approx(0.05e9 * np.sqrt(2 / np.pi), rel=0.25)
    assert fit["r2"] == pytest.approx(1 - 0.05**2 * 3, abs=0.005)


def test_permutation_and_shap_give_size_and_direction(ranking):
    importance = ranking.importance.set_index(["target", "parameter"])
    assert importance.loc[("large", "huge"), "permutation"] == pytest.approx(
        2, abs=0.25
    )  # twice the variance
    assert importance.loc[("large", "huge"), "shap"] == pytest.approx(0.5e9, rel=0.1)  # mean |x|
    table = ranking.table.set_index("parameter")
    assert table.loc["huge", "direction"] > 0.95 and table.loc["tiny", "direction"] < -0.95
    assert table.loc["left", "target"] == "product" and abs(table.loc["left", "direction"]) < 0.4


def test_tables_agree_with_each_other(ranking):
    table = ranking.table.set_index("parameter")
    assert ranking.importance.groupby("parameter")["score"].sum()[table.index].to_numpy() == pytest.approx(
        table["score"]
    )
    assert (
        ranking.ranks.groupby("parameter")["rank"].median()[table.index].tolist()
        == table["median_rank"].tolist()
    )
    assert table.loc["step", "picked"] == 1


def test_a_table_of_pure_noise_selects_nothing():
    inputs, targets = planted(count=300)
    assert rank(inputs, targets[["noise", "constant"]], repeats=5).selected == []


def test_a_rare_target_is_flagged():
    inputs, _ = simple(400)
    fit = rank(inputs, (inputs["a"] > 0.98).rename("event"), repeats=2).fit
    assert fit["flag"].tolist() == ["rare"]


def test_a_number_selects_that_many():
    assert rank(*simple(), repeats=2, top=1).selected == ["a"]


def test_failed_rows_are_left_out_with_a_warning():
    inputs, target = simple()
    solved = pd.DataFrame({"status": "optimal", "y": target.astype(object)})
    solved.loc[0, "y"], solved.loc[1, "y"], solved.loc[2, "y"] = np.nan, np.inf, "crashed"
    solved.loc[3, ["status", "y"]] = ["limit", 1e9]
    inputs.loc[4, "c"] = np.nan
    with pytest.warns(hr.HedgerowWarning, match="5 of 200 runs"):
        found = rank(inputs, solved[::-1], repeats=2)
    assert found.failed == 5
    pd.testing.assert_frame_equal(found.table, rank(inputs[5:], target[5:], repeats=2).table)


def test_a_gap_in_one_target_costs_the_others_nothing():
    inputs, targets = planted(count=300)
    targets.loc[:149, "jump"] = np.nan
    found = rank(inputs, targets[["jump", "large"]], repeats=2)
    assert found.fit["runs"].tolist() == [150, 300]
    assert set(found.selected) == {"step", "huge"}


def test_workers_do_not_change_the_answer():
    inputs, targets = planted(count=150)
    one, two = (rank(inputs, targets[["jump", "large"]], repeats=2, jobs=jobs) for jobs in (1, 2))
    for name in ("table", "fit", "importance", "effects"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)


def test_names_stay_text():
    inputs, target = simple()
    found = rank(inputs.set_axis(["<b>p[1,2]</b>", 5, "c", "d"], axis=1), target, repeats=1)
    assert found.selected == ["<b>p[1,2]</b>", "5"]
    assert "<b>" not in found._repr_html_() and "<b>p[1,2]</b>" in repr(found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, y: (x.assign(e="red"), y), "'e' holds no numbers"),
        (lambda x, y: (x.set_axis(list("aacd"), axis=1), y), "'a' stands twice"),
        (lambda x, y: (x[:10], y[:10]), "at least 20"),
        (lambda x, y: (x[:50], y[50:]), "cannot be paired"),
        (lambda x, y: (x.to_numpy(), y), "expected a DataFrame"),
        (lambda x, y: (x[[]], y), "no columns"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(hr.InputError, match=message):
        rank(*change(*simple()))


@pytest.fixture(scope="module")
def tuning():
    return tune(*simple(), trials=7)


def test_tuning_is_seeded_prunes_and_survives_json(tuning):
    assert Tuning.from_json(tuning.to_json()) == tuning == tune(*simple(), trials=7)
    trials = pd.DataFrame(tuning.trials)
    best = trials.loc[trials.loc[trials["state"] == "complete", "r2"].idxmax()]
    assert (trials["state"] == "pruned").any()
    assert tuning.hyperparameters["y"]["learning_rate"] == best["learning_rate"]


def test_rows_that_tuned_never_score(tuning):
    inputs, target = simple()
    seen = target[[int(label) for label in tuning.rows]]
    assert len(seen) == 80
    for seed in range(3):
        shuffled = inputs.sample(frac=1, random_state=seed)
        scored = rank(shuffled, target, repeats=1, seed=seed, tuning=tuning).predictions["actual"]
        assert len(scored) == 60 and not scored.isin(seen).any()


def test_a_split_is_refused_when_tuning_saw_too_much():
    with pytest.raises(hr.InputError, match="too few to test on"):
        split(np.arange(100) < 80, np.random.default_rng(0))


def test_a_ranking_follows_the_weights():
    runs = pd.DataFrame(np.random.default_rng(0).uniform(size=(600, 3)), columns=["a", "b", "season"])
    rare = runs["season"] > 0.5
    target = pd.Series(np.where(rare, 3 * (runs["b"] - 0.5), runs["a"] - 0.5))
    scores = [
        hr.rank(runs, target, weights=weights, repeats=2).table.set_index("parameter")["score"]
        for weights in (None, np.where(rare, 0.005, 1))
    ]
    assert scores[0]["b"] > 2 * scores[0]["a"] and scores[1]["a"] > 5 * scores[1]["b"]
