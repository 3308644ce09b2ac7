"""Finds the best design for each screening scenario."""

from pydantic import Field

from hedgerow.screening.selection import second_stage
from hedgerow.screening.trial import try_scenarios
from hedgerow.solving.each import solve_each
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SOLVING, Stage, register
from hedgerow_stages.settings.section import Section
from hedgerow_stages.study.scenarios import FEWEST_TO_SCREEN
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work, design_work

_TRIALS = 20


class Solve(Section):
    """The best design for each of those scenarios."""

    relax: bool = Field(False, description="Screen on the linear relaxation. Plans keep their integers.")


def validate(study: Study) -> None:
    """Try a few scenarios, drawn as the sample will be."""
    settings, sample = study.settings, study.settings.sample
    varied = None if sample.first_stage else second_stage(study.problem)
    count = min(sample.count, FEWEST_TO_SCREEN)
    scenarios, _ = study.scenarios(count, "screening", sample.distribution, parameters=varied)
    try_scenarios(
        study.problem,
        scenarios.iloc[:: len(scenarios) // _TRIALS][:_TRIALS],
        settings.run.max_failed_share,
        relax=settings.solve.relax,
        time_limit=settings.nominal.time_limit,
    )


def work(study: Study) -> Work:
    return design_work(study.settings.sample.count, study.section(Solve).relax) + Work(relaxations=_TRIALS)


def run(study: Study, out: Output) -> None:
    scenarios = study.stored("sample").table("scenarios.parquet")
    solved = solve_each(study.problem, scenarios, jobs=study.jobs, relax=study.section(Solve).relax)
    study.require_solved(solved, "Designs for the sample")
    out.table("solved.parquet", solved)


register(
    Stage(
        "solve",
        "Design for each scenario",
        run,
        Solve,
        settings=SOLVING,
        follows="sample",
        reads=("sample",),
        validate=validate,
        work=work,
    )
)
