"""What DVC tracks from run to run: a few metrics, and the tables behind its plots."""

import math

import numpy as np
import pandas as pd

from hedgerow.evaluation.comparison import rounding
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts

_LEADING = 10


def metrics(run: Artifacts) -> dict[str, str | float]:
    """A figure that the study lacks is left out, as are the failures if none of these plans has any."""
    row, regret, gain = run.under().loc[run.recommended], run.selection_regret, run.improvement()
    noise = rounding(run.outcomes(run.recommended))
    figures = {
        "objective": 0.0 if abs(row["total_mean"]) <= noise else row["total_mean"],
        "improvement": gain["mean"],
        "shortfall_share": row["shortfall_share"] if run.problem.shortfall.any() else math.nan,
    }
    failures = {"failed_share": row["failed_share"], "deterministic_failed_share": run.fails(DETERMINISTIC)}
    if regret is not None:
        figures["selection_regret"] = regret["regret"]
        for key, plan in (("selection", regret["design"]), ("yardstick", run.hedging("all"))):
            failures[f"{key}_failed_share"] = run.fails(plan, regret["distribution"])
    if any(failures.values()):
        figures |= failures
    rounded = {name: float(f"{value:z.6g}") for name, value in figures.items() if math.isfinite(value)}
    return {"recommended": run.recommended, **rounded, "selected": len(run.selected)}


def plot_tables(run: Artifacts) -> dict[str, pd.DataFrame]:
    tables = (run.table(f"{stage}/ranking.csv") for stage in ("rank", "slopes", "morris"))
    ranking = next(filter(len, tables), pd.DataFrame()).reindex(columns=["parameter", "score"])
    plans = run.under()[["total_mean", "failed_share"]].dropna().rename(columns={"total_mean": "objective"})
    return {
        "inputs.csv": ranking.head(_LEADING),
        "plans.csv": plans.reset_index(),
        "quantiles.csv": _quantiles(run),
    }


def _quantiles(run: Artifacts) -> pd.DataFrame:
    solved = run.outcomes(run.recommended).dropna(subset="total")
    if not solved["weight"].sum():
        return pd.DataFrame(columns=["share", "objective"])
    shares = np.arange(1, 100, 2) / 100
    values = np.quantile(solved["total"], shares, weights=solved["weight"], method="inverted_cdf")
    return pd.DataFrame({"share": shares, "objective": values})
