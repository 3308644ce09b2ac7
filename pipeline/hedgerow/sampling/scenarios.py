"""Scenario tables: checking those that users give, and listing those that a problem states."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.arrays import Floats
from hedgerow.errors import InputError
from hedgerow.model.problem import Problem
from hedgerow.model.scenario_columns import scenario_columns


def scenario_table(
    problem: Problem, values: Floats, columns: Iterable[int] | None = None, index: Any = None
) -> pd.DataFrame:
    """The reverse of `scenario_columns`. A series' column is categorical, and holds its labels."""
    parameters = problem.parameters if columns is None else [problem.parameters[at] for at in columns]
    table = pd.DataFrame(values, index, [parameter.name for parameter in parameters], copy=False)
    for at, parameter in enumerate(parameters):
        if parameter.labels:
            labels = pd.Index(parameter.labels, dtype=str)
            table[parameter.name] = pd.Categorical.from_codes(values[:, at].astype(int), labels)
    return table


def label_columns(table: pd.DataFrame) -> list[Any]:
    """The columns that hold labels: categories that are not numbers, and have no order."""
    return [
        name
        for name, kind in table.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype) and not kind.ordered and kind.categories.dtype.kind == "O"
    ]


def scenario_array(problem: Problem, scenarios: pd.DataFrame, place: str = "scenarios") -> Floats:
    return problem.completed(*scenario_columns(problem, scenarios, place))


def scenario_weights(scenarios: pd.DataFrame, weights: Iterable[float] | None) -> Floats:
    """Probabilities for the rows: equal by default, else `weights` scaled to sum to 1."""
    if len(scenarios) == 0:
        raise InputError("scenarios: the table has no rows.")
    if weights is None:
        return np.full(len(scenarios), 1 / len(scenarios))
    if (
        isinstance(weights, pd.Series)
        and weights.index.is_unique
        and scenarios.index.isin(weights.index).all()
    ):
        weights = weights.loc[scenarios.index]
    try:
        values = np.array(list(weights), float)
    except (TypeError, ValueError):
        raise InputError("weights: expected a number for each scenario.") from None
    if values.shape != (len(scenarios),):
        raise InputError(f"weights: there are {values.size} for {len(scenarios)} scenarios.")
    if not np.isfinite(values).all() or (values < 0).any() or values.sum() == 0:
        raise InputError("weights: each must be finite and at least 0, and one must be above 0.")
    return values / values.sum()


def listed_count(problem: Problem) -> int | None:
    """How many scenarios the problem's source states; None if a parameter is continuous."""
    if any(parameter.distribution != "discrete" for parameter in problem.parameters):
        return None
    return math.prod(len(block.probabilities) for block in problem.blocks)


def listed_scenarios(problem: Problem) -> tuple[pd.DataFrame, Floats]:
    """Every scenario that the problem's source states, with its probability."""
    count = listed_count(problem)
    mend = "Draw some with hedgerow.sample and pass them as `scenarios`."
    if count is None:
        raise InputError(f"The problem has continuous parameters, so it lists no scenarios. {mend}")
    limits.require_within(count, limits.LISTED_SCENARIOS, "Too many scenarios to list", mend)
    limits.require_sample_fits(count, len(problem.parameters))
    values, probabilities = np.tile(problem.nominal, (count, 1)), np.ones(count)
    rest = np.arange(count)
    for block in reversed(problem.blocks):
        rest, outcome = np.divmod(rest, len(block.probabilities))
        values[:, block.parameters] = block.outcomes[outcome]
        probabilities *= block.probabilities[outcome]
    return scenario_table(problem, values), probabilities
