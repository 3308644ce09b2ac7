"""Runs chunks of work in this process, on joblib's workers, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from hedgerow.errors import require_count
from hedgerow.solving import checkpoints
from hedgerow.solving.execution import current, running

Result = TypeVar("Result")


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
    are dicts of arrays, and are checkpointed under those keys. `jobs=-1` uses every core.
    """
    workers = worker_count(jobs)
    sizes = sizes or [1] * len(chunks)
    results: list[Any] = [checkpoints.recall(key) for key in keys] if keys else [None] * len(chunks)
    missing = [number for number, result in enumerate(results) if result is None]
    total = sum(sizes)
    done = total - sum(sizes[number] for number in missing)
    report = current().progress if label else lambda label, done, total: None
    report(label, done, total)
    with closing(
        _finished(task, shared, {number: chunks[number] for number in missing}, workers)
    ) as finished:  # type: ignore[type-var]
        for number, result in finished:
            results[number] = result
            if keys:
                checkpoints.keep(keys[number], result)
            done += sizes[number]
            report(label, done, total)
    return results


def run_beside(task: Callable[[Any, Any], Result], shared: Any, own: Any, other: Any) -> list[Result]:
    """`task` on two chunks at once, here and on a local worker. The worker's log follows this process's."""
    from hedgerow.solving.workers import on_workers

    results: list[Result] = []
    [(_, (result, lines))] = on_workers(
        1, _logging, shared, {0: (task, other)}, lambda: results.append(task(shared, own))
    )
    for line in lines:
        current().log(line)
    return [*results, result]


def _logging(shared: Any, work: tuple[Callable[[Any, Any], Result], Any]) -> tuple[Result, list[str]]:
    (task, chunk), lines = work, list[str]()
    with running(log=lines.append):
        return task(shared, chunk), lines


def worker_count(jobs: int) -> int:
    if jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    require_count("jobs", jobs)
    return jobs


def _finished(
    task: Callable[[Any, Any], Any], shared: Any, chunks: dict[int, Any], workers: int
) -> Iterator[tuple[int, Any]]:
    if chunks and (scheduler := current().scheduler):
        from hedgerow.solving.cluster import on_cluster

        yield from on_cluster(scheduler, task, shared, chunks)
    elif workers > 1 and len(chunks) > 1:
        from hedgerow.solving.workers import on_workers

        yield from on_workers(workers, task, shared, chunks)
    else:
        yield from ((number, task(shared, chunk)) for number, chunk in chunks.items())
