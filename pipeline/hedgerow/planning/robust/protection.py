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
from hedgerow.model.symbolic import AT_LEAST, AT_MOST
from hedgerow.planning.robust.surplus import safe_sides

Protect: TypeAlias = str | Iterable[str] | Mapping[str, str] | None
Pool: TypeAlias = Mapping[str, str | Iterable[str]] | None

BOTH = "both"
SIDES = (AT_LEAST, AT_MOST, BOTH)
EVERYTHING = "*"


class Unguardable(InputError):
    """No plan with these budgets can be guaranteed, though plans with others may."""


@dataclass
class Protection:
    """The side to guard of each row and of each column's bounds. An equality with BOTH has no stated side.

    `named` holds the rows that the user picked, and `pools` the rows that are guarded only as a sum.
    `unsafe` are the equalities that "*" asks to guard, and that are not proved to have a side to spare.
    """

    rows: dict[int, str] = field(default_factory=dict)
    columns: dict[int, str] = field(default_factory=dict)
    named: set[int] = field(default_factory=set)
    pools: dict[str, list[int]] = field(default_factory=dict)
    unsafe: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, problem: Problem, protect: Protect, pool: Pool) -> Protection:
        protection = cls()
        sides = dict(protect) if isinstance(protect, Mapping) else dict.fromkeys(as_list(protect), BOTH)
        if protect is None or EVERYTHING in sides:
            protection._add_everything(problem, strict=protect is None)
        protection._add_named(problem, sides)
        pools = _pools(problem, {} if pool is None else pool)
        if EVERYTHING in sides:
            protection._add_equalities(problem, {row for rows in pools.values() for row in rows})
        protection._add_pools(problem, pools)
        return protection

    def _add_everything(self, problem: Problem, strict: bool) -> None:
        """Every inequality and bound. If `strict`, every equality too that defines nothing, with no side."""
        self.columns = dict.fromkeys(range(len(problem.columns)), BOTH)
        rows = ~problem.equality | strict
        rows[problem.definitions[:, 1]] = False
        self.rows = dict.fromkeys(np.flatnonzero(rows).tolist(), BOTH)

    def _add_equalities(self, problem: Problem, pooled: set[int]) -> None:
        named = self.named | pooled
        definitions = {column: row for column, row in problem.definitions.tolist() if row not in named}
        if rest := set(np.flatnonzero(problem.equality).tolist()) - self.named - set(definitions.values()):
            stated = {row: side for row, side in self.rows.items() if problem.equality[row] and side != BOTH}
            safe = safe_sides(problem, definitions, stated)
            self.rows |= {row: safe[row] for row in sorted(rest & safe.keys())}
            self.unsafe = rest - safe.keys()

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

    def _add_pools(self, problem: Problem, pools: dict[str, list[int]]) -> None:
        self.pools = pools
        members = sorted({row for rows in self.pools.values() for row in rows})
        self.named.update(members)
        sideless = [row for row in members if self.rows.setdefault(row, BOTH) == BOTH]
        if unclear := [problem.rows[row] for row in sideless if has_two_sides(problem, row)]:
            raise InputError(f"pool: give a side, '>=' or '<=', in `protect` for {listing(unclear)}.")


def has_two_sides(problem: Problem, row: int) -> bool:
    return bool(np.isfinite(problem.row_lower.nominal[row]) and np.isfinite(problem.row_upper.nominal[row]))


def _pools(problem: Problem, pool: Mapping[str, str | Iterable[str]]) -> dict[str, list[int]]:
    if not isinstance(pool, Mapping):
        raise InputError("pool: expected a name for each pool, as in {'supply': ['limit[a]', 'limit[b]']}.")
    names, pools = Names(problem.rows), defaultdict(list)
    for name, patterns in pool.items():
        for pattern in as_list(patterns):
            for row in names.pick(pattern, f"pool '{name}'", "constraint"):
                labels = names.captured(pattern, row)
                pools[Name.of(name).at(*labels) if labels else name].append(row)
    return {name: list(dict.fromkeys(rows)) for name, rows in pools.items()}
