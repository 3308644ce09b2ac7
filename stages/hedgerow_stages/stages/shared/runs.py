"""A study's solves as the tables that screening learns from."""

from functools import partial

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.screening.targets import default_targets, resolve_targets, stress_targets, target_table
from hedgerow.screening.tuning import Tuning
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage
from hedgerow_stages.study.study import Study

# A stage that fits trees to the runs.
Learner = partial(Stage, settings=("seed", "targets"), follows="sample")


def write_runs(out: Output, scenarios: pd.DataFrame, weights: Floats | None) -> None:
    out.table("scenarios.parquet", scenarios)
    if weights is not None:
        out.table("weights.parquet", pd.DataFrame({"weight": weights}))


def stored_weights(study: Study, prefix: str) -> pd.Series | None:
    stored = study.stored("stress" if prefix else "sample")
    return stored.table("weights.parquet")["weight"] if stored.has("weights.parquet") else None


def named_targets(study: Study) -> dict[str, list[str]] | None:
    """The `targets` setting and the objective, or None if the setting is empty."""
    if not study.settings.targets:
        return None
    sums = resolve_targets(study.problem, study.settings.targets)
    return sums if ["objective"] in sums.values() else {"objective": ["objective"], **sums}


def design_runs(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Scenarios and targets of the optimal design solves. The `solve` stage has told of the others."""
    solved = study.stored("solve").table("solved.parquet")
    sums = named_targets(study) or resolve_targets(study.problem, default_targets(study.problem, solved))
    return _known(study.stored("sample").table("scenarios.parquet"), target_table(solved, sums))


def stress_runs(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    stress = study.stored("stress")
    return _known(stress.table("scenarios.parquet"), stress_targets(stress.table("outcomes.parquet")))


def stored_tuning(study: Study, prefix: str = "") -> Tuning | None:
    tune, name = study.stored("tune"), f"{prefix}tuning.json"
    return Tuning.from_json(tune.bytes(name)) if tune.has(name) else None


def fitting_seconds(study: Study, stress: bool = True) -> float:
    """For one fit of trees to each target of the design solves, and of the stress run, on a typical core."""
    settings, problem = study.settings, study.problem
    targets = 1 + (len(settings.targets or ()) or min(len(problem.first_stage_names), 8))
    runs = (settings.sample.count, targets), (settings.stress.count, stress * (1 + problem.shortfall.any()))
    per_row = 2e-5 + 2e-6 * min(len(problem.parameters), 24) + 4e-7 * len(problem.parameters)
    return float(sum(fits * (0.05 + per_row * count) for count, fits in runs))


def _known(scenarios: pd.DataFrame, targets: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    known = targets.notna().any(axis=1)
    return scenarios[known], targets[known]


# The two sets of runs, by the prefix of their files.
RUNS = {"": design_runs, "stress_": stress_runs}
