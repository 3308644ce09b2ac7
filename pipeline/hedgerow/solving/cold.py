"""Solves one program from nothing, in sound units, and checks the answer against the data."""

import math
from dataclasses import replace

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.solving import big_m, clock
from hedgerow.solving.batch import Batch
from hedgerow.solving.execution import current
from hedgerow.solving.linking import Linked, linking_columns
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.residuals import cleaned, sound
from hedgerow.solving.solver import Options, new_solver
from hedgerow.solving.tolerances import FEASIBILITY, HUGE, MIP_GAP, PRECISION, ROUNDING, STRICT
from hedgerow.solving.units import Units, units_of

_LEAKY = (
    "An integer variable has so large a coefficient that it may count as 0 and still let something through: "
    "use the tightest big-M that is valid."
)
_SWAMPED = "A cost is so large that the others are lost in rounding: use the smallest penalty that serves."


def solve_program(
    program: Program,
    *,
    gap: float = MIP_GAP,
    time_limit: float | None = None,
    start: Floats | None = None,
    absolute_gap: float = 0.0,
    feasibility: float = PRECISION,
    integrality: float = FEASIBILITY,
    units: Units | None = None,
) -> Solution:
    """Solve to the relative `gap`. `start` is a feasible point for a MILP.

    A point that is returned meets the rows with its integers rounded. `units` are found if not given.
    """
    units = units or units_of(program)
    options = Options(gap, absolute_gap / units.cost, feasibility, integrality)
    search = _Search(Batch.single(program, units).in_units(), time_limit)
    found = search.solve(options, None if start is None else start / units.columns)
    values = found.values * units.columns if len(found.values) else found.values
    duals = found.duals * (units.cost / units.rows) if len(found.duals) else found.duals
    return Solution(found.status, found.objective * units.cost, found.bound * units.cost, values, duals)


