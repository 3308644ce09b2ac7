"""The extensive form: one program with a copy of the operation for each scenario."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats
from hedgerow.design import failure
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.planning.stochastic.stacking import Stack
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving import clock
from hedgerow.solving.cold import solve_program
from hedgerow.solving.each import solve_in_chunks
from hedgerow.solving.program import Program, Status
from hedgerow.solving.tolerances import FEASIBILITY


def extensive(scenario_set: ScenarioSet, risk: Risk, progress: Progress, jobs: int) -> None:
    """Close the gap in `progress` with one solve."""
    problem, scenarios = scenario_set.problem, risk.scenarios
    stack = scenario_set.stacked(scenarios)
    program = _with_objective(stack, risk)
    found = solve_program(program, gap=progress.gap, time_limit=progress.seconds_left)
    allowed = progress.tolerance(found.objective)
    if found.status == Status.OPTIMAL and found.objective - found.bound > allowed and scenario_set.constant:
        seconds = progress.seconds_left  # the constant cancels much of the cost, so the gap asks for more
        found = solve_program(program, gap=0, absolute_gap=allowed, time_limit=seconds, start=found.values)
    if found.status == Status.INFEASIBLE:
        raise scenario_set.infeasibility(scenarios)
    if found.status not in (Status.OPTIMAL, Status.LIMIT):
        raise failure("The extensive form", found.status)
    costs = np.full(len(scenario_set), np.nan)
    design: Floats | None
    if math.isnan(found.objective):  # out of time with nothing to show
        design = scenario_set.mean_design(risk.reference(), relax=False) if progress.quick else None
    else:
        design = found.values[: problem.first_stage.sum()]
        costs[scenarios] = stack.costs @ found.values[: stack.costs.shape[1]] + stack.offsets
    if design is not None and (found.status == Status.LIMIT or program.integer.any() or not risk.is_mean):
        # An optimum's costs are worth having exactly, however late.
        hurried = found.status == Status.LIMIT and not progress.quick
        with suppress(clock.OutOfTime), clock.until(progress.last_moment if hurried else math.inf):
            costs[scenarios] = np.fmin(costs[scenarios], _best_costs(scenario_set, risk, design, jobs))
    if design is None or np.isnan(costs[scenarios]).any():
        if math.isinf(progress.value):  # or else a decomposition has left a design
            raise failure("The extensive form", Status.LIMIT)
    else:
        progress.offer(design, costs, risk.worst(costs).value)
    progress.prove(found.bound)
    progress.settled = found.status == Status.OPTIMAL
    progress.record(1)


def _best_costs(scenario_set: ScenarioSet, risk: Risk, design: Floats, jobs: int) -> Floats:
    """The solver may leave an operation short of its best: within the gap, or where it carries no weight."""
    space = scenario_set.design_space(risk.scenarios)
    if ((design < space.lower - FEASIBILITY) | (design > space.upper + FEASIBILITY)).any():
        return np.full(len(risk.scenarios), np.nan)
    table = scenario_table(scenario_set.problem, scenario_set.values[risk.scenarios])
    (solved,) = solve_in_chunks(scenario_set.problem, table, [design * scenario_set.design_units], jobs, "")
    return scenario_set.problem.sign * solved["objective"] / scenario_set.units.cost - scenario_set.constant


def _with_objective(stack: Stack, risk: Risk) -> Program:
    """min Σ weight_i · h_i  s.t.  h_i ≥ scale_ik · f[source_ik] + slope_ik · t,  f_s = scenario s's cost."""
    base, (terms, pieces), count = stack.program, risk.source.shape, len(risk.scenarios)
    if risk.is_mean:
        weights = risk.reference()[risk.scenarios]
        return replace(base, cost=weights @ stack.costs, offset=float((weights * stack.offsets).sum()))
    rows, free = np.arange(terms * pieces), np.full(count + terms, np.inf)
    on_f = (-risk.scale.ravel(), (rows, np.searchsorted(risk.scenarios, risk.source.ravel())))
    on_h = (np.ones(len(rows)), (rows, rows // pieces))
    blocks = [
        [base.matrix, None, None, None],
        [-stack.costs, sparse.eye_array(count), None, None],
        [None, sparse.csr_array(on_f), sparse.csr_array(on_h), sparse.csr_array(-risk.slope.reshape(-1, 1))],
    ]
    return Program(
        np.r_[base.cost, np.zeros(count), risk.weights, 0.0],
        np.r_[base.lower, -free, risk.least],
        np.r_[base.upper, free, np.inf],
        sparse.block_array(blocks, format="csr"),
        np.r_[base.row_lower, stack.offsets, np.zeros(len(rows))],
        np.r_[base.row_upper, stack.offsets, np.full(len(rows), np.inf)],
        np.r_[base.integer, np.zeros(count + terms + 1, bool)],
    )
