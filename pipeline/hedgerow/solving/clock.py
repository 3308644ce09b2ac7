"""Time limits. A deadline is a moment on `now`'s clock, and is checked between one solve and the next."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from hedgerow.errors import SolveError
from hedgerow.solving.execution import current, using

# The share of a limit that may pass after it, while what was found is priced and checked.
GRACE = 0.05


class OutOfTime(SolveError):
    """Raised inside `until`, whose caller says what is left to show."""


def now() -> float:
    return time.monotonic()


def after(seconds: float | None) -> float:
    return math.inf if seconds is None else now() + seconds


def left(deadline: float) -> float:
    return deadline - now() if deadline < math.inf else deadline


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Past the deadline, no further scenario is solved and no further row is built."""
    with using(replace(current(), deadline=min(deadline, current().deadline))):
        yield


def require_time() -> None:
    if left(current().deadline) <= 0:
        raise OutOfTime("The time limit was reached. Allow more time.")
