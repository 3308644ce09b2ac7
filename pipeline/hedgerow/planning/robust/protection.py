"""Reads `protect` and `pool`: which rows are guarded, and on which side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from hedgerow.errors import InputError, listing, refuse
from hedgerow.model.names import Name, Names, as_list
from hedgerow.model.problem import Problem

Protect: TypeAlias = str | Iterable[str] | Mapping[str, str] | None
Pool: TypeAlias = Mapping[str, str | Iterable[str]] | None

AT_LEAST, AT_MOST, BOTH = ">=", "<=", "both"
SIDES = (AT_LEAST, AT_MOST, BOTH)
EVERYTHING = "*"


@dataclass
class Protection:
    """The side to guard of each row and of each column's bounds. An equality with BOTH has no stated side.

    `named` holds the rows that the user picked, and `pools` the rows that are guarded only as a sum.
    """

    rows: dict[int, str] = field(default_factory=dict)
    columns: dict[int, str] = field(default_factory=dict)
    named: set[int] = field(default_factory=set)
    pools: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, protect: Protect, pool: Pool) -> Protection:
        protection = cls()
        sides = dict(protect) if isinstance(protect, Mapping) else dict.fromkeys(as_list(protect), BOTH)
        if protect is None or EVERYTHING in sides:
            protection._add_everything(problem, strict=protect is None)
        protection._add_named(problem, sides)
        protection._add_pools(problem, {} if pool is None else pool)
        return protection

    def _add_everything(self, problem: Problem, strict: bool) -> None:
        """Every inequality and bound. If `strict`, every other equality too, else those with a shortfall."""
        self.columns = dict.fromkeys(range(len(problem.columns)), BOTH)
        definitions = set(problem.definitions[:, 1].tolist())
        covered = _shortfall_sides(problem)
        for row in range(len(problem.rows)):
            if not problem.equality[row] or (strict and row not in definitions):
                self.rows[row] = BOTH
            elif row in covered and row not in definitions:
                self.rows[row] = covered[row]

    def _add_named(self, problem: Problem, sides: dict[str, str]) -> None:
        rows, columns, faults = Names(problem.rows), Names(problem.columns), []
        for pattern, side in sides.items():
            if side not in SIDES:
                faults.append(f"the side of '{pattern}' is {side!r}. Write '>=', '<=' or 'both'.")
            elif found := rows.find(pattern):
                self.named.update(found)
                self.rows |= {row: side if has_two_sides(problem, row) else BOTH for row in found}
            elif found := columns.find(pattern):
                self.columns |= dict.fromkeys(found, side)
            elif pattern != EVERYTHING:
                hint = rows.suggest(pattern) or columns.suggest(pattern)
                faults.append(f"there is no constraint or variable '{pattern}'.{hint}")
        refuse(faults, "protect")

    def _add_pools(self, problem: Problem, pool: Mapping[str, str | Iterable[str]]) -> None:
        if not isinstance(pool, Mapping):
            raise InputError(
                "pool: expected a name for each pool, as in {'supply': ['limit[a]', 'limit[b]']}."
            )
        names, pools = Names(problem.rows), defaultdict(list)
        for name, patterns in pool.items():
            for pattern in as_list(patterns):
                for row in names.pick(pattern, f"pool '{name}'", "constraint"):
                    labels = names.captured(pattern, row)
                    pools[Name.of(name).at(*labels) if labels else name].append(row)
        self.pools = {name: list(dict.fromkeys(rows)) for name, rows in pools.items()}
        members = sorted({row for rows in self.pools.values() for row in rows})
        self.named.update(members)
        sideless = [row for row in members if self.rows.setdefault(row, BOTH) == BOTH]
        if unclear := [problem.rows[row] for row in sideless if has_two_sides(problem, row)]:
            raise InputError(f"pool: give a side, '>=' or '<=', in `protect` for {listing(unclear)}.")


def has_two_sides(problem: Problem, row: int) -> bool:
    return bool(np.isfinite(problem.row_lower.nominal[row]) and np.isfinite(problem.row_upper.nominal[row]))


def _shortfall_sides(problem: Problem) -> dict[int, str]:
    """For each row whose shortfall variables all help the same side, that side."""
    matrix, sides = problem.matrix, defaultdict(set)
    for entry in np.flatnonzero(problem.shortfall[matrix.columns]):
        sides[int(matrix.rows[entry])].add(AT_LEAST if matrix.entries.nominal[entry] > 0 else AT_MOST)
    return {row: each.pop() for row, each in sides.items() if len(each) == 1}
