"""Ranks the parameters by what drives the design, and by what drives the nominal design's failure."""

from pydantic import Field

from hedgerow.errors import listing
from hedgerow.screening.ranking import rank
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Repeats, Section
from hedgerow_stages.stages.shared.runs import RUNS, Learner, fitting_seconds, stored_tuning, stored_weights
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work

_EVIDENCE = (
    "fit.csv",
    "importance.csv",
    "learning.csv",
    "ranks.parquet",
    "predictions.parquet",
    "effects.parquet",
)


class Rank(Section):
    """Parameters in order of gain."""

    repeats: Repeats = Field(20, description="Fresh 70/30 splits, over which the ranks are compared.")


def work(study: Study) -> Work:
    return Work(seconds=1, fitting=(study.section(Rank).repeats + 6) * fitting_seconds(study))


def sizes(sizing: Sizing) -> dict[str, object]:
    return {} if sizing.slopes else {"repeats": sizing.of(20, 3, power=0.5)}


def run(study: Study, out: Output) -> None:
    repeats, seed = study.section(Rank).repeats, study.settings.seed
    for prefix, runs in RUNS.items():
        tuning, weights = stored_tuning(study, prefix), stored_weights(study, prefix)
        ranking = rank(
            *runs(study), weights=weights, repeats=repeats, seed=seed, tuning=tuning, jobs=study.jobs
        )
        out.table(f"{prefix}ranking.csv", ranking.table)
        for name in _EVIDENCE:
            out.table(prefix + name, getattr(ranking, name.partition(".")[0]))
        leaders = listing(ranking.selected, 5) or "nothing above the noise floor"
        study.say(f"What drives the {'stress run' if prefix else 'design'}: {leaders}.")


_READS = ("sample", "solve", "stress", "tune")
register(Learner("rank", "Rank the parameters", run, Rank, reads=_READS, work=work, sizes=sizes))
