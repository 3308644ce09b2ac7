"""A concrete Pyomo model, at its Params' present values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.errors import InputError, refuse
from hedgerow.model.builder import Builder
from hedgerow.model.names import Names
from hedgerow.reading.bulk import Bulk, find_columns
from hedgerow.reading.pyomo_model.compilation import Compilation
from hedgerow.reading.pyomo_model.components import named, require_algebraic


def read(model: Any, outputs: Sequence[str], first_stage: Sequence[str] = ()) -> Bulk:
    """Those in `first_stage` are columns even if they are fixed or unused."""
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"it returns {type(model).__name__}, not a ConcreteModel or an instance.")
    require_algebraic(model)
    builder = Builder([])
    compilation = Compilation(model, builder, {}, first_stage, ())
    compilation.add_rows()
    objective, maximise = compilation.objective()
    limits = len(builder.rows)
    for name, function in compilation.outputs(_spelt_out(model, outputs)).items():
        builder.add_row(name, function, 0.0, np.inf)
    refuse(compilation.faults)
    lists, shape = builder.model, (len(builder.rows), len(builder.columns))
    return Bulk(
        builder.columns,
        builder.rows,
        np.array([objective.terms.get(column, 0.0) for column in range(shape[1])], float),
        np.array(lists.lower, float),
        np.array(lists.upper, float),
        builder.integer,
        sparse.csr_array((np.array(lists.entries, float), lists.columns, lists.starts), shape),
        np.array(lists.row_lower, float),
        np.array(lists.row_upper, float),
        np.array(objective.constant, float).item(),
        maximise,
        reported=np.arange(shape[0]) >= limits,
    )


def _spelt_out(model: Any, patterns: Sequence[str]) -> list[str]:
    """What the patterns pick in this build. What is missing here may be in another."""
    kinds = (pyo.Var, pyo.Expression, pyo.Objective)
    names = Names([name for name, _, _ in named(model, kinds)] if patterns else [])
    return [names.names[at] for pattern in patterns for at in find_columns(names, pattern)]
