"""Benders' master problem: the design that looks best by the cuts."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.planning.stochastic.bundles import Bundles
from hedgerow.planning.stochastic.frame import frame
from hedgerow.planning.stochastic.recourse import Recourse
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.solving.cold import solve_program
from hedgerow.solving.conflict import conflicting_rows
from hedgerow.solving.program import Program, Solution
from hedgerow.solving.solver import Options, new_solver

_KEPT = 3  # cuts for each column
_UNDRAWN = 0.2  # the share of a proposal's promise that may rest on cuts left in the store
_COST_SIZE = 1e4  # costs are scaled to about this, so that the solver's tolerances lie far below any gap
_TINY = 1e-9
_FEASIBILITY = 1e-8


@dataclass(frozen=True, eq=False)
class Proposal:
    """No design in the box costs less than `bound`. `design` is None if the solve found none."""

    status: str
    design: Floats | None
    bound: float


class Master:
    """min Σ θ_g, with a θ for each group of the risk's terms.

    The LP holds only `Bundles` of cuts. They are drawn from the store when broken and dropped when
    long slack, so it stays small and yet gives the bound that all the scenarios' cuts give.
    """

    def __init__(self, space: Program, risk: Risk, recourse: Recourse) -> None:
        self.space, self._risk, self._cuts, self._futures = space, risk, recourse.cuts, recourse.futures
        self._statuses = recourse.statuses
        self._width = len(space.cost)
        self._bundles = Bundles(risk, recourse.cuts, self._width)
        self._solver = new_solver(Options(feasibility=_FEASIBILITY, presolve=False))
        self._rows = np.empty((0, self._bundles.size))  # the cuts in the LP: row · columns ≥ limit
        self._limits = np.empty(0)
        self._idle = np.empty(0)  # the solves since each cut was binding; -inf for one that stays
        self._origins = np.empty(0, int)  # a feasibility cut's scenario; -1 for an optimality cut
        self._binding = np.empty(0, int)
        self._seen = 0  # of the store's feasibility cuts
        self._unit = 0.0  # of cost in the LP; 0 until every scenario has a cut
        self._reload()

    def learn(self, design: Floats) -> None:
        """Take in the cuts that a round at this design has left."""
        fresh, self._seen = self._cuts.feasibility[self._seen :], len(self._cuts.feasibility)
        for scenario, slope, limit in fresh:
            if scenario in self._risk.scenarios:
                row = np.pad(-slope, (0, self._bundles.size - self._width))
                self._add(row[None], np.array([-limit]), scenario)
        if self._cuts.cover(self._risk.scenarios):
            costs, places = self._cuts.highest(design)
            self._fit_unit(float(abs(costs[self._risk.scenarios]).mean()))
            worst = self._risk.worst(costs)
            if self._bundles.promote(worst):
                self._reload()
            self._add(*self._bundles.touching(places, worst))

    def _drop_stale(self) -> None:
        """Keep the cuts that were binding most lately."""
        most = _KEPT * self._bundles.in_use
        loose = np.sort(self._idle[np.isfinite(self._idle)])
        if len(loose) < 1.3 * most:
            return
        kept = self._idle < max(loose[most], 2)
        self._solver.delete_rows(len(self._frame.origins) + np.flatnonzero(~kept))
        self._rows, self._limits = self._rows[kept], self._limits[kept]
        self._idle, self._origins = self._idle[kept], self._origins[kept]
        self._binding = np.empty(0, int)

    def pin(self) -> None:
        """Keep for good the cuts that were binding in the last solve."""
        self._idle[self._binding] = -np.inf

    def leave_basis(self) -> None:
        """Let the next master that holds a scenario start from this one's operation."""
        if len(self._bundles.held):
            self._statuses.update(self._frame.statuses(self._solver))

    def propose(self, lower: Floats, upper: Floats, enough: float = -math.inf) -> Proposal:
        """The best design in the box, with integers relaxed.

        Cuts are drawn from the store until the bound reaches `enough`, or they plainly cannot lift it there.
        """
        self._drop_stale()
        self._solver.set_bounds(np.arange(self._width), lower, upper)
        while True:
            found = self._solve(lower, upper)
            proposal = self._proposal(found, lower, upper)
            short = enough - proposal.bound
            if not 0 < short < math.inf or not self._separate(found.values, _UNDRAWN * short):
                return proposal

    def propose_whole(self, tolerance: float, seconds: float | None) -> Proposal:
        """The best design by the cuts now in the LP, with integers whole."""
        program = self._program(self.space.lower, self.space.upper)
        found = solve_program(
            program, gap=0.0, time_limit=seconds, absolute_gap=tolerance / (self._unit or 1), integrality=1e-7
        )
        if found.status == "unbounded":
            found = replace(solve_program(replace(program, cost=0 * program.cost)), bound=-math.inf)
        return self._proposal(found, self.space.lower, self.space.upper)

    def suspects(self) -> Ints:
        """The scenarios whose feasibility cuts leave no design."""
        origins = np.r_[self._frame.origins, self._origins]
        program = self._program(self.space.lower, self.space.upper)
        rows = np.flatnonzero(np.r_[np.ones(len(self._frame.origins), bool), self._origins >= 0])
        limits = {"row_lower": program.row_lower[rows], "row_upper": program.row_upper[rows]}
        named = origins[rows[conflicting_rows(replace(program, matrix=program.matrix[rows], **limits))]]  # type: ignore[arg-type]
        return np.unique(named[named >= 0]) if (named >= 0).any() else self._risk.scenarios

    def _solve(self, lower: Floats, upper: Floats) -> Solution:
        if (status := self._solver.solve()) != "optimal":  # a warm start can end on a wrong status
            found = solve_program(self._program(lower, upper).relaxed(), feasibility=_FEASIBILITY)
            if not status == found.status == "infeasible":
                self._solver.forget()
        else:
            found = self._solver.solution()
        if found.status == "optimal":
            self._binding = np.flatnonzero(found.duals[len(self._frame.origins) :])
            self._idle += 1
            self._idle[self._binding] = self._idle[self._binding].clip(max=0)
        return found

    def _proposal(self, found: Solution, lower: Floats, upper: Floats) -> Proposal:
        design = found.values[: self._width].clip(lower, upper) + 0.0 if len(found.values) else None
        bound = found.bound * self._unit if self._unit else -math.inf
        return Proposal(found.status, design, math.inf if found.status == "infeasible" else bound)

    def _separate(self, point: Floats, allowance: float) -> bool:
        point = np.r_[point[: self._width], point[self._width : self._bundles.size] * self._unit]
        rows, limits, weights = self._bundles.strongest(point)
        broken = limits - (rows * point).sum(axis=1)
        clear = broken > 1e-7 * self._unit + 1e-13 * (abs(limits) + abs(rows * point).sum(axis=1))
        seen = (limits[:, None] == self._limits) & (rows.sum(axis=1)[:, None] == self._rows.sum(axis=1))
        clear &= ~seen.any(axis=1)  # the solver can leave a cut broken, within its tolerance
        if (broken * weights)[clear].sum() <= allowance:
            return False
        clear &= broken * weights > allowance / len(broken)
        self._add(rows[clear], limits[clear])
        return True

    def _add(self, rows: Floats, limits: Floats, scenario: int = -1) -> None:
        origins = np.full(len(limits), scenario)
        matrix, floor = self._scaled(rows, limits, origins)
        ceiling = np.full(len(floor), np.inf)
        self._solver.add_rows(matrix, floor, ceiling)
        self._rows, self._limits = np.r_[self._rows, rows], np.r_[self._limits, limits]
        self._idle = np.r_[self._idle, np.where(origins < 0, 0.0, -np.inf)]
        self._origins = np.r_[self._origins, origins]

    def _scaled(self, rows: Floats, limits: Floats, origins: Ints) -> tuple[sparse.csr_array, Floats]:
        """Cuts in the LP's units. A tiny coefficient goes, and its largest effect comes off the limit."""
        units = np.where(origins < 0, self._unit, 1.0)
        slopes = rows[:, : self._width] / units[:, None]
        reach = np.where(slopes > 0, self.space.upper, np.where(slopes < 0, self.space.lower, 0.0))
        tiny = (abs(slopes) < _TINY) & (abs(slopes * reach) < _TINY)
        limits = limits / units - (slopes * np.where(tiny, reach, 0.0)).sum(axis=1)
        return sparse.csr_array(np.c_[np.where(tiny, 0.0, slopes), rows[:, self._width :]]), limits

    def _fit_unit(self, size: float) -> None:
        unit = 2.0 ** round(math.log2(max(size, 1e-2) / _COST_SIZE))
        if not self._unit or unit < self._unit / 16:
            self._unit = unit
            self._reload()

    def _reload(self) -> None:
        if len(self._bundles.held) > 1:
            self.leave_basis()
        self._frame = frame(self.space, self._risk.least, self._bundles, self._futures, self._unit)
        self._solver.load(self._program(self.space.lower, self.space.upper).relaxed())
        if len(held := self._bundles.held) and self._statuses:
            self._frame.start(self._solver, self._statuses, self._bundles.columns(held), len(self._limits))

    def _program(self, lower: Floats, upper: Floats) -> Program:
        given = self._frame.program
        cuts, floor = self._scaled(self._rows, self._limits, self._origins)
        cuts.resize((len(floor), len(given.cost)))
        return replace(
            given,
            lower=np.r_[lower, given.lower[self._width :]],
            upper=np.r_[upper, given.upper[self._width :]],
            matrix=sparse.vstack([given.matrix, cuts], format="csr"),
            row_lower=np.r_[given.row_lower, floor],
            row_upper=np.r_[given.row_upper, np.full(len(floor), np.inf)],
        )
