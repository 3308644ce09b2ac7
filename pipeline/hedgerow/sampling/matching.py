"""A weighted subset of scenarios whose distributions match those of the whole table.

A plan answers to the quantiles of single parameters, of their sums and of their peaks. For each such summary
x, with distribution function F over the table and G over a subset of k rows, the mismatch is

    ∫ (G − F)² / (F (1 − F) + 1/k) dx,

Cramér's distance with Anderson and Darling's weight on the tails. It is scaled so that k rows drawn at random
have a mean mismatch of 1/k. Averaged over the summaries, it is a quadratic form w·K·w in the weights.
"""

import numpy as np
from scipy.spatial.distance import cdist

from hedgerow.arrays import Floats, Ints

_MIXTURES = 32
_ROUNDS, _SWEEPS = 4, 2
# Keeps the weights nearly even, so that the subset also stands for what no summary measures.
_RIDGE = 0.1


def mismatch_form(points: Floats, masses: Floats, count: int, random: np.random.Generator) -> Floats:
    """K, row × row, for subsets of `count` rows. The masses sum to 1."""
    summaries, shares = _summaries(points, masses, random)
    order = np.argsort(summaries, axis=0, kind="stable")
    below = np.cumsum(masses[order], axis=0)[:-1].clip(0, 1)
    variance = below * (1 - below)
    steps = np.diff(np.take_along_axis(summaries, order, axis=0), axis=0) / (variance + 1 / count)
    expected = (variance * steps).sum(axis=0)
    steps *= np.divide(shares, expected, out=np.zeros(len(shares)), where=expected > 1e-12)
    # On axes stretched by these steps, the integral is half the energy distance in the 1-norm.
    stretched = np.zeros_like(summaries)
    np.put_along_axis(stretched, order[1:], np.cumsum(steps, axis=0), axis=0)
    distances = cdist(stretched, stretched, "cityblock")
    mean = np.einsum("ij,j->i", distances, masses)
    return (mean[:, np.newaxis] + mean - distances - (mean * masses).sum()) / 2


def mismatch(form: Floats, rows: Ints, weights: Floats) -> float:
    return float(np.einsum("i,ij,j", weights, form[np.ix_(rows, rows)], weights))


def matched(form: Floats, masses: Floats, count: int) -> tuple[Ints, Floats]:
    """Rows are added greedily at even weights. Then exchanges of rows alternate with fits of the weights."""
    rows, weights = np.full(count, -1), np.full(count, 1 / count)
    for _ in range(_ROUNDS):
        for _ in range(_SWEEPS):
            _exchange(form, rows, weights)
        weights = _fitted(form[np.ix_(rows, rows)], masses[rows])
    order = np.argsort(rows)
    return rows[order], weights[order]


def _summaries(points: Floats, masses: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Row × summary, and each one's share: the columns, their sum and extremes, and random mixtures."""
    centred = points - np.average(points, axis=0, weights=masses)
    spread = np.sqrt(np.average(centred**2, axis=0, weights=masses))
    scores = np.divide(centred, spread, out=np.zeros_like(centred), where=spread > 1e-12)
    width = scores.shape[1]
    overall = np.column_stack([scores.sum(axis=1), scores.max(axis=1), scores.min(axis=1)])
    mixtures = np.einsum("ij,jk->ik", scores, random.normal(size=(width, _MIXTURES)))
    shares = np.repeat([0.5 / width, 0.1, 0.2 / _MIXTURES], [width, 3, _MIXTURES])
    return np.hstack([scores, overall, mixtures]), shares


def _exchange(form: Floats, rows: Ints, weights: Floats) -> None:
    """Give each place in `rows` in turn the free row that leaves the least mismatch. -1 is an empty place."""
    own, taken = form.diagonal().copy(), np.isin(np.arange(len(form)), rows)
    pull = np.einsum("i,ij->j", weights * (rows >= 0), form[rows])
    for place, weight in enumerate(weights):
        if (row := rows[place]) >= 0:
            pull -= weight * form[row]
            taken[row] = False
        rows[place] = row = np.where(taken, np.inf, 2 * pull + weight * own).argmin()
        pull += weight * form[row]
        taken[row] = True


def _fitted(form: Floats, own: Floats) -> Floats:
    """The weights, summing to 1, that minimise w·K·w + ridge · |w − own|². Each is raised to its own."""
    sides = np.column_stack([_RIDGE * own, np.ones(len(own))])
    base, free = np.linalg.solve(form + _RIDGE * np.eye(len(own)), sides).T
    weights = np.maximum(base + free * (1 - base.sum()) / free.sum(), own)
    return weights / weights.sum()
