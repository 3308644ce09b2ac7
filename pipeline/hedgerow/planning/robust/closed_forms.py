"""Takes out of a robust counterpart the dual variables whose best values can be written down.

A year of hourly rows would otherwise bring a variable or more each, and the capacities link them all.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program, Status
from hedgerow.solving.tolerances import STRICT


@dataclass(frozen=True, eq=False)
class Bounds:
    """Guard g is at worst  nominal[g]·x + min costs·y  over its y,  s.t.  left·y ≥ deviations·x,  y ≥ lower.

    x ends in a 1. `guards` has the guard of each row of `left`, and `owners` that of each y.
    """

    nominal: sparse.csr_array
    left: sparse.csr_array
    deviations: sparse.csr_array
    guards: Ints
    owners: Ints
    costs: Floats
    lower: Floats

    def without(self, rows: Mask, variables: Mask) -> "Bounds":
        rows, kept = ~rows, ~variables
        left, deviations = self.left[rows][:, kept], self.deviations[rows]
        return Bounds(
            self.nominal,
            left,
            deviations,
            self.guards[rows],
            self.owners[kept],
            self.costs[kept],
            self.lower[kept],
        )


def shortened(bounds: Bounds, signs: Ints) -> Bounds:
    """The same guards. `signs` has the sign that each column's bounds give it, or 0."""
    return _by_rows(_with_known_moves(bounds, signs)) if len(bounds.costs) else bounds


def _with_known_moves(bounds: Bounds, signs: Ints) -> Bounds:
    """Add the worst moves to the nominal row, in each block of the dual where x has no say in which they are.

    That is so for a block with one move, if each of its terms does harm. It is also so if all the block's
    deviations lie in one column of known sign, such as the right-hand side: an LP then finds the moves.
    """
    height, entries = len(bounds.guards), bounds.deviations.tocoo()
    graph = sparse.block_array([[sparse.csr_array((height, height)), bounds.left], [bounds.left.T, None]])
    count, blocks = connected_components(graph, directed=False)
    of_row, of_variable = blocks[:height], blocks[height:]
    at, harms = of_row[entries.row], entries.data * signs[entries.col]
    first, last = np.full(count, len(signs)), np.full(count, -1)
    np.minimum.at(first, at, entries.col)
    np.maximum.at(last, at, entries.col)
    alone = (np.bincount(of_row, minlength=count) == 1) & (np.bincount(at, harms <= 0, count) == 0)
    known = alone | (first == last) & (signs[last] != 0)
    gains, largest = np.bincount(entries.row, harms, height), np.zeros(count)
    np.maximum.at(largest, of_row, abs(gains))
    rows, variables = known[of_row], known[of_variable]
    weights = _worst_moves(
        bounds.without(~rows, ~variables), gains[rows] / largest[of_row[rows]].clip(1e-300)
    )
    if weights is None:
        return bounds
    places = (bounds.guards[rows], np.flatnonzero(rows))
    nominal = (
        bounds.nominal
        + sparse.csr_array((weights, places), (bounds.nominal.shape[0], height)) @ bounds.deviations
    )
    return replace(bounds, nominal=nominal).without(rows, variables)


def _worst_moves(bounds: Bounds, gains: Floats) -> Floats | None:
    """The dual of the bounds: a weight for each row of `left`."""
    if not len(gains):
        return gains
    floor = np.where(np.isinf(bounds.lower), bounds.costs, -np.inf)
    matrix, zeros = sparse.csr_array(bounds.left.T), np.zeros(len(gains))
    found = solve_program(
        Program(-gains, zeros, zeros + 1, matrix, floor, bounds.costs, zeros.astype(bool)), feasibility=STRICT
    )
    return found.values if found.status == Status.OPTIMAL else None


def _by_rows(bounds: Bounds) -> Bounds:
    """A row that is left with one p holds at each of that parameter's moves, and needs no p to say so."""
    alone = np.bincount(bounds.owners, minlength=1) == 1
    variables = alone[bounds.owners] & (bounds.owners > 0)
    rows = np.isin(bounds.guards, bounds.owners[variables])
    nominal = bounds.nominal[bounds.guards] * rows[:, None]
    moved = replace(bounds, deviations=sparse.csr_array(bounds.deviations + nominal))
    return moved.without(np.zeros_like(rows), variables)
