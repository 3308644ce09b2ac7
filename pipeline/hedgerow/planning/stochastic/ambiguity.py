"""The Wasserstein ball: its support, the distances within it, and its smallest radius."""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError, require_number
from hedgerow.model.names import as_list
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic import risk
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_table, scenario_weights
from hedgerow.sampling.series import label_distances


def grid_support(problem: Problem, parameters: Iterable[str]) -> pd.DataFrame:
    """Every combination of the parameters' low, nominal and high values, and of a series' labels."""
    picked = problem.pick(as_list(parameters))
    ranges = np.c_[problem.low, problem.nominal.clip(problem.low, problem.high), problem.high]
    levels = [np.unique(problem.series[at].outcomes if at in problem.series else ranges[at]) for at in picked]
    mend = "Grid fewer parameters, or let the scenarios be the support."
    limits.require_within(math.prod(map(len, levels)), limits.GRID_POINTS, "Grid points", mend)
    points = np.array(list(itertools.product(*levels)), float)
    return scenario_table(problem, points, picked)


def smallest_radius(
    problem: Problem,
    scenarios: pd.DataFrame,
    support: pd.DataFrame,
    weights: Iterable[float] | None = None,
    *,
    ambiguous: Iterable[str] | None = None,
) -> float:
    """The distance from the scenarios to the nearest distribution on `support`."""
    (table,) = distances(problem, [scenarios], support, ambiguous)
    return risk.smallest_radius(scenario_weights(scenarios, weights), table)


def distances(
    problem: Problem, references: list[pd.DataFrame], support: pd.DataFrame, ambiguous: Iterable[str] | None
) -> list[Floats]:
    """For each reference, scenario × support point: the mean of |difference| / range over the parameters.

    A range is widened to hold any value beyond it, so that no distance is above 1. A series counts as one
    parameter, by `label_distances`. If `ambiguous` maps names to weights, it is Σ weight · |difference|.
    """
    columns = _measured(problem, support, ambiguous)
    if len(support) == 0:
        raise InputError("support: the table has no rows.")
    limits.require_transport_fits(max(map(len, references)), len(support))
    points = scenario_array(problem, support, "support")[:, columns]
    tables = [scenario_array(problem, reference)[:, columns] for reference in references]
    span = np.ptp(np.vstack([problem.low[columns], problem.high[columns], points, *tables]), axis=0)
    scale = np.divide(1, span * len(columns), out=np.zeros(len(columns)), where=span > 0)
    weights = np.full(len(columns), 1 / max(len(columns), 1))
    if isinstance(ambiguous, Mapping):
        weights = np.array(list(norm_weights(problem, ambiguous).values()))
        scale = weights.copy()
    series = {k: problem.series[at] for k, at in enumerate(columns.tolist()) if at in problem.series}
    scale[list(series)] = 0.0
    found = [cdist(table * scale, points * scale, "cityblock") for table in tables]
    for k, block in series.items():
        apart = label_distances(block, np.vstack([points, *tables])[:, k]) * weights[k]
        for table, total in zip(tables, found, strict=True):
            total += apart[np.ix_(table[:, k].astype(int), points[:, k].astype(int))]
    return [each.round(14) for each in found]  # so that points at the same distance tie


def norm_weights(problem: Problem, norm: Mapping[str, float], place: str = "ambiguous") -> dict[str, float]:
    """Each parameter that the names or patterns pick, with its weight."""
    names, weights = problem.parameter_names, dict[str, float]()
    for pattern, weight in norm.items():
        require_number(f"{place}: the weight of {pattern}", weight)
        weights |= {names[at]: float(weight) for at in problem.pick([pattern], place)}
    return weights


def _measured(problem: Problem, support: pd.DataFrame, ambiguous: Iterable[str] | None) -> Ints:
    if ambiguous is None:
        return scenario_columns(problem, support, "support")[0]
    return np.array(problem.pick(ambiguous, "ambiguous"), int)
