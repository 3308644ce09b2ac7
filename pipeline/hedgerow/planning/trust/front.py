"""Traces the front of nominal against worst-case cost for one ω.

The augmented ε-constraint method is that of Mavrotas (2009), "Effective implementation of the ε-constraint
method in multi-objective mathematical programming problems". Costs here are those of a minimisation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.design import failure, no_design
from hedgerow.errors import SolveError
from hedgerow.planning.trust.checks import Checks
from hedgerow.planning.trust.operations import Addition, Operations, without_shortfall
from hedgerow.solving import clock
from hedgerow.solving.batch import problem_units
from hedgerow.solving.cold import solve_program
from hedgerow.solving.execution import current
from hedgerow.solving.lazy import solve_lazily
from hedgerow.solving.program import Solution, Status
from hedgerow.solving.tolerances import PRECISION

# The weight of the second cost. It rules out a design as cheap in the first and dearer in the second.
_AUGMENTATION = 1e-4
# An added scenario is served together with its neighbours this share of the range to either side. A lone
# scenario would only move the edge of a gap up to itself.
_REACH = 0.05
_MOST_REPAIRS = 25


@dataclass(frozen=True, eq=False)
class Point:
    """No design whose worst case is at most `worst` has a nominal cost under `bound`."""

    design: Floats
    nominal: float
    worst: float
    bound: float
    status: str
    secure: bool
    added: int


@dataclass(frozen=True, eq=False)
class Front:
    """The efficient points by rising nominal cost, and what the user should be warned of."""

    points: list[Point]
    caveats: list[str]


class _Infeasible(SolveError):
    """No design has all the operations."""


def trace(checks: Checks, points: int, gap: float, time_limit: float | None) -> Front:
    """The front of designs that need no shortfall, or if there are none, of those that pay its penalty."""
    problem = checks.problem
    try:
        return _Tracer(replace(checks, problem=without_shortfall(problem)), gap, time_limit).front(points)
    except _Infeasible:
        if not problem.shortfall.any():
            raise
    front = _Tracer(checks, gap, time_limit).front(points)
    caveat = (
        "no design serves every demand in range, so these use shortfall and their costs hold its penalty."
    )
    return Front([replace(point, secure=False) for point in front.points], [caveat, *front.caveats])


class _Tracer:
    """Solves one point after another, carrying over the added scenarios and the pieces to keep integer."""

    def __init__(self, checks: Checks, gap: float, time_limit: float | None) -> None:
        self.checks, self.gap, self.time_limit = checks, gap, time_limit
        self.deadline = clock.after(time_limit)  # of the point in hand; the first one's includes the building
        self.integer: set[int] = set()
        self.additions: list[Addition] = []
        self.caveats: list[str] = []
        self.start: Floats | None = None
        self.operations = Operations.of(checks.problem, checks.extremes, checks.pieces, [])

    def front(self, count: int) -> Front:
        """The two anchors, the point farthest below the line between them, and even steps in ε."""
        cheapest, safest = self._point((1.0, _AUGMENTATION)), self._point((_AUGMENTATION, 1.0))
        safest = replace(safest, bound=cheapest.bound if safest.worst <= cheapest.worst else -math.inf)
        if not self._below(safest.worst, cheapest.worst):
            return Front(self._efficient([cheapest, safest]), self.caveats)
        found = [cheapest, *(self._attempt(_AUGMENTATION, safest.worst) or [safest])]
        slope = (found[1].nominal - cheapest.nominal) / (cheapest.worst - safest.worst)
        if count > 2 and slope > _AUGMENTATION:
            found += self._attempt(slope, math.inf)
        above = cheapest
        for cap in np.linspace(cheapest.worst, safest.worst, count - 1)[1:-1]:
            if above.worst > cap and (capped := self._attempt(_AUGMENTATION, cap)):
                found.append(above := capped[0])
        return Front(self._efficient(found), self.caveats)

    def _efficient(self, points: list[Point]) -> list[Point]:
        """The points that no other dominates or repeats, by rising nominal cost."""
        kept: list[Point] = []
        for point in sorted(points, key=lambda point: (point.nominal, point.worst)):
            if kept and not self._below(point.worst, kept[-1].worst):
                continue
            if kept and not self._below(kept[-1].nominal, point.nominal):
                kept.pop()
            kept.append(point)
        return kept

    def _below(self, cost: float, other: float) -> bool:
        return cost < other - PRECISION * max(abs(other), problem_units(self.checks.problem).cost)

    def _attempt(self, weight: float, cap: float) -> list[Point]:
        """The point for this weight and cap on the worst case, if the added scenarios leave one."""
        try:
            return [self._point((1.0, weight), cap + PRECISION * abs(cap) / 10)]
        except _Infeasible:
            return []
        except SolveError as fault:
            self.caveats.append(f"a point is left out. {fault}")
            return []

    def _point(self, weights: tuple[float, float], cap: float = math.inf) -> Point:
        try:
            return self._priced(*self._repaired(weights, cap), weights)
        finally:
            self.deadline = clock.after(self.time_limit)

    def _repaired(self, weights: tuple[float, float], cap: float) -> tuple[Solution, bool]:
        """Solve, and add a scenario that the design fails in, until it fails in none: then it is secure."""
        for repairs in range(_MOST_REPAIRS + 1):
            solution = self._solve(weights, cap)
            design = solution.values[self.operations.design]
            try:
                with clock.until(self._last_moment()):
                    if (shares := self.checks.unserved(design)) is None:
                        return solution, True
                    if repairs == _MOST_REPAIRS:
                        break
                with clock.until(self.deadline):
                    pieces = self.checks.failing_pieces(design, shares)
            except clock.OutOfTime:
                self.caveats.append("a design reached the time limit before it had passed its checks.")
                return replace(solution, status=Status.LIMIT), False
            offsets = np.array([[-_REACH], [_REACH]] if self.checks.stepwise else [[0.0]])
            scenarios = self.checks.extremes.between((shares + offsets).clip(0, 1))
            self._require([*self.additions, Addition(scenarios, pieces)])
        self.caveats.append(f"a design still fails a demand in range after {repairs} scenarios were added.")
        return solution, False

    def _last_moment(self) -> float:
        return self.deadline + clock.GRACE * (self.time_limit or 0)

    def _priced(self, solution: Solution, secure: bool, weights: tuple[float, float]) -> Point:
        design = solution.values[self.operations.design]
        nominal, worst = self._costs(solution)
        bound = min((solution.bound - weights[1] * worst) / weights[0], nominal)
        sign, added = self.checks.problem.sign, len(self.additions)
        current().log(f"nominal {sign * nominal:14,.8g}  worst {sign * worst:14,.8g}  added {added:3}")
        return Point(design, nominal, worst, bound, solution.status, secure, added)

    def _solve(self, weights: tuple[float, float], cap: float) -> Solution:
        operations = self.operations
        program = operations.weighted(weights, cap)
        solution = solve_lazily(
            program,
            operations.design,
            operations.pieces,
            self.integer,
            gap=self.gap,
            time_limit=clock.left(self.deadline),
            start=self.start,
        )
        if len(solution.values):
            self.start = solution.values
            return solution
        if solution.status != "infeasible":
            raise failure("The TRusT problem", solution.status)
        if cap < math.inf:
            raise _Infeasible
        if any(len(each.scenarios) > 1 for each in self.additions):
            # Neighbours may need different integer values under every design, so ask only for their middle.
            self._require([Addition(each.mean(axis=0)[None], pieces) for each, pieces in self.additions])
            return self._solve(weights, cap)
        raise _Infeasible(no_design("The TRusT problem", "infeasible", operations.program, operations.rows))

    def _require(self, additions: list[Addition]) -> None:
        checks, self.additions, self.start = self.checks, additions, None
        self.operations = Operations.of(checks.problem, checks.extremes, checks.pieces, additions)

    def _costs(self, solution: Solution) -> tuple[float, float]:
        """The design's two costs. With equal weights, neither operation hides in the other's gap."""
        operations = self.operations
        program = operations.weighted((1.0, 1.0)).fixing(operations.design, solution.values)
        priced = solve_program(program, gap=self.gap / 100, time_limit=clock.left(self._last_moment()))
        return operations.costs(priced.values if priced.status == "optimal" else solution.values)
