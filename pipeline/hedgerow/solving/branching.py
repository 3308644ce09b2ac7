"""A short branch and bound on a warm LP.

A MILP solver starts every scenario from nothing. A planning model's relaxation is usually tight, and a
few warm nodes then prove the same gap in a fraction of the time. Where they do not, the solver takes over.
"""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

from hedgerow.arrays import Floats, Ints
from hedgerow.solving.program import Solution, Status
from hedgerow.solving.pseudocosts import Half, Pseudocosts
from hedgerow.solving.solver import Solver
from hedgerow.solving.tolerances import MIP_GAP

MOST_NODES = 80


class _Node(NamedTuple):
    bound: float  # its parent's objective
    lower: Floats
    upper: Floats
    half: Half
    basis: Any  # its parent's, unless it is solved straight after the parent


class Brancher:
    """Depth first, by pseudocosts, which it carries from one scenario to the next."""

    def __init__(self, solver: Solver, integers: Ints) -> None:
        self._solver, self._integers, self._pseudocosts = solver, integers, Pseudocosts(len(integers))

    def solve(
        self,
        root: Solution,
        lower: Floats,
        upper: Floats,
        seconds: float | None,
        *,
        cutoff: float = math.inf,
        gap: float = MIP_GAP,
        most_nodes: int | None = None,
    ) -> Solution:
        """The solver holds the relaxation, solved to `root`. Its integers' bounds are left changed.

        With nothing below `cutoff` the search ends INFEASIBLE, and if it is cut short, in ERROR.
        """
        solver, ends = self._solver, time.monotonic() + (math.inf if seconds is None else seconds)
        nodes = self._children(root, lower[self._integers], upper[self._integers])
        best = root if not nodes and root.objective < cutoff else Solution(Status.INFEASIBLE)
        for _ in range(MOST_NODES if most_nodes is None else most_nodes):
            while nodes and nodes[-1].bound >= cutoff:
                nodes.pop()
            if not nodes:
                return replace(best, bound=min(cutoff, best.objective)) if len(best.values) else best
            node = nodes.pop()
            solver.set_bounds(self._integers, node.lower, node.upper)
            if node.basis is not None:
                solver.restore(node.basis)
            status = solver.solve(ends - time.monotonic(), cutoff=cutoff)
            if status not in (Status.OPTIMAL, Status.INFEASIBLE):
                return Solution(status if status == Status.LIMIT else Status.ERROR)
            found = solver.solution(duals=False)
            if (reached := found.objective if status == Status.OPTIMAL else cutoff) < math.inf:
                self._pseudocosts.note(node.half, reached - node.bound)
            if reached < cutoff:
                if children := self._children(found, node.lower, node.upper):
                    nodes += children
                else:
                    best, cutoff = found, reached - gap * abs(reached)
        return Solution(Status.ERROR)

    def _children(self, parent: Solution, lower: Floats, upper: Floats) -> list[_Node]:
        """The two halves of a solved node, the more promising last; none if it is integer."""
        values = parent.values[self._integers]
        halves = [
            _Node(parent.objective, *half.bounds(values, lower, upper), half, None)
            for half in self._pseudocosts.halves(values)
        ]
        return halves and [halves[0]._replace(basis=self._solver.snapshot()), halves[1]]
