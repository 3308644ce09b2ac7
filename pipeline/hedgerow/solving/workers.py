"""Local worker processes. Each has a pipe of its own, so one that dies takes no other's chunk with it.

A new interpreter spends most of a second on imports, and a fork has them already. So workers are forks on
Linux, unless another Python thread runs: it might hold a lock that no one in the fork would release.
"""

import atexit
import hashlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import psutil
from joblib.externals.loky.backend.process import LokyProcess
from joblib.externals.loky.backend.reduction import dumps
from threadpoolctl import threadpool_limits

from hedgerow.errors import HedgerowWarning, InputError, SolveError, warn
from hedgerow.model.problem import Problem

ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_OPEN_FILES = Path("/proc/self/fd")

_idle: list["_Worker"] = []  # between calls
_packed: WeakKeyDictionary[Problem, tuple[str, bytes]] = WeakKeyDictionary()


class _Worker:
    def __init__(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.holds = ""  # the name of the shared object that it was last sent
        forked = can_fork()
        work = {"target": _serve, "args": (theirs, os.getpid(), forked), "daemon": True}
        fork: Any = multiprocessing.get_context("fork") if forked else None
        self.process = fork.Process(**work) if forked else LokyProcess(**work, env=_ONE_THREAD)
        # The worker inherits this, and so leaves Ctrl-C to its parent from its first moment.
        may_ignore = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if may_ignore else None
        try:
            with warnings.catch_warnings(
                action="ignore", category=DeprecationWarning
            ):  # of idle native threads
                self.process.start()
        finally:
            if handler is not None:
                signal.signal(signal.SIGINT, handler)
            theirs.close()

    def submit(self, task: Callable[[Any, Any], Any], name: str, packed: bytes, chunk: Any) -> None:
        message = dumps((task, None if self.holds == name else packed, chunk))
        with suppress(OSError):  # a dead worker shows when its answer is read
            self.pipe.send_bytes(message)

    def stop(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        self.pipe.close()


def can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1 and _OPEN_FILES.is_dir()


@atexit.register
def release() -> None:
    while _idle:
        if (worker := _idle.pop()).process.is_alive():
            worker.stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def packed_with_name(shared: Any) -> tuple[str, bytes]:
    """A Problem never changes, and packing a large one takes longer than a round of solves: do it once."""
    lasting = isinstance(shared, Problem)
    if lasting and shared in _packed:
        return _packed[shared]
    packed = pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    named = hashlib.sha256(packed).hexdigest(), packed
    if lasting:
        _packed[shared] = named
    return named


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
    busy: dict[Any, tuple[_Worker, int]] = {}

    def fill() -> None:
        hired = []  # all start before any is waited for
        while waiting and len(busy) < count:
            worker = _idle.pop() if _idle else _Worker()
            busy[worker.pipe] = worker, waiting.popleft()
            hired.append(busy[worker.pipe])
        for worker, number in hired:
            worker.submit(task, name, packed, chunks[number])

    try:
        fill()
        meanwhile()
        while busy:
            worker, number = busy[wait(list(busy))[0]]
            try:
                result, fault, caveats = pickle.loads(worker.pipe.recv_bytes())
            except (EOFError, OSError):
                busy.pop(worker.pipe)[0].stop()
                deaths[number] += 1
                if deaths[number] == ATTEMPTS:
                    raise SolveError(
                        f"A worker died {ATTEMPTS} times on one chunk. It may lack memory: use fewer jobs."
                    ) from None
                waiting.appendleft(number)
                fill()
                continue
            worker.holds = "" if fault else name
            _idle.append(busy.pop(worker.pipe)[0])
            if fault:
                raise fault
            fill()
            for caveat in caveats:
                warn(caveat)
            yield number, result
    finally:
        for worker, _ in busy.values():
            worker.stop()


def _serve(pipe: Any, parent: int, forked: bool) -> None:
    """A worker's life, which ends with its parent's."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if forked:
            os.environ.update(_ONE_THREAD)
            nothing = os.open(os.devnull, os.O_RDWR)
            for file in {int(path.name) for path in _OPEN_FILES.iterdir()} - {1, 2, pipe.fileno()}:
                os.dup2(nothing, file)  # or the parent's locks and pipes would stay open here
        # HiGHS and OpenMP keep a pool for each thread, and one that a fork inherits has no threads left.
        working, watched = threading.Thread(target=_work, args=(pipe,), daemon=True), psutil.Process(parent)
        working.start()
        while working.is_alive() and watched.status() != psutil.STATUS_ZOMBIE:
            working.join(0.5)
    finally:
        os._exit(1)


def _work(pipe: Any) -> None:
    shared = None
    with threadpool_limits(1), suppress(EOFError, OSError):
        while message := pipe.recv_bytes():
            try:
                with warnings.catch_warnings(record=True, action="always") as caught:
                    task, packed, chunk = pickle.loads(message)
                    shared = shared if packed is None else pickle.loads(packed)
                    result = task(shared, chunk)
                caveats = [str(each.message) for each in caught if each.category is HedgerowWarning]
                answer = dumps((result, None, caveats))
            except Exception as fault:
                if not isinstance(fault, InputError | SolveError):
                    fault.add_note(f"In a worker:\n{traceback.format_exc()}")
                answer = dumps((None, fault, []))
            pipe.send_bytes(answer)