class _Search:
    def __init__(self, batch: Batch, time_limit: float | None) -> None:
        self.batch, self.program = batch, batch.program(0)
        self.ends = clock.after(time_limit)

    def solve(self, options: Options, start: Floats | None) -> Solution:
        program = self.program
        if not len(program.cost):
            met = (program.row_lower <= PRECISION).all() and (program.row_upper >= -PRECISION).all()
            duals = np.zeros(len(program.row_lower))
            solved = Solution(Status.OPTIMAL, program.offset, program.offset, duals=duals)
            return solved if met else Solution(Status.INFEASIBLE)
        found = self._integer(options, start) if program.integer.any() else self._linear(program, options)
        if found.status == Status.UNBOUNDED:  # or infeasible
            found = Solution(Status.INFEASIBLE)
            if program.cost.any():
                aimless = _Search(replace(self.batch, cost=0 * self.batch.cost), self._seconds())
                status = aimless.solve(options, None).status
                found = Solution(Status.UNBOUNDED if status == Status.OPTIMAL else status)
        if found.status in (Status.INFEASIBLE, Status.UNBOUNDED) and _beyond_reach(program, found.status):
            current().warn(
                f"A solve ended as '{found.status}', perhaps only because of the model's extreme numbers. A "
                f"solver takes a limit from {HUGE:g} as none, and a coefficient up to {ROUNDING:g} as 0."
            )
        return found

    def _linear(self, program: Program, options: Options) -> Solution:
        """Presolve can misjudge a badly scaled LP, and the usual tolerance can leave it unsound."""
        plain = replace(options, presolve=False)
        for attempt in (options, plain, replace(plain, feasibility=STRICT, optimality=STRICT)):
            found = self._run(program, attempt)
            if found.status == Status.OPTIMAL:
                cost = float(program.cost @ found.values + program.offset)
                found = replace(found, objective=cost, bound=cost)
                if self._sound(program, found):
                    return found
            elif found.status != Status.ERROR and (found.status != Status.INFEASIBLE or not attempt.presolve):
                return found
        return Solution(Status.ERROR)

    def _integer(self, options: Options, start: Floats | None) -> Solution:
        """A loose M first takes a tighter tolerance. If that won't do, or rounding shows a leak, M is cut."""
        program, typical = self.program, self.batch.units.typical
        ratio = big_m.looseness(program, typical).max(initial=1.0)
        tolerance = min(options.integrality, max(big_m.LEAK / ratio, STRICT))
        found, kept = self._rounded(program, replace(options, integrality=tolerance), start)
        if found.status != Status.LIMIT and not (kept and ratio <= big_m.LOOSE / 10):
            program = big_m.tightened(program, typical, found.objective, self._seconds())
            again, kept = self._rounded(program, replace(options, integrality=STRICT), None)
            if len(found.values) and not again.objective <= found.objective + _slack(found, options):
                kept = again.status == Status.LIMIT  # or else the solver has lost a point that it had
                again = replace(found, status=Status.LIMIT if kept else found.status, bound=-math.inf)
            found, ratio = again, big_m.looseness(program, typical).max(initial=1.0)
        spent = abs(program.cost) @ abs(found.values) if len(found.values) else math.inf
        swamped = abs(program.cost).max() * ROUNDING > 1 + spent
        if found.status == Status.ERROR or (kept and ratio <= big_m.LOOSE and not swamped):
            return found
        current().warn(f"A better solution may have been missed. {_SWAMPED if swamped else _LEAKY}")
        return replace(found, bound=self._linear(self.program.relaxed(), options).bound)

    def _rounded(self, program: Program, options: Options, start: Floats | None) -> tuple[Solution, bool]:
        """A MILP's solution with exact integers, and whether rounding them has kept it as good."""
        found = self._run(program, options, start)
        if not len(found.values):
            return found, found.status != Status.ERROR
        if self._sound(program, found):
            return found, True
        exact = self._linear(program.fixing(program.integer, found.values), Options())
        if exact.status != Status.OPTIMAL:
            late = Status.LIMIT in (found.status, exact.status)
            return Solution(Status.LIMIT if late else Status.ERROR), False
        kept = exact.objective <= max(found.objective, found.bound + _slack(exact, options))
        return Solution(found.status, exact.objective, min(found.bound, exact.objective), exact.values), kept

    def _run(self, program: Program, options: Options, start: Floats | None = None) -> Solution:
        batch = self._single(program)
        if options.presolve and not program.integer.any() and (links := linking_columns(batch)).any():
            (rows, columns), solver = batch.balance(), new_solver(replace(options, series=True))
            Linked(links).solve(batch.scaled(rows, columns, order="C"), solver, self.ends)
            if len((found := solver.solution()).values):
                found = replace(found, values=found.values * columns, duals=found.duals / rows)
        else:
            solver = new_solver(options)
            solver.load(program, start)
            solver.solve(self._seconds())
            found = solver.solution()
        return replace(found, values=cleaned(batch, found.values[None])[0]) if len(found.values) else found

    def _sound(self, program: Program, found: Solution) -> bool:
        batch = self._single(program)
        return bool(sound(batch, np.array([found.objective]), found.values[None], found.duals[None])[0])

    def _single(self, program: Program) -> Batch:
        return self.batch if program is self.program else Batch.single(program, self.batch.units)

    def _seconds(self) -> float:
        return clock.left(self.ends)


def _slack(found: Solution, options: Options) -> float:
    return max(max(options.gap, MIP_GAP) * abs(found.objective), options.absolute_gap) + FEASIBILITY


def _beyond_reach(program: Program, status: Status) -> bool:
    """Whether the solver has ignored a number that could have changed this status."""
    limits = abs(np.r_[program.lower, program.upper, program.row_lower, program.row_upper])
    entries, reach = abs(program.matrix.data), np.maximum(-program.lower, program.upper).clip(max=HUGE)
    dropped = (entries <= ROUNDING) & (entries * reach[program.matrix.indices] > PRECISION)
    return bool(
        dropped.any() or (status == Status.UNBOUNDED and ((limits >= HUGE) & (limits < np.inf)).any())
    )
