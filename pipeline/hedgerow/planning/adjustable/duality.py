"""The worst vertex of a budget set as one MILP, for a cost that is convex in the parameters.

With the design fixed, the operation is min {c·y + k(ξ) : G·y ≥ h(ξ)}, with h and k affine. Its cost exceeds a
level η, or it has no solution, just when some π ≥ 0 and 0 ≤ π₀ ≤ 1 with Gᵀ·π = π₀·c give

    π·h(ξ) + π₀·(k(ξ) − η) > 0.

The only products are those of each parameter's move with its slope g = π·∂h + π₀·∂k, and to make them linear
takes bounds on g. None is guessed. Where LPs show that every g is bounded at π₀ = 1, those bounds are used.
Otherwise π₀ may shrink: any (π, π₀) can be scaled into any bounds, and the sign above survives that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.model.formulas import Formula
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem
from hedgerow.model.reach import dependence, sections
from hedgerow.planning.robust.budgets import BudgetSet, values_at
from hedgerow.planning.robust.deviations import Expander
from hedgerow.solving import clock
from hedgerow.solving.batch import Batch, problem_units
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import FEASIBILITY


class Verdict(NamedTuple):
    """`proven` if no scenario exceeds the level. `positions` are those of the likeliest one found."""

    proven: bool
    positions: Floats | None


class _Moves(NamedTuple):
    """What each parameter may do: stay, or go the whole way or the budget's fraction towards either end."""

    owners: Ints  # places in `BudgetSet.parameters`
    positions: Floats
    charges: sparse.csr_array  # budget × move
    budgets: Floats


def obstacle(problem: Problem, budgets: BudgetSet) -> str:
    """Why a design's cost may not be convex in the parameters; empty if it is, so that a vertex is worst."""
    free, operating = budgets.parameters, ~problem.first_stage
    if free and problem.integer_recourse.any():
        return "the operation has integer variables"
    atoms: set[int] = set()
    for section in sections(problem):
        vector = section.coefficients
        moved = np.flatnonzero(dependence(problem, vector)[:, free].sum(axis=1))
        atoms.update(vector.weights[moved].indices.tolist())
        if section.columns is not None and section.no_limit is None:
            for entry in vector.moving[moved][operating[section.columns[vector.moving[moved]]]]:
                return f"{section.describe(problem, entry)} is uncertain"
    expander = Expander(problem, problem.atoms, frozenset(free))
    _, clusters = expander.split(Linear({}, Formula(problem.atoms.thaw(), dict.fromkeys(atoms, 1.0))))
    curved = [
        problem.parameter_names[each.parameters[0]] for each in clusters if not expander.is_linear(each)
    ]
    return f"a coefficient is not linear in {min(curved)}" if curved else ""


def exceeding(
    problem: Problem, budgets: BudgetSet, design: Floats, level: float, seconds: float | None
) -> Verdict:
    """Look for the scenario in which the design costs most above `level`. It must be feasible at nominal."""
    deadline = clock.after(seconds)
    scale, free = max(abs(level), problem_units(problem).cost), budgets.parameters
    dual, slopes = _dual(problem, free, design, level)
    least, most = _slope_bounds(dual, slopes)
    if not np.isfinite([least, most]).all():
        dual = replace(dual, lower=0 * dual.lower)
        least = np.where(np.isfinite(least), least.clip(max=0), -scale)
        most = np.where(np.isfinite(most), most.clip(min=0), scale)
    moves = _moves(budgets)
    owners = np.array(free)[moves.owners]
    values = np.array([values_at(problem, *move) for move in zip(moves.positions, owners, strict=True)])
    steps = (values - problem.nominal[owners]) / (problem.high - problem.low)[owners]
    program = _with_moves(dual, slopes, moves, steps, least[moves.owners], most[moves.owners])
    solved = solve_program(
        program,
        gap=1e-2,
        time_limit=clock.left(deadline),
        absolute_gap=FEASIBILITY * scale / 2,
        integrality=1e-8,
    )
    proven = solved.status == "optimal" and -solved.bound <= FEASIBILITY * scale
    if not len(solved.values):
        return Verdict(proven, None)
    made, positions = solved.values[-len(owners) :] > 0.5, np.zeros(len(problem.parameters))
    positions[owners[made]] = moves.positions[made]
    return Verdict(proven, positions)


