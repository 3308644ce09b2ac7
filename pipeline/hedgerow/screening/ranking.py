"""`rank`: parameters in order of what boosted trees gain from them.

After Guevara, Babonneau, Homem-de-Mello and Moret (2020), "A machine learning and distributionally robust
optimization framework for strategic energy planning under uncertainty", section 4.2.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import listing, require_count, warn
from hedgerow.screening import diagnosis
from hedgerow.screening.crowds import linear_crowds
from hedgerow.screening.display import Shown
from hedgerow.screening.repeats import Lesson, run_repeat
from hedgerow.screening.runs import Runs, Targets, read_runs
from hedgerow.screening.selection import Top, require_top
from hedgerow.screening.tuning import Tuning, apply_tuning
from hedgerow.solving.chunks import run_chunks

# The floor is this many times the luckiest decoy's score, and at least this share of one target's variance.
_MARGIN = 2.0
_LEAST_EXPLAINED = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Shown):
    """Parameters, best first, with the evidence.

    `table` has a row a parameter and `fit` a row a target; `importance` has one for each pair of them.
    `ranks` holds each repeat's order. `learning`, `predictions` and `effects` are points to plot.
    `failed` counts the runs that were left out.
    """

    table: pd.DataFrame
    selected: list[str]
    fit: pd.DataFrame
    importance: pd.DataFrame
    ranks: pd.DataFrame
    learning: pd.DataFrame
    predictions: pd.DataFrame
    effects: pd.DataFrame
    failed: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        headline = f"Ranking of {len(self.table):,} parameters: {len(self.selected)} selected"
        return headline, self.table[["parameter", "score", "median_rank", "picked", "target", "direction"]]


def rank(
    scenarios: pd.DataFrame,
    targets: Targets,
    *,
    weights: Iterable[float] | None = None,
    repeats: int = 50,
    seed: int = 0,
    tuning: Tuning | None = None,
    top: Top = "auto",
    jobs: int = 1,
) -> Ranking:
    """Rank the columns of `scenarios` by how well they predict `targets`, in any table of runs.

    Each repeat fits one XGBoost regressor a target on a fresh 70/30 split. A parameter's score is its share
    of the total gain, averaged over the targets with their test R² as weights. `top` is how many to select;
    "auto" selects those that clearly beat shuffled copies of the columns, and each `crowd` of parameters that
    explain little alone and much together. `weights` are the runs' probabilities. A categorical column of
    words, such as a series' labels, has no order and no `direction`.
    """
    require_count("repeats", repeats)
    require_count("seed", seed, least=0)
    require_top(top)
    runs = read_runs(scenarios, targets, weights)
    hyperparameters, reserved = apply_tuning(tuning, runs)
    lesson = Lesson(runs, runs.levels(), reserved, hyperparameters, seed)
    done = run_chunks(run_repeat, lesson, list(range(repeats)), jobs=jobs, label="Ranking")
    fits = list(zip(*done, strict=True))  # target × repeat
    pairs = list(zip(runs.outcomes.T, fits, strict=True))

    fit = _by_target(runs, (pd.DataFrame([diagnosis.fit_row(*pair)]) for pair in pairs))
    _warn_of_flags(fit)
    learnt = fit["weight"].sum() or 1.0
    shares = fit["weight"].to_numpy() / learnt
    scores = np.einsum("t,trc->rc", shares, np.array([[one.gain for one in each] for each in fits]))
    importance = _by_target(runs, (diagnosis.importance(runs, lesson.levels, each) for each in fits))
    importance.insert(3, "score", importance["gain"] * np.repeat(shares, len(runs.parameters)))
    table, ranks = _tabulate(runs.parameters, scores, _LEAST_EXPLAINED / learnt, top)
    table = table.join(_explanations(importance, fit), on="parameter")
    table["crowd"] = table["parameter"].isin(np.array(runs.parameters)[linear_crowds(runs, lesson.levels)])
    table["selected"] |= table["crowd"] & (top == "auto")
    return Ranking(
        table=table,
        selected=table.loc[table["selected"], "parameter"].tolist(),
        fit=fit,
        importance=importance,
        ranks=ranks,
        learning=_by_target(runs, map(diagnosis.learning_curve, fits)),
        predictions=_by_target(runs, (diagnosis.predictions(*pair) for pair in pairs)),
        effects=_by_target(runs, (diagnosis.effects(runs, each) for each in fits)),
        failed=runs.failed,
    )


def _tabulate(names: list[str], scores: Floats, least: float, top: Top) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and the ranks in each repeat, from scores as repeat × (parameters, then decoys)."""
    real = pd.DataFrame(scores[:, : len(names)], columns=names)
    floor = max(_MARGIN * scores[:, len(names) :].max(axis=1).mean(), least)
    ranks = real.rank(axis=1, ascending=False)
    picked = (real > floor if top == "auto" else (ranks <= top) & (real > 0)).mean()
    table = pd.DataFrame(
        {
            "score": real.mean(),
            "score_std": real.std(),
            "floor": floor,
            "picked": picked,
            "median_rank": ranks.median(),
            "rank_low": ranks.quantile(0.05),
            "rank_high": ranks.quantile(0.95),
        }
    ).sort_values("score", ascending=False, kind="stable")
    table.insert(0, "rank", np.arange(1, len(names) + 1))
    table.insert(4, "selected", table["score"] > floor if top == "auto" else table["rank"] <= top)
    long = (
        ranks[table.index]
        .rename_axis("repeat")
        .melt(var_name="parameter", value_name="rank", ignore_index=False)
    )
    return table.rename_axis("parameter").reset_index(), long.reset_index()


def _explanations(importance: pd.DataFrame, fit: pd.DataFrame) -> pd.DataFrame:
    """By parameter: the pooled permutation importance and SHAP share, and the target it acts on most."""
    weights = importance["target"].map(fit.set_index("target")["weight"]) / (fit["weight"].sum() or 1.0)
    shap = (importance["shap"] / importance.groupby("target")["shap"].transform("sum")).fillna(0.0)
    parts = pd.DataFrame({"permutation": importance["permutation"] * weights, "shap": shap * weights})
    main = importance.loc[importance.groupby("parameter")["score"].idxmax()].set_index("parameter")
    acts = main["score"] > 0
    pooled = parts.groupby(importance["parameter"]).sum()
    return pooled.assign(target=main["target"].where(acts, ""), direction=main["direction"].where(acts, 0.0))


def _by_target(runs: Runs, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables, keys=runs.targets, names=["target"])
    return stacked.reset_index("target").reset_index(drop=True)


def _warn_of_flags(fit: pd.DataFrame) -> None:
    words = {"constant": "never varies", "rare": "rarely varies", "poor": "is poorly learnt"}
    notes = [
        f"'{row.target}' {words[row.flag]}"
        + ("" if np.isnan(row.r2) else f" (test R² {row.r2:.2f}")
        + ("" if np.isnan(row.r2) else f", more runs {'should' if row.more_runs_help else 'may not'} help)")
        for row in fit[fit["flag"] != ""].itertuples()
    ]
    if notes:
        warn(f"A target counts in the ranking only as far as it is learnt: {listing(notes)}.")
