"""Finds the best design for each screening scenario."""

from hedgerow.diagnosis.trial import try_scenarios
from hedgerow.screening.selection import second_stage
from hedgerow.solving.each import solve_each
from hedgerow_stages.output import Output
from hedgerow_stages.scenarios import FEWEST_TO_SCREEN
from hedgerow_stages.study import Study

_TRIALS = 20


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


def run(study: Study, out: Output) -> None:
    scenarios = study.stored("sample").table("scenarios.parquet")
    solved = solve_each(study.problem, scenarios, jobs=study.jobs, relax=study.settings.solve.relax)
    study.require_solved(solved, "Designs for the sample")
    out.table("solved.parquet", solved)
