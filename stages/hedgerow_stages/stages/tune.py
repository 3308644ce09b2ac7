"""Tunes the trees of each target, for the design solves and for the stress run."""

from typing import Annotated

from pydantic import Field

from hedgerow.screening.tuning import tune
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Repeats, Section
from hedgerow_stages.stages.shared.runs import RUNS, Learner, fitting_seconds
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work


class Tune(Section):
    """Hyperparameters of the boosted trees."""

    enabled: bool = Field(True, description="Off: every target gets the same untuned hyperparameters.")
    trials: Repeats = Field(8, description="Sets of hyperparameters to try for each target.")
    folds: Annotated[int, Field(ge=2, le=20)] = Field(3, description="Folds of the cross-validation.")


def work(study: Study) -> Work:
    settings = study.section(Tune)
    return Work(seconds=1, fitting=settings.trials * settings.folds * (0.1 + 0.15 * fitting_seconds(study)))


def sizes(sizing: Sizing) -> dict[str, object]:
    return {"enabled": False} if sizing.lean and not sizing.slopes else {}


def run(study: Study, out: Output) -> None:
    settings, seed = study.section(Tune), study.settings.seed
    for prefix, runs in RUNS.items():
        tuning = tune(*runs(study), trials=settings.trials, folds=settings.folds, seed=seed, jobs=study.jobs)
        out.bytes(f"{prefix}tuning.json", tuning.to_json().encode())


_READS = ("sample", "solve", "stress")
register(Learner("tune", "Tune the boosted trees", run, Tune, reads=_READS, work=work, sizes=sizes))
