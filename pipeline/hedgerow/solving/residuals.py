"""Checks claimed optima against the data, without the solver."""

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.solving.batch import Batch, summed
from hedgerow.solving.tolerances import FEASIBILITY


def sound(batch: Batch, objective: Floats, values: Floats, duals: Floats) -> Mask:
    """Where the values are feasible and cost `objective` and, in an LP, the duals prove it least."""
    terms = batch.entries * values[:, batch.columns]
    activities, sizes = (summed(each, batch.rows, batch.shape[0]) for each in (terms, abs(terms)))
    good = _within(values, batch.lower, batch.upper, abs(values))
    good &= _within(activities, batch.row_lower, batch.row_upper, sizes)
    costs = batch.cost * values
    allowed = FEASIBILITY * (1 + abs(costs).sum(axis=1))
    good &= abs(costs.sum(axis=1) + batch.offset - objective) <= allowed
    if not batch.integer.any():
        gap = _regret(batch.reduced_costs(duals), values, batch.lower, batch.upper)
        good &= gap + _regret(duals, activities, batch.row_lower, batch.row_upper) <= allowed
    return good


def _within(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> Mask:
    return np.asarray((np.maximum(lower - values, values - upper) <= FEASIBILITY * (1 + sizes)).all(axis=1))


def _regret(slopes: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """What moving each value downhill would save: up to its limit, or by its own size if that is nearer."""
    room = np.minimum(np.where(slopes > 0, values - lower, upper - values), 1 + abs(values))
    regret: Floats = (abs(slopes) * room).sum(axis=1)
    return regret
