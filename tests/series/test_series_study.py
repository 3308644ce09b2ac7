"""A study with weather years: what its plans see, what its test sees, and what its report says."""

import shutil

import numpy as np
import pandas as pd
import pytest

import weather
from hedgerow.sampling.series import labels_in
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

YEARS = weather.years()
HELD_OUT = {"2006", "2010"}
PARAMS = """
model: {file: model.py, first_stage: [size], shortfall: [unmet], uncertainty: uncertainty.csv}
observed: {held_out_labels: [2006, 2010]}
run: {jobs: 1}
morris: {trajectories: 4}
sample: {count: 50}
stress: {count: 50}
tune: {enabled: false}
rank: {repeats: 1}
surrogate: {enabled: false}
select: {regret: {validation: 16}}
robust: {cost_budgets: [1], constraint_budgets: []}
decide: {enabled: false}
trust: {enabled: false}
saa: {scenarios: 7, optimality: {replications: 2, evaluation: 8}}
dro: {scenarios: 8, radii: [0.2], validation: 4}
evaluate: {count: 20, distributions: [uniform]}
"""


def study_in(folder, series=YEARS, params=PARAMS):
    shutil.copy(weather.__file__, folder / "system.py")
    (folder / "model.py").write_text("import system\n\n\ndef build():\n    return system.model()\n")
    (folder / "params.yaml").write_text(params)
    weather.uncertainty(folder, series)
    return Study.open(folder)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    run_study(study_in(folder))
    return Study.open(folder)


def test_only_the_evaluation_sees_the_held_out_years(study):
    planning = set(YEARS["year"]) - HELD_OUT
    for stage, name in (("sample", "scenarios"), ("stress", "scenarios"), ("dro", "support")):
        assert set(study.stored(stage).table(f"{name}.parquet")["weather"]) == planning
    assert set(study.scenarios(4, "validation", "uniform")[0]["weather"]) == planning
    assert set(study.stored("evaluate").table("outcomes.parquet")["weather"]) == HELD_OUT
    assert "weather" in study.selected


def test_the_saa_plan_is_the_optimum_over_each_planning_year_twice(study):
    scenarios, weights = study.scenarios(7, "planning", "uniform")
    assert weights is None
    assert sorted(scenarios["weather"].value_counts()) == [0, 0, 2, 2, 2, 2]
    plans = study.stored("saa").table("plans.csv").set_index("design")
    assert plans.at["saa-all", "objective"] == pytest.approx(weather.optimum(YEARS, scenarios), rel=1e-4)


def test_intervals_count_the_two_years(study):
    stored = study.stored("evaluate")
    means = stored.table("outcomes.parquet").groupby(["design", "weather"], observed=True)["total"].mean()
    summary = stored.table("summary.csv").set_index("design")
    assert summary.at["saa-all", "total_half_width"] == pytest.approx(
        12.7062 * means["saa-all"].sem(), rel=1e-4
    )


def test_the_report_has_each_plan_in_each_year_and_says_what_is_not_covered(study):
    stored = study.stored("evaluate")
    table, designs = stored.table("series.csv").set_index(["design", "label"]), stored.table("designs.csv")
    design = designs.loc[designs["design"] == "deterministic", "value"]
    for label in YEARS["year"].unique():
        scenario = pd.DataFrame({"weather": [label], "fuel": 5, "demand": 1})
        row = table.loc["deterministic", label]
        assert row["total"] == pytest.approx(weather.optimum(YEARS, scenario, design=design))
        assert row["held_out"] == (label in HELD_OUT)
    page = (study.artifacts / "report.html").read_text()
    for words in (
        "Each plan in each weather",
        "2006 and 2010, which no plan has seen",
        "do not cover weather",
    ):
        assert words in page


def checked(folder, hedgerow, series, observed):
    study_in(folder, series, PARAMS.replace("{held_out_labels: [2006, 2010]}", observed))
    return hedgerow("check", folder), Study.open(folder)


def test_a_rare_year_is_in_a_small_sample_with_its_weight(tmp_path, hedgerow):
    series = YEARS.assign(weight=np.where(YEARS["year"] == "2009", 0.1, 1.98))
    _, study = checked(tmp_path, hedgerow, series, "{held_out: 0}")
    scenarios, weights = study.scenarios(3, "planning", "uniform")
    assert scenarios["weather"].nunique() == 6
    assert weights[scenarios["weather"] == "2009"] == pytest.approx([0.01])
    assert not study.source.is_exact(scenarios, weights)


def test_check_says_when_there_are_too_few_years_to_hold_out(tmp_path, hedgerow):
    result, study = checked(tmp_path, hedgerow, YEARS[:18], "{}")
    assert "too few to hold any out" in " ".join(result.text.split())
    assert len(labels_in(study.problem, study.problem.series[0])) == 3
