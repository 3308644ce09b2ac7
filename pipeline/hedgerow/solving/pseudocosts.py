"""Which integer to branch on, judged by what branching on each has cost so far."""

from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.solving.tolerances import PRECISION


class Half(NamedTuple):
    side: int  # down (0) or up (1)
    pick: int  # which of the integers
    distance: float  # from its fractional value

    def bounds(self, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The integers' bounds in this half of the node that gave them `values`."""
        moved = (lower if self.side else upper).copy()
        moved[self.pick] = (np.ceil if self.side else np.floor)(values[self.pick])
        return (moved, upper) if self.side else (lower, moved)


class Pseudocosts:
    def __init__(self, count: int) -> None:
        self._losses = np.zeros((2, count))  # down and up: the summed loss for each unit moved
        self._tries = np.zeros((2, count))

    def note(self, half: Half, loss: float) -> None:
        self._losses[half.side, half.pick] += max(loss, 0.0) / half.distance
        self._tries[half.side, half.pick] += 1

    def halves(self, values: Floats) -> list[Half]:
        """The two halves of a node, the more promising last; none if the `values` are integer."""
        distances = np.array([values - np.floor(values), np.ceil(values) - values])
        fractional = distances.min(axis=0) > PRECISION
        if not fractional.any():
            return []
        usual = (self._losses.sum() + 1e-9) / (self._tries.sum() + 1e-9)
        losses = distances * np.where(self._tries > 0, self._losses / self._tries.clip(1), usual)
        pick = int(np.argmax(losses.clip(1e-6 * usual + 1e-12).prod(axis=0) * fractional))
        down, up = (Half(side, pick, distances[side, pick]) for side in (0, 1))
        return [down, up] if losses[1, pick] <= losses[0, pick] else [up, down]
