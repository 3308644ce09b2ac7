"""The surrogate of one target: trees on its shortlisted inputs and on linear trends, with conformal errors.

Trees cut one input at a time, and so follow a sloping plane badly, yet the decisions of a linear program
switch on planes. So they also get trends to cut: a sparse linear fit, and diagonals of the leading inputs.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from operator import itemgetter

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.screening.boosting import (
    Effort,
    Hyperparameters,
    Pilot,
    Trees,
    fit_trees,
    gains,
    one_thread,
    skill,
    validation_count,
)
from hedgerow.screening.runs import is_constant, label_effects

LEVEL = 0.9
_EFFORT = Effort(bins=256, trees=600, patience=20)
_STRONGEST = 10
_SLOPES = (-2.0, -1.0, -0.5, 1.0)
_BANDS, _ROWS_A_BAND = 3, 100


@dataclass(frozen=True, eq=False)
class Predictor:
    """Works on inputs scaled to [0, 1].

    Predictions are held within `bounds`. `edges` cut them into bands, and `errors` holds the sorted absolute
    errors of held-out runs in each band.
    """

    columns: Ints
    trends: Floats  # trend × parameter
    trees: Trees
    bounds: tuple[float, float]
    edges: Floats
    errors: list[Floats]
    skill: dict[str, float]
    effects: dict[int, Floats] = field(
        default_factory=dict
    )  # for a series' column, what each label stands as

    @property
    def inputs(self) -> Ints:
        """The columns that can move a prediction."""
        own, trends = np.split(gains(self.trees.booster) > 0, [len(self.columns)])
        return np.union1d(self.columns[own], np.flatnonzero(self.trends[trends].any(axis=0)))

    def predict(self, scaled: Floats) -> Floats:
        scaled = _encoded(scaled, self.effects)
        return np.clip(self.trees.predict(_features(scaled, self.columns, self.trends)), *self.bounds)

    def interval(self, predicted: Floats, level: float) -> tuple[Floats, Floats]:
        """Split conformal limits (Lei et al., 2018), band by band. Infinite if the runs are too few."""
        widths = [
            np.append(errors, np.inf)[math.ceil((len(errors) + 1) * level) - 1] for errors in self.errors
        ]
        width = np.array(widths)[np.searchsorted(self.edges, predicted)]
        return np.clip(predicted - width, *self.bounds), np.clip(predicted + width, *self.bounds)


@one_thread()
def fit_predictor(
    inputs: tuple[Floats, dict[int, int]], task: tuple[Floats, Ints, Ints, Hyperparameters, int]
) -> Predictor:
    """Fit on the training rows, then score and calibrate on the held-out ones.

    `inputs` are the scaled table, and the number of labels in each of its columns that hold a series.
    """
    (scaled, series), (values, training, held_out, hyperparameters, seed) = inputs, task
    effects = {
        column: label_effects(scaled[training, column].astype(int), values[training], count)
        for column, count in series.items()
    }
    fitted = _fit(_encoded(scaled[training], effects), values[training], hyperparameters, seed)
    fitted = replace(fitted, effects=effects)
    predicted, actual = fitted.predict(scaled[held_out]), values[held_out]
    bands = int(np.clip(len(held_out) // (2 * _ROWS_A_BAND), 1, _BANDS))
    edges = _edges(fitted.predict(scaled[training]), bands)

    # Coverage is measured on runs that did not calibrate; the stored intervals then use them all.
    half = len(held_out) // 2
    low, high = _calibrated(fitted, edges, predicted[:half], actual[:half]).interval(predicted[half:], LEVEL)
    coverage = float(np.mean((low <= actual[half:]) & (actual[half:] <= high))) if half else np.nan
    scores = {**skill(actual, predicted), "coverage": coverage}
    return replace(_calibrated(fitted, edges, predicted, actual), skill=scores)


def _fit(scaled: Floats, values: Floats, hyperparameters: Hyperparameters, seed: int) -> Predictor:
    """Try each loss, then the strongest inputs without and with diagonals. The validation rows choose."""
    cut, bounds = len(values) - validation_count(len(values)), _bounds(values)
    gentle = {**hyperparameters, "learning_rate": hyperparameters["learning_rate"] / 2}

    def attempt(
        columns: Ints, trends: Floats, option: Hyperparameters
    ) -> tuple[float, Predictor, Hyperparameters]:
        trees = fit_trees(_features(scaled, columns, trends), values, option, seed, _EFFORT)
        fitted = Predictor(columns, trends, trees, bounds, np.empty(0), [], {})
        return skill(values[cut:], fitted.predict(scaled[cut:]))["rmse"], fitted, option

    if is_constant(values[:cut]):
        return attempt(np.arange(0), np.zeros((1, scaled.shape[1])), gentle)[1]
    columns = Pilot(scaled[:cut]).shortlist(values[:cut], seed)
    trend = _trend(scaled[:cut], values[:cut])[None]
    attempts = [attempt(columns, trend, gentle)]
    if np.isfinite(bounds).any():  # logistic loss suits a size that sits at a bound
        attempts.append(
            attempt(columns, trend, {**gentle, "objective": "reg:logistic", "min_child_weight": 0.5})
        )
    _, widest, option = min(attempts, key=itemgetter(0))
    by_gain = columns[np.argsort(-gains(widest.trees.booster)[:-1], kind="stable")]
    strongest = by_gain[: max(_STRONGEST, len(columns) // 3)]
    if len(strongest) < len(columns):
        attempts.append(attempt(strongest, trend, option))
    if len(strongest) > 1:
        attempts.append(
            attempt(strongest, np.vstack([trend, *_diagonals(strongest[:3], scaled.shape[1])]), option)
        )
    return min(attempts, key=itemgetter(0))[1]


def _diagonals(columns: Ints, width: int) -> Iterator[Floats]:
    for pair, slope in product(combinations(columns, 2), _SLOPES):
        diagonal = np.zeros(width)
        diagonal[list(pair)] = 1.0, slope
        yield diagonal


def _trend(scaled: Floats, values: Floats) -> Floats:
    """Lasso coefficients for the standardised target, with the penalty chosen by cross-validation."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a rough trend serves too
        return LassoCV(alphas=20, cv=3).fit(scaled, (values - values.mean()) / values.std()).coef_


