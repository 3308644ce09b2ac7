"""A reliability target, and the one-sided 95% bound that confirms it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, require_number
from hedgerow.evaluation.statistics import CONFIDENCE

_FEWEST_FOR_A_MEAN = 10


def falls_short(outcomes: pd.DataFrame) -> Mask:
    """A scenario with no solved operation counts too."""
    return ~(outcomes["shortfall"].to_numpy(float) <= 0)


@dataclass(frozen=True)
class Target:
    """A `limit` on the "share" of scenarios that fall short, or on the "mean" shortfall."""

    kind: str
    limit: float

    @classmethod
    def of(cls, share: float | None, mean: float | None) -> Target:
        if share is not None and mean is None:
            require_number("share", share, 0, 1)
            return cls("share", float(share))
        if mean is not None and share is None:
            require_number("mean", mean)
            return cls("mean", float(mean))
        raise InputError("Give one target: `share`, such as 0.01 for 1% of the scenarios, or `mean`.")

    def level(self, outcomes: pd.DataFrame, weights: Floats) -> float:
        """The share, or the mean over the solved scenarios."""
        if self.kind == "share":
            return float(weights[falls_short(outcomes)].sum())
        return solved_mean(outcomes["shortfall"], weights)

    def bound(self, outcomes: pd.DataFrame, weights: Floats, units: Ints, usual: float) -> float:
        """The level's upper bound. Rows of one unit, such as a weather year, are one observation."""
        if self.kind == "share":
            return share_bound(falls_short(outcomes), weights, units)
        if not (solved := outcomes["shortfall"].notna().to_numpy()).any():
            return math.inf
        amounts = outcomes["shortfall"].to_numpy(float)[solved].clip(0)
        return mean_bound(amounts, weights[solved] / weights[solved].sum(), units[solved], usual)

    @property
    def fewest(self) -> float:
        """The fewest observations that can confirm it: so many, if none falls short."""
        if self.limit == 0:
            return math.inf
        if self.kind == "mean":
            return _FEWEST_FOR_A_MEAN
        return math.ceil(math.log(1 - CONFIDENCE) / math.log1p(-self.limit)) if self.limit < 1 else 1

    def shown(self, level: float) -> str:
        return f"{100 * level:.3g}%" if self.kind == "share" else f"{level:.4g}"

    def described(self, level: float) -> str:
        shown = self.shown(level)
        return (
            f"a shortfall in {shown} of scenarios" if self.kind == "share" else f"a mean shortfall of {shown}"
        )


def solved_mean(values: pd.Series, weights: Floats) -> float:
    solved = values.notna().to_numpy()
    return float(np.average(values[solved], weights=weights[solved])) if solved.any() else math.inf


def share_bound(short: Mask, weights: Floats, units: Ints) -> float:
    """Clopper and Pearson's (1934). Weights and units give it an effective size: Korn and Graubard (1998)."""
    masses, parts = np.bincount(units, weights), np.bincount(units, weights * short)
    if short.all():
        return 1.0
    share, size = parts.sum(), 1 / (masses**2).sum()
    if (variance := ((parts - share * masses) ** 2).sum()) > 0:
        size = min(size, share * (1 - share) / variance)
    return float(betaincinv(share * size + 1, (1 - share) * size, CONFIDENCE))


def mean_bound(amounts: Floats, weights: Floats, units: Ints, usual: float) -> float:
    """Fay and Feuer's (1997) gamma bound. Student's covers too seldom where most amounts are 0.

    It allows for one more shortfall than was seen: as large as the largest, or as a `usual` one.
    """
    masses, parts = np.bincount(units, weights), np.bincount(units, weights * amounts)
    more = max(parts.max(), usual * masses.max())
    mean, variance = parts.sum() + more, ((parts - parts.sum() * masses) ** 2).sum() + more**2
    return float(gammaincinv(mean**2 / variance, CONFIDENCE) * variance / mean) if more else 0.0
