import shutil
from pathlib import Path

import pandas as pd
import pytest

from hedgerow.solving import each
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

SMALL = (
    "morris.trajectories=20",
    "sample.count=250",
    "stress.count=150",
    "tune.trials=1",
    "rank.repeats=2",
    "surrogate.sobol_points=64",
)
TINY = Path(__file__).parents[1] / "shell" / "tiny"


def run(folder, until, *assignments):
    study = Study.open(folder, assignments=[*SMALL, *assignments])
    return study, run_study(study, until)[1:]  # check always runs


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    ignore = shutil.ignore_patterns("artifacts", ".*", "__*")
    folder = shutil.copytree(TINY, tmp_path_factory.mktemp("screened") / "study", ignore=ignore)
    run(folder, "surrogate")
    return run(folder, "select")[0]


@pytest.fixture
def folder(screened, tmp_path):
    return shutil.copytree(screened.folder, tmp_path / "study")


def test_the_bakery_hedges_its_demands(screened):
    assert set(screened.selected[:2]) == {"demand[bread]", "demand[cake]"}
    assert "rent[cake]" not in screened.selected
    assert screened.stored("rank").table("stress_fit.csv")["target"].tolist() == ["cost", "shortfall"]
    assert set(screened.stored("morris").table("groups.csv")["group"]) == {"demand", "price", "rent"}
    assert screened.stored("select").table("agreement.csv")["rank_morris"].sort_values().tolist() == [
        1,
        2,
        3,
        4,
        5,
        6,
    ]


def test_a_new_selection_repeats_nothing_else(folder):
    study, ran = run(folder, "select", "select.top=1", "select.method=morris", "select.keep=rent")
    assert ran == ["select"]
    assert study.selected[1:] == ["rent[cake]"]
    assert set(
        run(folder, "select", "select.method=morris")[0].stored("select").table("selection.csv")["ranking"]
    ) <= {"Morris", "stress"}


def test_a_larger_sample_solves_only_the_new_scenarios(screened, folder, monkeypatch):
    solved, solve_chunk = [], each.solve_chunk

    def counted(problem, chunk):
        solved.append(len(chunk.values))
        return solve_chunk(problem, chunk)

    monkeypatch.setattr(each, "solve_chunk", counted)
    grown = run(folder, "solve", "sample.count=400")[0].stored("solve").table("solved.parquet")
    assert sum(solved) == 150
    pd.testing.assert_frame_equal(grown.head(250), screened.stored("solve").table("solved.parquet"))


def test_morris_fixes_inert_parameters_before_the_sample(folder):
    study, _ = run(folder, "sample", "morris.fix_inert=true", "morris.inert_below=0.6", "targets=objective")
    inert = set(study.stored("morris").table("inert.csv")["parameter"])
    varied = set(study.stored("sample").table("scenarios.parquet"))
    assert "price" in inert and "demand[bread]" in varied
    assert varied == set(study.problem.parameter_names) - inert


def test_skipping_morris_leaves_the_sample_alone(folder):
    assert run(folder, "solve", "morris.trajectories=0")[1] == ["morris"]


def test_a_target_may_be_a_sum(folder):
    study, _ = run(folder, "morris", "targets={ovens: oven, bread: 'oven[bread]'}")
    effects = study.stored("morris").table("effects.csv").set_index(["target", "parameter"])["mu_star"]
    assert effects["bread", "demand[cake]"] == 0 < effects["ovens", "demand[cake]"]
    assert effects["objective", "rent[cake]"] > 0


def test_a_regret_limit_keeps_the_fewest_that_meet_it(folder):
    sizes = ("select.regret.scenarios=40", "select.regret.validation=200")
    study, _ = run(folder, "select", "select.regret.limit=0.05", "model.options={penalty: 400}", *sizes)
    assert study.stored("select").table("regret.csv")["within_limit"].tolist() == [False, True]
    assert set(study.selected) == {"demand[bread]", "demand[cake]"}


@pytest.mark.parametrize("setting", ["targets=[ovn]", "select.keep=[prise]", "morris.parameters=[prise]"])
def test_a_misspelt_name_is_refused_at_once(folder, hedgerow, setting):
    result = hedgerow("check", folder, "--set", setting)
    assert result.code == 2 and "Did you mean" in result.text


def test_predict_answers_a_what_if(screened, hedgerow, tmp_path):
    saved = tmp_path / "answers.csv"
    assert hedgerow("predict", screened.folder, "demand=+10%", "price=9", "--save", saved).code == 0
    objective = pd.read_csv(saved).set_index("target").loc["objective"]
    assert objective["low"] <= 720 * 1.1 <= objective["high"] < objective["low"] + 100
    result = hedgerow("predict", screened.folder, "price=20")
    assert result.code == 0 and "Outside the training range" in result.text and "oven[bread]" in result.text


def test_predict_answers_a_table(screened, hedgerow, tmp_path):
    table, saved = tmp_path / "what-ifs.csv", tmp_path / "answers.csv"
    table.write_text("Scenario;Price;demand[cake]\ncheap;6,5;\ndear;12;\n", encoding="utf-16")
    assert hedgerow("predict", screened.folder, "--table", table, "--save", saved).code == 0
    assert pd.read_csv(saved)["scenario"].tolist() == ["cheap"] * 3 + ["dear"] * 3


@pytest.mark.parametrize(
    ("word", "message"),
    [("prise=3", "Did you mean 'price'"), ("price=10%", "signed change"), ("price=nan", "NAME=VALUE")],
)
def test_predict_refuses_bad_what_ifs(screened, hedgerow, word, message):
    result = hedgerow("predict", screened.folder, word)
    assert result.code == 2 and message in result.text


def test_predict_says_how_to_make_a_missing_surrogate(tiny, hedgerow):
    result = hedgerow("predict", tiny)
    assert result.code == 2 and "--until surrogate" in result.text
