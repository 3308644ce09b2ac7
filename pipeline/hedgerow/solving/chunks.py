"""Runs chunks of work in this process, on local workers, or on a Dask cluster."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from hedgerow.errors import require_count
from hedgerow.solving import checkpoints, clock
from hedgerow.solving.execution import Execution, current, using

Result = TypeVar("Result")


class _Outcome(NamedTuple):
    result: Any
    log: list[str]
    caveats: list[str]


def run_chunks(
    task: Callable[[Any, Any], Result],
    shared: Any,
    chunks: Sequence[Any],
    *,
    jobs: int = 1,
    label: str = "",
    sizes: Sequence[int] | None = None,
    keys: Sequence[str] | None = None,
) -> list[Result]:
    """`[task(shared, chunk) for chunk in chunks]`, wherever it runs.

    `task` is a module's own function. `shared` goes to each worker once, and stays there for later calls.
    With a `label`, progress is reported, in the chunks' `sizes`. With `keys`, the results
    are dicts of arrays, and are checkpointed under those keys unless a solve drew a warning.
    `jobs=-1` uses every core.
    """
    workers = worker_count(jobs)
    sizes = sizes or [1] * len(chunks)
    results: list[Any] = [checkpoints.recall(key) for key in keys] if keys else [None] * len(chunks)
    missing = [number for number, result in enumerate(results) if result is None]
    total = sum(sizes)
    done = total - sum(sizes[number] for number in missing)
    report = current().progress if label else lambda label, done, total: None
    report(label, done, total)
    if missing:
        clock.require_time()
    warned: set[str] = set()
    with closing(
        _finished(task, shared, {number: chunks[number] for number in missing}, workers)
    ) as finished:
        for number, outcome in finished:
            results[number] = _reported(outcome, warned)
            if keys and not outcome.caveats:
                checkpoints.keep(keys[number], outcome.result)
            done += sizes[number]
            report(label, done, total)
            if done < total:
                clock.require_time()
    return results


def run_beside(task: Callable[[Any, Any], Result], shared: Any, own: Any, other: Any) -> list[Result]:
    """`task` on two chunks at once, here and on a local worker. The worker's log follows this process's."""
    from hedgerow.solving.workers import on_workers

    results: list[Result] = []
    [(_, outcome)] = on_workers(
        1, _portable(task), shared, {0: other}, lambda: results.append(task(shared, own))
    )
    return [*results, _reported(outcome, set())]


def worker_count(jobs: int) -> int:
    if jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    require_count("jobs", jobs)
    return jobs


def _finished(
    task: Callable[[Any, Any], Any], shared: Any, chunks: dict[int, Any], workers: int
) -> Generator[tuple[int, _Outcome], None, None]:
    if chunks and (scheduler := current().scheduler):
        from hedgerow.solving.cluster import on_cluster

        # Another machine shares neither this one's disk nor its clock.
        yield from on_cluster(scheduler, _portable(task, checkpoints=None, deadline=math.inf), shared, chunks)
    elif workers > 1 and len(chunks) > 1:
        from hedgerow.solving.workers import on_workers

        yield from on_workers(workers, _portable(task), shared, chunks)
    else:
        for number, chunk in chunks.items():
            caveats: list[str] = []
            with using(replace(current(), warn=caveats.append)):
                result = task(shared, chunk)
            yield number, _Outcome(result, [], caveats)


def _portable(task: Callable[[Any, Any], Any], **changes: Any) -> Callable[[Any, Any], _Outcome]:
    """The task, with the settings that must go with it to another process."""
    settings = {
        name: getattr(current(), name) for name in ("checkpoints", "time_limit", "solver", "deadline")
    }
    return partial(_elsewhere, task, settings | changes)


def _elsewhere(
    task: Callable[[Any, Any], Any], settings: dict[str, Any], shared: Any, chunk: Any
) -> _Outcome:
    log, caveats = list[str](), list[str]()
    with using(Execution(log=log.append, warn=caveats.append, **settings)):
        return _Outcome(task(shared, chunk), log, caveats)


def _reported(outcome: _Outcome, warned: set[str]) -> Any:
    for line in outcome.log:
        current().log(line)
    for caveat in sorted(set(outcome.caveats) - warned):
        warned.add(caveat)
        current().warn(caveat)
    return outcome.result
