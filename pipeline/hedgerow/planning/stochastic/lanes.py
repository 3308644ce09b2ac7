"""Searches for several risks, in lanes. Within a lane, Benders' cuts carry over from one risk to the next.

A master problem keeps only one core busy, so on few cores two lanes side by side gain more than the cuts that
they fail to share. The lanes do not depend on where they run, and so neither does the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic.benders import benders
from hedgerow.planning.stochastic.extensive import extensive
from hedgerow.planning.stochastic.futures import Futures
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.recourse import Recourse, chunks_of
from hedgerow.planning.stochastic.risk import Risk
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


class Task(NamedTuple):
    futures: Futures
    risk: Risk
    title: str = ""


def search_all(work: Work, tasks: Sequence[Task]) -> list[Progress]:
    """Each risk's finished search. A title heads its risk's rounds in the log.

    Neighbours should be alike, and the later ones harder. Their lane leads, so that its log is the live one.
    """
    order = sorted(range(len(tasks)), key=lambda k: [task.futures for task in tasks].index(tasks[k].futures))
    ordered, half = [tasks[k] for k in order], (len(tasks) + 1) // 2  # only tasks on one problem share cuts
    futures, lanes = tasks[0].futures, [ordered[half:], ordered[:half]]
    most_chunks = len(chunks_of(futures.problem, np.arange(len(futures))))
    if work.algorithm != "benders" or len(tasks) < _LEAST_SPLIT:
        later, earlier = [], _search_lane(work, ordered)
    elif 1 < min(worker_count(work.jobs), most_chunks) <= _FEW_WORKERS and not current().scheduler:
        later, earlier = run_beside(_search_lane, replace(work, jobs=1), *lanes)
    else:
        later, earlier = (_search_lane(work, lane) for lane in lanes)
    return [(earlier + later)[order.index(k)] for k in range(len(tasks))]


def _search_lane(work: Work, lane: list[Task]) -> list[Progress]:
    recourse, searches = Recourse(lane[0].futures, work.jobs), []
    for futures, risk, title in lane:
        if title:
            current().log(title)
        if futures is not recourse.futures:
            recourse = Recourse(futures, work.jobs)
        searches.append(progress := Progress(futures.problem.sign, work.gap, work.time_limit))
        if work.algorithm == "benders":
            benders(recourse, risk, progress, work.start)
        else:
            extensive(futures, risk, progress, work.jobs)
    return searches
