"""The units in which a program is solved.

A solver's tolerances are absolute. It overlooks a cost of 1e-8 for each watt hour, however many there are,
and a demand of 1e-8 terawatts. So a program whose typical numbers are far from 1 changes its units first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import PRECISION

# Exponents of two. The user's units stay for typical values between the first two, and costs above the third.
_LEAST, _MOST, _CHEAPEST = -7, 27, -12
_VALUE, _TERM = 3, 10  # what a typical value and a typical term of the objective become otherwise
_NEGLIGIBLE = -14  # a term's share of its row
_PASSES = 30


@dataclass(frozen=True, eq=False)
class Units:
    """A number times its unit is the user's number. Units are powers of two, so no digit is lost."""

    rows: Floats
    columns: Floats
    cost: float
    typical: Floats  # the size of each row's terms, in these units

    @property
    def plain(self) -> bool:
        return bool(self.cost == 1 and (self.rows == 1).all() and (self.columns == 1).all())

    def part(self, rows: Mask, columns: Mask) -> Units:
        return Units(self.rows[rows], self.columns[columns], self.cost, self.typical[rows])

    def applied(self) -> Units:
        """The units of a program that has been changed to these."""
        return replace(self, rows=np.ones_like(self.rows), columns=np.ones_like(self.columns), cost=1.0)


def units_of(program: Program) -> Units:
    """Integer columns keep their units."""
    rows, columns = _typical(program)
    priced = _sized(program.cost)
    terms = np.sort(np.log2(abs(program.cost[priced])) + columns[priced])
    sizes = np.r_[rows, columns, 0.0]
    term = terms[len(terms) // 4] if len(terms) else sizes.max()
    cost = min(0.0, term, term - sizes.max() - _CHEAPEST)
    if sizes.min() >= _LEAST and max(sizes.max(), term - cost - sizes.min(), np.ptp(sizes)) <= _MOST:
        return Units(np.ones_like(rows), np.ones_like(columns), 2.0 ** math.floor(cost), np.exp2(rows))
    by_row, by_column = (rows - _VALUE).round(), (columns - _VALUE).round() * ~program.integer
    return Units(np.exp2(by_row), np.exp2(by_column), 2.0 ** round(term - _TERM), np.exp2(rows - by_row))


def balance(
    logs: Floats, rows: Ints, columns: Ints, moved: Mask, height: int, passes: int
) -> tuple[Floats, Floats]:
    """Geometric scaling: exponents that bring each of `logs` + by_column − by_row near 0."""
    by_row, by_column = np.zeros(height), np.zeros(len(moved))
    in_row, in_column = (
        np.bincount(*each).clip(1) for each in ((rows, None, height), (columns, None, len(moved)))
    )
    for _ in range(passes):
        by_row = np.bincount(rows, logs + by_column[columns], height) / in_row
        before, by_column = (
            by_column,
            np.bincount(columns, by_row[rows] - logs, len(moved)) / in_column * moved,
        )
        if abs(by_column - before).max(initial=0.0) < 0.1:
            break
    return by_row, by_column


def _typical(program: Program) -> tuple[Floats, Floats]:
    """The base-2 logarithm of the likely size of each row's terms, and of each column's value.

    An entry far below its row's largest may be noise. It counts only if its term proves to matter.
    """
    height, entries = program.matrix.shape[0], program.matrix.tocoo()
    rows, columns, integer = entries.row, height + entries.col, program.integer[entries.col]
    sizes, largest = np.where(_sized(entries.data), abs(entries.data), 0.0), np.zeros((2, height))
    np.maximum.at(largest, (integer.astype(int), rows), sizes)
    clear = sizes > PRECISION * np.maximum(largest[0], largest[1].clip(max=1))[rows]  # an M is no yardstick
    logs, known = _fitted(program, entries, clear)
    small = np.flatnonzero((sizes > 0) & ~clear)
    shares = np.log2(sizes[small]) + logs[columns[small]] * ~integer[small] - logs[rows[small]]
    clear[small] = (shares > _NEGLIGIBLE) | ~known[rows[small]] | ~(known[columns[small]] | integer[small])
    if clear[small].any():
        logs, _ = _fitted(program, entries, clear)
    return logs[:height], logs[height:] * ~program.integer


def _fitted(program: Program, entries: sparse.coo_array, clear: Mask) -> tuple[Floats, Mask]:
    """Those logarithms for rows, then columns, and which of them rest on some limit.

    The `clear` entries fix the ratios within each connected part, and the part's limits fix its level. One
    that is too high hides errors, and a cap may only stand for "no limit", so the lower estimate wins.
    """
    height, rows, columns, sizes = entries.shape[0], entries.row, entries.col, abs(entries.data)
    linked, integer = clear & ~program.integer[columns], clear & program.integer[columns]
    links = rows[linked], columns[linked]
    logs = np.concatenate(balance(np.log2(sizes[linked]), *links, ~program.integer, height, _PASSES))
    graph = sparse.coo_array((sizes[linked], (links[0], height + links[1])), (len(logs), len(logs)))
    count, parts = connected_components(graph, directed=False)

    def level(at: Ints, limits: Floats, share: float) -> Floats:
        """For each part, a quantile of the distinct limits."""
        at, limits = at[_sized(limits)], abs(limits[_sized(limits)])
        first = np.unique(parts[at] + 1j * limits, return_index=True)[1]
        owners, levels = parts[at[first]], np.log2(limits[first]) - logs[at[first]]
        counts = np.bincount(owners, minlength=count)
        picks = np.cumsum(counts) - counts + (share * (counts - 1)).astype(int)
        return np.where(counts > 0, np.r_[levels[np.lexsort((levels, owners))], np.inf][picks], np.inf)

    lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    places, limits = np.tile(np.arange(len(logs)), 2), np.r_[lower, -upper]
    fixed = np.tile((lower == upper) & (np.arange(len(logs)) >= height), 2)  # perhaps at a solver's noise
    needs, caps = ~fixed & (limits > 0), ~fixed & (limits < 0)
    levels = np.minimum(
        level(places[needs], limits[needs], 0.5),
        level(np.r_[places[caps], rows[integer]], np.r_[limits[caps], sizes[integer]], 0.25),
    )
    levels = np.where(np.isfinite(levels), levels, level(places[fixed], limits[fixed], 1.0))
    known = np.isfinite(levels)[parts]
    return logs + np.where(known, levels[parts], 0.0), known


def _sized(numbers: Floats) -> Mask:
    return np.isfinite(numbers) & (numbers != 0)
