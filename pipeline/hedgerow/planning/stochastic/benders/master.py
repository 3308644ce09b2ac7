"""Benders' master problem: the design that looks best by the cuts.

Under CVaR or DRO it holds one heavy scenario's whole operation, so that the search need not find the kinks of
that cost one cut at a time: Crainic, Hewitt, Maggioni and Rei (2021), Partial Benders decomposition.
A large operation would make each solve of the master dearer than a round of subproblems, so it stays out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.planning.stochastic.benders.cut_aggregation import Aggregation
from hedgerow.planning.stochastic.benders.subproblems import Subproblems
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.solving import clock
from hedgerow.solving.branching import Brancher
from hedgerow.solving.cold import solve_program
from hedgerow.solving.conflict import conflicting_rows
from hedgerow.solving.neighbours import is_large
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.solver import Options, new_solver
from hedgerow.solving.tolerances import PRECISION, ROUNDING, STRICT

_KEPT = 3  # cuts for each column
_UNDRAWN = 0.2  # the share of a proposal's promise that may rest on cuts left in the pool
_COST_SIZE = 1e4  # costs are scaled to about this, so that the solver's tolerances lie far below any gap
_LEAST_SECONDS = 10.0  # that a solve gets even past the deadline; only one that is stuck needs them
_MOST_NODES = 500  # past that, the solver's own cuts and heuristics are worth a cold start


class Proposal(NamedTuple):
    """No design in the box costs less than `bound`. `design` is None if the solve found none."""

    design: Floats | None
    bound: float


class Master:
    """min Σ θ_g, with a θ for each group of the risk's terms.

    Cuts are drawn from the pool when broken and dropped when long slack, so the LP stays small and yet gives
    the bound that all the scenarios' cuts give.
    """

    def __init__(self, space: Program, risk: Risk, subproblems: Subproblems, deadline: float) -> None:
        self._deadline = deadline
        self._space, self._risk, self._width = space, risk, len(space.cost)
        self._pool, self._scenarios = subproblems.cuts, subproblems.scenarios
        self._aggregation = Aggregation(
            risk, self._width, int(not is_large(len(self._scenarios.problem.rows)))
        )
        self._solver = new_solver(Options(feasibility=PRECISION / 10, presolve=False))
        self._brancher: Brancher | None = Brancher(self._solver, np.flatnonzero(space.integer))
        self._rows = np.empty((0, self._aggregation.size))  # the cuts in the LP: row · columns ≥ limit
        self._limits = np.empty(0)
        self._idle = np.empty(0)  # the solves since each cut was binding; -inf for one that stays
        self._origins = np.empty(0, int)  # a feasibility cut's scenario; -1 for an optimality cut
        self._seen = 0  # of the pool's feasibility cuts
        self._unit = 0.0  # of cost in the LP; 0 until every scenario has a cut
        self._reload()

    def solve(self, lower: Floats, upper: Floats, enough: float = -math.inf, proof: bool = True) -> Proposal:
        """The best design in the box, with integers relaxed. Only for a `proof` is an empty box checked."""
        return self._proposal(self._relaxation(lower, upper, enough, proof), lower, upper)

    def solve_integer(self, best: float, tolerance: float, seconds: float | None) -> Proposal:
        """The best integer design, if by the cuts it beats `best` by about the tolerance."""
        lower, upper, unit = self._space.lower, self._space.upper, self._unit or 1.0
        root, found = self._relaxation(lower, upper, -math.inf, True), Solution(Status.ERROR)
        if self._brancher and root.status == Status.OPTIMAL:
            cutoff, gap = (best - 0.999 * tolerance) / unit, tolerance / unit / 10 / _COST_SIZE
            found = self._brancher.solve(
                root, lower, upper, seconds, cutoff=cutoff, gap=gap, most_nodes=_MOST_NODES
            )
            if found.status in (Status.INFEASIBLE, Status.LIMIT):
                proven = max(cutoff, root.bound) if found.status == Status.INFEASIBLE else root.bound
                found = Solution(Status.LIMIT if proven < math.inf else found.status, bound=proven)
            self._brancher = None if found.status == Status.ERROR else self._brancher
        if found.status == Status.ERROR:
            program, close = self._program(lower, upper), tolerance / unit / 10
            found = solve_program(
                program, gap=0.0, time_limit=seconds, absolute_gap=close, integrality=PRECISION
            )
            if found.status == Status.UNBOUNDED:
                found = replace(solve_program(replace(program, cost=0 * program.cost)), bound=-math.inf)
        design, bound = self._proposal(found, lower, upper)
        return Proposal(
            None if design is None else np.where(self._space.integer, design.round(), design) + 0.0, bound
        )

    def add_cuts(self, design: Floats) -> None:
        """Take in the cuts that the subproblems have left at this design."""
        fresh, self._seen = self._pool.feasibility[self._seen :], len(self._pool.feasibility)
        for scenario, slope, limit in fresh:
            if scenario in self._risk.scenarios:
                row = np.pad(-slope, (0, self._aggregation.size - self._width))
                self._add(row[None], np.array([-limit]), scenario)
        if self._pool.cover(self._risk.scenarios):
            costs, constants, slopes = self._pool.highest(design)
            worst, size = self._risk.worst(costs), float(abs(costs[self._risk.scenarios]).mean())
            unit = 2.0 ** round(math.log2(max(size, 1e-2) / _COST_SIZE))
            self._aggregation.promote(worst)
            if not self._unit / 16 <= unit <= self._unit * 1024:
                self._unit = unit
                self._reload()
            self._add(*self._aggregation.touching(constants, slopes, worst))

    def keep_binding_cuts(self) -> None:
        """The cuts of the last solve rule a choice of integers out, so they must stay."""
        self._idle[self._idle == 0] = -np.inf

    def suspects(self) -> Ints:
        """The scenarios whose feasibility cuts leave no design."""
        origins = np.r_[self._base_origins, self._origins]
        program = self._program(self._space.lower, self._space.upper)
        program.row_lower[len(self._base_origins) :][self._origins < 0] = -np.inf
        named = origins[conflicting_rows(program)]
        return np.unique(named[named >= 0]) if (named >= 0).any() else self._risk.scenarios

    def _relaxation(self, lower: Floats, upper: Floats, enough: float, proof: bool) -> Solution:
        """Cuts are drawn from the pool until the bound reaches `enough`, or they plainly cannot lift it."""
        self._drop_stale()
        self._solver.set_bounds(np.arange(self._width), lower, upper)
        while True:
            seconds = max(clock.left(self._deadline), _LEAST_SECONDS) if self._deadline < math.inf else None
            status, found = self._solver.solve(seconds), self._solver.solution()
            # A warm start can end on a wrong status.
            if status not in (Status.OPTIMAL, Status.LIMIT) and (proof or status != Status.INFEASIBLE):
                program = self._program(lower, upper).relaxed()
                found = solve_program(program, time_limit=seconds, feasibility=PRECISION / 10)
                if not status == found.status == Status.INFEASIBLE:
                    self._solver.forget()
            if found.status == Status.LIMIT:
                raise clock.OutOfTime("Benders' master problem reached the time limit. Allow more time.")
            if found.status != Status.OPTIMAL:
                return found
            binding = found.duals[len(self._base_origins) :] != 0
            self._idle = np.where(binding, self._idle.clip(max=0), self._idle + 1)
            short = enough - found.bound * self._unit if self._unit else 0.0
            if not 0 < short < math.inf or not self._draw(found.values, _UNDRAWN * short):
                return found

    def _proposal(self, found: Solution, lower: Floats, upper: Floats) -> Proposal:
        design = found.values[: self._width].clip(lower, upper) + 0.0 if len(found.values) else None
        bound = found.bound * self._unit if self._unit else -math.inf
        return Proposal(design, math.inf if found.status == Status.INFEASIBLE else bound)

    def _draw(self, point: Floats, allowance: float) -> bool:
        """Add the pool's cuts that the point breaks, unless together they matter less than the allowance."""
        point = np.r_[point[: self._width], point[self._width : self._aggregation.size] * self._unit]
        rows, limits, weights = self._aggregation.strongest(*self._pool.highest(point[: self._width]), point)
        broken = limits - (rows * point).sum(axis=1)
        clear = broken > PRECISION * self._unit + ROUNDING * (abs(limits) + abs(rows * point).sum(axis=1))
        seen = (limits[:, None] == self._limits) & (rows.sum(axis=1)[:, None] == self._rows.sum(axis=1))
        clear &= ~seen.any(axis=1)  # the solver can leave a cut broken, within its tolerance
        if (broken * weights)[clear].sum() <= allowance:
            return False
        clear &= broken * weights > allowance / len(broken)
        self._add(rows[clear], limits[clear])
        return True

    def _drop_stale(self) -> None:
        """Keep the cuts that were binding most lately."""
        most, loose = _KEPT * self._aggregation.in_use, np.sort(self._idle[np.isfinite(self._idle)])
        if len(loose) >= 1.3 * most:
            kept = self._idle < max(loose[most], 2)
            self._solver.delete_rows(len(self._base_origins) + np.flatnonzero(~kept))
            self._rows, self._limits = self._rows[kept], self._limits[kept]
            self._idle, self._origins = self._idle[kept], self._origins[kept]

    def _add(self, rows: Floats, limits: Floats, scenario: int = -1) -> None:
        origins = np.full(len(limits), scenario)
        self._solver.add_rows(*self._scaled(rows, limits, origins), np.full(len(limits), np.inf))
        self._rows, self._limits = np.r_[self._rows, rows], np.r_[self._limits, limits]
        self._idle = np.r_[self._idle, np.where(origins < 0, 0.0, -np.inf)]
        self._origins = np.r_[self._origins, origins]

    def _scaled(self, rows: Floats, limits: Floats, origins: Ints) -> tuple[sparse.csr_array, Floats]:
        """Cuts in the LP's units. A tiny coefficient goes, and its largest effect comes off the limit."""
        units = np.where(origins < 0, self._unit, 1.0)
        slopes = rows[:, : self._width] / units[:, None]
        reach = np.where(slopes > 0, self._space.upper, np.where(slopes < 0, self._space.lower, 0.0))
        tiny = (abs(slopes) < STRICT) & (abs(slopes * reach) < STRICT)
        limits = limits / units - (slopes * np.where(tiny, reach, 0.0)).sum(axis=1)
        return sparse.csr_array(np.c_[np.where(tiny, 0.0, slopes), rows[:, self._width :]]), limits

    def _reload(self) -> None:
        """Build the program without cuts, in which the held operation comes last, and load it with them."""
        space, width, size, held = (
            self._space,
            self._width,
            self._aggregation.size,
            self._aggregation.heavy[: self._aggregation.held],
        )
        free = np.full(size - width - 1, np.inf)
        lower, upper = np.r_[space.lower, self._risk.least, -free], np.r_[space.upper, np.inf, free]
        matrix, floor, ceiling = space.matrix.copy(), space.row_lower, space.row_upper
        self._base_origins = np.full(len(floor), -1)  # the scenario behind each row
        if len(held):
            stack = self._scenarios.stacked(held)
            copies, offsets = stack.program, stack.offsets / self._unit
            rows = sparse.vstack([copies.matrix, -stack.costs / self._unit], format="csc")
            places = ([len(copies.row_lower)], [self._aggregation.first_heavy - width])
            costs = sparse.csc_array(([1.0], places), (rows.shape[0], size - width))
            lower, upper = np.r_[lower, copies.lower[width:]], np.r_[upper, copies.upper[width:]]
            matrix.resize((matrix.shape[0], len(lower)))
            matrix = sparse.vstack([matrix, sparse.hstack([rows[:, :width], costs, rows[:, width:]])], "csr")
            floor = np.r_[floor, copies.row_lower, offsets]
            ceiling = np.r_[ceiling, copies.row_upper, offsets]
            self._base_origins = np.r_[self._base_origins, held.repeat(rows.shape[0])]
        matrix.resize((matrix.shape[0], len(lower)))
        cost, integer = np.zeros(len(lower)), np.zeros(len(lower), bool)
        cost[width + 1 : width + 1 + self._aggregation.groups], integer[:width] = (
            self._unit > 0,
            space.integer,
        )
        self._base = Program(cost, lower, upper, matrix, floor, ceiling, integer)
        self._solver.load(self._program(space.lower, space.upper).relaxed())

    def _program(self, lower: Floats, upper: Floats) -> Program:
        base, (cuts, floor) = self._base, self._scaled(self._rows, self._limits, self._origins)
        cuts.resize((len(floor), len(base.cost)))
        return replace(
            base,
            lower=np.r_[lower, base.lower[self._width :]],
            upper=np.r_[upper, base.upper[self._width :]],
            matrix=sparse.vstack([base.matrix, cuts], format="csr"),
            row_lower=np.r_[base.row_lower, floor],
            row_upper=np.r_[base.row_upper, np.full(len(floor), np.inf)],
        )
