"""The budget set of Bertsimas and Sim (2004), "The price of robustness".

A parameter's *position* runs from -1 at the low end of its range, through 0 at nominal, to 1 at the high end.
At a vertex of the set with budget Γ, at most ⌊Γ⌋ parameters are at an end, and one more has gone the fraction
Γ − ⌊Γ⌋ of the way to one.
"""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from hedgerow import limits
from hedgerow.arrays import Floats
from hedgerow.errors import listing, refuse, suggest, warn
from hedgerow.model.problem import Problem

Budget: TypeAlias = float | str | Mapping[str, float | str]

FULL = "full"
REST = "*"


class Budgets(NamedTuple):
    cost: Budget
    constraint: Budget

    @property
    def settings(self) -> dict[str, str]:
        return {"cost_budget": budget_label(self.cost), "constraint_budget": budget_label(self.constraint)}

    @property
    def name(self) -> str:
        return f"robust-cost-{budget_label(self.cost)}-rows-{budget_label(self.constraint)}"


@dataclass(frozen=True)
class Allowance:
    """Parameters that share one budget, which is at most their number."""

    parameters: tuple[int, ...]
    budget: float

    @property
    def floor(self) -> int:
        return math.floor(self.budget)

    @property
    def fraction(self) -> float:
        return self.budget - self.floor

    @property
    def full(self) -> bool:
        return self.floor == len(self.parameters)

    def vertex_count(self) -> int:
        moved = math.ceil(self.budget)
        return sum(
            math.comb(len(self.parameters), count) * 2**count * (count if count > self.floor else 1)
            for count in range(moved + 1)
        )

    def vertices(self) -> Iterator[dict[int, float]]:
        """Parameter → position, for the parameters that leave their nominal value."""
        for count in range(math.ceil(self.budget) + 1):
            for moved in itertools.combinations(self.parameters, count):
                for partial, ends in itertools.product(
                    moved if count > self.floor else [None], itertools.product((-1.0, 1.0), repeat=count)
                ):
                    yield {
                        parameter: end * self.fraction if parameter == partial else end
                        for parameter, end in zip(moved, ends, strict=True)
                    }


@dataclass(frozen=True)
class BudgetSet:
    """Allowances over disjoint parameters. A parameter in none of them stays nominal."""

    allowances: tuple[Allowance, ...]

    @classmethod
    def of(
        cls, problem: Problem, budget: Budget, parameters: Iterable[str] | None = None, place: str = "budget"
    ) -> BudgetSet:
        """`budget` is a number, "full", or a mapping from group to either, with "*" for all other groups."""
        budgets = budget if isinstance(budget, Mapping) else {REST: budget}
        refuse(_faults(problem, budgets), place)
        members: dict[str, list[int]] = {group: [] for group in budgets}
        for index in free_parameters(problem, parameters):
            group = problem.parameters[index].group
            members.get(group, members.get(REST, [])).append(index)
        amounts = {group: math.inf if amount == FULL else float(amount) for group, amount in budgets.items()}
        return cls._capped((members[group], amounts[group]) for group in budgets)

    @classmethod
    def _capped(cls, shares: Iterable[tuple[list[int], float]]) -> BudgetSet:
        return cls(
            tuple(
                Allowance(tuple(each), min(budget, len(each))) for each, budget in shares if each and budget
            )
        )

    @property
    def parameters(self) -> list[int]:
        return [parameter for allowance in self.allowances for parameter in allowance.parameters]

    def among(self, parameters: frozenset[int]) -> BudgetSet:
        """The same budgets, for those of its parameters that are in `parameters`."""
        return self._capped(
            (sorted(parameters.intersection(each.parameters)), each.budget) for each in self.allowances
        )

    def vertex_count(self) -> int:
        return math.prod(allowance.vertex_count() for allowance in self.allowances)

    def vertices(self, problem: Problem) -> Floats:
        """Scenario × parameter, nominal first. Points that leave budget unspent are among them."""
        count = self.vertex_count()
        mend = "Lower the budget, or name fewer `parameters`."
        limits.require_within(count, limits.LISTED_SCENARIOS, "Too many vertices to list", mend)
        limits.require_sample_fits(count, len(problem.parameters))
        positions = np.zeros((count, len(problem.parameters)))
        for row, parts in enumerate(itertools.product(*(each.vertices() for each in self.allowances))):
            for part in parts:
                positions[row, list(part)] = list(part.values())
        return values_at(problem, positions)

    def violation_bound(self) -> float:
        """Theorem 3 of Bertsimas and Sim, summed over the allowances: the chance of breaking a guarded row.

        It holds for a row that is linear in independent parameters, each symmetric about its nominal value.
        """
        from scipy.special import bdtrc

        chance = 0.0
        for allowance in self.allowances:
            if not allowance.full:
                count = len(allowance.parameters)
                least, part = divmod((allowance.budget + count) / 2, 1)
                chance += (1 - part) * bdtrc(least - 1, count, 0.5) + part * bdtrc(least, count, 0.5)
        return min(float(chance), 1.0)


def free_parameters(problem: Problem, patterns: Iterable[str] | None) -> list[int]:
    """The parameters that the patterns pick (all for None), less those whose range is a point.

    Every plan that guards against ranges asks here, so this is where it is said that a series has none.
    """
    if note := uncovered_note(problem):
        warn(note)
    return sorted(index for index in problem.pick(patterns) if problem.low[index] < problem.high[index])


def uncovered_note(problem: Problem) -> str:
    series = [at for at in problem.series if len(problem.parameters[at].labels) > 1]
    if not series:
        return ""
    names, nominal = (
        (problem.parameter_names[at] for at in series),
        problem.described(problem.nominal, series),
    )
    return (
        f"Robust plans do not cover {listing(names)}: what they promise holds only for {listing(nominal)}. "
        "SAA and DRO plan across series."
    )


def values_at(problem: Problem, positions: Floats, parameter: int | slice = slice(None)) -> Floats:
    """The values at these positions: of every parameter (the last axis), or of one."""
    end = np.where(positions > 0, problem.high[parameter], problem.low[parameter])
    way = np.abs(positions)
    return (1 - way) * problem.nominal[parameter] + way * end


def budget_label(budget: Budget) -> str:
    """A budget as text: `2.5`, `full`, `price=2+demand=full`."""
    if isinstance(budget, Mapping):
        return "+".join(f"{group}={budget_label(amount)}" for group, amount in budget.items()) or "0"
    return FULL if budget in (FULL, math.inf) else f"{budget:g}"


def _faults(problem: Problem, budgets: Mapping[str, object]) -> list[str]:
    groups = {parameter.group for parameter in problem.parameters}
    faults = []
    for group, amount in budgets.items():
        if group != REST and group not in groups:
            faults.append(f"no parameter is in the group '{group}'.{suggest(group, groups)}")
        number = isinstance(amount, numbers.Real) and not isinstance(amount, bool) and float(amount) >= 0
        if not number and not (isinstance(amount, str) and amount == FULL):
            where = "" if group == REST else f" for '{group}'"
            faults.append(f"expected a number of at least 0 or '{FULL}'{where}, not {amount!r}.")
    return faults
