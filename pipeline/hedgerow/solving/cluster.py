"""Chunks on a Dask cluster. Its workers need Hedgerow installed, and neither the model nor a shared disk.

Each worker keeps the shared object itself. As a future it would travel again and again, because Dask's memory
manager drops all but one copy of whatever no task is waiting for.
"""

import atexit
import pickle
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from hedgerow.errors import InputError, SolveError
from hedgerow.solving.execution import current
from hedgerow.solving.workers import packed_with_name

CONNECT_SECONDS = 3
_MOST_KEPT = 6  # a study goes back and forth between its problem and those that its planners face


class _Shared:
    """It is unpacked by the first chunk, so that a failure there is that chunk's error."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    @cached_property
    def value(self) -> Any:
        return pickle.loads(self._packed)


_clients: dict[str, Any] = {}  # the open connection, by its address
_kept = OrderedDict[str, _Shared]()  # on a worker: the shared objects by name, the latest last


def on_cluster(
    scheduler: str, task: Callable[[Any, Any], Any], shared: Any, chunks: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Each chunk's number and result, as it finishes. Dask itself repeats the work of a worker that dies."""
    if scheduler not in _clients or _clients[scheduler].status != "running":
        disconnect()
        _clients[scheduler] = _connect(scheduler)
    client = _clients[scheduler]
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    name, packed = packed_with_name(shared)
    futures: dict[Any, int] = {}

    def submit(number: int) -> Any:
        future = client.submit(_work, task, name, pickle.dumps(chunks[number]), pure=False)
        futures[future] = number
        return future

    try:
        if not _deliver(client, name, packed):
            current().log(f"The Dask scheduler at {scheduler} has no workers yet. Waiting for one.")
        for future in (finishing := as_completed(list(map(submit, chunks)), loop=client.loop)):
            if done := future.result():
                yield futures[future], done[0]
            else:  # its worker has joined since
                _deliver(client, name, packed)
                finishing.add(submit(futures[future]))
    except KilledWorker as error:
        raise SolveError("Several Dask workers died on one chunk. They may lack memory.") from error
    except Exception as error:
        lost = isinstance(error, CommClosedError) or any(future.cancelled() for future in futures)
        if client.status == "running" and not lost:
            raise
        disconnect()
        raise SolveError(f"The Dask scheduler at {scheduler} went away. Start it and run again.") from error
    finally:
        for future in futures:
            future.release()


@atexit.register
def disconnect() -> None:
    while _clients:
        with suppress(TimeoutError):
            _clients.popitem()[1].close(timeout=CONNECT_SECONDS)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: Dask is not installed. Install Hedgerow with its 'dask' extra."
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, "
            "or leave the setting out to work on this machine."
        ) from error
    return client


def _deliver(client: Any, name: str, packed: bytes) -> bool:
    """Send the object to each worker that lacks it. False if there are no workers."""
    answers = client.run(_holds, name, on_error="return")
    if lacking := [worker for worker, holds in answers.items() if holds is False]:
        answers |= client.run(_keep, name, packed, workers=lacking, on_error="return")
    for answer in answers.values():
        if isinstance(answer, Exception) and not isinstance(answer, OSError):  # that is a worker that died
            raise answer
    return bool(answers)


def _holds(name: str) -> bool:
    if name in _kept:
        _kept.move_to_end(name)
    return name in _kept


def _keep(name: str, packed: bytes) -> None:
    _kept[name] = _Shared(packed)
    for oldest in list(_kept)[:-_MOST_KEPT]:
        del _kept[oldest]


def _work(task: Callable[[Any, Any], Any], name: str, chunk: bytes) -> list[Any]:
    """The result, or none if this worker lacks the object. Dask would look for tasks in an unpacked chunk."""
    return [task(shared.value, pickle.loads(chunk))] if (shared := _kept.get(name)) else []
