"""What a design rules out in every scenario, found once on the certain rows before any batch is built."""

from dataclasses import replace

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.model.problem import Problem
from hedgerow.solving.batch import Batch
from hedgerow.solving.presolve import presolve


def operation(problem: Problem, design: Floats, scenarios: Floats) -> tuple[Batch, Mask]:
    """The programs that are left once the design is fixed, and their columns. The other columns are 0.

    In a scenario whose own bounds rule the design out, the bounds cross.
    """
    moving, certain = np.zeros(len(problem.columns), bool), problem.certain_rows
    moving[problem.lower.moving] = moving[problem.upper.moving] = True
    nominal = Batch.of(problem, problem.nominal[np.newaxis])
    nominal.lower[:], nominal.upper[:] = problem.certain_bounds()
    nominal = nominal.fixing(problem.first_stage, design)
    reduced = presolve(nominal.in_units().part(certain, np.ones_like(moving)), whole=False)
    if reduced.infeasible[0]:
        return Batch.of(problem, scenarios).fixing(problem.first_stage, design), np.ones_like(moving)

    bounds = reduced.batch.lower, reduced.batch.upper
    lower, upper = (reduced.values(each)[0] * nominal.units.columns for each in bounds)
    rows, columns = ~certain, (lower != 0) | (upper != 0) | moving
    rows[np.flatnonzero(certain)[reduced.rows()]] = True
    batch, free = Batch.of(problem, scenarios, rows, columns), moving[columns]
    lower, upper = (np.repeat(each[columns, np.newaxis], len(batch), axis=1).T for each in (lower, upper))
    lower[:, free] = np.maximum(lower[:, free], batch.lower[:, free])
    upper[:, free] = np.minimum(upper[:, free], batch.upper[:, free])
    return replace(batch, lower=lower, upper=upper, integer=nominal.integer[columns]), columns
