"""The robust problem written out for every vertex, with none of the code under test."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import optimize

from hedgerow.solving.batch import Batch


def ranges(rows):
    return pd.DataFrame(rows, columns=["parameter", "low", "high", "group"][: len(rows[0])])


def vertices(problem, budget):
    budgets = budget if isinstance(budget, dict) else {None: budget}
    choices, groups = (
        [],
        np.array([p.group if isinstance(budget, dict) else None for p in problem.parameters]),
    )
    for group in groups:
        part = budgets.get(group, 0) % 1
        choices.append({0, 1, -1, part, -part})
    for point in map(np.array, itertools.product(*choices)):
        sizes = {group: np.abs(point[groups == group]) for group in set(groups)}
        if all(
            (size == 1).sum() <= math.floor(budgets.get(group, 0)) and (size % 1 > 0).sum() <= 1
            for group, size in sizes.items()
        ):
            reach = np.where(point > 0, problem.high - problem.nominal, problem.nominal - problem.low)
            yield problem.nominal + point * reach


def over_points(problem, cost_points, row_points):
    """min t, with t above the cost at each cost point, and all limits held at each row point."""
    costs, rows = (Batch.of(problem, np.array(list(points))) for points in (cost_points, row_points))
    limits = [optimize.LinearConstraint(np.c_[costs.cost, -np.ones(len(costs))], ub=-costs.offset)]
    for each in map(rows.program, range(len(rows))):
        matrix = np.c_[each.matrix.toarray(), np.zeros(len(each.row_lower))]
        limits.append(optimize.LinearConstraint(matrix, each.row_lower, each.row_upper))
    bounds = optimize.Bounds(np.r_[rows.lower.max(axis=0), -np.inf], np.r_[rows.upper.min(axis=0), np.inf])
    cost = np.r_[np.zeros(len(problem.columns)), 1]
    integer = np.r_[problem.integer, False]
    found = optimize.milp(
        cost, constraints=limits, bounds=bounds, integrality=integer, options={"mip_rel_gap": 0}
    )
    assert found.success, found.message
    return problem.sign * found.fun


def optimum(problem, cost_budget=0, constraint_budget=0):
    return over_points(problem, vertices(problem, cost_budget), vertices(problem, constraint_budget))


def worst_objective(problem, solution, budget):
    batch = Batch.of(problem, np.array(list(vertices(problem, budget))))
    return problem.sign * (batch.cost @ solution.to_numpy() + batch.offset).max()
