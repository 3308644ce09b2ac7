"""The uncertain parameters of a problem."""

from dataclasses import dataclass

from hedgerow.arrays import Floats, Ints

DISTRIBUTIONS = ("uniform", "triangular", "lognormal", "normal")
STAGES = ("first", "second")
# A normal range, and the logarithm of a lognormal one, is this many standard deviations wide.
SPAN = 6.0


@dataclass(frozen=True)
class Parameter:
    """One uncertain input and its range.

    `stage` says when it is revealed; left empty, it is derived as the problem is built. `distribution`
    overrides the one asked of a sample: one of DISTRIBUTIONS, or "discrete" for a member of a `Block`.
    `deviation` makes a normal parameter untruncated, with that standard deviation; its range then serves
    only the methods that need one.
    """

    name: str
    nominal: float
    low: float
    high: float
    group: str = ""
    stage: str = ""
    distribution: str = ""
    label: str = ""
    source: str = ""
    classification: str = ""
    deviation: float | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters that take one of a list of joint outcomes, independently of all other parameters."""

    parameters: Ints
    outcomes: Floats  # outcome × parameter
    probabilities: Floats
