"""The objective and the protected rows as formulas, with accounting variables written out."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, reduce

from hedgerow.errors import listing, refuse
from hedgerow.model.formulas import Formula, Scalar
from hedgerow.model.linear import Linear
from hedgerow.model.names import family
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import Limit, Symbolic
from hedgerow.planning.robust.protection import BOTH, Protection, Unguardable


class UncertainRows:
    """What the `free` parameters reach. Writing a definition out may add atoms to the model's tape."""

    def __init__(
        self, problem: Problem, model: Symbolic, protection: Protection, free: Iterable[int]
    ) -> None:
        self.problem, self.model, self.protection, self.free = problem, model, protection, frozenset(free)
        # The accounting columns that follow a free parameter. The others can stay as they are.
        self.definitions: dict[int, int] = {}
        for column, row in problem.definitions.tolist():
            if row not in protection.named and self._row_moves(row):
                self.definitions[column] = row
        self.write_out = model.writer(self.definitions)

    def objective(self) -> Linear:
        return self.write_out(self.model.objective)

    def protected(self) -> list[tuple[str, Limit]]:
        """Each protected side of a row, a bound or a pool that holds a free parameter, with its name."""
        problem, protection = self.problem, self.protection
        alone = protection.rows.keys() - {row for rows in protection.pools.values() for row in rows}
        found = [
            (problem.rows[row], each) for row in self._moving if row in alone for each in self._sides(row)
        ]
        for column, side in protection.columns.items():
            found += [(problem.columns[column], each) for each in self._bounds(column, side)]
        for name, rows in protection.pools.items():
            members = [each for row in rows for each in self._sides(row)]
            if self._moves(total := reduce(Linear.add, (each.excess for each in members), Linear())):
                found.append((name, members[0]._replace(excess=total)))
        return [(name, each._replace(excess=self.write_out(each.excess))) for name, each in found]

    def relaxed(self) -> dict[int, str]:
        """The equalities that become inequalities, each with the side that stays."""
        rows, sides = self.protection.named.union(self._moving), self.protection.rows
        return {
            row: sides[row] for row in rows if self.problem.equality[row] and sides.get(row, BOTH) != BOTH
        }

    def unguarded(self) -> list[str]:
        """The rows and bounds that hold a free parameter and stay nominal."""
        problem, protection = self.problem, self.protection
        rows = [problem.rows[row] for row in self._moving if row not in protection.rows]
        columns = (column for column in range(len(problem.columns)) if column not in protection.columns)
        return rows + [problem.columns[column] for column in columns if self._bounds(column, BOTH)]

    def require_sides(self) -> None:
        """Refuse each protected equality that holds a free parameter and has no side to spare."""
        names, moving, sideless = self.problem.rows, self._moving, defaultdict(list)
        for row in moving:
            if self.problem.equality[row] and self.protection.rows.get(row) == BOTH:
                sideless[family(names[row])].append(names[row])
        faults = [
            f"the equality {listing(rows, 2)} holds uncertain data, so no one plan can always meet it. State "
            f"the side that may be exceeded, as in protect={{'{name}': '>='}}, or guard other rows."
            for name, rows in sideless.items()
        ]
        refuse(faults, "protect")
        if unsafe := [names[row] for row in moving if row in self.protection.unsafe]:
            sides = ", ".join(f"{name!r}: '>='" for name in dict.fromkeys(str(family(row)) for row in unsafe))
            raise Unguardable(
                f"The equality {listing(unsafe, 2)} holds uncertain data, and a plan that exceeds it might "
                "promise what the model does not allow. If a surplus there is harmless, name the side in "
                f"`protect` (robust.protect in a study), as in {{'*': 'both', {sides}}}. "
                "An adjustable plan (adjustable.enabled) keeps equalities exact."
            )

    @cached_property
    def _moving(self) -> list[int]:
        written_out = set(self.definitions.values())
        return [
            row for row in range(len(self.problem.rows)) if row not in written_out and self._row_moves(row)
        ]

    def _sides(self, row: int) -> list[Limit]:
        return [each for each in self.model.limits(row) if self.protection.rows[row] in (BOTH, each.side)]

    def _bounds(self, column: int, side: str) -> list[Limit]:
        model = self.model
        if column not in self.definitions and not self._any_moves((model.lower[column], model.upper[column])):
            return []
        limits = model.limits(len(self.problem.rows) + column)
        return [each for each in limits if side in (BOTH, each.side) and self._moves(each.excess)]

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
