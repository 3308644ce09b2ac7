"""The Wasserstein ball: its support, the distances within it, and its smallest radius."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError
from hedgerow.model.names import Names
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic import risk
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_weights


def grid_support(problem: Problem, parameters: Iterable[str]) -> pd.DataFrame:
    """Every combination of the parameters' low, nominal and high values."""
    names = problem.parameter_names
    picked = [problem.parameters[at] for at in Names(names).pick(parameters, "parameters", "parameter")]
    levels = [sorted({each.low, min(max(each.nominal, each.low), each.high), each.high}) for each in picked]
    mend = "Grid fewer parameters, or let the scenarios be the support."
    limits.require_within(math.prod(map(len, levels)), limits.GRID_POINTS, "Grid points", mend)
    points = np.array(list(itertools.product(*levels)), float)
    return pd.DataFrame(points, columns=[each.name for each in picked])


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

    A range is widened to hold any value beyond it, so that no distance is above 1.
    """
    columns = _measured(problem, support, ambiguous)
    if len(support) == 0:
        raise InputError("support: the table has no rows.")
    limits.require_transport_fits(max(map(len, references)), len(support))
    points = scenario_array(problem, support, "support")[:, columns]
    tables = [scenario_array(problem, reference)[:, columns] for reference in references]
    span = np.ptp(np.vstack([problem.low[columns], problem.high[columns], points, *tables]), axis=0)
    scale = np.divide(1, span * len(columns), out=np.zeros(len(columns)), where=span > 0)
    # Rounded, so that points at the same distance tie.
    return [cdist(table * scale, points * scale, "cityblock").round(14) for table in tables]


def _measured(problem: Problem, support: pd.DataFrame, ambiguous: Iterable[str] | None) -> Ints:
    if ambiguous is None:
        return scenario_columns(problem, support, "support")[0]
    return np.array(Names(problem.parameter_names).pick(ambiguous, "ambiguous", "parameter"), int)
