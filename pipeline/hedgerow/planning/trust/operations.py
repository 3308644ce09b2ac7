"""The TRusT program: one design, its three operations, and any that the checks have added."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import SolveError
from hedgerow.model.coefficients import Coefficients
from hedgerow.model.problem import Problem
from hedgerow.planning.robust.bertsimas_sim import Counterpart
from hedgerow.planning.robust.budgets import FULL, BudgetSet
from hedgerow.planning.robust.protection import Protection
from hedgerow.planning.stochastic.stacking import stack
from hedgerow.planning.trust.extremes import Extremes
from hedgerow.solving.batch import Batch
from hedgerow.solving.epigraph import with_highest_cost
from hedgerow.solving.pieces import Pieces
from hedgerow.solving.program import Program

_PAPERS_OPERATIONS = ("nominal", "harsh", "mild")


class Addition(NamedTuple):
    """Scenarios that the design must serve in these `pieces`, all with the same integer values."""

    scenarios: Floats
    pieces: Mask


@dataclass(frozen=True, eq=False)
class Operations:
    """The program has the nominal cost. Its columns start with the design and end with the worst case."""

    program: Program
    design: Mask
    pieces: Ints
    rows: list[str]

    @classmethod
    def of(
        cls, problem: Problem, extremes: Extremes, pieces: Pieces, additions: Sequence[Addition]
    ) -> Operations:
        """Equations 2.2 to 2.4 of the paper.

        There the harsh operation alone bounds the worst-case cost. Here all three do, since in other models
        the mild demands can be the dearer ones for some designs.
        """
        copies, twins = _three_operations(problem, extremes), []
        for scenarios, kept in additions:
            batch = pieces.only(Batch.of(problem, scenarios), np.tile(kept, (len(scenarios), 1)))
            twins += [len(copies) + k for k in range(1, len(batch))]
            copies += [batch.program(k) for k in range(len(batch))]
        shape, width = np.max([copy.matrix.shape for copy in copies], axis=0), len(problem.columns)
        stacked = stack(
            [_padded(copy, shape) for copy in copies], np.pad(problem.first_stage, (0, shape[1] - width))
        )
        columns, costed = stacked.columns[:, :width], len(_PAPERS_OPERATIONS)
        integer = columns[:, problem.integer_recourse]
        joint = _tied(stacked.program, integer[twins].ravel(), integer[[k - 1 for k in twins]].ravel())
        program = with_highest_cost(joint, stacked.costs[:costed], stacked.offsets[:costed])
        program = replace(
            program, cost=np.r_[stacked.costs[[0]].toarray()[0], 0.0], offset=stacked.offsets[0]
        )
        rows = [_row_name(problem, copy, row) for copy, row in stacked.origins]
        rows += ["the ties between operations"] * (len(program.row_lower) - len(rows))
        design = np.arange(len(program.cost)) < problem.first_stage.sum()
        return cls(program, design, pieces.in_copies(columns[:costed], len(design)), rows)

    def weighted(self, weights: tuple[float, float], cap: float = math.inf) -> Program:
        """Minimise this blend of the nominal and the worst-case cost, with the latter at most `cap`."""
        program = self.program
        cost, upper = np.r_[weights[0] * program.cost[:-1], weights[1]], np.r_[program.upper[:-1], cap]
        return replace(program, cost=cost, upper=upper, offset=weights[0] * program.offset)

    def costs(self, values: Floats) -> tuple[float, float]:
        return float(self.program.cost @ values + self.program.offset), float(values[-1])


def without_shortfall(problem: Problem) -> Problem:
    """The problem with its shortfall variables held at 0."""
    upper = problem.upper
    certain = problem.shortfall[upper.moving]
    nominal = np.where(problem.shortfall, 0.0, upper.nominal)
    return replace(problem, upper=Coefficients(nominal, upper.moving[~certain], upper.weights[~certain]))


def _three_operations(problem: Problem, extremes: Extremes) -> list[Program]:
    batch = Batch.of(problem, np.array([problem.nominal, extremes.harsh, extremes.mild]))
    if not batch.defined().all():
        raise SolveError("A coefficient is undefined at an end of its range. Look for a division by zero.")
    harsh, mild = (
        _at_worst_prices(problem, each, extremes.prices) for each in (extremes.harsh, extremes.mild)
    )
    own, lower, upper = slice(len(problem.rows)), harsh.row_lower.copy(), harsh.row_upper.copy()
    lower[own], upper[own] = extremes.limits(lower[own], upper[own])
    return [batch.program(0), replace(harsh, row_lower=lower, row_upper=upper), mild]


def _at_worst_prices(problem: Problem, demands: Floats, prices: Mask) -> Program:
    """An operation for these demands, whose cost is the highest over all prices in range.

    A price that is both paid and earned may be worst at either end, and the counterpart guards against both.
    """
    centred = _centred(problem, demands)
    budgets = BudgetSet.of(centred, FULL, [problem.parameter_names[k] for k in np.flatnonzero(prices)])
    return Counterpart(centred, budgets, BudgetSet(()), Protection()).program()


def _centred(problem: Problem, scenario: Floats) -> Problem:
    """The problem whose nominal scenario is `scenario`."""
    atoms = problem.atoms.evaluate(scenario[None])

    def moved(vector: Coefficients) -> Coefficients:
        return replace(vector, nominal=vector.at(atoms)[0])

    return replace(
        problem,
        parameters=tuple(replace(p, nominal=at) for p, at in zip(problem.parameters, scenario, strict=True)),
        cost=moved(problem.cost),
        offset=moved(problem.offset),
        lower=moved(problem.lower),
        upper=moved(problem.upper),
        matrix=replace(problem.matrix, entries=moved(problem.matrix.entries)),
        row_lower=moved(problem.row_lower),
        row_upper=moved(problem.row_upper),
    )


def _padded(program: Program, shape: Ints) -> Program:
    """The program grown to `shape`, with idle columns and empty rows."""
    rows, columns = ((0, more) for more in shape - program.matrix.shape)
    matrix = program.matrix.copy()
    matrix.resize(tuple(shape))
    cost, lower, upper = (np.pad(vector, columns) for vector in (program.cost, program.lower, program.upper))
    limits = np.pad(program.row_lower, rows), np.pad(program.row_upper, rows)
    return Program(cost, lower, upper, matrix, *limits, np.pad(program.integer, columns), program.offset)


def _tied(program: Program, left: Ints, right: Ints) -> Program:
    """The program with each column in `left` equal to its partner in `right`."""
    unit, added = sparse.eye_array(len(program.cost), format="csr"), (0, len(left))
    matrix = sparse.vstack([program.matrix, unit[left] - unit[right]], format="csr")
    return replace(
        program,
        matrix=matrix,
        row_lower=np.pad(program.row_lower, added),
        row_upper=np.pad(program.row_upper, added),
    )


def _row_name(problem: Problem, copy: int, row: int) -> str:
    operation = _PAPERS_OPERATIONS[copy] if copy < len(_PAPERS_OPERATIONS) else "in-between"
    return (
        f"{problem.rows[row]} at the {operation} demands" if row < len(problem.rows) else "the worst prices"
    )
