"""Why a program is infeasible: a small set of rows that cannot all hold."""

from dataclasses import replace

import numpy as np

from hedgerow.arrays import Ints
from hedgerow.solving.batch import Batch
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import PRECISION, STRICT
from hedgerow.solving.units import units_of

_MOST_ROWS_FILTERED = 300
_SECONDS_A_SOLVE = 10.0


def conflicting_rows(program: Program) -> Ints:
    """Rows that cannot hold together within the columns' bounds; none if the bounds alone are at fault.

    The duals of the least total violation pick the suspects, and Chinneck's deletion filter clears those that
    the conflict can do without.
    """
    program = Batch.single(program, units_of(program)).in_units().program(0)
    least = solve_program(elastic(program.relaxed()), time_limit=_SECONDS_A_SOLVE)
    if least.status != "optimal":
        return np.empty(0, int)
    if least.objective > PRECISION:
        return _filtered(program.relaxed(), np.flatnonzero(abs(least.duals) > STRICT))
    if len(program.row_lower) <= _MOST_ROWS_FILTERED:
        return _filtered(program, np.arange(len(program.row_lower)))
    integer = solve_program(elastic(program), time_limit=_SECONDS_A_SOLVE)
    violations = integer.values[len(program.cost) :].reshape(2, -1).sum(axis=0)
    return np.flatnonzero(violations > PRECISION)


def elastic(program: Program) -> Program:
    """The program that minimises the total violation of the rows."""
    return replace(program, cost=0 * program.cost, offset=0.0).elastic(1.0)


def _filtered(program: Program, suspects: Ints) -> Ints:
    for row in suspects if len(suspects) <= _MOST_ROWS_FILTERED else ():
        rest = suspects[suspects != row]
        limits = {"row_lower": program.row_lower[rest], "row_upper": program.row_upper[rest]}
        without = replace(program, cost=0 * program.cost, matrix=program.matrix[rest], **limits)
        if solve_program(without, time_limit=_SECONDS_A_SOLVE).status == "infeasible":
            suspects = rest
    return suspects
