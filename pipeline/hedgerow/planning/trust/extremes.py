"""Sorts the parameters into prices and demands, and finds the harsh end of each demand.

A *price* reaches only the objective. Any other parameter is called a *demand*, be it a yield or a capacity.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.design import no_design
from hedgerow.errors import InputError, refuse
from hedgerow.model.names import Names
from hedgerow.model.problem import Problem
from hedgerow.model.reach import accounts, dependence, sections
from hedgerow.model.symbolic import AT_LEAST, AT_MOST
from hedgerow.planning.robust.budgets import free_parameters
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving.batch import Batch, nominal_program
from hedgerow.solving.cold import solve_program
from hedgerow.solving.each import solve_each
from hedgerow.solving.tolerances import STRICT


@dataclass(frozen=True, eq=False)
class Extremes:
    """`mild` and `harsh` are scenarios with every demand at that end, and all else nominal.

    In the harsh one, the rows in `at_least` have no upper limit, and those in `at_most` no lower one.
    """

    prices: Mask
    demands: Mask
    mild: Floats
    harsh: Floats
    at_least: Mask
    at_most: Mask

    @classmethod
    def of(cls, problem: Problem, parameters: Iterable[str] | None, exceed: Mapping[str, str]) -> Extremes:
        free = np.isin(np.arange(len(problem.parameters)), free_parameters(problem, parameters))
        demands = free & _constraining(problem)
        low, high = (np.where(demands, end, problem.nominal) for end in (problem.low, problem.high))
        rising = cls(free & ~demands, demands, low, high, *exceeded_sides(problem, exceed))
        falls = _harsh_when_low(problem, rising)
        return replace(rising, mild=np.where(falls, high, low), harsh=np.where(falls, low, high))

    def scaled(self, nominal: Floats, omega: float) -> Extremes:
        """The demands' ranges, `omega` times as wide. One that had a single sign keeps it."""
        least = np.where(np.minimum(self.mild, self.harsh) >= 0, 0.0, -np.inf)
        most = np.where(np.maximum(self.mild, self.harsh) <= 0, 0.0, np.inf)
        mild, harsh = (
            (end + (omega - 1) * (end - nominal)).clip(least, most) for end in (self.mild, self.harsh)
        )
        return replace(self, mild=mild, harsh=harsh)

    def between(self, shares: Floats) -> Floats:
        """The scenarios in which each demand has gone its share of the way from mild to harsh."""
        return self.mild + shares * (self.harsh - self.mild)

    def limits(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The rows' limits, less those that may be exceeded."""
        return np.where(self.at_most, -np.inf, lower), np.where(self.at_least, np.inf, upper)

    def table(self, problem: Problem) -> pd.DataFrame:
        columns = {
            "parameter": problem.parameter_names,
            "role": np.where(self.demands, "demand", "price"),
            "nominal": problem.nominal,
            "mild": np.where(self.demands, self.mild, np.nan),
            "harsh": np.where(self.demands, self.harsh, np.nan),
        }
        return pd.DataFrame(columns)[self.demands | self.prices].reset_index(drop=True)


def _constraining(problem: Problem) -> Mask:
    """The parameters that reach a bound, or a row that does more than add costs up."""
    reached, books = np.zeros(len(problem.parameters), bool), list(accounts(problem).values())
    for section in sections(problem):
        vector = section.coefficients
        if vector is not problem.cost and vector is not problem.offset:
            rows = np.full(len(vector.moving), -1) if section.rows is None else section.rows[vector.moving]
            reached[dependence(problem, vector)[np.flatnonzero(~np.isin(rows, books))].indices] = True
    return reached


def exceeded_sides(problem: Problem, exceed: Mapping[str, str], place: str = "exceed") -> tuple[Mask, Mask]:
    if not isinstance(exceed, Mapping):
        raise InputError("exceed: expected a side for each constraint, as in {'balance': '>='}.")
    names, faults = Names(problem.rows), []
    sides = np.full(len(problem.rows), "", object)
    for pattern, side in exceed.items():
        rows = names.find(pattern)
        if side not in (AT_LEAST, AT_MOST):
            faults.append(f"the side of '{pattern}' is {side!r}. Write '>=' or '<='.")
        elif not rows:
            faults.append(f"there is no constraint '{pattern}'.{names.suggest(pattern)}")
        elif not problem.equality[rows].any():
            faults.append(f"'{pattern}' is no equality, so it may be exceeded already. Leave it out.")
        else:
            sides[rows] = side
    refuse(faults, place)
    return problem.equality & (sides == AT_LEAST), problem.equality & (sides == AT_MOST)


def _harsh_when_low(problem: Problem, rising: Extremes) -> Mask:
    """The harsh end tightens more limits than it loosens. In a tie it is the dearer, else the high one."""
    nominal = nominal_program(problem).relaxed()
    solved = solve_program(nominal)
    if solved.status != "optimal":
        raise no_design("The nominal model", solved.status, nominal, problem.rows)
    votes = np.zeros(len(problem.parameters))
    for demand in np.flatnonzero(rising.demands):
        ends = Batch.of(problem, _each_end(problem, np.array([demand])))
        votes[demand] = _tightened(ends, rising, solved.values)
    if len(tied := np.flatnonzero(rising.demands & (votes == 0))):
        scenarios = scenario_table(problem, _each_end(problem, tied))
        costs = problem.sign * solve_each(problem, scenarios, relax=True)["objective"].to_numpy()
        low, high = np.nan_to_num(costs, nan=np.inf).reshape(2, -1)
        votes[tied] = -1.0 * (low > high + STRICT * abs(high))
    return votes < 0


def _each_end(problem: Problem, parameters: Ints) -> Floats:
    """Each parameter alone at its low end, then each alone at its high end."""
    alone = np.arange(len(problem.parameters)) == parameters[:, None]
    return np.vstack([np.where(alone, end, problem.nominal) for end in (problem.low, problem.high)])


def _tightened(ends: Batch, extremes: Extremes, point: Floats) -> int:
    """How many more limits come nearer to `point` in the second scenario than move away from it."""
    activity = ends.activities(np.tile(point, (2, 1)))
    row_lower, row_upper = extremes.limits(ends.row_lower, ends.row_upper)
    room = np.hstack([activity - row_lower, row_upper - activity, point - ends.lower, ends.upper - point])
    before, after = room[:, np.isfinite(room).all(axis=0)]
    return int((before > after + STRICT).sum() - (after > before + STRICT).sum())
