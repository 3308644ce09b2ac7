"""One branch and bound on the master's integers, which lasts the whole search.

Every cut is valid everywhere, so a node's bound holds for good and no part of the tree is searched twice.
"""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic.master import Master, Proposal
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.solving.pseudocosts import Half, Pseudocosts

_MOST_VISITS = 500  # for one proposal; past that, HiGHS's own cuts and heuristics are worth a cold start
_NEAR = 3e-3  # the share above the relaxed optimum up to which a fractional node draws cuts from the store


@dataclass(order=True)
class _Node:
    bound: float
    order: int  # the newest first among equals, so that ties end in a dive
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    made_by: Half | None = field(compare=False, default=None)


class Tree:
    def __init__(self, master: Master, progress: Progress) -> None:
        self._master, self._progress, self._orders = master, progress, count(0, -1)
        self._integers = np.flatnonzero(master.space.integer)
        self._pseudocosts = Pseudocosts(len(self._integers))
        self._nodes = [_Node(-math.inf, next(self._orders), master.space.lower, master.space.upper)]

    def propose(self, best: float, relaxed: float) -> Proposal:
        """A whole design that by the cuts beats `best` by more than the gap, if there is one."""
        if self._nodes and (found := self._search(best, relaxed)):
            return found
        self._nodes = []
        self._master.pin()
        seconds = self._progress.seconds_left if best < math.inf else None
        return self._master.propose_whole(self._progress.tolerance(min(best, relaxed)) / 10, seconds)

    def _search(self, best: float, relaxed: float) -> Proposal | None:
        """Lowest bound first. None if the tree grows too large, or a node has no optimum."""
        nodes, tolerance = self._nodes, self._progress.tolerance(best)
        cutoff, enough = best - 0.999 * tolerance, best - tolerance / 2
        near = min(enough, relaxed + _NEAR * abs(relaxed))
        for _ in range(_MOST_VISITS):
            if nodes[0].bound >= cutoff or (self._progress.late and best < math.inf):
                return Proposal("limit", None, nodes[0].bound)
            node = heapq.heappop(nodes)
            design = self._visit(node, near)
            if design is not None and node.bound < cutoff and near < enough and not self._halves(design):
                design = self._visit(node, enough)
            if node.bound >= cutoff:
                heapq.heappush(nodes, node)  # `best` may be an estimate, and rise again
            elif design is None:
                return None
            elif halves := self._halves(design):
                self._split(node, design, halves)
            else:
                heapq.heappush(nodes, node)
                design[self._integers] = design[self._integers].round()
                return Proposal("optimal", design, nodes[0].bound)
        return None

    def _visit(self, node: _Node, enough: float) -> Floats | None:
        found = self._master.propose(node.lower, node.upper, enough)
        if node.made_by and math.isfinite(found.bound) and math.isfinite(node.bound):
            self._pseudocosts.note(node.made_by, found.bound - node.bound)
        node.bound, node.made_by = max(node.bound, found.bound), None
        return found.design

    def _halves(self, design: Floats) -> list[Half]:
        return self._pseudocosts.halves(design[self._integers])

    def _split(self, node: _Node, design: Floats, halves: list[Half]) -> None:
        for half in halves:
            lower, upper, at = node.lower.copy(), node.upper.copy(), self._integers
            lower[at], upper[at] = half.bounds(design[at], lower[at], upper[at])
            heapq.heappush(self._nodes, _Node(node.bound, next(self._orders), lower, upper, half))
