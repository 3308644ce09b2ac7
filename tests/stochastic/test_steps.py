"""The saa and dro stages, on a small study."""

import pandas as pd
import pytest

import hedgerow as hr
from hedgerow_stages.report import references
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.drawing import chart_figure
from hedgerow_stages.running.runner import run_stages, run_study
from hedgerow_stages.study.study import Study
from models import newsvendor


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


@pytest.mark.filterwarnings("ignore:evaluate reads results")
def test_two_references_are_compared_for_saa_and_at_each_radius(tiny_copy):
    both = [f"{stage}.distributions=[uniform, triangular]" for stage in ("saa", "dro")]
    quick = ["saa.optimality.enabled=false", "saa.value=false", "dro.validation=0", "dro.radii=[0, 1]"]
    study = Study.open(tiny_copy, assignments=[*both, *quick, "saa.cvar_weight=0.5"], say=lambda line: None)
    run_stages(study, ["saa", "dro", "evaluate"])
    stored = study.stored("evaluate")
    table = stored.table("distances.csv").query("distribution == 'uniform'").set_index("design")
    assert list(table.index) == ["saa-triangular", "dro-triangular-0", "dro-triangular-1"]
    means = stored.table("summary.csv").query("distribution == 'uniform'").set_index("design")["total_mean"]
    assert table["mean"].iloc[0] == pytest.approx(means["saa-triangular"] - means["saa-uniform"])
    assert table["cost_moved"].iloc[0] > 1 > 1000 * table["cost_moved"].iloc[-1]
    (chart,) = references.blocks(Artifacts(study.artifacts))
    labels = [text.get_text() for text in chart_figure(chart).axes[1].texts]
    assert labels == ["SAA", "DRO, radius 0", "DRO, radius 1"]


def test_a_norm_weighs_the_differences():
    problem, scenarios = newsvendor(), pd.DataFrame({"demand": [70.0, 150], "price": [5.0, 6.5]})
    grid, norm = hr.grid_support(problem, ["demand", "price"]), {"price": 4, "demand": 0.5}
    assert hr.smallest_radius(problem, scenarios, grid, ambiguous=norm) == pytest.approx((5 + 5 + 2) / 2)
    near, far = (hr.dro(problem, scenarios, radius, support=grid, ambiguous=norm) for radius in (6, 100))
    assert near.scenarios["probability"].nlargest(2).tolist() == pytest.approx([0.5, 0.5])
    assert far.objective == pytest.approx(hr.dro(problem, scenarios, 1, support=grid).objective)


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
