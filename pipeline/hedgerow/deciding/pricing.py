"""Designs from safe to cheap, each the best for one price on shortfall:

    min over x of  E[real cost(x, ξ) + price · shortfall(x, ξ)].

The model's own penalty is taken out, and nothing here reads it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.deciding.samples import Sample
from hedgerow.deciding.targets import Target, falls_short, solved_mean
from hedgerow.errors import SolveError
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.coefficients import Coefficients
from hedgerow.model.problem import PARTS, Problem
from hedgerow.planning.stochastic.saa import saa
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_table
from hedgerow.solving.batch import nominal_program
from hedgerow.solving.cold import solve_program
from hedgerow.solving.execution import current
from hedgerow.solving.tolerances import STRICT

_LOWEST, _HIGHEST = 2.0**-6, 2.0**20  # prices, in marginal costs of serving; below the lowest comes 0
_MOST_RAISES = 6
_SPLITS, _EXACT_SPLITS = 3, 10
_STRETCH = 0.15  # how much further from the mean the hardest scenarios are moved, for the safest design


@dataclass(frozen=True, eq=False)
class Point:
    """A design with its `outcomes` on one sample. `cost` is the mean real cost, as a minimisation's."""

    price: float
    values: pd.Series
    outcomes: pd.DataFrame
    level: float
    cost: float

    @classmethod
    def of(
        cls, problem: Problem, price: float, values: pd.Series, sample: Sample, target: Target, jobs: int
    ) -> Point:
        (outcomes,) = evaluate_all(problem, [values], sample.table, jobs, "Testing reliability")
        cost = solved_mean(problem.sign * (outcomes["total"] - outcomes["penalty"]), sample.weights)
        return cls(price, values, outcomes, target.level(outcomes, sample.weights), cost)


def priced(problem: Problem, price: float) -> Problem:
    """The problem with `price` on each unit of shortfall, in place of the model's penalty."""
    measures, width = problem.measures, len(problem.columns)
    cost, nominal = _by_atom(problem.cost), problem.cost.nominal
    for part, factor in (("penalty", -problem.sign), ("shortfall", price)):
        own = np.flatnonzero((measures.rows == PARTS.index(part)) & (measures.columns < width))
        shape = width, len(measures.columns)
        spread = sparse.csr_array((np.full(len(own), factor), (measures.columns[own], own)), shape)
        cost, nominal = (
            cost + spread @ _by_atom(measures.entries),
            nominal + spread @ measures.entries.nominal,
        )
    moving = np.unique(cost[:, 1:].nonzero()[0]).astype(np.int64)
    return replace(problem, cost=Coefficients(nominal, moving, cost[moving]))


def _by_atom(vector: Coefficients) -> sparse.csr_array:
    """Entry × atom. A certain entry is a multiple of the first atom, which is 1."""
    certain, weights = np.setdiff1d(np.flatnonzero(vector.nominal), vector.moving), vector.weights.tocoo()
    places = np.r_[certain, vector.moving[weights.row]], np.r_[0 * certain, weights.col]
    shape = len(vector.nominal), weights.shape[1]
    return sparse.csr_array((np.r_[vector.nominal[certain], weights.data], places), shape)


def marginal_cost(problem: Problem) -> float:
    """What serving one more unit costs at the nominal scenario. It gives the prices their scale."""
    free, short = priced(problem, 0.0), problem.shortfall
    program = nominal_program(free).relaxed()
    served = solve_program(program.fixing(short, np.zeros(len(short))))
    amounts, marginal = problem.prices("shortfall")[short], 0.0
    if served.status == "optimal":
        slopes = abs(program.cost - served.duals @ program.matrix)[short]
        marginal = (slopes[amounts > 0] / amounts[amounts > 0]).max(initial=0)
    largest = abs(program.cost[~short]).max(initial=0) or 1.0
    return _rounded(marginal if marginal > STRICT * largest else largest)


def _rounded(price: float) -> float:
    """So that the solver's rounding does not steer the search."""
    return float(2.0 ** (round(64 * math.log2(price)) / 64)) if price else 0.0


