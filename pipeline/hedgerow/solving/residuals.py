"""Checks claimed optima against the data, without the solver."""

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.solving.batch import Batch, summed
from hedgerow.solving.tolerances import FEASIBILITY, ROUNDING, STRICT


def cleaned(batch: Batch, values: Floats) -> Floats:
    """The values rounded and within their bounds, and without noise that a huge cost would blow up."""
    values = np.where(batch.integer, values.round(), values.clip(batch.lower, batch.upper))
    return np.where((abs(values) < STRICT / 100) & (abs(values * batch.cost) > STRICT), 0.0, values) + 0.0


def sound(batch: Batch, objective: Floats, values: Floats, duals: Floats) -> Mask:
    """Where the values are feasible and cost `objective` and, in an LP, the duals prove it least."""
    activities = batch.activities(values)
    sizes = summed(abs(batch.entries) * inexact(values)[:, batch.columns], batch.rows, batch.shape[0])
    good = _within(values, batch.lower, batch.upper, abs(values))
    good &= _within(activities, batch.row_lower, batch.row_upper, sizes)
    switches = batch.integer[batch.columns]  # one this large leaves no digits for the rest of its row
    good &= (abs(batch.entries[:, switches]) * ROUNDING <= batch.units.typical[batch.rows[switches]]).all(
        axis=1
    )
    costs = batch.cost * values
    allowed = FEASIBILITY * (1 + abs(costs).sum(axis=1))
    good &= abs(costs.sum(axis=1) + batch.offset - objective) <= allowed
    if not batch.integer.any():
        gap = _regret(batch.reduced_costs(duals), values, batch.lower, batch.upper)
        good &= gap + _regret(duals, activities, batch.row_lower, batch.row_upper) <= allowed
    return good


def inexact(values: Floats) -> Floats:
    """How far each value widens its rows' tolerance. A binary at 1 is exact, or its M would hide a leak."""
    return np.where(values == 1, STRICT, abs(values))


def _within(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> Mask:
    return np.asarray((np.maximum(lower - values, values - upper) <= FEASIBILITY * (1 + sizes)).all(axis=1))


def _regret(slopes: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """What moving each value downhill would save: up to its limit, or by its own size if that is nearer."""
    room = np.minimum(np.where(slopes > 0, values - lower, upper - values), 1 + abs(values))
    regret: Floats = (abs(slopes) * room).sum(axis=1)
    return regret
