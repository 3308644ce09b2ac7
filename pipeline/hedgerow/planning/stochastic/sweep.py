"""Searches for several risks, in lanes. Within a lane, Benders' cuts and design carry over to the next risk.

A master problem keeps only one core busy, so on few cores two lanes side by side gain more than the cuts that
they fail to share. The lanes do not depend on where they run, and so neither does the result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.design import failure
from hedgerow.planning.stochastic.benders.search import Astray, benders
from hedgerow.planning.stochastic.benders.subproblems import Subproblems, chunks_of
from hedgerow.planning.stochastic.extensive import extensive
from hedgerow.planning.stochastic.ngbd.primal import Primal
from hedgerow.planning.stochastic.ngbd.search import ngbd
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.solving import clock
from hedgerow.solving.checkpoints import Arrays
from hedgerow.solving.chunks import run_beside, worker_count
from hedgerow.solving.execution import current

_LEAST_SPLIT = 4  # risks
_FEW_WORKERS = 4  # more than these do better on one lane's subproblems


@dataclass(frozen=True, eq=False)
class Work:
    """What all the searches have in common."""

    algorithm: str
    gap: float
    time_limit: float | None
    jobs: int
    start: Floats | None
    patient: bool = True  # whether NGBD goes on even where the extensive form might be faster
    spent: float = 0.0  # the seconds that went into building the problem, which count against each limit


class Task(NamedTuple):
    scenario_set: ScenarioSet
    risk: Risk
    settings: dict[str, float]
    title: str = ""


def search_all(work: Work, tasks: Sequence[Task]) -> list[Arrays]:
    """Each task's results. A title heads its risk's rounds in the log.

    Neighbours should be alike, and the later ones harder. Their lane leads, so that its log is the live one.
    """
    order = sorted(
        range(len(tasks)), key=lambda k: [task.scenario_set for task in tasks].index(tasks[k].scenario_set)
    )
    ordered, half = [tasks[k] for k in order], (len(tasks) + 1) // 2  # only tasks on one problem share cuts
    scenario_set, lanes = tasks[0].scenario_set, [ordered[half:], ordered[:half]]
    most_chunks = len(chunks_of(scenario_set.problem, np.arange(len(scenario_set))))
    if work.algorithm != "benders" or len(tasks) < _LEAST_SPLIT:
        later, earlier = [], _search_lane(work, ordered)
    elif 1 < min(worker_count(work.jobs), most_chunks) <= _FEW_WORKERS and not current().scheduler:
        later, earlier = run_beside(_search_lane, replace(work, jobs=1), *lanes)
    else:
        later, earlier = (_search_lane(work, lane) for lane in lanes)
    return [(earlier + later)[order.index(k)] for k in range(len(tasks))]


def _search_lane(work: Work, lane: list[Task]) -> list[Arrays]:
    subproblems, searches = Subproblems(lane[0].scenario_set, work.jobs), list[Arrays]()
    primal = Primal(lane[0].scenario_set, work.jobs)
    for scenario_set, risk, _, title in lane:
        if title:
            current().log(title)
        if scenario_set is not subproblems.scenarios:
            subproblems, primal = Subproblems(scenario_set, work.jobs), Primal(scenario_set, work.jobs)
        progress = Progress(scenario_set, work.gap, work.time_limit, started=clock.now() - work.spent)
        start = searches[-1]["design"] if searches else work.start
        start = None if start is None else start / scenario_set.design_units
        try:
            if work.algorithm == "benders":
                _benders_in_time(subproblems, risk, progress, start)
            slow = work.algorithm == "ngbd" and not ngbd(
                subproblems, primal, risk, progress, start, work.patient
            )
        except Astray:
            slow = True
        if slow:
            current().log("The decomposition makes slow progress here, so the extensive form takes over.")
        if slow or work.algorithm == "extensive" or progress.stalled:
            extensive(scenario_set, risk, progress, work.jobs)
        searches.append(progress.results())
    return searches


def _benders_in_time(subproblems: Subproblems, risk: Risk, progress: Progress, start: Floats | None) -> None:
    try:
        with clock.until(math.inf if progress.quick else progress.last_moment):
            benders(subproblems, risk, progress, start)
    except clock.OutOfTime:
        if math.isinf(progress.value):
            raise failure("Benders decomposition", "limit") from None
        progress.record(subproblems.solves)
