"""Where the model is built: the points, and the ledger of what came of them."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import listing
from hedgerow.model.parameters import Parameter
from hedgerow.reading.probing.building import Model
from hedgerow.reading.probing.ledger import Ledger

STRATA = 10
_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_BLAMED = 4


class Irregular(Exception):
    """No formula holds for the numbers at `keys`, on account of these parameters."""

    def __init__(self, keys: Ints, parameters: Iterable[int], fault: str = "") -> None:
        self.keys, self.parameters, self.fault = keys, sorted(parameters), fault


class Points:
    """Scenarios to probe at. They depend on nothing but the ranges.

    `strata` puts each parameter once in each tenth of its range. The first of them is the `base`, from which
    parameters are moved: it holds no zero or other special value. The second lies across the range from it.
    """

    def __init__(self, parameters: Sequence[Parameter], few: bool = False) -> None:
        """With `few`, there are three strata, and only the lowest and the highest corner."""
        self.few = few
        self.nominal, self.low, self.high = (
            np.array([getattr(each, end) for each in parameters], float) for end in ("nominal", "low", "high")
        )
        self.free = self.low < self.high
        self._random = random = np.random.default_rng(0)
        shares = np.empty((STRATA, len(parameters)))
        for column in shares.T:
            first = [random.integers(1, 3), STRATA - random.integers(2, 4), random.integers(4, 6)]
            order = np.r_[first, random.permutation(np.setdiff1d(range(STRATA), first))]
            column[:] = (order + random.uniform(0.25, 0.75)) / STRATA
        self.strata = self._at(np.where(random.random(len(parameters)) < 0.5, shares, 1 - shares))
        self.strata, self.base = self.strata[: 3 if few else STRATA], self.strata[0]

    def level(self, number: int) -> Floats:
        """Each parameter's value at one step along its range. Later steps crowd towards the ends."""
        if number < 3:
            return np.asarray(self.strata[number])
        return self._at(np.array(0.5 - 0.4999 * math.cos(math.pi * ((number - 3) * _GOLDEN % 1))))

    def moved(self, parameters: Mask | Sequence[int] | Ints, to: Floats) -> Floats:
        point = self.base.copy()
        point[parameters] = to[parameters]
        return point

    def drawn(self, count: int) -> Floats:
        """New random points, which are denser near the ends, as a polynomial needs."""
        return self._at(0.5 - 0.4999 * np.cos(np.pi * self._random.random((count, len(self.low)))))

    def corners(self) -> Floats:
        """Any two parameters meet at each of their four corners: no one's set of rows holds another's."""
        count = int(self.free.sum())
        if self.few:
            ends = np.array([[False] * count, [True] * count])
        elif count <= 3:
            ends = np.array(list(itertools.product((False, True), repeat=count)))
        else:
            rows = next(rows for rows in itertools.count(2) if math.comb(rows, rows // 2) >= count)
            sets = list(itertools.combinations(range(rows), rows // 2))
            chosen = np.random.default_rng(0).permutation(len(sets))[:count]
            mixed = [[row in sets[at] for at in chosen] for row in range(rows)]
            ends = np.array([[False] * count, [True] * count, *mixed])
        corners = np.tile(self.low, (len(ends), 1))
        corners[:, self.free] = np.where(ends, self.high[self.free], self.low[self.free])
        return corners

    def _at(self, shares: Floats) -> Floats:
        return self.low + shares * (self.high - self.low)


class Probes:
    """`inner` lists the builds inside the ranges, and `generic` those of them with every parameter moved."""

    def __init__(self, model: Model, points: Points, jobs: int) -> None:
        self.model, self.points, self.jobs = model, points, jobs
        self.ledger = Ledger(model.reference)
        self.inner: list[int] = []
        self.generic: list[int] = []

    def build(self, points: Sequence[Floats] | Floats, *, inner: bool = True) -> list[int]:
        found = self.model.changes(points, self.jobs, "Probing the model")
        builds = [self.ledger.add(point, each) for point, each in zip(points, found, strict=True)]
        if inner:
            self.inner += builds
            moved = (
                (self.ledger.points[each] != self.points.base)[self.points.free].all() for each in builds
            )
            self.generic += itertools.compress(builds, moved)
        return builds

    def values(self, keys: Ints, point: Floats) -> Floats:
        return np.asarray(self.ledger.at(keys, self.build([point], inner=False))[0])

    def blame(self, start: Floats, end: Floats, is_wrong: Callable[[Floats], bool]) -> list[int]:
        """A few parameters whose move from `start` to `end` makes things wrong, found by halving."""
        suspects, blamed = np.flatnonzero(start != end).tolist(), list[int]()

        def wrong(count: int) -> bool:
            return is_wrong(np.where(np.isin(range(len(start)), blamed + suspects[:count]), end, start))

        while suspects and len(blamed) < _MOST_BLAMED and not (blamed and wrong(0)):
            right, failing = 0, len(suspects)
            while failing - right > 1:
                middle = (right + failing) // 2
                right, failing = (right, middle) if wrong(middle) else (middle, failing)
            blamed.append(suspects[failing - 1])
            suspects = suspects[: failing - 1]
        return blamed

    def named(self, parameters: Iterable[int]) -> str:
        return listing(self.model.names[at] for at in parameters)
