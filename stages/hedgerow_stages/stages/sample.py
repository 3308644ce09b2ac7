"""Draws the scenarios that the ranking learns from."""

from pydantic import Field

from hedgerow.errors import InputError
from hedgerow.screening.selection import second_stage
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, Stage, register
from hedgerow_stages.settings.section import Distribution, Runs, Sampler, Section
from hedgerow_stages.stages.shared.runs import write_runs
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, halving


class Sample(Section):
    """The scenarios that the ranking learns from."""

    enabled: bool = Field(
        True, description="Off: no trees. It also switches off solve, stress, tune, rank and surrogate."
    )
    count: Runs = Field(
        2000, description="Scenarios to design for. Raising it reuses the solves made, unless lhs."
    )
    distribution: Distribution = Field("uniform", description="How parameters spread over their ranges.")
    first_stage: bool = Field(
        True, description="Vary the first-stage parameters too. Off: they stay nominal."
    )
    sampler: Sampler = Field("random", description="Plain random, Latin hypercube or Sobol points.")


def validate(study: Study) -> None:
    study.source.require_fits("sample.count", study.section(Sample).count, study.section(Sample).sampler)


def work(study: Study) -> Work:
    loss = "a parameter must explain about twice as much to stand out from the noise."
    return Work(seconds=0.1, halved=halving("sample.count", study.section(Sample).count, loss))


def sizes(sizing: Sizing) -> dict[str, object]:
    return {"enabled": False} if sizing.slopes else {"count": sizing.of(2000, 50)}


def run(study: Study, out: Output) -> None:
    settings, inert = study.section(Sample), set(study.stored("morris").table("inert.csv")["parameter"])
    names = study.problem.parameter_names if settings.first_stage else second_stage(study.problem)
    varied = [name for name in names if name not in inert]
    if not varied:
        raise InputError(
            "Every parameter to sample is inert. Lower morris.inert_below, or turn morris.fix_inert off."
        )
    scenarios, weights = study.scenarios(
        settings.count, "screening", settings.distribution, parameters=varied, sampler=settings.sampler
    )
    study.say(f"{len(scenarios):,} scenarios; parameters that vary: {len(varied):,}.")
    write_runs(out, scenarios, weights)


register(
    Stage(
        "sample",
        "Draw the screening scenarios",
        run,
        Sample,
        settings=SAMPLING,
        reads=("morris/inert.csv",),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
