"""Prices a design by batches of subproblems, solving no more of them than it takes.

Blanchot, Clautiaux, Detienne, Froger and Ruiz (2023), The Benders by batch algorithm.
"""

import math

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic.benders.subproblems import Subproblems
from hedgerow.planning.stochastic.benders.trust_region import usual_size
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.solving.neighbours import is_large
from hedgerow.solving.tolerances import STRICT

_LEAST_BATCH = 12
_INSIDE = 1e-4  # of a usual value
_HARMLESS = 0.3  # the share of a step's promise that the unsolved scenarios may be expected to take back
_UNCHECKED = 0.2  # the most by which the cuts alone may say that the cost has fallen, as a share of it


class Batches:
    def __init__(self, subproblems: Subproblems, risk: Risk) -> None:
        self._subproblems, self._risk = subproblems, risk
        self._least = 1 if is_large(len(subproblems.scenarios.problem.rows)) else _LEAST_BATCH
        self._error = np.zeros(risk.count)  # how wrong each scenario's cuts have lately been
        self._age = np.zeros(risk.count)  # the designs since it was last solved
        self._last = np.full(risk.count, np.nan)  # its cost then
        self._space = subproblems.scenarios.design_space(risk.scenarios)
        self._strengthened = bool(self._space.integer.any())

    def by_cuts(self, design: Floats) -> float:
        """The design's risk by the cuts alone."""
        return self._risk.worst(self._subproblems.cuts.highest(design)[0]).value

    def exact(self, design: Floats) -> float:
        """The design's risk, infinite if some scenario has no operation."""
        known, scenarios = self._subproblems.costs(design), self._risk.scenarios
        if not np.isinf(known[scenarios]).any():
            self._subproblems.solve(design, scenarios[np.isnan(known[scenarios])])
        return self._risk.worst(known).value if np.isfinite(known[scenarios]).all() else math.inf

    def estimate(self, design: Floats, ceiling: float, promise: float) -> float:
        """A lower bound on the design's risk: above `ceiling`, or else close enough to steer by.

        The batches double in size until every scenario with weight is solved. First come those whose cuts
        have lately been most wrong, beside the gain that they `promise`d.
        """
        subproblems, scenarios = self._subproblems, self._risk.scenarios
        known = subproblems.costs(point := self._inside(design) if self._strengthened else design)
        if not subproblems.cuts.cover(scenarios):
            subproblems.solve(point, scenarios[np.isnan(known[scenarios])])
        self._age += 1
        costs = subproblems.cuts.highest(design)[0]
        self._last = np.where(np.isnan(self._last), costs, self._last)
        size, weighted = max(len(scenarios) // 8, self._least), np.zeros(self._risk.count, bool)
        while not np.isinf(known[scenarios]).any():
            worst, waiting = self._risk.worst(costs), scenarios[np.isnan(known[scenarios])]
            weights = worst.probabilities
            weighted |= weights > 0
            if worst.value > ceiling or not (needed := int(weighted[waiting].sum())):
                return worst.value
            doubt = (self._error + (self._error.mean() / 2 + 1e-9) * self._age)[waiting]
            order = np.lexsort((-doubt, ~weighted[waiting], -weights[waiting] * doubt))
            size = max(needed, self._least) if math.isinf(ceiling) or needed < 1.5 * size else size
            subproblems.solve(point, batch := np.sort(waiting[order[:size]]))
            before, costs = costs, subproblems.cuts.highest(design)[0]
            missed, self._age[batch] = costs[batch] - before[batch], 0
            self._last[batch] = costs[batch]
            self._error[batch] = self._error[batch] / 2 + (missed / len(scenarios) / promise).clip(0, 1)
            if self._risk.is_mean and np.isfinite(known[batch]).all():
                unseen = np.average(missed, weights=weights[batch]) * weights[np.isnan(known)].sum()
                if unseen < _HARMLESS * promise < math.inf and self._plausible(costs, known, weights):
                    return self._risk.worst(costs).value
            size *= 2
        if (point == design).all():
            return math.inf
        self._strengthened = False  # the step inside may be to blame
        return self.estimate(design, ceiling, promise)

    def _plausible(self, costs: Floats, known: Floats, weights: Floats) -> bool:
        """A batch is no fair sample. The old cuts of light scenarios could lead the search on without end."""
        own = self._risk.scenarios
        fallen = np.where(np.isnan(known[own]), self._last[own] - costs[own], 0).clip(min=0)
        return bool(weights[own] @ fallen <= _UNCHECKED * (weights[own] @ abs(self._last[own])))

    def _inside(self, design: Floats) -> Floats:
        """The design, with values at their lower bound a little above it: in an integer design, the integers.

        What is not built has many dual prices, and most overstate what building it would save. Just inside
        the bound the price is the true one, so the cut is stronger (Magnanti and Wong, 1981).
        """
        space = self._space
        moved = (design <= space.lower + STRICT) & (
            space.integer | (design != design.round())[space.integer].any()
        )
        return np.where(moved, np.minimum(design + _INSIDE * usual_size(design), space.upper), design)
