"""Shrinks a whole batch at once. A solver skips its own presolve on a warm start, so this takes its place.

Once a design is fixed, most rows are plain bounds and whatever was not built drops out. A reduction is made
only if it holds in every scenario, so the programs keep one pattern and can share bases.
"""

from dataclasses import dataclass, replace

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving.batch import Batch, summed
from hedgerow.solving.intervals import settle
from hedgerow.solving.residuals import inexact
from hedgerow.solving.tolerances import FEASIBILITY, STRICT

_MOST_PASSES = 6
_WORTH_A_PASS = 0.03  # the share of rows and columns that it must remove


@dataclass(frozen=True, eq=False)
class _Pass:
    """`before` less the columns that are not `free`, which stand at `values`, and the rows not `kept`."""

    before: Batch
    free: Mask
    values: Floats
    kept: Mask
    singles: Ints  # the entries whose rows became bounds
    implied: tuple[Floats, Floats]  # scenario × single: the lower and the upper bound that each gave
    bounds: tuple[Floats, Floats]  # scenario × column, with those bounds applied

    def binding(self, at_lower: Mask, at_upper: Mask) -> Mask:
        """Scenario × single: the one row, if any, that gave each column the bound at which it stands."""
        columns = self.before.columns[self.singles]
        lower, upper = (own == both[:, columns] for own, both in zip(self.implied, self.bounds, strict=True))
        binding, taken = (
            lower & at_lower | upper & at_upper,
            np.zeros(self.before.cost.shape, bool, order="F"),
        )
        for layer in _layers(columns):
            binding[:, layer] &= ~taken[:, columns[layer]]
            taken[:, columns[layer]] |= binding[:, layer]
        return binding


@dataclass(frozen=True, eq=False)
class Reduced:
    """A smaller `batch`, and the way back. `infeasible` marks the scenarios that a dropped row rules out."""

    batch: Batch
    infeasible: Mask
    passes: tuple[_Pass, ...]

    def values(self, values: Floats) -> Floats:
        """Scenario × original column."""
        for step in reversed(self.passes):
            whole = np.empty(step.before.cost.shape, order="F")
            whole[:, step.free], whole[:, ~step.free] = values, step.values
            values = whole
        return values

    def rows(self) -> Ints:
        """The original number of each row that is left."""
        rows = np.arange(self.passes[0].before.shape[0])
        for step in self.passes:
            rows = rows[step.kept]
        return rows

    def duals(self, duals: Floats) -> Floats:
        """Scenario × original row. A row that gave a column its binding bound takes over its reduced cost."""
        for step in reversed(self.passes):
            before = step.before
            whole = np.zeros(before.row_lower.shape, order="F")
            whole[:, step.kept] = duals
            slopes = before.reduced_costs(whole)[:, before.columns[step.singles]]
            binding = step.binding(slopes > 0, slopes <= 0)
            whole[:, before.rows[step.singles]] = binding * slopes / before.entries[:, step.singles]
            duals = whole
        return duals

    def basis(self, basic: Mask, raised: Mask) -> Mask:
        """The original basis of a batch of one. `raised` marks the original columns at their upper bounds.

        A column that stands at a bound which a row gave it is basic, in that row's place.
        """
        (step,), width = self.passes, self.batch.shape[1]
        columns, rows = np.zeros(len(step.free), bool), np.ones(len(step.kept), bool)
        columns[step.free], rows[step.kept] = basic[:width], basic[width:]
        at = step.before.columns[step.singles]
        binding = step.binding(~columns[at] & ~raised[at], ~columns[at] & raised[at])[0]
        columns[at[binding]], rows[step.before.rows[step.singles[binding]]] = True, False
        return np.r_[columns, rows]


