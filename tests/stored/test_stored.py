"""What a release stored must open whole. Add a folder for each new format; never rewrite one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hedgerow as hr
from hedgerow_stages import open_results
from hedgerow_stages.artifacts.stored import FORMAT
from hedgerow_stages.report.artifacts import open_artifacts
from hedgerow_stages.study.study import Study

HERE = Path(__file__).parent


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    return shutil.copytree(HERE / f"format-{request.param}", tmp_path / "study")


def test_every_table_and_plot_opens(stored):
    results = open_results(stored)
    tables = {name: results.table(name) for name in results.tables}
    assert len(tables) == len([*stored.glob("artifacts/*/*.csv"), *stored.glob("artifacts/*/*.parquet")])
    assert tables["nominal/plans.csv"]["objective"].tolist() == [720]
    assert all(results.plot(name).axes for name in results.plots) and "trust" in results.plots
    assert json.loads((stored / "artifacts" / "metrics.json").read_text())["recommended"] in repr(results)


def test_the_problem_gives_the_stored_solves(stored):
    study = Study.open(stored)
    solved = hr.solve_each(study.problem, study.stored("sample").table("scenarios.parquet"))
    expected = study.stored("solve").table("solved.parquet")["objective"]
    assert solved["objective"].tolist() == pytest.approx(expected.tolist())


def test_the_surrogate_gives_the_stored_answers(stored, hedgerow):
    assert (
        hedgerow("predict", stored, "--table", stored / "what-ifs.csv", "--save", stored / "now.csv").code
        == 0
    )
    pd.testing.assert_frame_equal(
        pd.read_csv(stored / "now.csv"), pd.read_csv(stored / "answers.csv"), rtol=1e-5
    )


def test_the_report_and_a_comparison_are_made_from_it(stored, hedgerow):
    before = (stored / "artifacts" / "metrics.json").read_text()
    assert hedgerow("stage", "report", stored).code == 0
    assert (
        json.loads(before).items() <= json.loads((stored / "artifacts" / "metrics.json").read_text()).items()
    )
    assert hedgerow("compare", stored / "artifacts", stored / "artifacts").code == 0


def test_its_plans_have_their_method_and_role(stored):
    run = open_artifacts(stored)
    assert (run.yardsticks, run.hedging("selection")) == (["saa-all", "saa-baseline"], "saa-uniform")
    for name, plan in run.plans.items():
        assert plan["method"] == run.table(f"{plan['stage']}/plans.csv").set_index("design")["method"][name]


def test_a_table_keeps_its_columns_in_their_places(tiny_done):
    for released in HERE.glob("format-1/artifacts/*/*.csv"):
        if (file := tiny_done / released.relative_to(HERE / "format-1")).exists():
            before = list(pd.read_csv(released))
            assert list(pd.read_csv(file))[: len(before)] == before, file
