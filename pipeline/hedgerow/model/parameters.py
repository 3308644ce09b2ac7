"""The uncertain parameters of a problem."""

from contextlib import suppress
from dataclasses import dataclass

from hedgerow.arrays import Floats, Ints

DISTRIBUTIONS = ("uniform", "triangular", "lognormal", "normal")
STAGES = ("first", "second")
# A normal range, and the logarithm of a lognormal one, is this many standard deviations wide.
SPAN = 6.0


@dataclass(frozen=True)
class Parameter:
    """A number of the model that is uncertain, and its range.

    `stage` says when it is revealed; left empty, it is derived as the problem is built. `distribution`
    overrides the one asked of a sample: one of DISTRIBUTIONS, or "discrete" for a member of a `Block`.
    `deviation` makes a normal parameter untruncated, with that standard deviation; its range then serves
    only the methods that need one.

    A series has `labels`, one of which stands in each row of a scenario table. They have no order and no
    range: `nominal`, `low` and `high` are all the position of the nominal label.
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
    labels: tuple[str, ...] = ()

    def position(self, label: object) -> int | None:
        """Among the labels. A spreadsheet turns the label 07 into a number, so 7 finds it too."""
        if (text := str(label).strip()) in self.labels:
            return self.labels.index(text)
        alike = [at for at, own in enumerate(self.labels) if _number(own) == _number(text)]
        return alike[0] if len(alike) == 1 else None

    def plain(self, value: float) -> float | str:
        """An entry of a scenario array as users know it: a number, or a series' label."""
        return self.labels[int(value)] if self.labels else value

    def shown(self, value: float, digits: int = 6) -> str:
        return self.labels[int(value)] if self.labels else f"{value:.{digits}g}"


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    return float("nan")


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters that take one of a list of joint outcomes, independently of all other parameters."""

    parameters: Ints
    outcomes: Floats  # outcome × parameter
    probabilities: Floats
    distances: Floats | None = None  # of a series, input × label × label: the mean |difference| of the steps
