"""Solves a large LP in which a few columns, such as capacities, link thousands of rows.

While those columns are basic, every simplex step touches the whole program. Once they are fixed, most rows
are plain bounds and a step costs a tenth as much. So cutting planes on the fixed program first find their
values roughly, and the dual simplex finishes on the whole program from there. The search only finds a start:
the status, the optimum and the duals are the solver's own.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Mask
from hedgerow.solving import clock, neighbours
from hedgerow.solving.batch import Batch
from hedgerow.solving.execution import current
from hedgerow.solving.neighbours import Neighbours
from hedgerow.solving.presolve import Reduced, presolve
from hedgerow.solving.program import Program, Status
from hedgerow.solving.solver import Options, Solver, new_solver

_LINKING = 200  # entries in a column
_ENTRIES_A_LINK = 20  # the search's rounds grow with the links, and the simplex's steps with their entries
_ROUNDS_A_LINK = 25
_GAP = 3e-4  # from here the whole program's steps are the cheaper way
_COLD, _WARM, _LAST = 0.5, 0.1, 0.01  # a box's first width, as a share of each link's size
_STRIDE = 0.6  # of the way to the cuts' lowest point, which tends to overshoot
_WIDENING, _BOXES = 4, 6
_PENALTY = 100  # on a broken row, in dearest costs
_MOST_NUMBERS = 5_000_000  # in the duals kept for later programs


def linking_columns(batch: Batch) -> Mask:
    """None, unless the program is large and they are few."""
    entries = np.bincount(batch.columns, minlength=batch.shape[1])
    links: Mask = (entries >= _LINKING) & (batch.lower < batch.upper).any(axis=0)
    few = links.any() and _ENTRIES_A_LINK * links.sum() <= entries[links].mean()
    return links & bool(few and neighbours.is_large(batch.shape[0]))


class _Point(NamedTuple):
    """The program solved with its links fixed. `basic` and `values` are those of the `reduced` one."""

    links: Floats
    cost: float
    slopes: Floats
    reduced: Reduced
    basic: Mask
    values: Floats


class Linked:
    """Solves balanced programs of one pattern, each from the links, bases and duals of the earlier ones."""

    def __init__(self, links: Mask) -> None:
        self.links, self._solver = links, new_solver(Options(series=True))
        self._bases, self._optima = Neighbours(), Neighbours()
        self._elastic = False  # since some fixed program was infeasible, its rows may be broken at a price
        self._duals: list[tuple[Floats, Floats, float]] = []  # see `_borrowed`

    def solve(self, batch: Batch, solver: Solver, deadline: float) -> Status:
        """Leave `solver` with the relaxation of this batch of one, solved."""
        batch = batch.relaxed()
        program, sizes = batch.program(0), _sizes(batch, self.links)
        best = self._search(batch, program, sizes, deadline)
        solver.load(program)
        if best is not None:
            self._finish(solver, program, best, sizes, deadline)
        status = solver.solve(clock.left(deadline))
        if status == Status.OPTIMAL:
            self._optima.add(batch, solver.solution(duals=False).values[self.links])
        return status

    def explore(self, batch: Batch, gap: float) -> tuple[Floats, Mask, list[Floats]] | None:
        """The search alone: its best links, the fixed program's basis there, and the duals on the way."""
        best = self._search(batch, batch.program(0), _sizes(batch, self.links), current().deadline, gap)
        return best and (best.links, best.basic, [duals for duals, *_ in self._duals])

    def _search(
        self, batch: Batch, program: Program, sizes: Floats, deadline: float, gap: float = _GAP
    ) -> _Point | None:
        """Kelley's cutting planes in a box, each side of which grows while the steps keep pushing at it."""
        own = np.bincount(batch.rows, ~self.links[batch.columns], batch.shape[0]) == 0
        space, near = batch.part(own, self.links).program(0), self._optima.nearest(batch)
        first, stride = (_COLD, 1.0) if near is None else (_WARM, _STRIDE)
        width, pushed = np.full(len(sizes), first), np.zeros(len(sizes))
        cuts = self._borrowed(program)
        borrowed, start = len(cuts), _closest(space, 2 * sizes if near is None else near, sizes)
        if borrowed and start is not None:
            start, _ = _lowest(space, cuts, start, width * np.maximum(abs(start), sizes))
        if start is None or (best := self._fixed(batch, start, deadline)) is None:
            return None
        point: _Point | None = best
        for _ in range(_ROUNDS_A_LINK * len(sizes)):
            if point is None:
                break
            cuts[:borrowed, -1] -= (cuts[:borrowed] @ np.r_[point.links, 1.0] - point.cost).clip(min=0)
            cuts = np.vstack([cuts, np.r_[point.slopes, point.cost - point.slopes @ point.links]])
            centre, reach = best.links, width * np.maximum(abs(best.links), sizes)
            lowest, bound = _lowest(space, cuts, centre, reach)
            if lowest is None or best.cost - bound <= gap * abs(best.cost - program.offset):
                break
            point = self._fixed(batch, centre + stride * (lowest - centre), deadline)
            if point and point.cost < best.cost:
                pushing = np.sign(lowest - centre) * (abs(lowest - centre) > 0.99 * reach)
                width *= np.select([pushing * pushed > 0, pushing * pushed < 0], [2.0, 0.7], 1.0)
                best, pushed = point, pushing
            elif point and point.cost - best.cost > stride * (best.cost - bound):
                width *= 0.7
        return best

    def _fixed(self, batch: Batch, links: Floats, deadline: float) -> _Point | None:
        reduced, solver = presolve(batch.fixing(self.links, links), self.links), self._solver
        small, (height, width) = reduced.batch.program(0), reduced.batch.shape
        solver.load(small.elastic(_PENALTY * (1 + abs(batch.cost).max())) if self._elastic else small)
        if (basis := self._bases.nearest(reduced.batch)) is not None:
            solver.restore(basis)
        status = solver.solve(clock.left(deadline))
        if status == Status.INFEASIBLE and not self._elastic:
            self._elastic, self._bases = True, Neighbours()
            return self._fixed(batch, links, deadline)
        if status != Status.OPTIMAL or not width:
            return None
        self._bases.add(reduced.batch, solver.snapshot())
        found, basic = solver.solution(), solver.basic()
        if self._elastic:  # a row stands in for its slacks
            basic = np.r_[basic[:width], basic[width:].reshape(3, height).any(axis=0)]
        point = found.values[:width]
        duals, values = reduced.duals(found.duals[None]), reduced.values(point[None])[0] * ~self.links
        slopes = batch.reduced_costs(duals)[0, self.links]
        rest = float(found.objective - slopes @ links - _moving_part(batch, duals[0], values))
        self._duals = [*self._duals[-_MOST_NUMBERS // sum(batch.shape) :], (duals[0], values, rest)]
        return _Point(links, found.objective, slopes, reduced, basic, point)

    def _borrowed(self, program: Program) -> Floats:
        """Cuts from earlier optima, moved to this program's numbers: slopes, then a constant.

        They are exact for the rows' limits and the links' own numbers, and otherwise only guide the search.
        """
        cuts, columns = np.empty((len(self._duals), self.links.sum() + 1)), program.matrix[:, self.links].T
        for cut, (duals, values, rest) in zip(cuts, self._duals, strict=True):
            cut[:-1] = program.cost[self.links] - columns @ duals
            cut[-1] = rest + _moving_part(program, duals, values)
        return cuts

    def _finish(self, solver: Solver, program: Program, best: _Point, sizes: Floats, deadline: float) -> None:
        """The dual simplex in a small box around the point, widened until it holds the optimum."""
        small, links = best.reduced.batch, np.flatnonzero(self.links)
        values, lower, upper = (
            best.reduced.values(each)[0] for each in (best.values[None], small.lower, small.upper)
        )
        basic = best.reduced.basis(best.basic, upper - values <= values - lower)
        levels = np.r_[values, program.matrix @ values]
        above = levels - np.r_[program.lower, program.row_lower]
        raised = np.r_[program.upper, program.row_upper] - levels < above
        raised[links] = best.slopes < 0
        centre, reach = best.links, _LAST * np.maximum(abs(best.links), sizes)
        least, most = program.lower[links], program.upper[links]
        for box in range(_BOXES):
            lower, upper = np.maximum(centre - reach, least), np.minimum(centre + reach, most)
            solver.set_bounds(links, lower, upper)
            if not box:
                solver.start_from(basic, raised=raised)
            status = solver.solve(clock.left(deadline))
            if status == Status.OPTIMAL:
                centre = solver.solution(duals=False).values[links].clip(lower, upper)
                if not ((centre == lower) & (lower > least) | (centre == upper) & (upper < most)).any():
                    break
            elif status != Status.INFEASIBLE:
                break
            reach *= _WIDENING
        solver.set_bounds(links, least, most)


def _sizes(batch: Batch, links: Mask) -> Floats:
    """The least that counts as a link's size: half the value at which its terms are typical of its rows."""
    at = np.flatnonzero(links[batch.columns] & (batch.entries[0] != 0))
    sums = (batch.units.typical[batch.rows[at]], abs(batch.entries[0, at]))
    typical, entries = (np.bincount(batch.columns[at], each, len(links))[links] for each in sums)
    return np.divide(typical, 2 * entries, out=np.ones(len(entries)), where=entries > 0)


def _moving_part(numbers: Batch | Program, duals: Floats, values: Floats) -> float:
    """The terms of the Lagrangian in the rows' limits and the costs."""
    limits = np.where(duals > 0, numbers.row_lower, numbers.row_upper)
    paid = (duals * np.where(np.isfinite(limits), limits, 0.0)).sum()
    return float(paid + (values * numbers.cost).sum() + np.sum(numbers.offset))


def _closest(space: Program, wish: Floats, sizes: Floats) -> Floats | None:
    """The point of the space with the least greatest distance from `wish`, if it has any."""
    wish, each = wish.clip(space.lower, space.upper), np.diag(1 / sizes)
    cuts = np.c_[np.r_[each, -each], np.r_[-wish / sizes, wish / sizes]]
    return _lowest(space, cuts, wish, 1e6 * np.maximum(abs(wish), sizes))[0]


def _lowest(space: Program, cuts: Floats, centre: Floats, reach: Floats) -> tuple[Floats | None, float]:
    """The point in the box at which the highest cut is lowest, and that height."""
    lower, upper = np.maximum(space.lower, centre - reach), np.minimum(space.upper, centre + reach)
    heights = cuts @ np.r_[centre, 1.0]
    level, unit = heights.max(), abs(cuts[heights.argmax(), :-1]).max() or 1.0
    counting = heights + abs(cuts[:, :-1]) @ reach >= (heights - abs(cuts[:, :-1]) @ reach).max()
    cuts = cuts[counting]
    rows = np.r_[
        np.pad(space.matrix.toarray(), ((0, 0), (0, 1))), np.c_[-cuts[:, :-1] / unit, np.ones(len(cuts))]
    ]
    master = replace(
        space,
        cost=np.r_[0 * centre, 1.0],
        lower=np.r_[lower, -np.inf],
        upper=np.r_[upper, np.inf],
        matrix=sparse.csr_array(rows),
        row_lower=np.r_[space.row_lower, (cuts[:, -1] - level) / unit],
        row_upper=np.r_[space.row_upper, np.full(len(cuts), np.inf)],
        integer=np.zeros(len(centre) + 1, bool),
        offset=0.0,
    )
    solver = new_solver(Options(presolve=False))
    solver.load(master)
    if solver.solve() != Status.OPTIMAL:
        return None, -math.inf
    found = solver.solution(duals=False)
    return found.values[:-1].clip(lower, upper), level + unit * found.objective
