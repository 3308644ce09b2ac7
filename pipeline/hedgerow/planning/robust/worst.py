"""What a solved plan is guarded against: the worst vertex of each guard, and the room left there."""

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import SolveError
from hedgerow.model.problem import Problem
from hedgerow.planning.robust.bertsimas_sim import Counterpart, Guard
from hedgerow.planning.robust.budgets import values_at
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import FEASIBILITY

GUARD_COLUMNS = ("row", "side", "parameters", "nominal", "worst", "violation_bound", "bound_applies")
WORST_COLUMNS = ("row", "side", "parameter", "position", "value")
# A move that adds less than this share of its guard's largest harm is not reported.
_NEGLIGIBLE = 1e-6


def worst_cases(counterpart: Counterpart, solution: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `guards` and `worst` of a RobustDesign, with the objective as one to minimise."""
    problem, point = counterpart.problem, np.append(solution, 1.0)
    nominals, _, deviations = counterpart.matrices
    harm = deviations @ point
    weights = _worst_weights(counterpart, harm)
    guards, worst = [], []
    for guard, nominal in zip(counterpart.guards, nominals @ point, strict=True):
        own = guard.rows
        count, bound = len(guard.budgets.parameters), guard.budgets.violation_bound()
        value = nominal + harm[own] @ weights[own]
        guards.append((guard.name, guard.side, count, nominal, value, bound, _bound_applies(problem, guard)))
        for (parameter, move), weight in zip(guard.moves, weights[own], strict=False):
            if weight > 0.5:
                value = float(values_at(problem, np.array(move.position), parameter))
                worst.append(
                    (guard.name, guard.side, problem.parameter_names[parameter], move.position, value)
                )
    return pd.DataFrame(guards, columns=GUARD_COLUMNS), pd.DataFrame(worst, columns=WORST_COLUMNS)


def _worst_weights(counterpart: Counterpart, harm: Floats) -> Floats:
    """The u and w of `bertsimas_sim`. One LP serves all guards; only products can need a MILP after it."""
    gains, moves = harm.copy(), np.zeros(len(harm), bool)
    for guard in counterpart.guards:
        gains[guard.rows] /= np.abs(harm[guard.rows]).max(initial=0.0) or 1.0
        moves[guard.rows][: len(guard.moves)] = True
    gains[moves] -= _NEGLIGIBLE
    weights = _maximise(counterpart, gains, slice(None), slice(None), np.zeros_like(moves))
    for guard in counterpart.guards:
        if np.abs(weights[guard.rows] - weights[guard.rows].round()).max(initial=0.0) > FEASIBILITY:
            weights[guard.rows] = _maximise(counterpart, gains, guard.rows, guard.variables, moves)
    return weights.round()


def _maximise(counterpart: Counterpart, gains: Floats, own: slice, duals: slice, integer: Mask) -> Floats:
    upper, cost = np.array(counterpart.dual.costs[duals], float), -gains[own]
    lower = np.where(np.isinf(counterpart.dual.lower[duals]), upper, -np.inf)
    matrix = counterpart.matrices[1][own, duals].T.tocsr()
    solved = solve_program(Program(cost, 0 * cost, np.ones_like(cost), matrix, lower, upper, integer[own]))
    if solved.status != "optimal":
        raise SolveError(f"The search for the robust plan's worst case ended as '{solved.status}'.")
    return solved.values


def _bound_applies(problem: Problem, guard: Guard) -> bool:
    """Whether the row is linear in parameters that are independent, with ranges symmetric about nominal."""
    own = guard.budgets.parameters
    above, below = problem.high[own] - problem.nominal[own], problem.nominal[own] - problem.low[own]
    correlated = problem.correlation is not None and np.count_nonzero(
        problem.correlation[np.ix_(own, own)]
    ) > len(own)
    listed = any(problem.parameters[each].distribution == "discrete" for each in own)
    return guard.linear and np.allclose(above, below, atol=0) and not correlated and not listed