def _encoded(scaled: Floats, effects: dict[int, Floats]) -> Floats:
    scaled = scaled.copy() if effects else scaled
    for column, own in effects.items():
        scaled[:, column] = own[scaled[:, column].astype(int)]
    return scaled


def _features(scaled: Floats, columns: Ints, trends: Floats) -> Floats:
    # einsum, unlike BLAS, rounds each row the same way whatever the number of rows or threads.
    return np.hstack([scaled[:, columns], np.einsum("rc,tc->rt", np.ascontiguousarray(scaled), trends)])


def _bounds(values: Floats) -> tuple[float, float]:
    """The ends of the target's range at which runs pile up, as sizes do at 0 or at their cap."""
    low, high = float(values.min()), float(values.max())
    near = 1e-9 * (high - low)

    def piled(end: float) -> bool:
        return bool((np.abs(values - end) <= near).sum() >= max(10, 0.05 * len(values)))

    return low if piled(low) else -np.inf, high if piled(high) else np.inf


def _edges(predicted: Floats, bands: int) -> Floats:
    """Quantiles that leave each band a fair share of the runs, even where many predictions are equal."""
    edges: list[float] = []
    for edge in np.quantile(predicted, np.arange(1, bands) / bands):
        inside = (predicted <= edge) & (predicted > (edges[-1] if edges else -np.inf))
        if min(inside.mean(), (predicted > edge).mean()) >= 0.2:
            edges.append(edge)
    return np.array(edges)


def _calibrated(fitted: Predictor, edges: Floats, predicted: Floats, actual: Floats) -> Predictor:
    band, errors = np.searchsorted(edges, predicted), np.abs(actual - predicted)
    return replace(fitted, edges=edges, errors=[np.sort(errors[band == k]) for k in range(len(edges) + 1)])
