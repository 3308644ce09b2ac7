"""Finds the scenario of a budget set in which a design costs most. Costs are those of a minimisation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.model.problem import Problem
from hedgerow.planning.adjustable.duality import exceeding, obstacle
from hedgerow.planning.robust.budgets import BudgetSet, values_at
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving import clock
from hedgerow.solving.each import solve_in_chunks
from hedgerow.solving.tolerances import FEASIBILITY

SET, VERTICES, NONE = "set", "vertices", "none"

_RANDOM_VERTICES = 32
_MOST_STEPS = 5


@dataclass(frozen=True, eq=False)
class Worst:
    """`cost` is infinite if the scenario has no operation. `proof` says over what no scenario is worse."""

    scenario: Floats
    cost: float
    proof: str = NONE
    doubt: str = ""  # why the proof covers less than the set


@dataclass(frozen=True, eq=False)
class Adversary:
    problem: Problem
    budgets: BudgetSet
    most_vertices: int
    deadline: float
    seed: int
    jobs: int

    @cached_property
    def _obstacle(self) -> str:
        return obstacle(self.problem, self.budgets)

    def worst(self, design: Floats, enough: float, known: Floats) -> Worst:
        """The worst scenario, or any that a quick search finds to cost more than `enough`.

        `known` are scenarios of the set that were bad for earlier designs.
        """
        count = self.budgets.vertex_count()
        listable = count <= max(self.most_vertices, 1)
        if listable and count <= _RANDOM_VERTICES + 6 * len(self.budgets.parameters):
            return self._listed(design)
        found = self._searched(design, known)
        if found.cost > enough:
            return found
        if self._obstacle and not listable:
            return replace(found, doubt=f"{self._obstacle}, and the vertices are more than most_vertices")
        try:
            return self._listed(design) if listable else self._proven(design, found, enough)
        except clock.OutOfTime:
            return replace(found, doubt="the proof reached the time limit")

    def seconds_left(self) -> float:
        return clock.left(self.deadline)

    def _listed(self, design: Floats) -> Worst:
        vertices = self.budgets.vertices(self.problem)
        costs = self._costs(design, vertices)
        found = _dearest(vertices, costs)
        if failed := np.isnan(costs).sum():
            return replace(found, doubt=f"the solves at {failed} vertices failed or reached their time limit")
        return replace(found, proof=VERTICES if self._obstacle else SET, doubt=self._obstacle)

    def _proven(self, design: Floats, found: Worst, enough: float) -> Worst:
        while found.cost <= enough:
            proven, positions = exceeding(self.problem, self.budgets, design, found.cost, self.seconds_left())
            if proven:
                return replace(found, proof=SET)
            other = found if positions is None else self._best_of(design, positions[None])[0]
            if not other.cost > found.cost:
                cause = "reached the time limit" if self.seconds_left() <= 0 else "was lost in rounding"
                return replace(found, doubt=f"the MILP for the worst case {cause}")
            found = other
        return found

    def _searched(self, design: Floats, known: Floats) -> Worst:
        """Climb from nominal and from the worst of some random vertices."""
        starts = [np.zeros((1, len(self.problem.parameters))), self._random_vertices()]
        found = [self._climbed(design, *self._best_of(design, each)) for each in starts]
        return max([*found, _dearest(known, self._costs(design, known))], key=lambda each: each.cost)

    def _climbed(self, design: Floats, found: Worst, positions: Floats) -> Worst:
        """Step to the vertex that would be worst if the parameters' effects, as seen from here, added up."""
        for _ in range(_MOST_STEPS):
            if found.cost == math.inf:
                break
            other, positions = self._best_of(
                design, self._greedy(self._effects(design, found, positions))[None]
            )
            if not other.cost > found.cost + FEASIBILITY * abs(found.cost):
                break
            found = other
        return found

    def _effects(self, design: Floats, here: Worst, positions: Floats) -> Floats:
        """Parameter × (low, high): the rise in cost as it alone goes from nominal to that end."""
        free, levels = self.budgets.parameters, np.array([-1.0, 0.0, 1.0])
        costs = np.full((len(positions), len(levels)), here.cost)
        owners, level = np.nonzero(
            np.isin(np.arange(len(positions)), free)[:, None] & (positions[:, None] != levels)
        )
        probes = np.tile(positions, (len(owners), 1))
        probes[np.arange(len(owners)), owners] = levels[level]
        costs[owners, level] = self._costs(design, values_at(self.problem, probes))
        costs = np.nan_to_num(costs, nan=here.cost, posinf=1e100, neginf=-1e100)
        return costs[:, [0, 2]] - costs[:, [1]]

    def _greedy(self, effects: Floats) -> Floats:
        """The vertex that spends each budget on the largest effects."""
        positions, sizes = np.zeros(len(effects)), effects.max(axis=1)
        for allowance in self.budgets.allowances:
            order = sorted(allowance.parameters, key=lambda parameter: -sizes[parameter])
            positions[order] = (allowance.budget - np.arange(len(order))).clip(0, 1)
        return positions * np.where(effects[:, 1] >= effects[:, 0], 1, -1) * (sizes > 0)

    def _random_vertices(self) -> Floats:
        draws = np.random.default_rng(self.seed).random((_RANDOM_VERTICES, len(self.problem.parameters), 2))
        return np.array([self._greedy(effects) for effects in draws])

    def _best_of(self, design: Floats, positions: Floats) -> tuple[Worst, Floats]:
        scenarios = values_at(self.problem, positions)
        costs = self._costs(design, scenarios)
        return _dearest(scenarios, costs), positions[_place_of_dearest(costs)]

    def _costs(self, design: Floats, scenarios: Floats) -> Floats:
        """The design's least cost in each scenario: infinite with no operation, NaN if the solve failed."""
        problem = self.problem
        table = scenario_table(problem, scenarios)
        (solved,) = solve_in_chunks(problem, table, [design], self.jobs, label="")
        ends = [solved["status"] == "infeasible", solved["status"] == "unbounded"]
        return np.select(ends, [np.inf, -np.inf], problem.sign * solved["objective"])


def _dearest(scenarios: Floats, costs: Floats) -> Worst:
    place = _place_of_dearest(costs)
    return Worst(scenarios[place], -math.inf if np.isnan(costs[place]) else float(costs[place]))


def _place_of_dearest(costs: Floats) -> int:
    return int(np.argmax(np.where(np.isnan(costs), -np.inf, costs)))
