"""Solves one program from nothing."""

from dataclasses import replace

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.solver import Options, new_solver
from hedgerow.solving.tolerances import FEASIBILITY, MIP_GAP, PRECISION


def solve_program(
    program: Program,
    *,
    gap: float = MIP_GAP,
    time_limit: float | None = None,
    start: Floats | None = None,
    absolute_gap: float = 0.0,
    feasibility: float = PRECISION,
    integrality: float = FEASIBILITY,
) -> Solution:
    """Solve to the relative `gap`. `start` is a feasible point for a MILP."""
    if not len(program.cost):
        met = (program.row_lower <= PRECISION).all() and (program.row_upper >= -PRECISION).all()
        solved = Solution(
            Status.OPTIMAL, program.offset, program.offset, duals=np.zeros(len(program.row_lower))
        )
        return solved if met else Solution(Status.INFEASIBLE)
    for presolve in (True, False):  # presolve can misjudge a badly scaled or unbounded LP
        solver = new_solver(Options(gap, absolute_gap, feasibility, integrality, presolve))
        solver.load(program, start)
        status = solver.solve(time_limit)
        if status not in (Status.ERROR, Status.INFEASIBLE) or program.integer.any():
            break
    if status == Status.UNBOUNDED:
        if not program.cost.any():
            return Solution(Status.INFEASIBLE)
        status = solve_program(replace(program, cost=0 * program.cost), time_limit=time_limit).status
        return Solution(Status.UNBOUNDED if status == Status.OPTIMAL else status)
    found = solver.solution()
    if len(found.values):
        found.values[program.integer] = found.values[program.integer].round()
    return found
