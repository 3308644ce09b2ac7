"""Statistics of outcomes. Failed scenarios are counted, and the other figures are over the solved ones."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, require_number
from hedgerow.sampling.scenarios import label_columns, scenario_weights
from hedgerow.solving.program import STATUSES

CONFIDENCE = 0.95
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def summarise(
    outcomes: pd.DataFrame,
    weights: Iterable[float] | None = None,
    *,
    maximise: bool = False,
    tail: float = 0.05,
) -> pd.Series:
    """The figures of one table from `evaluate`.

    Those that start with `total` include the penalty, and the others leave it out. `half_width` is that of
    the mean's 95% interval. `cvar` is the mean of the worst `tail` of them: the lowest if `maximise`.
    Where the table has a series' labels, intervals count those, not the rows that were drawn from them.
    """
    require_number("tail", tail, 1e-9, 1)
    every = scenario_weights(outcomes, weights)
    solved = (outcomes["status"] == "optimal").to_numpy() & (every > 0)
    failed = {status: (outcomes["status"] == status).sum() for status in STATUSES[1:]}
    counts = {"scenarios": len(outcomes), "failed_share": every[~solved].sum(), **failed}
    # With nothing solved, one row of NaN gives every figure its place.
    rows, w = (
        (outcomes[solved], every[solved]) if solved.any() else (outcomes.iloc[:0].reindex([0]), np.ones(1))
    )
    w = w / w.sum()
    total, penalty, shortfall = (rows[name].to_numpy(float) for name in ("total", "penalty", "shortfall"))
    cost, sign = total - penalty, -1 if maximise else 1
    quantiles = np.quantile(cost, list(QUANTILES.values()), weights=w, method="inverted_cdf")
    figures = {
        **_clustered(cost, w, rows),
        "shortfall_share": w @ np.sign(shortfall.clip(0)),
        "shortfall_mean": w @ shortfall,
        "shortfall_max": shortfall.max(),
        "min": cost.min(),
        **dict(zip(QUANTILES, quantiles, strict=True)),
        "max": cost.max(),
        "cvar": sign * _tail_mean(sign * cost, w, tail),
        **{name: w @ rows[name].to_numpy(float) for name in ("first_stage", "recourse", "penalty")},
        **{f"total_{name}": value for name, value in _clustered(total, w, rows).items()},
        "total_cvar": sign * _tail_mean(sign * total, w, tail),
    }
    return pd.Series(figures | counts, dtype=float)


def paired_difference(
    first: pd.DataFrame, second: pd.DataFrame, weights: Iterable[float] | None = None
) -> pd.Series:
    """The first design's `total` less the second's, scenario by scenario: `mean`, `half_width` and `std`.

    `pairs` counts the scenarios that both solved, and `left_out` the others.
    """
    if not first.index.equals(second.index):
        raise InputError("A paired difference needs two designs that were evaluated on the same scenarios.")
    every = scenario_weights(first, weights)
    differences = first["total"].to_numpy(float) - second["total"].to_numpy(float)
    both = ~np.isnan(differences) & (every > 0)
    figures = _clustered(differences[both], every[both] / every[both].sum(), first[both])
    return pd.Series(figures | {"pairs": both.sum(), "left_out": np.isnan(differences).sum()}, dtype=float)


def _clustered(values: Floats, weights: Floats, outcomes: pd.DataFrame) -> dict[str, float]:
    """Rows that share a label are one observation, their mean. The variances of several series add up."""
    figures, squares = _moments(values, weights), []
    for name in (name for name in label_columns(outcomes) if name != "status"):
        labels = pd.factorize(outcomes[name], use_na_sentinel=False)[0]
        masses, sums = (np.bincount(labels, each).astype(float) for each in (weights, weights * values))
        squares.append(_moments(sums / masses, masses)["half_width"] ** 2)
    return figures | {"half_width": math.sqrt(sum(squares))} if squares else figures


def _moments(values: Floats, weights: Floats) -> dict[str, float]:
    """The mean's variance is Σ w² (x − mean)² / (1 − w), which holds when weights go with the values.

    The degrees of freedom are Satterthwaite's. With equal weights, this is Student's interval.
    """
    mean = float(weights @ values) if len(values) else math.nan
    if weights.max(initial=0) > 1 - 1e-9 or not len(values):
        return {"mean": mean, "half_width": math.nan, "std": math.nan}
    squares, shares = (values - mean) ** 2, weights**2
    freedom = max(shares.sum() ** 2 / (shares @ shares) - 1, 1)
    half_width = stdtrit(freedom, (1 + CONFIDENCE) / 2) * math.sqrt(shares / (1 - weights) @ squares)
    return {"mean": mean, "half_width": half_width, "std": math.sqrt(weights @ squares / (1 - shares.sum()))}


def _tail_mean(values: Floats, weights: Floats, tail: float) -> float:
    order = np.argsort(-values, kind="stable")
    taken = np.diff(np.cumsum(weights[order]).clip(max=tail), prepend=0.0)
    return float(taken @ values[order] / taken.sum())
