"""Boosted trees for one target: a quick pilot shortlists the columns, and a full fit learns from those.

Chen and Guestrin (2016), "XGBoost: a scalable tree boosting system". Every fit takes one thread, so that
its result is the same on any machine; callers run fits side by side.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from hedgerow.arrays import Floats, Ints
from hedgerow.screening.runs import is_constant

if TYPE_CHECKING:
    import xgboost  # slow to load, so each user imports it

Hyperparameters = Mapping[str, Any]

UNTUNED: Hyperparameters = {
    "max_depth": 4,
    "learning_rate": 0.15,
    "min_child_weight": 5.0,
    "subsample": 0.8,
    "colsample_bynode": 0.8,
    "reg_lambda": 3.0,
}
SHORTLIST = 24
_PILOT = {"max_depth": 4, "learning_rate": 0.3, "min_child_weight": 5, "colsample_bytree": 0.5, "max_bin": 16}
_PILOT_TREES = 20
_VALIDATION_SHARE = 0.12
_STRIDE = 4  # XGBoost's own early stopping looks after every tree, which costs nearly as much as growing it


@dataclass(frozen=True)
class Effort:
    """How finely a fit bins its inputs, and how long it may go on."""

    bins: int = 64
    trees: int = 200
    patience: int = 12


class Pilot:
    """Shortlists the columns of one table of levels in [0, 1], for one target after another."""

    def __init__(self, levels: Floats) -> None:
        import xgboost

        self._levels = levels
        if levels.shape[1] > SHORTLIST:
            self._matrix = xgboost.QuantileDMatrix(levels, max_bin=_PILOT["max_bin"], nthread=1)
            centred = _standard(levels)
            self._shapes = np.stack([centred, _standard(centred**2)])

    def shortlist(self, values: Floats, seed: int, weights: Floats | float = 1.0) -> Ints:
        """The columns with most gain in a short fit, and any on which that fit's errors still depend."""
        import xgboost

        width = self._levels.shape[1]
        if width <= SHORTLIST:
            return np.arange(width)
        known = np.isfinite(values)
        label = np.zeros(len(values))
        label[known] = _standard(values[known])
        self._matrix.set_info(label=label, weight=known * weights)
        booster = xgboost.train({**_PILOT, "nthread": 1, "seed": seed}, self._matrix, _PILOT_TREES)
        errors = (label - booster.predict(self._matrix)) * known * weights
        strongest = np.argsort(-gains(booster), kind="stable")[:SHORTLIST]
        return np.union1d(strongest, np.flatnonzero(self._dependence(errors) > 3.0))

    def _dependence(self, errors: Floats) -> Floats:
        """Each column's largest z-score against the errors and their size. Size betrays an interaction."""
        signs = np.stack([_standard(errors), _standard(np.abs(errors))])
        return np.abs(np.einsum("krc,sr->ksc", self._shapes, signs)).max(axis=(0, 1)) / np.sqrt(len(errors))


@dataclass(frozen=True, eq=False)
class Trees:
    """A booster of the target less `offset`, in units of `scale`."""

    booster: xgboost.Booster
    offset: float
    scale: float

    def predict(self, features: Floats) -> Floats:
        return self.offset + self.scale * self.booster.inplace_predict(features).astype(float)

    def shap(self, features: Floats) -> Floats:
        """Row × feature: what each feature adds to the mean prediction (Lundberg et al., 2020)."""
        import xgboost

        matrix = xgboost.DMatrix(features, nthread=1)
        return self.scale * self.booster.predict(matrix, pred_contribs=True)[:, :-1].astype(float)


def fit_trees(
    features: Floats,
    values: Floats,
    hyperparameters: Hyperparameters,
    seed: int,
    effort: Effort,
    weights: Floats | None = None,
) -> Trees:
    """Add trees until the last rows, which are set aside, stop improving. Rows must be in random order."""
    import xgboost

    logistic = hyperparameters.get("objective") == "reg:logistic"
    offset, scale = (values.min(), np.ptp(values)) if logistic else (values.mean(), values.std())
    scale = 0.0 if is_constant(values) else scale
    label = (values - offset) / scale if scale else np.zeros(len(values))
    cut = len(values) - validation_count(len(values))
    training = xgboost.QuantileDMatrix(features[:cut], label[:cut], max_bin=effort.bins, nthread=1)
    if weights is not None:
        training.set_weight(weights[:cut])
    validation = xgboost.DMatrix(features[cut:], nthread=1)
    fixed = {"max_bin": effort.bins, "nthread": 1, "seed": seed, "base_score": float(label.mean())}
    booster = xgboost.Booster({**hyperparameters, **fixed}, [training, validation])
    least, best = np.inf, 0
    for grown in range(1, effort.trees + 1):
        booster.update(training, grown - 1)
        if grown % _STRIDE == 0:
            misses = booster.predict(validation, validate_features=False) - label[cut:]
            error = np.sqrt(np.average(misses**2, weights=None if weights is None else weights[cut:]))
            if error < least - 1e-4:
                least, best = error, grown
            elif grown - best >= effort.patience:
                break
    return Trees(booster[:best], float(offset), float(scale))


def validation_count(rows: int) -> int:
    return max(1, round(_VALIDATION_SHARE * rows))


def gains(booster: xgboost.Booster) -> Floats:
    """Each feature's share of the total gain; zero for one that is never split on."""
    totals = np.zeros(booster.num_features())
    for name, gain in booster.get_score(importance_type="total_gain").items():
        totals[int(name[1:])] = gain
    return totals / (totals.sum() or 1.0)


def skill(actual: Floats, predicted: Floats, weights: Floats | None = None) -> dict[str, float]:
    """RMSE, MAE and R². R² is NaN where the actual values do not vary."""
    if len(actual) == 0:
        return dict.fromkeys(("rmse", "mae", "r2"), np.nan)
    errors = actual - predicted
    mean = partial(np.average, weights=weights)
    square = float(mean(errors**2))
    r2 = np.nan if is_constant(actual) else 1 - square / float(mean((actual - mean(actual)) ** 2))
    return {"rmse": square**0.5, "mae": float(mean(np.abs(errors))), "r2": r2}


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS, and XGBoost as it copies data, would otherwise take every core whatever `nthread` says."""
    import xgboost  # noqa: F401  (only a library that is loaded can be limited)

    with threadpool_limits(1):
        yield


def next_seed(random: np.random.Generator) -> int:
    return int(random.integers(2**31))


def _standard(values: Floats) -> Floats:
    spread = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
