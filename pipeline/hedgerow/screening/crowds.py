"""Crowds: many parameters that each explain little, and together much, such as forty equal demands."""

import numpy as np
from scipy.special import stdtr

from hedgerow.arrays import Floats, Mask
from hedgerow.screening.runs import FEWEST_RUNS, Runs, by_effect, is_constant

# A member explains under 5%, and at least a tenth of what a typical member does. Together, a third.
_WEAK, _OF_TYPICAL, _TOGETHER = 0.05, 0.1, 1 / 3
_FALSE_DISCOVERIES = 0.05


def crowd(shares: Floats) -> Mask:
    """Which of the `shares` of one whole belong to a crowd."""
    weak = np.where(shares < _WEAK, shares, 0.0)
    if weak.sum() < _TOGETHER:
        return np.zeros(len(shares), bool)
    members: Mask = weak >= _OF_TYPICAL * (weak @ weak) / weak.sum()
    return members


def linear_crowds(runs: Runs, levels: Floats) -> Mask:
    """The parameters in a crowd of some target's linear effects. Trees would need far more runs to see it."""
    members = np.zeros(len(runs.parameters), bool)
    for values in runs.outcomes.T:
        known = np.isfinite(values)
        if known.sum() >= len(members) + FEWEST_RUNS and not is_constant(values):
            own = by_effect(levels, runs.labelled, values, np.flatnonzero(known))
            members |= crowd(_linear_shares(own[known], values[known], runs.weights[known]))
    return members & ~runs.labelled


def _linear_shares(levels: Floats, values: Floats, weights: Floats) -> Floats:
    """Each column's share of the variance, by weighted least squares; 0 where its slope may be chance.

    Chance is judged by Benjamini and Hochberg (1995), on White's standard errors.
    """
    weights, table = weights / weights.sum(), np.column_stack([levels, values])
    table = np.sqrt(weights)[:, None] * (table - weights @ table)
    inputs, target = table[:, :-1], table[:, -1]
    estimator = np.linalg.pinv(inputs.T @ inputs, hermitian=True) @ inputs.T
    slopes, freedom = estimator @ target, len(target) - inputs.shape[1] - 1
    errors = np.sqrt(estimator**2 @ (target - inputs @ slopes) ** 2 * len(target) / freedom)
    chance = 2 * stdtr(freedom, -np.divide(abs(slopes), errors, out=np.zeros(len(slopes)), where=errors > 0))
    ordered = np.sort(chance)
    passed = ordered[ordered <= _FALSE_DISCOVERIES * np.arange(1, len(chance) + 1) / len(chance)]
    shares = slopes**2 * (inputs**2).sum(axis=0) / (target @ target)
    return np.where(chance <= passed.max(initial=-1), shares, 0.0)
