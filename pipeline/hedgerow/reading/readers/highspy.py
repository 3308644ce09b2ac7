"""The model that a `highspy.Highs` holds."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hedgerow.errors import InputError, listing
from hedgerow.reading.bulk import Bulk

_Type = highspy.HighsVarType


def read(model: Any, outputs: Sequence[str]) -> Bulk:
    """A column or row without a name is called as HiGHS would write it: c0, r0 and so on."""
    if not hasattr(model, "getLp"):
        raise InputError(f"it returns {type(model).__name__}, not a Highs.")
    if model.getHessianNumNz():
        raise InputError("its objective is quadratic. Hedgerow needs an LP or MILP.")
    if model.getNumLinearObjectives():
        raise InputError("it has several objectives. Give it one.")
    lp = model.getLp()
    shape, matrix = (lp.num_row_, lp.num_col_), lp.a_matrix_
    columns = _names(lp.col_names_, "c", shape[1])
    kinds = np.array([int(kind) for kind in lp.integrality_] or [int(_Type.kContinuous)] * shape[1], int)
    if len(semi := np.flatnonzero(np.isin(kinds, [int(_Type.kSemiContinuous), int(_Type.kSemiInteger)]))):
        raise InputError(f"{listing(columns[at] for at in semi)} is semi-continuous. Write it with a binary.")
    form = sparse.csc_array if matrix.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    return Bulk(
        columns,
        _names(lp.row_names_, "r", shape[0]),
        np.array(lp.col_cost_, float),
        np.array(lp.col_lower_, float),
        np.array(lp.col_upper_, float),
        kinds != int(_Type.kContinuous),
        form((np.array(matrix.value_, float), np.array(matrix.index_, int), matrix.start_), shape),
        np.array(lp.row_lower_, float),
        np.array(lp.row_upper_, float),
        lp.offset_,
        lp.sense_ == highspy.ObjSense.kMaximize,
    )


def _names(given: list[str], letter: str, count: int) -> list[str]:
    return [name or f"{letter}{at}" for at, name in zip_longest(range(count), given[:count])]
