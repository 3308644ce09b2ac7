"""The rank-correlation table: a row for each pair of parameters, or a square matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, refuse
from hedgerow.model.names import Names
from hedgerow.reading.tabular.entries import read_entries, without_remarks
from hedgerow.reading.tabular.headers import as_expected
from hedgerow.reading.tabular.tables import TableSource, numbers

_PAIRS = ("first", "second", "correlation")


def read_correlation(source: TableSource | None, parameters: Sequence[str]) -> Floats | None:
    """Rank correlations, parameter × parameter. A pair that the table leaves out has none."""
    if source is None:
        return None
    table = read_entries(
        source, "parameter", expected=[*_PAIRS, *parameters], text={*_PAIRS[:2]} - {*parameters}
    )
    names, place = Names(parameters), table.attrs["place"]
    matrix = np.full((len(parameters), len(parameters)), np.nan)
    np.fill_diagonal(matrix, 1.0)
    faults = []
    for row, first, second, value in _pairs(table, parameters):
        first, second = names.spelt(first), names.spelt(second)
        if unknown := [name for name in (first, second) if name not in names.positions]:
            faults += [
                f"row {row}: '{name}' is no uncertain parameter.{names.suggest(name)}" for name in unknown
            ]
            continue
        i, j = names.positions[first], names.positions[second]
        if abs(value) > 1 + 1e-9:
            faults.append(f"row {row}: {value:g} is not between -1 and 1.")
        elif abs(matrix[i, j] - value) > 1e-9:
            faults.append(f"row {row}: {first} and {second} already have the correlation {matrix[i, j]:g}.")
        else:
            matrix[i, j] = matrix[j, i] = np.clip(value, -1, 1)
    refuse(list(dict.fromkeys(faults)), place)
    matrix = np.nan_to_num(matrix)
    if np.linalg.eigvalsh(matrix).min(initial=0.0) < -1e-9:
        raise InputError(
            f"{place}: these correlations cannot all hold at once. Pairs left out count as 0: "
            "state them, or weaken the others."
        )
    return matrix


def _pairs(table: pd.DataFrame, parameters: Sequence[str]) -> list[tuple[object, str, str, float]]:
    place = table.attrs["place"]
    if set(_PAIRS) <= set(table):
        values = numbers(table, ["correlation"])[:, 0]
        return list(zip(table.index, table["first"], table["second"], values, strict=True))
    # The corner of a matrix may hold any word, and a full square needs no names on its rows.
    words = (name for name, dtype in table.dtypes.items() if dtype == np.dtype(object))
    label = "parameter" if "parameter" in table else next(words, None)
    others = [column for column in without_remarks(table, [label, *parameters]) if column != label]
    known = any(Names(parameters).position(name) is not None for name in others[:5])
    if not (known or (others and label == "parameter")) or (label is None and len(others) != len(table)):
        raise InputError(
            f"{place}: expected the columns first, second and correlation, "
            "or a square matrix with the parameters' names along its top and down its first column."
        )
    firsts = others if label is None else as_expected(list(table[label]), parameters)
    return [
        (row, first, second, value)
        for row, first, cells in zip(table.index, firsts, numbers(table, others, required=False), strict=True)
        for second, value in zip(others, cells, strict=True)
        if not np.isnan(value)
    ]
