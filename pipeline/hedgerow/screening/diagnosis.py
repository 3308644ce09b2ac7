"""Tables that say how far a ranking can be trusted, and how each parameter acts. One target at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.screening.repeats import Examination, Fit
from hedgerow.screening.runs import Runs, is_constant

RARE_SHARE = 0.05
POOR_R2 = 0.5
_RISE = 0.02
_PLOTTED_PARAMETERS = 4
_PLOTTED_ROWS = 300


def fit_row(values: Floats, fits: Sequence[Fit]) -> dict[str, object]:
    """Test skill over the repeats, a flag, and whether more runs are likely to help."""
    scores = pd.DataFrame([fit.skill for fit in fits])
    r2, flag = scores["r2"].mean(), _flag(values[np.isfinite(values)], scores["r2"].mean())
    curve = learning_curve(fits)["r2"]
    rising = len(curve) > 1 and curve.iloc[-1] - max(curve.iloc[-2], 0) > _RISE
    return {
        "runs": int(np.isfinite(values).sum()),
        **scores.mean(),
        "r2_std": scores["r2"].std(),
        "weight": r2 if r2 > 0 else 0.0,
        "flag": flag,
        "more_runs_help": bool(rising or (flag == "rare" and not r2 >= POOR_R2)),
    }


def _flag(values: Floats, r2: float) -> str:
    if is_constant(values):
        return "constant"
    if np.mean(np.abs(values - np.median(values)) > 1e-9 * np.ptp(values)) < RARE_SHARE:
        return "rare"
    return "" if r2 >= POOR_R2 else "poor"


def learning_curve(fits: Sequence[Fit]) -> pd.DataFrame:
    points = [(share, *point) for looked in _examined(fits) for share, point in looked.curve.items()]
    curve = pd.DataFrame(points, columns=["share", "runs", "r2"], dtype=float).groupby("share").mean()
    return curve.round({"runs": 0}).astype({"runs": int}).reset_index(drop=True)


def importance(runs: Runs, levels: Floats, fits: Sequence[Fit]) -> pd.DataFrame:
    """Each parameter's gain, permutation importance, mean |SHAP| and direction."""
    count, examined = len(runs.parameters), _examined(fits)
    table = pd.DataFrame({"parameter": runs.parameters})
    table["gain"] = np.mean([fit.gain[:count] for fit in fits], axis=0)
    if not examined:
        return table.assign(permutation=0.0, shap=0.0, direction=0.0)
    shap = np.vstack([looked.shap for looked in examined])
    inputs = np.vstack([levels[looked.rows[: len(looked.shap)]] for looked in examined])
    scale = shap.std(axis=0) * inputs.std(axis=0)
    covariance = np.mean((inputs - inputs.mean(axis=0)) * shap, axis=0)
    covariance[runs.labelled] = 0.0  # labels have no direction
    return table.assign(
        permutation=np.mean([looked.permutation for looked in examined], axis=0),
        shap=np.abs(shap).mean(axis=0),
        direction=np.divide(covariance, scale, out=np.zeros(count), where=scale > 1e-12 * scale.max()),
    )


def predictions(values: Floats, fits: Sequence[Fit]) -> pd.DataFrame:
    """Actual against predicted values, on test rows of one repeat."""
    pairs = [
        pair for one in _examined(fits)[:1] for pair in zip(values[one.rows], one.predicted, strict=True)
    ]
    return pd.DataFrame(pairs[:_PLOTTED_ROWS], columns=["actual", "predicted"], dtype=float)


def effects(runs: Runs, fits: Sequence[Fit]) -> pd.DataFrame:
    """The SHAP value against the parameter's own value, for the target's leading numeric parameters."""
    points = []
    for looked in _examined(fits)[:1]:
        size = np.abs(looked.shap).mean(axis=0) * ~runs.labelled
        for column in np.argsort(-size, kind="stable")[: min(_PLOTTED_PARAMETERS, np.count_nonzero(size))]:
            pairs = zip(runs.inputs[looked.rows, column], looked.shap[:, column], strict=False)
            points += [(runs.parameters[column], *pair) for pair in sorted(pairs)]
    table = pd.DataFrame(points, columns=["parameter", "value", "shap"])
    return table.astype({"parameter": str, "value": float, "shap": float})


def _examined(fits: Sequence[Fit]) -> list[Examination]:
    return [fit.examination for fit in fits if fit.examination is not None]
