"""The rank-correlation table: a row for each pair of parameters, or a square matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, refuse
from hedgerow.model.names import Names
from hedgerow.reading.tabular.tables import numbers, read_table
from hedgerow.reading.uncertainty import Source


def read_correlation(source: Source | None, parameters: Sequence[str]) -> Floats | None:
    """Rank correlations, parameter × parameter. A pair that the table leaves out has none."""
    if source is None:
        return None
    if isinstance(source, pd.DataFrame) and set(source.index) == set(source.columns):
        source = source.rename_axis("parameter").reset_index()
    text = ("first", "second", "parameter")
    table = read_table(source, expected=(*text, "correlation"), text=text)
    names, place = Names(parameters), table.attrs["place"]
    matrix = np.full((len(parameters), len(parameters)), np.nan)
    np.fill_diagonal(matrix, 1.0)
    faults = []
    for row, first, second, value in _pairs(table):
        first, second = names.spelt(first), names.spelt(second)
        if unknown := [name for name in (first, second) if name not in names.positions]:
            faults += [
                f"row {row}: '{name}' is no uncertain parameter.{names.suggest(name)}" for name in unknown
            ]
            continue
        i, j = names.positions[first], names.positions[second]
        if abs(value) > 1:
            faults.append(f"row {row}: {value:g} is not between -1 and 1.")
        elif abs(matrix[i, j] - value) > 1e-9:
            faults.append(f"row {row}: {first} and {second} already have the correlation {matrix[i, j]:g}.")
        else:
            matrix[i, j] = matrix[j, i] = value
    refuse(list(dict.fromkeys(faults)), place)
    matrix = np.nan_to_num(matrix)
    if np.linalg.eigvalsh(matrix).min(initial=0.0) < -1e-9:
        raise InputError(
            f"{place}: these correlations cannot all hold at once. Pairs left out count as 0: "
            "state them, or weaken the others."
        )
    return matrix


def _pairs(table: pd.DataFrame) -> list[tuple[object, str, str, float]]:
    if {"first", "second", "correlation"} <= set(table):
        values = numbers(table, ["correlation"])[:, 0]
        return list(zip(table.index, table["first"], table["second"], values, strict=True))
    if "parameter" not in table:
        raise InputError(
            f"{table.attrs['place']}: expected the columns first, second and correlation, "
            "or a square matrix whose first column is 'parameter'."
        )
    others = [column for column in table if column != "parameter"]
    return [
        (row, first, second, value)
        for row, first, cells in zip(
            table.index, table["parameter"], numbers(table, others, required=False), strict=True
        )
        for second, value in zip(others, cells, strict=True)
        if not np.isnan(value)
    ]
