"""Ranks the parameters by the objective's slopes, in design solves and at the nominal design."""

import pandas as pd
from pydantic import Field

from hedgerow.errors import listing
from hedgerow.screening.slopes import WITH_INTEGERS, failures, slope_ranking, solve_slopes
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, Stage, register
from hedgerow_stages.settings.section import Count, Distribution, Section
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, design_work


class Slopes(Section):
    """Screening by duals: one solve gives the objective's slope in every parameter."""

    enabled: bool = Field(True, description="Whether to rank by slopes.")
    count: Count = Field(16, ge=2, description="Scenarios to design for.")
    stress: Count = Field(64, description="Scenarios in which the nominal design is operated.")
    distribution: Distribution = Field("uniform", description="How parameters spread over their ranges.")
    relax: bool = Field(False, description="Solve the linear relaxation: quicker, but blind to integers.")


def validate(study: Study) -> None:
    for key in ("count", "stress"):
        study.source.require_fits(f"slopes.{key}", getattr(study.section(Slopes), key))


def work(study: Study) -> Work:
    settings = study.section(Slopes)
    return design_work(settings.count, settings.relax) + Work(cold=1, operations=settings.stress)


def sizes(sizing: Sizing) -> dict[str, object]:
    return {"count": sizing.of(16, 2, power=0.5), "stress": sizing.of(64, 4, power=0.5)}


def run(study: Study, out: Output) -> None:
    settings, nominal = study.section(Slopes), study.stored("nominal").design("deterministic")
    runs = {"": (settings.count, "screening", None), "stress_": (settings.stress, "stress", nominal)}
    integers = False
    for prefix, (count, stream, design) in runs.items():
        scenarios, weights = study.scenarios(count, stream, settings.distribution, sampler="lhs")
        found = solve_slopes(study.problem, scenarios, design, study.jobs, settings.relax)
        what, integers = "the nominal design" if prefix else "the best design", integers or found.integers
        out.table(f"{prefix}slopes.parquet", found.table)
        out.table(f"{prefix}status.parquet", pd.DataFrame(found.status))
        if note := failures(found.status):
            study.say(f"For {what}, {note}")
        ranking = slope_ranking(study.problem, found, weights)
        out.table(f"{prefix}ranking.csv", ranking)
        leaders = listing(ranking.query("score > 0")["parameter"][:5]) or "none"
        study.say(f"Steepest for {what}: {leaders}.")
    out.json("summary.json", {"integers": integers, "relax": settings.relax})
    if integers:
        study.say(WITH_INTEGERS)


register(
    Stage(
        "slopes",
        "Screen by the objective's slopes",
        run,
        Slopes,
        settings=(*SAMPLING, "run.time_limit"),
        reads=("nominal/designs.csv",),
        validate=validate,
        needs_formulas=True,
        work=work,
        sizes=sizes,
    )
)
