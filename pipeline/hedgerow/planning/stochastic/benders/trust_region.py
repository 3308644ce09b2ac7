"""The trust region: a box around the best design, outside which the cuts are not believed.

Linderoth and Wright (2003), Decomposition algorithms for stochastic programming on a computational grid.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.solving.tolerances import FEASIBILITY

COLD, WARM = 0.1, 0.03  # the first width, around a guess and around a similar problem's answer
_WIDEST_FIXED = 0.3


@dataclass(eq=False)
class TrustRegion:
    """`width` is a share of each value of `centre`. `value` is the centre's, once it has been priced."""

    lower: Floats
    upper: Floats
    centre: Floats
    width: float
    value: float = math.inf

    def box(self) -> tuple[Floats, Floats]:
        reach = self._reach()
        return np.maximum(self.lower, self.centre - reach), np.minimum(self.upper, self.centre + reach)

    def fixing(self, columns: Mask, design: Floats) -> TrustRegion:
        """The part of the space in which the columns have the design's values."""
        lower, upper, centre = (np.where(columns, design, at) for at in (self.lower, self.upper, self.centre))
        return TrustRegion(lower, upper, centre, min(self.width, _WIDEST_FIXED))

    def stops(self, design: Floats) -> bool:
        """Whether the design lies on the box's edge."""
        return bool((abs(design - self.centre) > 0.99 * self._reach()).any())

    def resize(self, design: Floats, kept: float) -> None:
        """`kept` is the share of its promised gain that the step to `design` made."""
        if kept > 0.3 and self.stops(design):
            self.width *= 2
        elif -math.inf < kept < -1:
            self.width /= 1.3

    def _reach(self) -> Floats:
        return self.width * np.maximum(abs(self.centre), usual_size(self.centre))


def usual_size(design: Floats) -> float:
    sizes = abs(design[abs(design) > FEASIBILITY])
    return float(np.median(sizes)) if len(sizes) else 1.0
