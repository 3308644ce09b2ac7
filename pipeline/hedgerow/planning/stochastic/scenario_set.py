"""The scenarios that a design must serve, and why no design can, if so."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, SolveError, listing
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.stacking import Stack, stack
from hedgerow.sampling.series import mean_scenario
from hedgerow.solving.batch import Batch, problem_units
from hedgerow.solving.cold import solve_program
from hedgerow.solving.conflict import conflicting_rows
from hedgerow.solving.program import Program, Status
from hedgerow.solving.tolerances import PRECISION
from hedgerow.solving.units import Units

_CHECKED_AT_ONCE = 2_000_000  # coefficients
_MOST_TRIED_ALONE = 20
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Its programs are minimisations in the problem's sound units, less the objective's nominal constant.

    So no search depends on the user's units, and a large constant hides no difference between designs.
    """

    problem: Problem
    values: Floats  # scenario × parameter
    labels: pd.Index

    def __len__(self) -> int:
        return len(self.values)

    def batch(self, scenarios: Ints) -> Batch:
        return net_batch(self.problem, self.values[scenarios])

    @cached_property
    def units(self) -> Units:
        return problem_units(self.problem)

    @property
    def design_units(self) -> Floats:
        return self.units.columns[self.problem.first_stage]

    @property
    def constant(self) -> float:
        return float(self.problem.offset.nominal[0] / self.units.cost)

    def totals(self, costs: Floats) -> Floats:
        """Costs as the model's own objective."""
        return self.problem.sign * self.units.cost * (costs + self.constant)

    def stacked(self, scenarios: Ints) -> Stack:
        batch = self.batch(scenarios)
        return stack([batch.program(k) for k in range(len(batch))], self.problem.first_stage)

    def design_space(self, scenarios: Ints) -> Program:
        """The first-stage columns within every scenario's bounds, and the `design_rows`."""
        problem = self.problem
        first, atoms = problem.first_stage, problem.atoms.evaluate(self.values[scenarios])
        lower, upper = problem.lower.nominal.copy(), problem.upper.nominal.copy()
        lower[problem.lower.moving] = (problem.lower.weights @ atoms).max(axis=1)
        upper[problem.upper.moving] = (problem.upper.weights @ atoms).min(axis=1)
        part = self.batch(scenarios[:1]).part(design_rows(problem), first).program(0)
        lower, upper = lower[first] / self.design_units, upper[first] / self.design_units
        return replace(part, cost=0 * part.cost, offset=0.0, lower=lower, upper=upper)

    def mean(self, weights: Floats) -> Floats:
        """The mean scenario. Of a model that is rebuilt, and known in these scenarios only, the likeliest."""
        if self.problem.rebuilt:
            return np.asarray(self.values[weights.argmax()])
        return mean_scenario(self.problem, self.values, weights)

    def mean_design(self, weights: Floats, relax: bool) -> Floats | None:
        """The best design for the mean scenario, if it has one."""
        batch = net_batch(self.problem, self.mean(weights)[None])
        if not batch.defined().all():
            return None
        found = solve_program((batch.relaxed() if relax else batch).program(0), gap=1e-2)
        return found.values[self.problem.first_stage] if found.status == Status.OPTIMAL else None

    def require_defined(self) -> None:
        size = len(self.problem.matrix.columns) + len(self.problem.columns)
        parts = np.array_split(np.arange(len(self)), min(len(self) * size // _CHECKED_AT_ONCE + 1, len(self)))
        defined = np.concatenate([self.batch(part).defined() for part in parts])
        if not defined.all():
            raise InputError(
                f"The model has no value in scenario {listing(self.labels[~defined], 5)}. "
                "Look for a division by zero, or a root or logarithm of a negative number."
            )

    def infeasibility(self, suspects: Ints) -> SolveError:
        """Name the scenarios and rows at fault, given scenarios that no one design serves."""
        faults = self._crossed_bounds(suspects) or self._conflict(suspects)
        if not faults:
            faults = [f"scenario {listing(self.labels[suspects], 5)}: a variable's bounds hold no integer"]
        rest = [f"and {len(faults) - _MOST_NAMED} more scenarios"] if len(faults) > _MOST_NAMED else []
        return SolveError(
            "The problem is infeasible: no design serves every scenario. These cannot all hold: "
            f"{'; '.join(faults[:_MOST_NAMED] + rest)}. Add penalised slack variables, or narrow the ranges."
        )

    def _crossed_bounds(self, suspects: Ints) -> list[str]:
        batch, first = Batch.of(self.problem, self.values[suspects]), self.problem.first_stage
        upper = np.where(first, batch.upper.min(axis=0), batch.upper)
        for k, column in np.argwhere(batch.lower > upper + PRECISION * self.units.columns):
            other = batch.upper[:, column].argmin() if first[column] else k
            name, labels = self.problem.columns[column], self.labels[suspects]
            return [
                f"scenario {labels[k]}: {name} >= {batch.lower[k, column]:g}",
                f"scenario {labels[other]}: {name} <= {upper[k, column]:g}",
            ]
        return []

    def _conflict(self, suspects: Ints) -> list[str]:
        """The rows in conflict, by scenario. One scenario that is infeasible alone is the best answer."""
        joined = self.stacked(suspects)
        origins = joined.origins[conflicting_rows(joined.program)]
        copies = np.unique(origins[:, 0])
        for copy in copies[:_MOST_TRIED_ALONE] if len(copies) > 1 else ():
            if solve_program(self.stacked(suspects[[copy]]).program).status == Status.INFEASIBLE:
                return self._conflict(suspects[[copy]])
        return [
            f"scenario {self.labels[suspects[copy]]}: "
            + listing((self.problem.rows[row] for row in origins[origins[:, 0] == copy, 1]), 12)
            for copy in copies
        ]


def net_batch(problem: Problem, scenarios: Floats) -> Batch:
    batch = Batch.of(problem, scenarios)
    return replace(batch, offset=batch.offset - problem.offset.nominal[0]).in_units()


def design_rows(problem: Problem) -> Mask:
    """The certain rows that hold first-stage columns alone. Uncertain ones are met by feasibility cuts."""
    return ~problem.recourse_rows & problem.certain_rows


def operations(problem: Problem, scenarios: Floats, design: Floats) -> Batch:
    """With the design fixed, and without the `design_rows`, which a master meets to its own tolerance."""
    batch, ours = net_batch(problem, scenarios).fixing(problem.first_stage, design), design_rows(problem)
    batch.row_lower[:, ours], batch.row_upper[:, ours] = -np.inf, np.inf
    return batch
