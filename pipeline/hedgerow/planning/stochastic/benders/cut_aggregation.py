"""Turns the scenarios' cuts into rows of the master, whose size then does not grow with the scenarios.

The columns are the design, the risk's t, a θ for each group of the risk's terms, and a cost f for each heavy
scenario. A worst case piles its weight on a few scenarios, and sums would repeat their cuts in every group.
"""

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.planning.stochastic.risk import Risk, Worst

_GROUPS, _GROUPS_BESIDE_HEAVY = 25, 10
_HEAVY, _MOST_HEAVY = 0.01, 64  # a probability, and a number of scenarios


class Aggregation:
    """Each row says `row · columns ≥ limit`. `constants` and `slopes` are those of one cut a scenario."""

    def __init__(self, risk: Risk, width: int, held: int) -> None:
        self._risk, self._width, self.held = risk, width, held
        self._slots = 0 if risk.is_mean else min(_MOST_HEAVY, len(risk.scenarios))
        self.groups = min(_GROUPS_BESIDE_HEAVY if self._slots else _GROUPS, len(risk.weights))
        self.first_heavy = width + 1 + self.groups
        self.size = self.first_heavy + self._slots
        self.heavy = np.empty(0, int)  # the master holds the operation of the first `held`, which need no cut

    @property
    def in_use(self) -> int:
        return self.first_heavy + len(self.heavy)

    def promote(self, worst: Worst) -> None:
        """Give a column to each scenario that has become heavy. The first is the heaviest, however light."""
        count = max((worst.probabilities > _HEAVY).sum(), not len(self.heavy))
        order = np.argsort(-worst.probabilities, kind="stable")[:count]
        self.heavy = np.r_[self.heavy, order[~np.isin(order, self.heavy)]][: self._slots]

    def touching(self, constants: Floats, slopes: Floats, worst: Worst) -> tuple[Floats, Floats]:
        """The rows that meet the risk at the design of these cuts, on both sides of its kink in t."""
        sides = worst.sides[: 1 if np.array_equal(*worst.sides) else 2]
        parts = [self._sums(constants, slopes, pieces) for pieces in sides]
        parts.append(self._singles(constants, slopes, np.arange(len(self.heavy)) >= self.held))
        rows, limits = zip(*parts, strict=True)
        return np.concatenate(rows), np.concatenate(limits)

    def strongest(
        self, costs: Floats, constants: Floats, slopes: Floats, point: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The rows that `point` breaks most, their limits, and the weight of each in the objective."""
        own, held = point[self.first_heavy : self.in_use], np.arange(len(self.heavy)) < self.held
        costs[self.heavy] = np.where(held, own, np.maximum(costs[self.heavy], own))
        rows, limits = self._sums(constants, slopes, self._risk.pieces(costs, point[self._width]))
        weights = -rows[:, self.first_heavy : self.in_use].sum(axis=0)
        counting = (weights > 0) & ~held
        more, floors = self._singles(constants, slopes, counting)
        return np.r_[rows, more], np.r_[limits, floors], np.r_[np.ones(len(rows)), weights[counting]]

    def _sums(self, constants: Floats, slopes: Floats, pieces: Ints) -> tuple[Floats, Floats]:
        factors, by_t = self._risk.sums(pieces, self.groups)
        constants, slopes, on_heavy = constants.copy(), slopes.copy(), np.zeros((self.groups, self._slots))
        if len(self.heavy):
            constants[self.heavy] = slopes[self.heavy] = 0
            on_heavy[:, : len(self.heavy)] = factors.toarray()[:, self.heavy]
        return np.c_[-(factors @ slopes), -by_t, np.eye(self.groups), -on_heavy], factors @ constants

    def _singles(self, constants: Floats, slopes: Floats, wanted: Mask) -> tuple[Floats, Floats]:
        scenarios, rows = self.heavy[wanted], np.zeros((wanted.sum(), self.size))
        rows[:, : self._width] = -slopes[scenarios]
        rows[np.arange(len(rows)), self.first_heavy + np.flatnonzero(wanted)] = 1
        return rows, constants[scenarios]