class Pricing:
    """Plans on the sample's first `planned` rows, and on the rows in which some design has fallen short.

    Those keep their own weights, and the first rows stand for the rest. So a rare shortfall needs a large
    sample, but no large solve.
    """

    def __init__(
        self, problem: Problem, sample: Sample, target: Target, planned: int, solver: dict[str, Any]
    ) -> None:
        self.problem = problem.over(scenario_array(problem, sample.table), solver["jobs"])
        self.sample, self.target, self.solver = sample, target, solver
        self.marginal = marginal_cost(self.problem)
        self.first = np.arange(len(sample)) < planned
        self.hard = np.zeros(len(sample), bool)
        self.points: list[Point] = []

    def path(self) -> list[Point]:
        """The designs that no other beats in both cost and level, the safest first, up to past the target."""
        limit = self.target.limit
        # A newsvendor falls short in about the share marginal cost / price of the scenarios.
        self._add(self.marginal / max(limit if self.target.kind == "share" else 0.05, 1e-4))
        self._lower_price()
        self._raise_price(limit if self.sample.exact else limit / 2)
        for _ in range(_EXACT_SPLITS if self.sample.exact else _SPLITS):
            if not self._split_prices():
                break
        return self._efficient()

    def beyond(self, safest: Point) -> Point | None:
        """A design for harder scenarios than any here. A strict bound can need one."""
        if not (hardest := self.hard if self.hard.any() else self.first).any():
            return None
        columns, values = scenario_columns(self.problem, self.sample.table)
        own = [self.problem.parameters[at] for at in columns]
        ends = np.array([(-np.inf, np.inf) if each.deviation else (each.low, each.high) for each in own])
        low, high = ends.reshape(-1, 2).T
        moves = _STRETCH * (values - self.sample.weights @ values)
        moves[:, [each.distribution == "discrete" for each in own]] = 0
        moved = (values + moves).clip(np.minimum(low, values), np.maximum(high, values))
        further = scenario_table(self.problem, moved, columns, self.sample.table.index)[hardest]
        base, weight = self._planned(), self.sample.weights.min()
        weights = np.r_[base.weights, np.full(len(further), weight / 4)]
        price = max(8 * safest.price, min(16 / weight, _HIGHEST) * self.marginal)
        try:
            point = self._point(price, Sample(pd.concat([base.table, further]), weights / weights.sum()))
        except SolveError:  # no design can be operated in them
            return None
        return point if point.level <= safest.level + STRICT and point.cost > safest.cost else None

    @property
    def usual_shortfall(self) -> float:
        """The median one of the safest design that has a few."""
        found = [each.outcomes["shortfall"][each.outcomes["shortfall"] > 0] for each in self._efficient()]
        amounts = next((each for each in found if len(each) >= 5), max(found, key=len))
        return float(amounts.median()) if len(amounts) else 0.0

    def _lower_price(self) -> None:
        limit, power = self.target.limit, 1 if self.target.kind == "share" else 0.5
        while (last := self.points[-1]).level <= limit + STRICT * limit and last.price:
            flat = len(self.points) > 1 and last.level <= self.points[-2].level
            factor = 0 if flat or not limit else (last.level / (2 * limit)) ** power
            price = last.price * min(max(factor, 1 / 8), 1 / 2)
            try:
                self._add(price if price >= _LOWEST * self.marginal else 0.0)
            except SolveError:  # so cheap a shortfall can be sold on without limit
                return

    def _raise_price(self, aim: float) -> None:
        price = max(each.price for each in self.points)
        for step in range(1, _MOST_RAISES + 1):
            if min(each.level for each in self.points) <= aim + STRICT * aim:
                return
            known, price = self.hard.sum(), min(price * 4**step, _HIGHEST * self.marginal)
            self._add(price)
            if price == _HIGHEST * self.marginal and self.hard.sum() == known:
                return

    def _split_prices(self) -> bool:
        """Try a price between those on either side of the target, if their designs are far apart."""
        limit = self.target.limit * (1 + STRICT)
        safe = min((each for each in self.points if each.level <= limit), key=_price, default=None)
        lower = [each for each in self.points if safe and each.level > limit and each.price < safe.price]
        if safe is None or not lower:
            return False
        cheap = max(lower, key=_price)
        price = math.sqrt(safe.price * max(cheap.price, _LOWEST * self.marginal / 8))
        if (cheap.level - safe.level <= 2 * limit and not self.sample.exact) or price > 0.98 * safe.price:
            return False
        self._add(price)
        return True

    def _efficient(self) -> list[Point]:
        kept: list[Point] = []
        for point in sorted(self.points, key=lambda each: (float(f"{each.level:.9g}"), each.cost)):
            if not kept or point.cost < kept[-1].cost - STRICT * abs(point.cost):
                kept.append(point)
        return kept

    def _add(self, price: float) -> None:
        self.points.append(point := self._point(_rounded(price), self._planned()))
        missed = np.flatnonzero(falls_short(point.outcomes) & ~self.hard)
        amounts = point.outcomes["shortfall"].fillna(np.inf).to_numpy()[missed]
        self.hard[missed[np.argsort(-amounts, kind="stable")[: max(self.first.sum() // 2, 2)]]] = True

    def _planned(self) -> Sample:
        weights, usual = self.sample.weights.copy(), self.first & ~self.hard
        if usual.any():
            weights[usual] *= weights[~self.hard].sum() / weights[usual].sum()
        return replace(self.sample, weights=weights).take(self.first | self.hard)

    def _point(self, price: float, planned: Sample) -> Point:
        table, weights = planned.merged()
        problem = priced(self.problem.over(scenario_array(self.problem, table)), price)
        nearest = min(self.points, key=lambda each: abs(each.price - price), default=None)
        design = saa(problem, table, weights, start=nearest.values if nearest else None, **self.solver)
        point = Point.of(self.problem, price, design.values, self.sample, self.target, self.solver["jobs"])
        real = self.problem.sign * point.cost
        current().log(f"At a price of {price:.4g}: {real:,.7g}, with {self.target.described(point.level)}.")
        return point


def _price(point: Point) -> float:
    return point.price
