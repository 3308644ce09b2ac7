"""Sets plans that met the same scenarios side by side: their differences, their regret, and the best."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hedgerow.arrays import Floats
from hedgerow.evaluation.statistics import CONFIDENCE, paired_difference, summarise
from hedgerow.sampling.scenarios import scenario_weights

# Totals that agree to this share of their size differ only by the solver's rounding.
_SAME = 1e-7
_MISS_A_LOOK = 0.001
REGRET_COLUMNS = ("regret", "half_width", "regret_share", "shortfall_share", "left_out")


@dataclass(frozen=True, eq=False)
class Trial:
    """Each plan's outcomes on one set of scenarios. `exact` ones are the whole distribution."""

    outcomes: Mapping[str, pd.DataFrame]
    weights: Floats | None = None
    exact: bool = False

    @property
    def stopped(self) -> list[str]:
        """The plans that a race ruled out. They have only the first rows, and there are no weights."""
        rows = max(map(len, self.outcomes.values()))
        return [name for name, table in self.outcomes.items() if len(table) < rows]


@dataclass(frozen=True)
class Recommendation:
    """`design` names the plan to choose, and the `tied` plans cannot be told from it.

    `qualified` is false if no plan met the limit on shortfall. `summary` has the figures of `summarise` and
    the regret, for each plan under each distribution.
    """

    design: str
    qualified: bool
    tied: tuple[str, ...]
    summary: pd.DataFrame = field(repr=False, compare=False)


def rounding(outcomes: pd.DataFrame) -> float:
    """The least amount that can be told from zero. A total near zero is made of parts that are not."""
    sizes = np.fmax(*(abs(outcomes[name].to_numpy(float)) for name in ("total", "first_stage")))
    known = sizes[~np.isnan(sizes)]
    return _SAME * float(known.mean()) if len(known) else 0.0


def difference(
    outcomes: pd.DataFrame,
    other: pd.DataFrame,
    weights: Iterable[float] | None = None,
    exact: bool = False,
    early: bool = False,
) -> dict[str, Any]:
    """`paired_difference`, with its `share` of the other's mean and whether it is `distinct` from zero.

    If a race has stopped one plan `early`, or may, it is taken on the rows that both have, and is less sure.
    """
    rows, longer = min(len(outcomes), len(other)), max(outcomes, other, key=len)
    weights = scenario_weights(outcomes, weights)[:rows]
    outcomes, other = outcomes.iloc[:rows], other.iloc[:rows]
    gap = paired_difference(outcomes, other, weights)
    if early or len(longer) > rows:
        gap["half_width"] = _widening(rows) * gap["half_width"] + _unseen(longer, rows)
    totals = other["total"].to_numpy(float)
    solved = ~np.isnan(totals) & (weights > 0)
    size = abs(np.average(totals[solved], weights=weights[solved])) if solved.any() else np.nan
    noise = rounding(other)
    mean, half_width = gap["mean"], 0.0 if exact else gap["half_width"]
    mean = 0.0 if abs(mean) <= noise else mean
    return {
        "mean": mean,
        "half_width": 0.0 if half_width <= noise else half_width,
        "std": gap["std"],
        "pairs": int(gap["pairs"]),
        "left_out": int(gap["left_out"]),
        "share": mean / max(size, noise, np.finfo(float).eps),
        "distinct": bool(abs(mean) > half_width),
    }


def _widening(rows: int) -> float:
    """From a 95% interval to one that holds at every look of a race, and so at whichever ends it."""
    return float(stdtrit(rows - 1, 1 - _MISS_A_LOOK / 2) / stdtrit(rows - 1, (1 + CONFIDENCE) / 2))


def _unseen(outcomes: pd.DataFrame, rows: int) -> float:
    """A bound on how far this plan's mean is moved by outcomes beyond any in its first `rows`.

    A rare shortfall leaves no trace in those, and the plan that stopped there may be the one that avoids it.
    """
    figures = outcomes[["total", "penalty"]]
    seen = figures.iloc[:rows]
    beyond = (figures - figures.clip(seen.min(), seen.max(), axis=1)).abs().max(axis=1).fillna(0)
    return float(beyond.mean() + 3 * beyond.sem())


def regret(
    outcomes: pd.DataFrame,
    yardstick: pd.DataFrame,
    sign: float,
    weights: Iterable[float] | None = None,
    exact: bool = False,
) -> dict[str, Any]:
    """What a plan loses against a yardstick where both can be operated, and how often each cannot.

    `failed` counts the scenarios in which only the plan fails, and `left_out` those in which either does.
    """
    weights = scenario_weights(outcomes, weights)
    gap = difference(outcomes, yardstick, weights, exact)
    ours, theirs = summarise(outcomes, weights), summarise(yardstick, weights)
    return {
        "regret": sign * gap["mean"] + 0.0,
        "half_width": gap["half_width"],
        "regret_share": sign * gap["share"] + 0.0,
        "shortfall_share": ours["shortfall_share"],
        "left_out": gap["left_out"],
        "failed": int((outcomes["total"].isna() & yardstick["total"].notna()).sum()),
        "failed_share": ours["failed_share"],
        "yardstick_failed_share": theirs["failed_share"],
    }


