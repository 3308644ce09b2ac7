"""Solves a design with several integer operations, keeping integer only the pieces that need it.

In most pieces of most operations, integrality changes neither the design nor its cost, yet branching on them
takes most of the time. So the pieces start relaxed. The design found is then operated with none relaxed: if
that costs no more it is optimal, and otherwise the pieces to blame stay integer from then on.
"""

from dataclasses import replace

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving import clock
from hedgerow.solving.cold import solve_program
from hedgerow.solving.pieces import NO_PIECE
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.tolerances import MIP_GAP, PRECISION, STRICT
from hedgerow.solving.units import units_of


def solve_lazily(
    program: Program,
    design: Mask,
    pieces: Ints,
    exact: set[int],
    *,
    gap: float,
    time_limit: float | None = None,
    start: Floats | None = None,
) -> Solution:
    """As `solve_program`. `exact` holds the pieces that are not relaxed, and grows for the next call."""
    deadline = clock.after(time_limit)
    last = deadline + clock.GRACE * max(time_limit or 0, 0)
    while True:
        partial = _keeping(program, pieces, exact)
        found = solve_program(partial, gap=gap, time_limit=clock.left(deadline), start=start)
        if not len(found.values):
            return found
        found = _polished(partial, found)
        split = program.integer & (abs(found.values - found.values.round()) > PRECISION)
        if not (suspects := set(pieces[split].tolist())):
            return found
        fixed = program.fixing(design, found.values)
        settled = solve_program(fixed, gap=gap / 10, time_limit=clock.left(last))
        allowed = max(found.bound + gap * abs(found.objective), _just_above(found.objective, program))
        if len(settled.values) and settled.objective <= allowed:
            return _polished(program, replace(settled, status=found.status, bound=found.bound))
        if found.status == "limit" or clock.left(deadline) <= 0:
            if len(settled.values):
                return _polished(program, replace(settled, status=Status.LIMIT, bound=found.bound))
            return Solution(Status.LIMIT, bound=found.bound)
        exact |= _to_blame(fixed, pieces, exact, suspects, found.objective, deadline) or suspects


def _keeping(program: Program, pieces: Ints, exact: set[int]) -> Program:
    return replace(program, integer=program.integer & np.isin(pieces, [NO_PIECE, *exact]))


def _polished(program: Program, solution: Solution) -> Solution:
    """The best point with the same integer values. It has none of the slack that rounding them can leave."""
    if not program.integer.any():
        return solution
    best = solve_program(program.fixing(program.integer, solution.values))
    if best.status != "optimal":
        return solution
    return Solution(solution.status, best.objective, min(solution.bound, best.objective), best.values)


def _to_blame(
    fixed: Program, pieces: Ints, exact: set[int], suspects: set[int], cost: float, deadline: float
) -> set[int]:
    """The suspects that, once integer, raise the `cost` or leave no solution."""

    def cost_with(piece: int) -> float:
        program = _keeping(fixed, pieces, exact | {piece})
        return solve_program(program, time_limit=clock.left(deadline)).objective

    most = _just_above(cost, fixed)
    return {piece for piece in suspects if not cost_with(piece) <= most}


def _just_above(cost: float, program: Program) -> float:
    return cost + max(MIP_GAP * abs(cost), STRICT * units_of(program).cost)
