"""Writes the sizes that fit a budget into a newly drafted params.yaml."""

import time
import warnings
from dataclasses import replace

from hedgerow.errors import HedgerowWarning, InputError, SolveError
from hedgerow.model.storage import problem_to_bytes
from hedgerow_stages.commands.budget.forecast import duration, fitted, remembering
from hedgerow_stages.commands.budget.timing import Timing
from hedgerow_stages.settings.writing import commented
from hedgerow_stages.stages.shared.series import for_planning
from hedgerow_stages.study.model_source import source_of
from hedgerow_stages.study.study import Study

MINUTES = 10.0


def write_sizes(study: Study, minutes: float) -> list[str]:
    """Gives notes for the user. A draft that cannot be solved yet keeps the default sizes."""
    started, budget = time.process_time(), 60 * minutes
    try:
        with remembering(study), warnings.catch_warnings(action="ignore", category=HedgerowWarning):
            problem = source_of(study).problem
            reading = time.process_time() - started
            if not problem.parameters or not problem.first_stage.any():
                return []
            problem = for_planning(study := replace(study, say=lambda line: None), problem)
            study = replace(study, compiled=problem_to_bytes(problem))
            vars(study)["problem"] = problem  # one that is built for each scenario keeps its model
            sized, seconds = fitted(study, Timing(study), budget - reading)
    except (InputError, SolveError) as fault:
        return [f"The sizes are the defaults, as no solve could be timed. {fault}"]
    takes = f"a first run should take about {duration(seconds + reading)}"
    if sized.settings == study.settings:
        return [f"At the default sizes, {takes}."]
    study.file.write_bytes(commented(sized.settings).encode())
    lead = "The sizes fit" if seconds + reading <= budget else "Even the least sizes do not fit"
    return [f"{lead} --minutes {minutes:g}: {takes}.", *_what_is_smaller(study, sized)]


def _what_is_smaller(study: Study, sized: Study) -> list[str]:
    settings = sized.settings
    notes = [
        f"saa.scenarios is {settings.saa.scenarios} and evaluate.count {settings.evaluate.count:,}. "
        "`hedgerow check` says what each stage takes."
    ]
    if not settings.sample.enabled:
        notes.append("Slopes rank the parameters. There is no time for Morris, the trees or the surrogates.")
    if settings.saa.value != study.settings.saa.value:
        notes.append("Only the plans and their test are left, and SAA and DRO hedge every parameter.")
    return notes
