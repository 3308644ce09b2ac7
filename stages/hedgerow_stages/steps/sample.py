"""Draws the scenarios that the ranking learns from."""

from hedgerow.errors import InputError
from hedgerow.screening.selection import second_stage
from hedgerow_stages.output import Output
from hedgerow_stages.runs import write_runs
from hedgerow_stages.study import Study


def validate(study: Study) -> None:
    study.source.require_fits("sample.count", study.settings.sample.count, study.settings.sample.sampler)


def run(study: Study, out: Output) -> None:
    settings, inert = study.settings.sample, set(study.stored("morris").table("inert.csv")["parameter"])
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
