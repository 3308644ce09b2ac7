"""The master's columns, and its rows made from the scenarios' cuts.

The columns are the design, the risk's t, a θ for each group of the risk's terms, and a cost f for each heavy
scenario. A worst case piles its weight on a few scenarios, and sums would repeat their cuts in every group.
"""

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.planning.stochastic.cuts import Cuts
from hedgerow.planning.stochastic.risk import Risk, Worst

_GROUPS, _GROUPS_BESIDE_HEAVY = 25, 10
_MOST_HEAVY = 64
_HEAVY = 0.01  # a probability
_MOST_HELD = 2
_DOMINANT = 0.9  # the probability at which a scenario is held beside the first


class Bundles:
    """Each row says `row · columns ≥ limit`, in the model's own unit of cost."""

    def __init__(self, risk: Risk, cuts: Cuts, width: int) -> None:
        self._risk, self._cuts, self._width = risk, cuts, width
        self._slots = 0 if risk.is_mean else min(_MOST_HEAVY + _MOST_HELD, len(risk.scenarios))
        self.groups = min(_GROUPS_BESIDE_HEAVY if self._slots else _GROUPS, len(risk.weights))
        self._first = width + 1 + self.groups
        self.size = self._first + self._slots
        self._heavy = np.empty(0, int)
        self.held = np.empty(0, int)  # the heavy scenarios whose whole operation is in the master
        self._changes = 0  # to `held`
        self._claims = np.zeros(risk.count, int)  # the rounds that each has dominated without being held
        self._weightless = np.zeros(risk.count, int)  # the rounds since each had weight

    @property
    def in_use(self) -> int:
        return self._first + len(self._heavy)

    def columns(self, scenarios: Ints) -> Ints:
        """Where these heavy scenarios' costs are."""
        return self._first + np.nonzero(scenarios[:, None] == self._heavy)[1]

    def promote(self, worst: Worst) -> bool:
        """Give a column to each scenario that has become heavy, and say whether `held` has changed."""
        if not self._slots:
            return False
        order = np.argsort(-worst.probabilities, kind="stable")[: (worst.probabilities > _HEAVY).sum()]
        room = max(_MOST_HEAVY - len(self._heavy), 0)
        self._heavy = np.r_[self._heavy, order[~np.isin(order, self._heavy)][:room]]
        self._weightless = np.where(worst.probabilities > 0, 0, self._weightless + 1)
        top, needed = int(worst.probabilities.argmax()), _DOMINANT if len(self.held) else 0.0
        return bool(worst.probabilities[top] > needed) and top not in self.held and self._hold(top)

    def _hold(self, scenario: int) -> bool:
        """Hold it, in place of the one longest without weight, if it has now dominated often enough.

        Poor designs have other worst scenarios than good ones, so no choice is final. But each change costs
        a new LP, and so takes one more round of evidence than the last.
        """
        self._claims[scenario] += 1
        has_column = scenario in self._heavy
        if self._claims[scenario] <= self._changes or not (has_column or len(self._heavy) < self._slots):
            return False
        self._claims[scenario], self._changes = 0, self._changes + 1
        if len(self.held) == _MOST_HELD:
            self.held = np.delete(self.held, self._weightless[self.held].argmax())
        self.held = np.r_[self.held, scenario]
        self._heavy = self._heavy if has_column else np.r_[self._heavy, scenario]
        return True

    def touching(self, places: Ints, worst: Worst) -> tuple[Floats, Floats]:
        """The rows that meet the risk at the design where the cuts at `places` are highest."""
        left, right = worst.sides
        parts = [self._sums(places, each) for each in ((left,) if (left == right).all() else (left, right))]
        rows, limits = zip(*parts, self._singles(places, ~np.isin(self._heavy, self.held)), strict=True)
        return np.concatenate(rows), np.concatenate(limits)

    def strongest(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The rows that `point` breaks most, their limits, and the weight of each in the objective."""
        costs, places = self._cuts.highest(point[: self._width])
        own, held = point[self._first : self.in_use], np.isin(self._heavy, self.held)
        costs[self._heavy] = np.where(held, own, np.maximum(costs[self._heavy], own))
        rows, limits = self._sums(places, self._risk.pieces(costs, point[self._width]))
        weights = -rows[:, self._first : self.in_use].sum(axis=0)
        counting = (weights > 0) & ~held
        more, floors = self._singles(places, counting)
        return np.r_[rows, more], np.r_[limits, floors], np.r_[np.ones(len(rows)), weights[counting]]

    def _sums(self, places: Ints, pieces: Ints) -> tuple[Floats, Floats]:
        constants, slopes = self._cuts.at(places)
        factors, by_t = self._risk.sums(pieces, self.groups)
        constants[self._heavy] = slopes[self._heavy] = 0
        on_heavy = np.zeros((self.groups, self._slots))
        if len(self._heavy):
            on_heavy[:, : len(self._heavy)] = factors.toarray()[:, self._heavy]
        return np.c_[-(factors @ slopes), -by_t, np.eye(self.groups), -on_heavy], factors @ constants

    def _singles(self, places: Ints, wanted: np.ndarray) -> tuple[Floats, Floats]:
        constants, slopes = self._cuts.at(places)
        scenarios, rows = self._heavy[wanted], np.zeros((wanted.sum(), self.size))
        rows[:, : self._width] = -slopes[scenarios]
        rows[np.arange(len(rows)), self.columns(scenarios)] = 1
        return rows, constants[scenarios]
