"""The extensive form: one program with a copy of the operation for each scenario."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic.futures import Futures, failure
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.planning.stochastic.stacking import Stack
from hedgerow.solving.cold import solve_program
from hedgerow.solving.each import solve_in_chunks
from hedgerow.solving.program import Program


def extensive(futures: Futures, risk: Risk, progress: Progress, jobs: int) -> None:
    """Close the gap in `progress` with one solve."""
    problem, scenarios = futures.problem, risk.scenarios
    whole = futures.stacked(scenarios)
    program = _with_objective(whole, risk)
    found = solve_program(program, gap=progress.gap, time_limit=progress.seconds_left)
    if found.status == "infeasible":
        raise futures.infeasibility(scenarios)
    if found.status not in ("optimal", "limit"):
        raise failure("The extensive form", found.status)
    costs = np.full(len(futures), np.nan)
    design: Floats | None
    if math.isnan(found.objective):  # out of time with nothing to show
        design = futures.mean_design(risk.reference(), relax=False)
    else:
        design = found.values[: problem.first_stage.sum()]
        costs[scenarios] = whole.costs @ found.values[: whole.costs.shape[1]] + whole.offsets
    if design is not None and (found.status == "limit" or program.integer.any() or not risk.is_mean):
        costs[scenarios] = np.fmin(costs[scenarios], _best_costs(futures, risk, design, jobs))
    if design is None or np.isnan(costs[scenarios]).any():
        raise failure("The extensive form", "limit")
    progress.offer(design, costs, risk.worst(costs).value)
    progress.prove(found.bound)
    progress.settled = found.status == "optimal"
    progress.record(1)


def _best_costs(futures: Futures, risk: Risk, design: Floats, jobs: int) -> Floats:
    """The solver may leave an operation short of its best: within the gap, or where it carries no weight."""
    space = futures.design_space(risk.scenarios)
    if ((design < space.lower - 1e-6) | (design > space.upper + 1e-6)).any():
        return np.full(len(risk.scenarios), np.nan)
    table = pd.DataFrame(futures.values[risk.scenarios], columns=futures.problem.parameter_names)
    (solved,) = solve_in_chunks(futures.problem, table, [design], jobs, "")
    return futures.problem.sign * solved["objective"]


def _with_objective(whole: Stack, risk: Risk) -> Program:
    """min Σ weight_i · h_i  s.t.  h_i ≥ scale_ik · f[source_ik] + slope_ik · t,  f_s = scenario s's cost."""
    base, (terms, pieces), count = whole.program, risk.source.shape, len(risk.scenarios)
    if risk.is_mean:
        weights = risk.reference()[risk.scenarios]
        return replace(base, cost=weights @ whole.costs, offset=float((weights * whole.offsets).sum()))
    rows, free = np.arange(terms * pieces), np.full(count + terms, np.inf)
    on_f = (-risk.scale.ravel(), (rows, np.searchsorted(risk.scenarios, risk.source.ravel())))
    on_h = (np.ones(len(rows)), (rows, rows // pieces))
    blocks = [
        [base.matrix, None, None, None],
        [-whole.costs, sparse.eye_array(count), None, None],
        [None, sparse.csr_array(on_f), sparse.csr_array(on_h), sparse.csr_array(-risk.slope.reshape(-1, 1))],
    ]
    return Program(
        np.r_[base.cost, np.zeros(count), risk.weights, 0.0],
        np.r_[base.lower, -free, risk.least],
        np.r_[base.upper, free, np.inf],
        sparse.block_array(blocks, format="csr"),
        np.r_[base.row_lower, whole.offsets, np.zeros(len(rows))],
        np.r_[base.row_upper, whole.offsets, np.full(len(rows), np.inf)],
        np.r_[base.integer, np.zeros(count + terms + 1, bool)],
    )
