"""Whether the first stage is discrete, without which NGBD could not cut a design off."""

import numpy as np
from scipy.linalg import null_space

from hedgerow.arrays import Ints
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.scenario_set import design_rows, net_batch
from hedgerow.solving.tolerances import STRICT


def continuous_choices(problem: Problem) -> Ints:
    """The first-stage columns that can still move once the integers are chosen.

    A fixed column cannot, nor one that certain equalities tie to the integers, as in `size == step * n`.
    """
    program = net_batch(problem, problem.nominal[None]).program(0)
    fixed = program.lower == program.upper
    fixed[problem.lower.moving] = fixed[problem.upper.moving] = False
    columns = np.flatnonzero(problem.first_stage & ~problem.integer & ~fixed)
    ties = program.matrix[np.flatnonzero(design_rows(problem) & (program.row_lower == program.row_upper))]
    ties = ties[:, columns]
    untied = abs(ties).sum(axis=0) == 0
    if untied.any() or not len(columns):
        return columns[untied]
    dense = ties[np.flatnonzero(abs(ties).sum(axis=1))].toarray()
    dense /= abs(dense).max(axis=1, keepdims=True)
    free = null_space(dense / abs(dense).max(axis=0))
    return columns[abs(free).max(axis=1, initial=0.0) > STRICT]
