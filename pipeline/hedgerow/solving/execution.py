"""How work is carried out. None of it changes a result, except by a time limit or among equal optima."""

import logging
import math
import os
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hedgerow import errors
from hedgerow.errors import require_choice, require_number
from hedgerow.solving import solvers


@dataclass(frozen=True)
class Execution:
    progress: Callable[[str, int, int], None] = lambda label, done, total: None
    log: Callable[[str], None] = logging.getLogger("hedgerow").info
    warn: Callable[[str], None] = errors.warn
    checkpoints: Path | None = None
    scheduler: str | None = None
    time_limit: float | None = None
    solver: str = "highs"
    deadline: float = math.inf  # see `clock.until`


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
    solver: str | None = None,
) -> Iterator[None]:
    """Set how the calls inside a `with` block run. What is left out stays as it was.

    `progress(label, done, total)` follows each batch, and `log(line)` each round of a method. Finished chunks
    are kept in the folder `checkpoints`, and are not solved again. `scheduler` is a Dask scheduler's address.
    `time_limit` is in seconds, for each scenario's solve. `solver` is "highs" or "gurobi".
    """
    if time_limit is not None:
        require_number("time_limit", time_limit)
    if solver is not None:
        require_choice("solver", solver, solver_names())
    folder = None if checkpoints is None else Path(checkpoints).absolute()
    given: dict[str, Any] = {"progress": progress, "log": log, "checkpoints": folder, "scheduler": scheduler}
    given |= {"time_limit": time_limit, "solver": solver}
    with using(replace(current(), **{name: value for name, value in given.items() if value is not None})):
        yield


def solver_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(solvers.__path__)]


@contextmanager
def using(execution: Execution) -> Iterator[None]:
    token = _current.set(execution)
    try:
        yield
    finally:
        _current.reset(token)