def _dual(
    problem: Problem, free: list[int], design: Floats, level: float
) -> tuple[Program, sparse.csr_array]:
    """The program in (π, π₀) at nominal, with π₀ = 1, and the matrix that gives the slopes g from them."""
    point = np.zeros(len(problem.columns))
    point[problem.first_stage] = design
    nominal = Batch.of(problem, problem.nominal[None])
    needs = _needs(nominal, point)[0]
    finite = np.isfinite(needs)
    changes = []
    for parameter in free:
        ends = np.tile(problem.nominal, (2, 1))
        ends[:, parameter] = problem.low[parameter], problem.high[parameter]
        changes.append(sparse.csr_array(np.diff(_needs(Batch.of(problem, ends), point)[:, finite], axis=0)))
    slopes, program = sparse.vstack(changes, format="csr"), nominal.program(0)
    rows = sparse.vstack([program.matrix, sparse.eye_array(len(point))])
    matrix = sparse.vstack([rows, -rows, -program.cost[None]], format="csr")[finite][:, ~problem.first_stage]
    # A certain limit on the design alone is met, and rounding must not make it look otherwise.
    used = (abs(matrix).sum(axis=1) + abs(slopes).sum(axis=0)) > 0
    last = np.arange(finite.sum()) == finite.sum() - 1
    cost, zeros = level * last - needs[finite], np.zeros(matrix.shape[1])
    upper = np.where(last, 1.0, np.where(used, np.inf, 0.0))
    return Program(cost, 1.0 * last, upper, matrix.T.tocsr(), zeros, zeros, np.zeros_like(last)), slopes


def _needs(batch: Batch, point: Floats) -> Floats:
    """Scenario × (h, k), with h for the lower limits of rows and columns, then for their upper limits."""
    points = np.tile(point, (len(batch), 1))
    given = np.hstack([batch.activities(points), points])
    lower, upper = np.hstack([batch.row_lower, batch.lower]), np.hstack([batch.row_upper, batch.upper])
    return np.column_stack([lower - given, given - upper, batch.cost @ point + batch.offset])


def _slope_bounds(dual: Program, slopes: sparse.csr_array) -> tuple[Floats, Floats]:
    """The least and the greatest value of each slope; infinite unless an LP has proven it."""

    def least(cost: Floats) -> float:
        clock.require_time()
        solved = solve_program(replace(dual, cost=cost))
        return solved.objective if solved.status == "optimal" else -np.inf

    rows = (slopes[[k]].toarray()[0] for k in range(slopes.shape[0]))
    lowest, highest = np.array([(least(row), -least(-row)) for row in rows]).T
    return lowest, highest


def _moves(budgets: BudgetSet) -> _Moves:
    place = {parameter: k for k, parameter in enumerate(budgets.parameters)}
    listed: list[tuple[int, float, int]] = [(k, 0.0, 0) for k in place.values()]
    amounts = [float(len(place))]
    for allowance in budgets.allowances:
        for reach, amount in ((min(allowance.floor, 1), allowance.floor), (allowance.fraction, 1)):
            if reach:
                listed += [
                    (place[p], end, len(amounts)) for p in allowance.parameters for end in (-reach, reach)
                ]
                amounts.append(amount)
    owners, positions, charged = map(np.array, zip(*listed, strict=True))
    return _Moves(owners, positions, _members(charged), np.array(amounts))


def _members(groups: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def _with_moves(
    dual: Program, slopes: sparse.csr_array, moves: _Moves, steps: Floats, least: Floats, most: Floats
) -> Program:
    """Add a binary z for each move, and a w that equals the parameter's slope if z = 1 and is 0 otherwise."""
    own, unit, count = _members(moves.owners), sparse.eye_array(len(steps)), len(steps)
    links, each = np.zeros(dual.matrix.shape[0] + own.shape[0]), np.ones(own.shape[0])
    zero, endless = np.zeros(count), np.full(count, np.inf)
    blocks = [
        [dual.matrix, None, None],  # Gᵀ·π = π₀·c
        [slopes, -own, None],  # g = Σ w
        [None, unit, -sparse.diags_array(least)],  # w ≥ least·z
        [None, unit, -sparse.diags_array(most)],  # w ≤ most·z
        [None, None, own],  # one move a parameter
        [None, None, moves.charges],  # within the budgets
    ]
    return Program(
        cost=np.r_[dual.cost, -steps, zero],
        lower=np.r_[dual.lower, least.clip(max=0), zero],
        upper=np.r_[dual.upper, most.clip(min=0), np.ones(count)],
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.r_[links, zero, -endless, each, 0 * moves.budgets],
        row_upper=np.r_[links, endless, zero, each, moves.budgets],
        integer=np.r_[dual.integer, np.zeros(count, bool), np.ones(count, bool)],
    )
