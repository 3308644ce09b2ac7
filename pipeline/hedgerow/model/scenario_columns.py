"""A table of scenarios as a problem's own parameters and values."""

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError, listing, refuse, warn
from hedgerow.model.names import Names
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem


def scenario_columns(
    problem: Problem, scenarios: pd.DataFrame, place: str = "scenarios"
) -> tuple[Ints, Floats]:
    """Which parameters the table gives, and their values (scenario × column). A label gives its position."""
    if not isinstance(scenarios, pd.DataFrame):
        kind = type(scenarios).__name__
        raise InputError(f"{place}: expected a DataFrame with a column a parameter, not {kind}.")
    limits.require_sample_fits(*scenarios.shape)
    names = Names(problem.parameter_names)
    given = [names.spelt(str(name)) for name in scenarios.columns]
    faults = [
        f"the column '{name}' is no uncertain parameter.{names.suggest(name)}"
        for name in given
        if name not in names.positions
    ]
    index = pd.Index(given)
    refuse(faults + [f"the column '{name}' stands twice." for name in index[index.duplicated()]], place)
    columns = np.array([names.positions[name] for name in given], np.int64)
    for at, column in enumerate(columns.tolist() if problem.series else ()):
        if (parameter := problem.parameters[column]).labels:
            scenarios = scenarios.copy(deep=False)
            scenarios.isetitem(at, label_positions(parameter, scenarios.iloc[:, at], place))
    try:
        values = scenarios.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        values = scenarios.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = ~np.isfinite(values)
    faults = [
        f"'{given[column]}' is not a finite number in row {listing(scenarios.index[bad[:, column]], 3)}."
        for column in np.flatnonzero(bad.any(axis=0))
    ]
    refuse(faults, place)
    if problem.probed:
        low, high = problem.low[columns], problem.high[columns]
        slack = 1e-9 * (abs(low) + abs(high))
        beyond = ((values < low - slack) | (values > high + slack)).any(axis=0)
        if (beyond := beyond & ~np.isin(columns, list(problem.series))).any():
            warn(
                f"{place}: {listing(index[beyond])} leaves its range, outside which the model's formulas "
                "are not proved. Widen the range to cover these scenarios."
            )
    return columns, values


def label_positions(parameter: Parameter, cells: pd.Series, place: str) -> Floats:
    codes, distinct = pd.factorize(cells.to_numpy(object), use_na_sentinel=False)
    positions = np.array([parameter.position(label) for label in distinct], float)
    faults = [
        f"'{distinct[at]}', in row {listing(cells.index[codes == at], 3)}, is no label of {parameter.name}. "
        f"It has {listing(parameter.labels)}."
        for at in np.flatnonzero(np.isnan(positions))[:5]
    ]
    refuse(faults, place)
    return np.asarray(positions[codes])
