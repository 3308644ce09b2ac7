"""Fits a surrogate of each target, and takes Sobol indices from it."""

from typing import Annotated

from pydantic import Field

from hedgerow.errors import listing, warn
from hedgerow.screening.morris import is_correlated
from hedgerow.screening.surrogate import fit_surrogate
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Section
from hedgerow_stages.stages.shared.runs import Learner, design_runs, fitting_seconds, stored_tuning
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work


class Surrogate(Section):
    """Quick stand-ins for the model."""

    enabled: bool = Field(True, description="Fit the surrogates that `hedgerow predict` uses.")
    sobol_points: Annotated[int, Field(ge=16, le=2**16)] = Field(
        1024, description="Base points for the Sobol indices, rounded up to a power of two."
    )


def work(study: Study) -> Work:
    points = study.section(Surrogate).sobol_points * (min(len(study.problem.parameters), 24) + 2)
    return Work(seconds=1, fitting=(4 + points / 5000) * fitting_seconds(study, stress=False))


def run(study: Study, out: Output) -> None:
    seed, jobs, tuning = study.settings.seed, study.jobs, stored_tuning(study)
    surrogate = fit_surrogate(*design_runs(study), problem=study.problem, tuning=tuning, seed=seed, jobs=jobs)
    for name, content in surrogate.to_files().items():
        out.bytes(name, content)
    out.table("fit.csv", surrogate.fit)
    if is_correlated(study.problem):
        warn(
            "Sobol indices take the parameters as independent, so they ignore the correlations between them."
        )
    out.table("sobol.csv", surrogate.sobol(study.section(Surrogate).sobol_points, seed=seed, jobs=jobs))
    skills = [f"{row.target} {row.r2:.2f}" for row in surrogate.fit.dropna(subset="r2").itertuples()]
    study.say(f"Held-out R²: {listing(skills, 12)}." if skills else "No target varies.")


_READS = ("sample", "solve", "tune")
register(Learner("surrogate", "Fit the surrogates", run, Surrogate, reads=_READS, work=work))