def presolve(batch: Batch, fixed: Mask | None = None, *, whole: bool = True) -> Reduced:
    """Take out fixed columns, rows that are bounds, and rows that cannot bind.

    Given `fixed`, make one pass on just those columns. The reduced pattern is then the same whatever their
    values, so bases carry over from one design to the next, and `duals` can be recovered. If the batch is not
    the `whole` of its programs, no column is fixed on account of its cost.
    """
    infeasible = np.zeros(len(batch), bool)
    if fixed is not None:
        batch, step = _reduce(batch, ~fixed, np.zeros(batch.shape[0], bool), infeasible)
        return Reduced(batch, infeasible, (step,))
    passes: list[_Pass] = []
    for _ in range(_MOST_PASSES):
        settled, idle = settle(batch, by_cost=whole)
        free = (settled.lower != settled.upper).any(axis=0) | batch.integer
        if passes and (~free).sum() + idle.sum() <= _WORTH_A_PASS * whole * sum(batch.shape):
            break
        batch, step = _reduce(settled, free, idle, infeasible)
        passes.append(step)
    return Reduced(batch, infeasible, tuple(passes))


def _reduce(batch: Batch, free: Mask, idle: Mask, infeasible: Mask) -> tuple[Batch, _Pass]:
    live = free[batch.columns]
    gone = np.flatnonzero(~live)
    lost, at, within = batch.entries[:, gone], batch.columns[gone], batch.rows[gone]
    shift = summed(lost * batch.lower[:, at], within, batch.shape[0])
    row_lower, row_upper = batch.row_lower - shift, batch.row_upper - shift
    counts = np.bincount(batch.rows[live], minlength=batch.shape[0])
    empty = counts == 0
    if empty.any():
        sizes = summed(abs(lost) * inexact(batch.lower)[:, at], within, batch.shape[0])
        slack = FEASIBILITY * (1 + sizes[:, empty])
        infeasible |= ((row_lower[:, empty] > slack) | (row_upper[:, empty] < -slack)).any(axis=1)

    singles = np.flatnonzero(live & (counts == 1)[batch.rows])
    singles = singles[(abs(batch.entries[:, singles]) > STRICT).all(axis=0)]
    rows, entries = batch.rows[singles], batch.entries[:, singles]
    ends = row_lower[:, rows] / entries, row_upper[:, rows] / entries
    implied = np.where(entries > 0, *ends), np.where(entries > 0, *ends[::-1])
    bounds = _tightened(batch, batch.columns[singles], implied)
    lower, upper = _uncrossed(*bounds, batch.integer, infeasible)

    kept = ~empty & ~idle
    kept[rows] = False
    values = batch.lower[:, ~free]
    offset = batch.offset + (batch.cost[:, ~free] * values).sum(axis=1)
    after = replace(batch, offset=offset, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    return after.part(kept, free), _Pass(batch, free, values, kept, singles, implied, bounds)


def _layers(columns: Ints) -> list[Ints]:
    """The positions in `columns`, split so that no layer holds a column twice."""
    layers: list[Ints] = []
    rest, first = np.arange(len(columns)), np.empty(columns.max(initial=0) + 1, int)
    while len(rest):
        first[columns[rest]] = len(columns)
        np.minimum.at(first, columns[rest], rest)
        leading = first[columns[rest]] == rest
        layers.append(rest[leading])
        rest = rest[~leading]
    return layers


def _tightened(batch: Batch, columns: Ints, implied: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    lower, upper = batch.lower.copy(order="F"), batch.upper.copy(order="F")
    for layer in _layers(columns):
        at = columns[layer]
        lower[:, at] = np.maximum(lower[:, at], implied[0][:, layer])
        upper[:, at] = np.minimum(upper[:, at], implied[1][:, layer])
    return lower, upper


def _uncrossed(lower: Floats, upper: Floats, integer: Mask, infeasible: Mask) -> tuple[Floats, Floats]:
    """Rounded bounds for integer columns, and bounds that do not cross. A true crossing is noted."""
    if integer.any():
        lower = np.where(integer, np.ceil(lower - FEASIBILITY), lower)
        upper = np.where(integer, np.floor(upper + FEASIBILITY), upper)
    if (lower > upper).any():
        infeasible |= (lower - upper > FEASIBILITY * (1 + abs(lower))).any(axis=1)
        upper = np.maximum(lower, upper)
    return lower, upper
