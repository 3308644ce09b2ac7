"""The main loop of non-convex generalised Benders decomposition.

Li, Tomasgard and Barton (2011), Nonconvex generalized Benders decomposition for stochastic separable
mixed-integer nonlinear programs. Benders' cuts on the relaxed operation bound every design from below, and a
design's true operations bound the optimum from above. One tree of boxes serves the whole search: a visited
design is cut off by splitting its box around it, which needs no binary expansion of general integers.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.errors import SolveError
from hedgerow.planning.stochastic.benders.search import relaxed_search
from hedgerow.planning.stochastic.benders.subproblems import Subproblems
from hedgerow.planning.stochastic.ngbd.primal import Primal
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Status
from hedgerow.solving.pseudocosts import Half, Pseudocosts
from hedgerow.solving.tolerances import FEASIBILITY

_LEAST_BATCH = 4
# Past the time limit, to have a design to show: an operation's seconds, and its gaps if those do not suffice.
_GRACE, _LOOSE, _LOOSEST = 0.5, 0.05, 1.0
# The passes over the scenarios that an impatient search may make. The extensive form slows as they grow.
_LEAST_PASSES, _PASSES_A_SCENARIO = 30, 0.2


class _Node(NamedTuple):
    """No design in the box costs less than `bound`. With a `design`, the box holds that one alone."""

    bound: float
    age: int  # falls from node to node, so that the newest wins a tie
    lower: Floats
    upper: Floats
    half: Half | None = None  # the branch that made it
    design: Floats | None = None


def ngbd(
    subproblems: Subproblems,
    primal: Primal,
    risk: Risk,
    progress: Progress,
    start: Floats | None = None,
    patient: bool = True,
) -> bool:
    """Close the gap in `progress`, or return False to leave that to the extensive form.

    A weak relaxation makes the search visit design after design. It then gives up, unless it is `patient` and
    the designs are finite in number.
    """
    search = _Search(subproblems, primal, risk, progress, start)
    finite = np.isfinite(search.space.upper - search.space.lower)[search.integers].all()
    passes = math.inf if patient and finite else _LEAST_PASSES + _PASSES_A_SCENARIO * len(risk.scenarios)
    while search.open and search.open[0].bound < search.cutoff and not progress.done:
        if search.effort > passes or not search.step():
            return False
    progress.prove(search.bound)
    if math.isinf(progress.value):
        raise search.infeasibility()
    search.record()
    return True


class _Search:
    def __init__(
        self, subproblems: Subproblems, primal: Primal, risk: Risk, progress: Progress, start: Floats | None
    ) -> None:
        self.subproblems, self.primal, self.risk, self.progress = subproblems, primal, risk, progress
        self._earlier = subproblems.solves, primal.solves
        relaxed = relaxed_search(subproblems, risk, progress.aside(), start)
        self.space, self.master, self.batches = relaxed.space, relaxed.master, relaxed.batches
        self.integers = np.flatnonzero(self.space.integer)
        self.pseudocosts, self.ages, self.nodes = Pseudocosts(len(self.integers)), itertools.count(0, -1), 0
        self.visited: dict[bytes, Floats] = {}  # the whole design for each choice of integers
        self.unpriced: dict[bytes, float] = {}  # each visited design's relaxed value, as far as it is known
        self.floor = math.inf  # the least bound of the designs that have left the tree
        self.open: list[_Node] = []
        lower, upper = self.space.lower[self.integers], self.space.upper[self.integers]
        self._push(relaxed.progress.bound, np.ceil(lower - FEASIBILITY), np.floor(upper + FEASIBILITY))

    @property
    def cutoff(self) -> float:
        """A design that costs this much is not worth finding."""
        return self.progress.value - 0.999 * self.progress.tolerance(self.progress.value)

    @property
    def bound(self) -> float:
        return min(self.floor, self.open[0].bound if self.open else math.inf)

    @property
    def effort(self) -> float:
        """In passes over the scenarios' MILPs. An LP counts for less, the more integers a MILP has."""
        (relaxed, true), problem = self._solves(), self.primal.scenarios.problem
        dearer = max(4, problem.integer_recourse.sum() / 10)
        return float(true + (relaxed + self.nodes) / dearer) / len(self.risk.scenarios)

    def step(self) -> bool:
        """Work on the lowest bound, or head for any design while one is needed. False if that fails."""
        if self.progress.late and self.unpriced:
            self._price(np.frombuffer(min(self.unpriced, key=self.unpriced.__getitem__)))
            return True
        if self.progress.late or not self.visited:
            node = self.open.pop(min(range(len(self.open)), key=lambda k: self.open[k].age))
            heapq.heapify(self.open)
        else:
            node = heapq.heappop(self.open)
        solves = self._solves()
        if node.design is not None:
            self._settle(node, node.design)
        elif not self._explore(node):
            return False
        self.progress.prove(self.bound)
        if self._solves() != solves:
            self.record()
        return True

    def _explore(self, node: _Node) -> bool:
        """Solve the master in the box. Then branch, or visit its design, or cut a visited one off."""
        best = self.cutoff if self.cutoff < math.inf else min(self.unpriced.values(), default=math.inf)
        point, bound = self.master.solve(*self._box(node.lower, node.upper), best)
        if point is None:
            return bound == math.inf
        self.nodes += 1
        if node.half and min(bound, node.bound) > -math.inf:
            self.pseudocosts.note(node.half, bound - node.bound)
        bound, values = max(bound, node.bound), point[self.integers]
        if bound >= self.cutoff:
            self.floor = min(self.floor, bound)
        elif halves := self.pseudocosts.halves(values):
            for half in halves:
                self._push(bound, *half.bounds(values, node.lower, node.upper), half)
        elif (choice := values.round() + 0.0).tobytes() in self.visited:
            for lower, upper in _around(choice, node.lower, node.upper):
                self._push(bound, lower, upper)
            if len(design := self.visited[choice.tobytes()]) == len(point):
                self._push(bound, choice, choice, design=design)
        else:
            self._push(bound, node.lower, node.upper)
            if not self.visited or self.progress.late or self.open[0].bound >= bound:
                return self._visit(choice, best, bound)
        return True

    def _visit(self, choice: Floats, best: float, bound: float) -> bool:
        """Give the master cuts at this design: enough to rule it out, or else to come close to its value."""
        design, least = self.master.solve(*self._box(choice, choice))
        self.visited[choice.tobytes()] = np.empty(0) if design is None else design
        if design is None:
            return least == math.inf
        value = self.batches.estimate(design, best, best - bound if best > bound else math.inf)
        if value < best and math.isinf(self.cutoff):  # the others will be measured against it
            value = self.batches.exact(design)
        self.master.add_cuts(design)
        if value < math.inf:
            self.unpriced[design.tobytes()] = value
        return True

    def _settle(self, node: _Node, design: Floats) -> None:
        """A design waits its turn again while its relaxed value leaves another node lower."""
        turn = max(node.bound, self.open[0].bound if self.open else math.inf)
        value = (
            self.batches.by_cuts(design) if self.subproblems.cuts.cover(self.risk.scenarios) else -math.inf
        )
        if value < self.cutoff and value <= turn:
            value = self.batches.exact(design)
            self.master.add_cuts(design)
        if value < self.cutoff and value <= turn:
            value = self._price(design)
        elif value < self.cutoff:
            self._push(value, node.lower, node.upper, design=design)
            return
        self.unpriced.pop(design.tobytes(), None)
        self.floor = min(self.floor, max(value, node.bound))

    def _price(self, design: Floats) -> float:
        """Solve true operations until those, with the relaxed rest, rule the design out. Returns a bound."""
        progress, scenarios, (lower, upper) = self.progress, self.risk.scenarios, self.primal.costs(design)
        self.unpriced.pop(design.tobytes(), None)
        if self.batches.exact(design) == math.inf:
            return math.inf
        np.fmax(lower, self.subproblems.costs(design), out=lower)
        gap = self._operation_gap(lower)
        while np.isfinite(lower[scenarios]).all():
            worst, waiting = self.risk.worst(lower), scenarios[np.isnan(upper[scenarios])]
            if not len(waiting):
                progress.offer(design, upper.copy(), self.risk.worst(upper).value)
                if worst.value >= self.cutoff or gap == 0 or progress.late:
                    return worst.value
                gap, upper[scenarios[(upper > lower)[scenarios]]] = 0.0, np.nan  # the costs have cancelled
                continue
            if worst.value >= self.cutoff or (progress.late and progress.value < math.inf):
                return worst.value
            batch = self._most_telling(waiting, worst.probabilities, self.cutoff - worst.value)
            seconds = _GRACE * len(batch) if (late := progress.late) else progress.seconds_left
            self.primal.solve(design, batch, gap, None if gap == _LOOSEST else seconds)
            if late and np.isnan(upper[batch]).any():
                gap = _LOOSE if gap < _LOOSE else _LOOSEST
        self._require_operable(scenarios[np.isinf(lower[scenarios])])
        return math.inf

    def _operation_gap(self, costs: Floats) -> float:
        """A gap for each operation that leaves nine tenths of the plan's gap to the search."""
        worst, scenarios = self.risk.worst(costs), self.risk.scenarios
        size = (worst.probabilities[scenarios] * abs(costs[scenarios])).sum()
        return min(self.progress.tolerance(worst.value) / size, 1.0) / 10 if size else 0.0

    def _most_telling(self, waiting: Ints, weights: Floats, room: float) -> Ints:
        """The scenarios that have most raised other designs' values, and enough to fill the `room`."""
        gains = (weights * self.primal.excess)[waiting]
        order = np.lexsort((-weights[waiting], -gains, -self.primal.infeasible[waiting]))
        likely = np.searchsorted(np.cumsum(gains[order]), room) + 1
        most = 3 * (len(self.risk.scenarios) - len(waiting) + _LEAST_BATCH)
        return np.sort(waiting[order[: np.clip(likely, _LEAST_BATCH, most)]])

    def _require_operable(self, scenarios: Ints) -> None:
        """A scenario that no design can serve would otherwise be found out only after the last design."""
        if self.progress.value == math.inf:
            for scenario in scenarios[self.primal.infeasible[scenarios] == 1][:_LEAST_BATCH, None]:
                program = self.primal.scenarios.stacked(scenario).program
                if solve_program(program, time_limit=self.progress.seconds_left).status == Status.INFEASIBLE:
                    raise self.primal.scenarios.infeasibility(scenario)

    def infeasibility(self) -> SolveError:
        named = self.primal.infeasible > 0
        named[[scenario for scenario, *_ in self.subproblems.cuts.feasibility]] = True
        suspects = self.risk.scenarios[named[self.risk.scenarios]]
        every = not len(suspects) or not self.risk.is_mean  # the master then holds a scenario of its own
        return self.primal.scenarios.infeasibility(self.risk.scenarios if every else suspects)

    def record(self) -> None:
        hope = min(self.unpriced.values(), default=math.inf) if math.isinf(self.progress.value) else math.inf
        self.progress.record(sum(self._solves()), hope)

    def _solves(self) -> tuple[int, int]:
        return self.subproblems.solves - self._earlier[0], self.primal.solves - self._earlier[1]

    def _push(
        self,
        bound: float,
        lower: Floats,
        upper: Floats,
        half: Half | None = None,
        design: Floats | None = None,
    ) -> None:
        if (lower <= upper).all():
            heapq.heappush(self.open, _Node(bound, next(self.ages), lower, upper, half, design))

    def _box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The first stage's bounds, with these for its integers."""
        box = self.space.lower.copy(), self.space.upper.copy()
        box[0][self.integers], box[1][self.integers] = lower, upper
        return box


def _around(point: Floats, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Boxes that hold each integer point of this box once, but for `point`. Some may be empty."""
    for k in np.flatnonzero(lower < upper):
        for least, most in ((lower[k], point[k] - 1), (point[k] + 1, upper[k])):
            yield np.r_[point[:k], least, lower[k + 1 :]], np.r_[point[:k], most, upper[k + 1 :]]
