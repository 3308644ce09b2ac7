"""The master problem before any cut.

It may hold a scenario's whole operation. Its cost is then exact at every design, and the search need not
find its kinks one cut at a time: Crainic, Hewitt, Maggioni and Rei (2021), Partial Benders decomposition.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from hedgerow.arrays import Ints
from hedgerow.planning.stochastic.bundles import Bundles
from hedgerow.planning.stochastic.futures import Futures
from hedgerow.solving.program import Program
from hedgerow.solving.solver import Solver

Statuses: TypeAlias = dict[int, bool]  # what is basic, by role


@dataclass(frozen=True, eq=False)
class Frame:
    """A `role` is the same number for a column or row that means the same in another frame; -1 for none."""

    program: Program
    origins: Ints  # the scenario behind each row; -1 for none
    roles: Ints  # of the columns, then the rows

    def statuses(self, solver: Solver) -> Statuses:
        basic = solver.basic()
        found = zip(self.roles.tolist(), basic.tolist(), strict=False)  # cuts follow
        return {role: status for role, status in found if role >= 0} if basic.any() else {}

    def start(self, solver: Solver, statuses: Statuses, columns: Ints, cuts: int) -> None:
        """Start from another frame's basis, with these columns and the cuts in it too."""
        width = len(self.program.cost)
        basic = np.array([statuses.get(role, at >= width) for at, role in enumerate(self.roles.tolist())])
        basic[columns] = True
        solver.start_from(np.r_[basic, np.ones(cuts, bool)], foreign=True)


def frame(space: Program, least: float, bundles: Bundles, futures: Futures, unit: float) -> Frame:
    """Costs are in `unit`s, and `least` is the lower bound of t. Held operations come last."""
    width, held = len(space.cost), bundles.held
    free = np.full(bundles.size - width - 1, np.inf)
    lower, upper = np.r_[space.lower, least, -free], np.r_[space.upper, np.inf, free]
    matrix, floor, ceiling = space.matrix.copy(), space.row_lower, space.row_upper
    origins = np.full(len(floor), -1)
    first = futures.problem.first_stage
    column_roles = np.r_[np.flatnonzero(first), np.full(bundles.size - width, -1)]
    row_roles = np.full(len(floor), -1)
    if len(held):
        stack = futures.stacked(held)
        copies, offsets = stack.program, stack.offsets / unit
        rows = sparse.vstack([copies.matrix, -stack.costs / unit], format="csc")
        places = (len(copies.row_lower) + np.arange(len(held)), bundles.columns(held) - width)
        costs = sparse.csc_array((np.ones(len(held)), places), (rows.shape[0], bundles.size - width))
        lower, upper = np.r_[lower, copies.lower[width:]], np.r_[upper, copies.upper[width:]]
        matrix.resize((matrix.shape[0], len(lower)))
        matrix = sparse.vstack([matrix, sparse.hstack([rows[:, :width], costs, rows[:, width:]])], "csr")
        floor, ceiling = np.r_[floor, copies.row_lower, offsets], np.r_[ceiling, copies.row_upper, offsets]
        origins = np.r_[origins, held[stack.origins[:, 0]], held]
        column_roles = np.r_[column_roles, np.tile(np.flatnonzero(~first), len(held))]
        cost_roles = np.full(len(held), len(futures.problem.rows))
        row_roles = np.r_[row_roles, len(first) + np.r_[stack.origins[:, 1], cost_roles]]
    matrix.resize((matrix.shape[0], len(lower)))
    cost, integer = np.zeros(len(lower)), np.zeros(len(lower), bool)
    cost[width + 1 : width + 1 + bundles.groups], integer[:width] = unit > 0, space.integer
    program = Program(cost, lower, upper, matrix, floor, ceiling, integer)
    return Frame(program, origins, np.r_[column_roles, row_roles])
