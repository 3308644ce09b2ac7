"""Big-M rows. A binary of 1e-6 counts as 0, so x ≤ M·b lets 1e-6·M through, and misleads the search."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats
from hedgerow.solving.program import Program, Status
from hedgerow.solving.solver import Options, new_solver
from hedgerow.solving.tolerances import FEASIBILITY, STRICT

LEAK = 1e-2  # the share of a row's typical size that may get through before the search goes astray
LOOSE = LEAK / STRICT  # an M of more times that size is beyond any tolerance


def looseness(program: Program, typical: Floats) -> Floats:
    """For each entry of a binary in a one-sided row: how many times the row's `typical` size it is."""
    entries = program.matrix.tocoo()
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    one_sided = np.isfinite(program.row_lower) != np.isfinite(program.row_upper)
    ratios: Floats = abs(entries.data) / typical[entries.row] * (binary[entries.col] & one_sided[entries.row])
    return ratios


def tightened(program: Program, typical: Floats, cost: float, seconds: float | None) -> Program:
    """The program with each loose M cut to what a point that costs at most `cost` (NaN: any) can use.

    With the row as rest + a·b ≤ limit, an LP finds the most that `rest` can be. At the value of b that
    relaxes the row, it need allow no more than that.
    """
    matrix, lower, upper = program.matrix.copy(), program.row_lower.copy(), program.row_upper.copy()
    solver, rows = new_solver(Options()), program.matrix.tocoo().row
    solver.load(replace(program.relaxed(), offset=0.0))
    if np.isfinite(cost):
        most_cost = cost - program.offset + FEASIBILITY * (1 + abs(cost))
        solver.add_rows(sparse.csr_array(program.cost[None]), np.array([-np.inf]), np.array([most_cost]))
    for entry in np.flatnonzero(looseness(program, typical) > LEAK / FEASIBILITY):
        row = rows[entry]
        sign, limits = (1, upper) if np.isfinite(upper[row]) else (-1, lower)
        rest, a = sign * matrix[[row]].toarray()[0], sign * matrix.data[entry]
        rest[matrix.indices[entry]] = 0.0
        solver.set_costs(-rest)
        if (status := solver.solve(seconds, primal=True)) == Status.LIMIT:
            break
        most = -solver.solution().objective
        spare = sign * limits[row] - min(a, 0.0) - (most + LEAK * abs(most) + typical[row])
        if status == Status.OPTIMAL and spare > 0:
            spare = min(spare, abs(a))
            matrix.data[entry] = sign * (a - np.sign(a) * spare)
            limits[row] -= sign * spare * (a > 0)
    return replace(program, matrix=matrix, row_lower=lower, row_upper=upper)