def short_share(summary: pd.DataFrame) -> pd.Series:
    """From rows of `summarise`: the share of all scenarios in which a plan falls short or fails."""
    return summary["failed_share"] + (1 - summary["failed_share"]) * summary["shortfall_share"].fillna(0)


def best_first(plans: pd.DataFrame, limit: float = 1.0) -> pd.Index:
    """The rule that chooses a plan. It orders the rows of a table of `short`, `failed_share` and `regret`.

    First come the plans that fall short or fail in at most the share `limit` of the scenarios, or else the
    nearest; of those, the ones that fail least; of those, the least regret. A tie goes to the earlier row.
    Any cost can stand for `regret`.
    """
    keys = {
        "short": plans["short"].clip(lower=limit).round(9),
        "failed_share": plans["failed_share"].round(9),
        "regret": plans["regret"].map(lambda value: float(f"{value:.9g}")),
    }
    return pd.DataFrame(keys).sort_values(list(keys), kind="stable").index


@dataclass(frozen=True, eq=False)
class Comparison:
    """`trials` by distribution. Plans are judged on the `criterion`, a column of `summarise`."""

    trials: Mapping[str, Trial]
    maximise: bool = False
    tail: float = 0.05
    criterion: str = "total_mean"

    @property
    def sign(self) -> float:
        return -1.0 if self.maximise else 1.0

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each plan and distribution. `regret` is how far the criterion is from the best plan's."""
        parts = []
        for distribution, trial in self.trials.items():
            part = pd.DataFrame({name: self._figures(trial, each) for name, each in trial.outcomes.items()}).T
            if trial.exact:
                part[["half_width", "total_half_width"]] = 0.0
            for name in trial.stopped:
                part.loc[name, ["half_width", "total_half_width"]] *= _widening(len(trial.outcomes[name]))
            order = best_first(
                part.assign(short=0.0, regret=self.sign * part[self.criterion]).drop(trial.stopped)
            )
            best, size = trial.outcomes[order[0]], abs(part.at[order[0], self.criterion])
            part["regret"] = [self._behind(trial, each, best) for each in trial.outcomes.values()]
            part["regret_share"] = part["regret"] / max(size, rounding(best), np.finfo(float).eps)
            part.insert(0, "distribution", distribution)
            parts.append(part.rename_axis("design").reset_index())
        counts = ("scenarios", "infeasible", "unbounded", "limit", "error")
        return pd.concat(parts, ignore_index=True).astype(dict.fromkeys(counts, int))

    def differences(self, against: str) -> pd.DataFrame:
        """Each plan's `difference` from the plan `against`, under each distribution."""
        return pd.DataFrame(
            {"design": design, "against": against, "distribution": distribution}
            | difference(outcomes, trial.outcomes[against], trial.weights, trial.exact)
            for distribution, trial in self.trials.items()
            for design, outcomes in trial.outcomes.items()
        )

    def recommend(self, most_short: float, yardsticks: Collection[str] = ()) -> Recommendation:
        """The first by `best_first`, each plan at its worst distribution. `yardsticks` are never chosen."""
        stopped = [name for trial in self.trials.values() for name in trial.stopped]
        rows = self.summary[~self.summary["design"].isin([*yardsticks, *stopped])]
        rows = rows.assign(short=short_share(rows), regret=(rows["regret_share"] / _SAME).round())
        worst = rows.groupby("design", sort=False)[["short", "failed_share", "regret"]].max()
        best, *others = best_first(worst, most_short)
        risk = worst.assign(short=worst["short"].clip(lower=most_short))[["short", "failed_share"]].round(9)
        gaps = self.differences(best)
        apart = set(gaps.loc[gaps["distinct"] | (gaps["pairs"] == 0), "design"])
        tied = tuple(name for name in others if name not in apart and risk.loc[name].equals(risk.loc[best]))
        return Recommendation(best, bool(worst.at[best, "short"] <= most_short + 1e-9), tied, self.summary)

    def _figures(self, trial: Trial, outcomes: pd.DataFrame) -> pd.Series:
        return summarise(outcomes, trial.weights, maximise=self.maximise, tail=self.tail)

    def _behind(self, trial: Trial, outcomes: pd.DataFrame, best: pd.DataFrame) -> float:
        """On the scenarios that both solved: else a plan would gain by failing in the dear ones."""
        best = best.iloc[: len(outcomes)]
        both = outcomes["total"].notna() & best["total"].notna()
        ours, theirs = (
            self._figures(trial, each.assign(status=each["status"].where(both, "infeasible")))[self.criterion]
            for each in (outcomes, best)
        )
        return 0.0 if abs(ours - theirs) <= rounding(best) else float(self.sign * (ours - theirs))
