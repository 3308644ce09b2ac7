"""Chunks on a Dask cluster. Its workers need Hedgerow installed, and neither the model nor a shared disk."""

import atexit
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from hedgerow.errors import InputError, SolveError
from hedgerow.solving.execution import current
from hedgerow.solving.workers import packed_with_name

CONNECT_SECONDS = 3
_MOST_PLACED = 6  # a study goes back and forth between its problem and those that its planners face

_clients: dict[str, Any] = {}  # the open connection, by its address
_placed: dict[tuple[str, str], Any] = {}  # the latest shared objects, held on the cluster between calls


def on_cluster(
    scheduler: str, task: Callable[[Any, Any], Any], shared: Any, chunks: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Each chunk's number and result, as it finishes. Dask itself repeats the work of a worker that dies."""
    if scheduler not in _clients or _clients[scheduler].status != "running":
        disconnect()
        _clients[scheduler] = _connect(scheduler)
    client = _clients[scheduler]
    from distributed import KilledWorker, as_completed

    name, packed = packed_with_name(shared)
    if (scheduler, name) not in _placed:
        if len(_placed) >= _MOST_PLACED:
            del _placed[next(iter(_placed))]
        if not client.nthreads():
            current().log(f"The Dask scheduler at {scheduler} has no workers yet. Waiting for one.")
        # A task, unlike scattered data, can be made again when the worker that holds it dies.
        _placed[scheduler, name] = client.submit(pickle.loads, packed, key=f"shared-{name}")
    held = _placed[scheduler, name] = _placed.pop((scheduler, name))
    futures = {client.submit(_work, task, held, pickle.dumps(c), pure=False): n for n, c in chunks.items()}
    try:
        for future in as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
    except KilledWorker as error:
        raise SolveError("Several Dask workers died on one chunk. They may lack memory.") from error
    except Exception as error:
        if client.status == "running" and not any(future.cancelled() for future in futures):
            raise
        disconnect()
        raise SolveError(f"The Dask scheduler at {scheduler} went away. Start it and run again.") from error
    finally:
        for future in futures:
            future.release()


@atexit.register
def disconnect() -> None:
    _placed.clear()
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


def _work(task: Callable[[Any, Any], Any], shared: Any, chunk: bytes) -> Any:
    """The chunk comes packed, or Dask would look inside it for tasks."""
    return task(shared, pickle.loads(chunk))
