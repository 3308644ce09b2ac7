"""`reduce_scenarios`: a few weighted representatives of many scenarios."""

import heapq
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError, require_count
from hedgerow.reading.tabular.tables import numbers
from hedgerow.sampling.matching import matched, mismatch, mismatch_form
from hedgerow.sampling.observed import Weighted, weighted
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import label_columns, scenario_weights

# Representatives of a table with more distinct rows than this are chosen within a draw of its rows.
POOL = 3000
_BLOCK_CELLS = 4_000_000
_MOST_ROUNDS = 30


def reduce_scenarios(
    scenarios: pd.DataFrame, count: int, *, weights: Iterable[float] | None = None, seed: int = 0
) -> Weighted:
    """At most `count` of the rows, weighted to stand for them all, tails included.

    Where the rows form clusters, each is the medoid of one and has its weight (forward selection, after
    Heitsch and Römisch, 2003). Elsewhere medoids would lie too near the middle. The rows and weights are then
    chosen to match the distribution of each column, and of the columns' sums and peaks. Any two labels of
    a series are equally far apart.
    """
    require_count("count", count)
    require_count("seed", seed, least=0)
    if not isinstance(scenarios, pd.DataFrame) or not scenarios.columns.is_unique:
        raise InputError("scenarios: expected a DataFrame with one column for each parameter.")
    probabilities = scenario_weights(scenarios, weights)
    rows, points, masses = _distinct(_coordinates(scenarios), probabilities)
    if len(rows) <= count:
        return weighted(scenarios.iloc[rows], masses)
    pool, pool_masses = _pool(masses, max(POOL, count), seed)
    pool_masses = pool_masses / pool_masses.sum()
    if len(pool) == count:
        return weighted(scenarios.iloc[rows[pool]], pool_masses)
    medoids, medoid_masses = _medoids(points[pool], pool_masses, count)
    form = mismatch_form(points[pool], pool_masses, count, generator(seed, "mixtures"))
    # The mismatch of a random subset falls as 1 / count, and that of true strata as its square.
    if mismatch(form, medoids, medoid_masses) <= 2 / count**2:
        chosen, weights = medoids, np.bincount(_nearest(points, points[pool[medoids]]), masses, count)
    else:
        chosen, weights = matched(form, pool_masses, count)
    return weighted(scenarios.iloc[rows[pool[chosen]]], weights)


def thin_scenarios(scenarios: pd.DataFrame, weights: pd.Series, count: int, seed: int) -> Weighted:
    """At most `count` rows, drawn at random and without repeats."""
    rows, masses = _pool(weights.to_numpy(), count, seed)
    return weighted(scenarios.iloc[rows], masses)


def _coordinates(scenarios: pd.DataFrame) -> Floats:
    """Each label has an axis of its own."""
    labelled = label_columns(scenarios)
    codes = [pd.factorize(scenarios[name], use_na_sentinel=False)[0] for name in labelled]
    plain = numbers(scenarios, scenarios.columns.drop(labelled))
    return np.hstack([plain, *(np.eye(each.max() + 1)[each] for each in codes)])


def _distinct(values: Floats, probabilities: Floats) -> tuple[Ints, Floats, Floats]:
    """The first of each set of equal rows with weight, its values scaled by range, and the set's weight."""
    rows = np.flatnonzero(probabilities)
    values = values[rows]
    spans = np.ptp(values, axis=0)
    points = (values - values.min(axis=0))[:, spans > 0] / spans[spans > 0]
    _, first, sets = np.unique(points, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    masses = np.bincount(sets, probabilities[rows]).astype(float)
    return rows[first[order]], points[first[order]], masses[order]


def _pool(masses: Floats, size: int, seed: int) -> tuple[Ints, Floats]:
    """At most `size` rows, weighted to stand for all: priority sampling (Duffield, Lund and Thorup, 2007)."""
    if len(masses) <= size:
        return np.arange(len(masses)), masses
    priorities = masses / (1 - generator(seed, "reduction").random(len(masses)))
    order = np.argsort(-priorities, kind="stable")
    pool = np.sort(order[:size])
    return pool, np.maximum(masses[pool], priorities[order[size]])


def _medoids(points: Floats, masses: Floats, count: int) -> tuple[Ints, Floats]:
    """Rows that keep the Wasserstein distance to the table small, and the mass nearest to each."""
    distances = cdist(points, points, "cityblock")
    chosen = np.sort(_recentre(distances, masses, _forward_selection(distances, masses, count)))
    return chosen, np.bincount(distances[chosen].argmin(axis=0), masses, count).astype(float)


def _forward_selection(distances: Floats, masses: Floats, count: int) -> Ints:
    """Add the row that saves the most distance. Savings only shrink, so stale ones are renewed lazily."""
    chosen = [int(np.einsum("ij,j->i", distances, masses).argmin())]
    nearest = distances[chosen[0]]
    queue = [(-np.inf, row) for row in range(len(masses)) if row != chosen[0]]
    while len(chosen) < count:
        _, row = heapq.heappop(queue)
        entry = (-float((np.maximum(nearest - distances[row], 0) * masses).sum()), row)
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            chosen.append(row)
            nearest = np.minimum(nearest, distances[row])
    return np.array(chosen)


def _recentre(distances: Floats, masses: Floats, chosen: Ints) -> Ints:
    """Move each representative to the medoid of its cluster, until none moves."""
    for _ in range(_MOST_ROUNDS):
        clusters, medoids = distances[chosen].argmin(axis=0), chosen.copy()
        for cluster in range(len(chosen)):
            members = np.flatnonzero(clusters == cluster)
            spread = np.einsum("ij,j->i", distances[np.ix_(members, members)], masses[members])
            medoids[cluster] = members[spread.argmin()]
        if (medoids == chosen).all():
            break
        chosen = medoids
    return chosen


def _nearest(points: Floats, centres: Floats) -> Ints:
    blocks = np.array_split(points, 1 + len(points) * len(centres) // _BLOCK_CELLS)
    return np.concatenate([cdist(block, centres, "cityblock").argmin(axis=1) for block in blocks])
