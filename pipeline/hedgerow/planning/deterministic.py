"""The design that is best if every parameter takes its nominal value."""

from dataclasses import replace

import numpy as np

from hedgerow.design import Design, first_stage_series, no_design
from hedgerow.diagnosis.magnitudes import scaling_faults
from hedgerow.errors import warn
from hedgerow.model.problem import Problem
from hedgerow.solving.batch import nominal_program
from hedgerow.solving.checkpoints import solve_once
from hedgerow.solving.execution import current, using
from hedgerow.solving.tolerances import MIP_GAP


def deterministic(problem: Problem, *, time_limit: float | None = None) -> Design:
    """Solve the model as the user wrote it. Past `time_limit` seconds, give the best design found."""
    program = nominal_program(problem)
    with using(replace(current(), warn=lambda doubt: warn(" ".join([doubt, *scaling_faults(problem)[-1:]])))):
        solution = solve_once(program, MIP_GAP, time_limit)
    if np.isnan(solution.objective):
        raise no_design("The nominal model", solution.status, program, problem.rows)
    values = first_stage_series(problem, solution.values[problem.first_stage])
    design = Design(
        values,
        problem.sign * solution.objective,
        problem.sign * solution.bound,
        solution.status,
        "deterministic",
    )
    if design.status != "optimal":
        warn(f"The nominal model reached its time limit with a gap of {design.gap:.2%}.")
    return design
