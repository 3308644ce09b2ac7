"""How work is carried out. None of it changes a result, except by a time limit."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path

from hedgerow import errors
from hedgerow.errors import require_number


@dataclass(frozen=True)
class Execution:
    progress: Callable[[str, int, int], None] = lambda label, done, total: None
    log: Callable[[str], None] = logging.getLogger("hedgerow").info
    warn: Callable[[str], None] = errors.warn
    checkpoints: Path | None = None
    scheduler: str | None = None
    time_limit: float | None = None
    solver: str = "highs"


_DEFAULT = Execution()
_current: ContextVar[Execution] = ContextVar("execution")


def current() -> Execution:
    return _current.get(_DEFAULT)


@contextmanager
def running(
    *,
    progress: Callable[[str, int, int], None] | None = None,
    log: Callable[[str], None] | None = None,
    checkpoints: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
) -> Iterator[None]:
    """Set how the calls inside a `with` block run. What is left out stays as it was.

    `progress(label, done, total)` follows each batch, and `log(line)` each round of a method. Finished chunks
    are kept in the folder `checkpoints`, and are not solved again. `scheduler` is a Dask scheduler's address.
    `time_limit` is in seconds, for each scenario's solve.
    """
    if time_limit is not None:
        require_number("time_limit", time_limit)
    folder = None if checkpoints is None else Path(checkpoints)
    given = {
        "progress": progress,
        "log": log,
        "checkpoints": folder,
        "scheduler": scheduler,
        "time_limit": time_limit,
    }
    token = _current.set(replace(current(), **{k: v for k, v in given.items() if v is not None}))  # type: ignore[arg-type]
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the warnings of the solves inside, in place of raising them."""
    notes: list[str] = []
    token = _current.set(replace(current(), warn=notes.append))
    try:
        yield notes
    finally:
        _current.reset(token)
