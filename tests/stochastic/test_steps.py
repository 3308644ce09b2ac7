"""The saa and dro stages, on a small study."""

import pandas as pd
import pytest

import hedgerow as hr
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study


def rerun(folder, stage, *assignments):
    study = Study.open(folder, assignments=assignments, say=lambda line: None)
    run_study(study, until=stage)
    return study, study.stored(stage)


def test_default_plans_and_figures(tiny_done):
    study = Study.open(tiny_done)
    saa, dro = study.stored("saa"), study.stored("dro")
    plans = pd.concat([saa.table("plans.csv"), dro.table("plans.csv")]).set_index("design")
    assert plans.loc[plans["method"] == "dro", "objective"].is_monotonic_increasing
    value, gap = saa.table("value.csv").iloc[0], saa.table("gap.csv").iloc[0]
    assert value["ws"] < value["saa"] == plans.loc["saa-all", "objective"] < value["eev"]
    assert gap["design"] == "saa-all" and gap["gap"] < gap["gap_limit"] and gap["low"] < gap["high"]
    worst = dro.table("worst.csv")
    means = (worst["probability"] * worst["total"]).groupby(worst["design"]).sum()
    assert means.to_numpy() == pytest.approx(plans.loc[means.index, "objective"].to_numpy())
    assert dro.table("plans.csv")["chosen"].sum() == 1


def test_a_target_raises_the_sample_of_every_plan(tiny_copy):
    _, saa = rerun(
        tiny_copy,
        "saa",
        "saa.scenarios=3",
        "saa.optimality.replications=4",
        "saa.optimality.target=0.01",
        "saa.cvar_weight=0.5",
    )
    gaps, plans = saa.table("gap.csv"), saa.table("plans.csv").set_index("design")
    assert len(gaps) > 1 and gaps["gap_limit"].iloc[-1] <= 0.01
    assert set(plans["scenarios"]) == {gaps["scenarios"].iloc[-1]}
    assert plans.loc["saa-cvar", "objective"] > plans.loc["saa-uniform", "objective"]


def test_the_grid_carries_draws_of_the_other_parameters(tiny_copy):
    grid = ("dro.support=grid", "dro.grid_parameters=2", "dro.scenarios=20", "dro.validation=20")
    study, dro = rerun(
        tiny_copy, "dro", *grid, "dro.distributions=[uniform, triangular]", "dro.radii=[min+0.1, 1]"
    )
    assert dro.table("support.parquet")[study.selected].nunique().tolist()[:3] == [3, 3, 9]
    assert dro.table("distances.csv")["distance"].iloc[-1] == pytest.approx(0, abs=1e-3)
    fears = dro.table("fears.csv").set_index(["design", "parameter"])["shift"]
    assert fears["dro-uniform-min+0.1"][study.selected[:2]].mean() > 0.05  # it fears higher demands
    with pytest.raises(hr.InputError, match=r"dro\.radii: 0\.001 is below the smallest radius"):
        rerun(tiny_copy, "dro", *grid, "dro.radii=[0.001]")


def test_observed_scenarios_choose_the_radius_by_cross_validation(tiny_copy):
    hr.sample(Study.open(tiny_copy).problem, 20).to_csv(tiny_copy / "seen.csv", index=False)
    _, dro = rerun(tiny_copy, "dro", "observed.table=seen.csv", "dro.folds=3", "dro.parameters=all")
    choice = dro.table("choice.csv")
    assert set(choice["distribution"]) == {"cross-validation"}
    assert choice["design"].tolist() == dro.table("plans.csv")["design"].tolist()
    assert choice.loc[choice["chosen"], "regret"].tolist() == [0]


@pytest.mark.parametrize("radii", ["[-1]", "[max]", "[]", "[2]"])
def test_a_bad_radius_is_refused(tiny, radii):
    with pytest.raises(hr.InputError, match=r"dro\.radii"):
        Study.open(tiny, assignments=[f"dro.radii={radii}"])
