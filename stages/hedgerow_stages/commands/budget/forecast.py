"""Each stage's time from its work and a few timed solves, and the sizes at which a study fits a budget."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import pandas as pd
from joblib import cpu_count

from hedgerow.errors import HedgerowWarning, InputError, SolveError
from hedgerow.model.problem import Problem
from hedgerow.screening.slopes import why_no_slopes
from hedgerow.solving.each import chunk_size
from hedgerow.solving.execution import running
from hedgerow_stages.commands.budget.timing import Timing
from hedgerow_stages.registry import stages, will_run
from hedgerow_stages.running.checkpoint_folder import working_folder
from hedgerow_stages.settings.loading import overlaid
from hedgerow_stages.study.study import Study
from hedgerow_stages.terminal import columns
from hedgerow_stages.work import UNITS, Sizing, Work

_FILLED = 0.7  # the share of a budget that smaller sizes take, as a forecast may be short
_SHARES = [2 ** (-step / 2) for step in range(25)]
_SERIAL = ("cold", "planning", "seconds")
_SCALING = 0.85  # n workers are n ** this times as fast as one


def remembering(study: Study) -> AbstractContextManager[None]:
    """Inside, timings and solves are kept with the study's checkpoints."""
    folder = working_folder(study.folder, study.artifacts) / "checkpoints"
    return running(checkpoints=folder, solver=study.settings.run.solver)


def works(study: Study) -> dict[str, Work]:
    """Of each stage that is on, and says."""
    return {name: each.work(study) for name, each in stages().items() if each.work and will_run(study, each)}


def forecast(study: Study, timing: Timing) -> dict[str, float]:
    """The seconds for each stage, from empty checkpoints and on idle cores."""
    chunk, few = chunk_size(study.problem), chunk_size(study.problem, designing=True)
    least = {"designs": few, "relaxations": few, "operations": chunk, "planned": 8}  # a worker's part

    def seconds(unit: str, count: float) -> float:
        busy = 1 if unit in _SERIAL else min(_cores(study), math.ceil(count / least.get(unit, 1)))
        return float(count * timing.seconds(unit) / busy**_SCALING)

    return {
        name: sum(seconds(unit, getattr(work, unit)) for unit in UNITS if getattr(work, unit))
        for name, work in works(study).items()
    }


def forecast_text(study: Study) -> str:
    """For the stages after `check`: their solves, their time, and what smaller sizes would cost."""
    study = replace(study, say=lambda line: None)
    try:
        with remembering(study), warnings.catch_warnings(action="ignore", category=HedgerowWarning):
            return _text(study, Timing(study))
    except (InputError, SolveError) as fault:
        return f"forecast: none, as no solve could be timed. {fault}"


def _text(study: Study, timing: Timing) -> str:
    counts, seconds = works(study), forecast(study, timing)
    del seconds["check"]
    rows = [
        {
            "stage": name,
            "designs": round(work.cold + work.designs + work.relaxations),
            "operations": round(work.operations),
            "plans": round(work.robust + work.planning),
            "time": duration(seconds[name]),
        }
        for name, work in counts.items()
        if seconds.get(name)
    ]
    cores = f"{_cores(study)} idle core{'s' * (_cores(study) > 1)}"
    lines = [columns(pd.DataFrame(rows)), ""]
    if silent := [name for name, each in stages().items() if not each.work and will_run(study, each)]:
        lines.append(f"Not counted, as they state no cost: {', '.join(silent)}.")
    lines.append("At half the size:")
    lines += [f"  {work.halved}" for work in counts.values() if work.halved]
    if 0 < timing.spread < 1 and counts["evaluate"].halved:
        count = study.settings.evaluate.count
        now, then = (f"±{100 * 1.96 * timing.spread / math.sqrt(each):.2g}%" for each in (count, count / 2))
        lines[-1] += f" The deterministic plan's mean is good to about {then}, not {now}."
    body = "\n".join(f"  {line}".rstrip() for line in "\n".join(lines).split("\n"))
    return f"forecast: about {duration(sum(seconds.values()))} on {cores}, for a first run\n{body}"


def fitted(study: Study, timing: Timing, budget: float) -> tuple[Study, float]:
    """The study at the largest sizes that fit `budget` seconds, or else the least, and its forecast."""
    sized, seconds = study, forecast(study, timing)
    if sum(seconds.values()) > budget:
        for sizing in _sizings(study.problem):
            sized = _with(study, _sizes(study, sizing))
            if sum((seconds := forecast(sized, timing)).values()) <= _FILLED * budget:
                break
    # A time limit is for a solve gone wrong. It must not be what ends one that the budget allows.
    limits = {name: getattr(getattr(sized.settings, name, None), "time_limit", None) for name in seconds}
    longer = {
        name: {"time_limit": 60.0 * math.ceil(2 * seconds[name] / 60)}
        for name, limit in limits.items()
        if limit and 2 * seconds[name] > limit
    }
    return _with(sized, longer), sum(seconds.values())


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def _sizings(problem: Problem) -> Iterator[Sizing]:
    """Best first. Slopes beat trees on under half their runs, and a few sound plans beat many poor ones."""
    slopes = not why_no_slopes(problem)
    yield from (Sizing(problem, share) for share in _SHARES[1:3])
    yield from (Sizing(problem, share, slopes) for share in _SHARES[:5])
    yield from (Sizing(problem, share, slopes, lean=True) for share in _SHARES)


def _sizes(study: Study, sizing: Sizing) -> dict[str, Any]:
    """A setting that is not at its default stands."""
    sizes = {}
    for name, stage in stages().items():
        if stage.section and will_run(study, stage):
            own, default = dict(getattr(study.settings, name)), dict(stage.section())
            sizes[name] = {key: each for key, each in stage.sizes(sizing).items() if own[key] == default[key]}
    return {name: changes for name, changes in sizes.items() if changes}  # as {} would reset a section


def _with(study: Study, sections: Mapping[str, Any]) -> Study:
    given = overlaid(study.settings.model_dump(by_alias=True), sections)
    changed = replace(study, settings=type(study.settings).model_validate(given))
    vars(changed)["problem"] = study.problem  # not read again
    return changed


def _cores(study: Study) -> int:
    return study.jobs if study.settings.run.scheduler else min(study.jobs, int(cpu_count()))
