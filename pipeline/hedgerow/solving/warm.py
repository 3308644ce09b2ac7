"""Solves a batch on one solver, each scenario from the basis of a similar one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Mask
from hedgerow.solving import clock, neighbours
from hedgerow.solving.batch import Batch
from hedgerow.solving.branching import Brancher
from hedgerow.solving.cold import solve_program
from hedgerow.solving.memory import Memory
from hedgerow.solving.presolve import presolve
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.residuals import cleaned, sound
from hedgerow.solving.solver import Options, new_solver
from hedgerow.solving.tolerances import MIP_GAP

_FEW_STEPS = 60


@dataclass(frozen=True, eq=False)
class Solutions:
    """A row a scenario. The numbers of a scenario that is not optimal are NaN."""

    status: np.ndarray
    objective: Floats
    bound: Floats  # proven, and below the objective by no more than a MILP's gap
    values: Floats
    duals: Floats  # of an LP's rows
    bases: Mask  # which columns, then rows, of the reduced batch are basic; none where that is not known


def solve_batch(
    batch: Batch,
    *,
    time_limit: float | None = None,
    gap: float = MIP_GAP,
    fixed: Mask | None = None,
    bases: Mask | None = None,
    memory: Memory | None = None,
) -> Solutions:
    """Solve every scenario. A warm result stands only if its residuals do; any other is solved again cold.

    To solve the same scenarios under one design after another, name the design's columns in `fixed`. The
    result then has `duals`, and `bases` for the next call to start from. A large model's batches start from
    one another if they share a `memory`.
    """
    if not len(batch):
        duals = batch.row_lower if fixed is not None else np.empty((0, 0))
        return Solutions(
            np.empty(0, "U10"), batch.offset, batch.offset, batch.cost, duals, np.empty((0, 0), bool)
        )
    defined = batch.defined()
    if not defined.all():
        part = solve_batch(batch.take(defined), time_limit=time_limit, gap=gap, fixed=fixed, memory=memory)
        return _spread(part, defined)
    memory = (memory or Memory()) if neighbours.is_large(batch.shape[0]) else None
    # A deeper presolve would give each of a memory's batches a pattern of its own.
    held = (batch.lower == batch.upper).all(axis=0) & ~batch.integer if memory and fixed is None else fixed
    reduced = presolve(batch.in_units(), held)
    small, units = reduced.batch, batch.units
    rows, columns = memory.balance(small) if memory else small.balance()
    chain = _Chain(small.scaled(rows, columns, order="C"), time_limit, gap, fixed is not None, memory)
    found = chain.solve(~reduced.infeasible, bases)
    status, objective, values, duals = (
        found.status,
        found.objective,
        found.values * columns,
        found.duals / rows,
    )
    values = cleaned(small, values)

    doubtful = (status == Status.OPTIMAL) & ~sound(small, objective, values, duals)
    for k in np.flatnonzero(doubtful | (status == Status.ERROR)).tolist():
        clock.require_time()
        cold = solve_program(small.program(k), gap=gap, time_limit=time_limit, units=small.units)
        status[k], found.bound[k], found.bases[k] = cold.status, cold.bound, False
        if cold.status == Status.OPTIMAL:
            objective[k], values[k], duals[k] = (
                cold.objective,
                cold.values,
                cold.duals if len(cold.duals) else 0,
            )
    failed, values = status != Status.OPTIMAL, reduced.values(values) * units.columns
    duals = reduced.duals(duals) * (units.cost / units.rows) if fixed is not None else duals[:, :0]
    objective[failed] = found.bound[failed] = values[failed] = duals[failed] = np.nan
    return Solutions(status, objective * units.cost, found.bound * units.cost, values, duals, found.bases)


def _spread(part: Solutions, defined: Mask) -> Solutions:
    """Give the scenarios at which a formula is undefined their rows, as errors."""

    def spread(array: np.ndarray, filler: object) -> np.ndarray:
        whole = np.full((len(defined), *array.shape[1:]), filler, array.dtype)
        whole[defined] = array
        return whole

    numbers = (spread(array, np.nan) for array in (part.objective, part.bound, part.values, part.duals))
    return Solutions(spread(part.status, "error"), *numbers, spread(part.bases, False))  # type: ignore[call-arg]


class _Chain:
    """The solves of one reduced and scaled batch. A status of ERROR asks the caller for a cold solve."""

    def __init__(
        self, batch: Batch, time_limit: float | None, gap: float, keep_bases: bool, memory: Memory | None
    ) -> None:
        self.memory = memory
        self.batch, self.time_limit, self.gap, self.keep_bases = batch, time_limit, gap, keep_bases
        self.solver = new_solver(Options(series=True))
        self.brancher = Brancher(self.solver, np.flatnonzero(batch.integer)) if batch.integer.any() else None
        self.credit = 2.0  # falls as the brancher fails, until it is no longer tried
        self.effort = 0.0  # the mean number of simplex steps in a warm solve
        self.costs_move = bool((batch.cost != batch.cost[:1]).any())
        self.known: list[tuple[int, Any, Floats]] = []  # each solved relaxation's scenario, basis and duals
        self.points = np.empty(batch.cost.shape)  # and its optimum
        self.matrix = sparse.csr_array((batch.entries[0], batch.columns, batch.starts), batch.shape)
        self.continuous = np.zeros_like(batch.integer)

    def solve(self, wanted: Mask, bases: Mask | None) -> Solutions:
        count, (rows, columns) = len(self.batch), self.batch.shape
        status = np.where(wanted, Status.ERROR, Status.INFEASIBLE)
        blank = np.zeros(count), np.zeros(count), np.zeros((count, columns)), np.zeros((count, rows))
        found = Solutions(status, *blank, np.zeros((count, (columns + rows) * self.keep_bases), bool))
        usable = bases is not None and bases.shape == found.bases.shape
        for k in np.flatnonzero(wanted).tolist() if columns else ():
            if self.credit <= 0:
                break
            clock.require_time()
            solution = self._relaxation(k, bases[k] if bases is not None and usable else None)
            if self.brancher and solution.status == Status.OPTIMAL:
                solution = self.brancher.solve(
                    solution, self.batch.lower[k], self.batch.upper[k], self.time_limit, gap=self.gap
                )
                self.credit = min(self.credit + (-1 if solution.status == Status.ERROR else 0.5), 4)
            if solution.status in (Status.OPTIMAL, Status.LIMIT):
                status[k] = solution.status
            if solution.status == Status.OPTIMAL:
                found.objective[k], found.bound[k] = solution.objective, solution.bound
                found.values[k] = solution.values
                if not self.brancher:
                    found.duals[k] = solution.duals
                if self.keep_bases:
                    found.bases[k] = self.solver.basic()
        return found

    def _relaxation(self, k: int, basic: Mask | None) -> Solution:
        solver, primal = self.solver, False
        if basic is not None and basic.any():
            self._load(k, self.batch.cost[k])
            solver.start_from(basic)
        elif self.memory:
            self.memory.solve(self.batch, k, solver, self.time_limit)
            return solver.solution()
        elif self.known:
            self._approach(k)
            primal = self.costs_move
        else:
            self._load(k, self.batch.cost[k])
        if (status := solver.solve(self.time_limit, primal=primal)) != Status.OPTIMAL:
            return Solution(status)
        if self.known:
            self.effort += (solver.iterations() - self.effort) / len(self.known)
        found = solver.solution()
        self.points[len(self.known)] = found.values
        self.known.append((k, solver.snapshot(), found.duals))
        return found

    def _approach(self, k: int) -> None:
        """Load scenario k with the basis of the known optimum that is cheapest at its costs.

        Where costs move, that basis is neither primal nor dual feasible. If solves are long, first keep
        its reduced costs, for a few dual steps to feasibility, and leave the new costs to the primal simplex.
        """
        batch, cost = self.batch, self.batch.cost[k]
        at = int(np.argmin(self.points[: len(self.known)] @ cost)) if self.costs_move else -1
        near, basis, duals = self.known[at]
        if in_two_steps := self.costs_move and self.effort >= _FEW_STEPS:
            drift = (batch.entries[k] - batch.entries[near]) * duals[batch.rows]
            cost = batch.cost[near] + np.bincount(batch.columns, drift, batch.shape[1])
        self._load(k, cost)
        self.solver.restore(basis)
        if in_two_steps:
            self.solver.solve(self.time_limit)
            self.solver.set_costs(batch.cost[k])

    def _load(self, k: int, cost: Floats) -> None:
        batch, self.matrix.data = self.batch, self.batch.entries[k]
        rows = self.matrix, batch.row_lower[k], batch.row_upper[k]
        self.solver.load(
            Program(cost, batch.lower[k], batch.upper[k], *rows, self.continuous, batch.offset[k])
        )
