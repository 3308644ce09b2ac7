"""Local worker processes. Each has a pool of its own, so one that dies takes no other's chunk with it."""

import atexit
import hashlib
import os
import pickle
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from hedgerow.errors import SolveError
from hedgerow.solving.execution import current, running

ATTEMPTS = 3
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}

_idle: list["_Worker"] = []  # in the parent, between calls
_held: list[Any] = [None]  # in a worker: the shared object that it was last sent


class _Worker:
    def __init__(self) -> None:
        self.pool = ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)
        self.holds = ""

    def submit(self, task: Callable[[Any, Any], Any], name: str, packed: bytes, chunk: Any) -> Future[Any]:
        news, self.holds = None if self.holds == name else packed, name
        future: Future[Any]
        try:
            future = self.pool.submit(_work, task, news, chunk, current().checkpoints)
        except BrokenProcessPool as death:
            future = Future()
            future.set_exception(death)
        return future


@atexit.register
def _release() -> None:
    """A pool that is collected only as the interpreter ends prints a traceback."""
    while _idle:
        _idle.pop().pool.shutdown()


def packed_with_name(shared: Any) -> tuple[str, bytes]:
    packed = pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    return hashlib.sha256(packed).hexdigest(), packed


def on_workers(
    count: int,
    task: Callable[[Any, Any], Any],
    shared: Any,
    chunks: dict[int, Any],
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[tuple[int, Any]]:
    """Each chunk's number and result, as it finishes. The chunk of a worker that dies goes to a new one.

    `meanwhile` runs in this process once the workers have their first chunks.
    """
    name, packed = packed_with_name(shared)
    waiting, deaths = deque(chunks), Counter[int]()
    busy: dict[Future[Any], tuple[_Worker, int]] = {}

    def fill() -> None:
        while waiting and len(busy) < count:
            worker, number = _idle.pop() if _idle else _Worker(), waiting.popleft()
            busy[worker.submit(task, name, packed, chunks[number])] = worker, number

    try:
        fill()
        meanwhile()
        while busy:
            future = next(iter(wait(busy, return_when=FIRST_COMPLETED).done))
            worker, number = busy.pop(future)
            if died := isinstance(future.exception(), BrokenProcessPool):
                deaths[number] += 1
                if deaths[number] == ATTEMPTS:
                    raise SolveError(
                        f"A worker died {ATTEMPTS} times on one chunk. It may lack memory: use fewer jobs."
                    )
                waiting.appendleft(number)
            else:
                worker.holds = "" if future.exception() else name
                _idle.append(worker)
            fill()
            if not died:
                yield number, future.result()
    finally:
        for worker, _ in busy.values():
            worker.pool.shutdown(kill_workers=True)


def _start(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watched = psutil.Process(parent)

    def watch() -> None:
        try:
            while watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(task: Callable[[Any, Any], Any], packed: bytes | None, chunk: Any, checkpoints: Path | None) -> Any:
    if packed is not None:
        _held[0] = pickle.loads(packed)
    with running(checkpoints=checkpoints):
        return task(_held[0], chunk)
