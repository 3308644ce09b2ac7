"""The objective and the guarded rows as formulas, with accounting variables written out."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from hedgerow.errors import listing, refuse
from hedgerow.model.formulas import Formula, Scalar
from hedgerow.model.linear import Linear
from hedgerow.model.names import family
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import Symbolic
from hedgerow.planning.robust.protection import BOTH, Protection, Unguardable
from hedgerow.planning.robust.surplus import AT_LEAST, AT_MOST


class Requirement(NamedTuple):
    """One side of a row, a bound or a pool, which holds where `excess` ≤ 0."""

    name: str
    side: str
    excess: Linear


class Exposure:
    """What the `free` parameters reach. Writing a definition out may add atoms to the model's tape."""

    def __init__(
        self, problem: Problem, model: Symbolic, protection: Protection, free: Iterable[int]
    ) -> None:
        self.problem = problem
        self.model = model
        self.protection = protection
        self.free = frozenset(free)
        # The accounting columns that follow a free parameter. The others can stay as they are.
        self.definitions: dict[int, int] = {}
        for column, row in problem.definitions.tolist():
            if row not in protection.named and self._row_moves(row):
                self.definitions[column] = row

    def objective(self) -> Linear:
        return self.model.substitute(self.model.objective, self.definitions)

    def requirements(self) -> list[Requirement]:
        """The guarded rows, bounds and pools that hold a free parameter."""
        pooled = {row for rows in self.protection.pools.values() for row in rows}
        found = [
            each
            for row in self._moving_rows
            if row in self.protection.rows and row not in pooled
            for each in self._row_sides(row)
        ]
        for column, side in self.protection.columns.items():
            found += self._bound_sides(column, side)
        for name, rows in self.protection.pools.items():
            members, total = [each for row in rows for each in self._row_sides(row)], Linear()
            for member in members:
                total.add(member.excess)
            if self._moves(total):
                found.append(Requirement(name, members[0].side, total))
        return [each._replace(excess=self.model.substitute(each.excess, self.definitions)) for each in found]

    def relaxed(self) -> dict[int, str]:
        """The equalities that become inequalities, each with the side that stays."""
        protection, moving = self.protection, set(self._moving_rows)
        return {
            row: side
            for row, side in protection.rows.items()
            if self.problem.equality[row] and side != BOTH and (row in protection.named or row in moving)
        }

    def unguarded(self) -> list[str]:
        """The rows and bounds that hold a free parameter and stay nominal."""
        problem, protection = self.problem, self.protection
        rows = [problem.rows[row] for row in self._moving_rows if row not in protection.rows]
        columns = (column for column in range(len(problem.columns)) if column not in protection.columns)
        return rows + [problem.columns[column] for column in columns if self._bound_sides(column, BOTH)]

    @cached_property
    def _moving_rows(self) -> list[int]:
        written_out = set(self.definitions.values())
        return [
            row for row in range(len(self.problem.rows)) if row not in written_out and self._row_moves(row)
        ]

    def require_sides(self) -> None:
        """Refuse each guarded equality that holds a free parameter and has no stated side."""
        sideless: dict[str, list[str]] = {}
        for row in self._moving_rows:
            if self.problem.equality[row] and self.protection.rows.get(row) == BOTH:
                sideless.setdefault(family(self.problem.rows[row]), []).append(self.problem.rows[row])
        faults = [
            f"the equality {listing(rows, 2)} holds uncertain data, so no one plan can always meet it. State "
            f"the side that may be exceeded, as in protect={{'{name}': '>='}}, or guard other rows."
            for name, rows in sideless.items()
        ]
        refuse(faults, "protect")
        if unsafe := [self.problem.rows[row] for row in self._moving_rows if row in self.protection.unsafe]:
            sides = ", ".join(f"{name!r}: '>='" for name in dict.fromkeys(str(family(row)) for row in unsafe))
            raise Unguardable(
                f"The equality {listing(unsafe, 2)} holds uncertain data, and a plan that exceeds it might "
                "promise what the model does not allow. If a surplus there is harmless, name the side in "
                f"`protect` (robust.protect in a study), as in {{'*': 'both', {sides}}}. "
                "An adjustable plan (adjustable.enabled) keeps equalities exact."
            )

    def _row_sides(self, row: int) -> Iterator[Requirement]:
        model, name = self.model, self.problem.rows[row]
        return _sides(
            name, model.row(row), model.row_lower[row], model.row_upper[row], self.protection.rows[row]
        )

    def _bound_sides(self, column: int, side: str) -> list[Requirement]:
        lower, upper = self.model.lower[column], self.model.upper[column]
        if column not in self.definitions and not self._any_moves((lower, upper)):
            return []
        sides = _sides(self.problem.columns[column], Linear({column: 1.0}), lower, upper, side)
        return [each for each in sides if self._moves(each.excess)]

    def _row_moves(self, row: int) -> bool:
        model = self.model
        return self._moves(model.row(row)) or self._any_moves((model.row_lower[row], model.row_upper[row]))

    def _moves(self, function: Linear) -> bool:
        written_out = not self.definitions.keys().isdisjoint(function.terms)
        return written_out or self._any_moves((function.constant, *function.terms.values()))

    def _any_moves(self, scalars: Iterable[Scalar]) -> bool:
        supports = self.problem.atoms.supports
        formulas = (scalar for scalar in scalars if isinstance(scalar, Formula))
        return any(not self.free.isdisjoint(supports[atom]) for formula in formulas for atom in formula.terms)


def _sides(name: str, body: Linear, lower: Scalar, upper: Scalar, side: str) -> Iterator[Requirement]:
    if side != AT_MOST and lower != -math.inf:
        yield Requirement(name, AT_LEAST, Linear({}, lower).add(body, -1.0))
    if side != AT_LEAST and upper != math.inf:
        yield Requirement(name, AT_MOST, Linear({}, -upper).add(body))
