"""A short branch and bound on a warm LP.

HiGHS's MILP solver starts every scenario from nothing. A planning model's relaxation is usually tight, and a
few warm nodes then prove the same gap in a fraction of the time. Where they do not, HiGHS takes over.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.solving.program import MIP_GAP, Solution, run
from hedgerow.solving.pseudocosts import Half, Pseudocosts

MOST_NODES = 80


class _Node(NamedTuple):
    bound: float  # its parent's objective
    lower: Floats
    upper: Floats
    half: Half
    basis: Any  # its parent's, unless it is solved straight after the parent


class Brancher:
    """Depth first, by pseudocosts, which it carries from one scenario to the next."""

    def __init__(self, integers: Ints) -> None:
        self.integers = integers.astype(np.int32)
        self._pseudocosts = Pseudocosts(len(integers))

    def solve(
        self, highs: Any, root: Solution, lower: Floats, upper: Floats, seconds: float | None
    ) -> Solution:
        """`highs` holds the relaxation, solved to `root`. A search that is cut short ends as "error"."""
        nodes = self._children(highs, root, lower[self.integers], upper[self.integers])
        try:
            return (
                self._search(highs, nodes, highs.getRunTime() + (math.inf if seconds is None else seconds))
                if nodes
                else root
            )
        finally:
            highs.setOptionValue("objective_bound", math.inf)

    def _search(self, highs: Any, nodes: list[_Node], ends: float) -> Solution:
        best, cutoff = Solution("infeasible"), math.inf
        for _ in range(MOST_NODES):
            while nodes and nodes[-1].bound >= cutoff:
                nodes.pop()
            if not nodes:
                return best
            node = nodes.pop()
            status = self._solve_node(highs, node, cutoff, ends)
            if status not in ("optimal", "infeasible"):
                return Solution(status if status == "limit" else "error")
            if status == "optimal" and (objective := highs.getObjectiveValue()) < cutoff:
                found = Solution(status, objective, values=np.array(highs.getSolution().col_value))
                if children := self._children(highs, found, node.lower, node.upper):
                    nodes += children
                else:
                    best, cutoff = found, objective - MIP_GAP * abs(objective)
        return Solution("error")

    def _solve_node(self, highs: Any, node: _Node, cutoff: float, ends: float) -> str:
        """A node that cannot beat the cutoff counts as infeasible."""
        highs.changeColsBounds(len(self.integers), self.integers, node.lower, node.upper)
        if node.basis is not None:
            highs.setBasis(node.basis)
        highs.setOptionValue("objective_bound", cutoff)
        status = run(highs, ends - highs.getRunTime())
        cut_off = highs.getModelStatus() == highspy.HighsModelStatus.kObjectiveBound
        if cut_off or status == "optimal":
            self._pseudocosts.note(node.half, highs.getObjectiveValue() - node.bound)
        return "infeasible" if cut_off else status

    def _children(self, highs: Any, parent: Solution, lower: Floats, upper: Floats) -> list[_Node]:
        """The two halves of a solved node, the more promising last; none if its integers are whole."""
        values = parent.values[self.integers]
        halves = [
            _Node(parent.objective, *half.bounds(values, lower, upper), half, None)
            for half in self._pseudocosts.halves(values)
        ]
        return halves and [halves[0]._replace(basis=highs.getBasis()), halves[1]]
