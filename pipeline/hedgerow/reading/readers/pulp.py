"""A PuLP problem."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
import pulp
from scipy import sparse

from hedgerow.arrays import Floats
from hedgerow.errors import InputError
from hedgerow.reading.bulk import Bulk


def read(model: Any, outputs: Sequence[str]) -> Bulk:
    if not isinstance(model, pulp.LpProblem):
        raise InputError(f"it returns {type(model).__name__}, not an LpProblem.")
    if model.sos1 or model.sos2:
        raise InputError("it has special ordered sets. Write them with binaries.")
    if model.objective is None:
        raise InputError("it has no objective.")
    variables, constraints = model.variables(), model.constraints()
    column = {variable.hash: at for at, variable in enumerate(variables)}
    terms = [list(each.items()) for each in (model.objective, *constraints)]
    entries = np.array([weight for row in terms for _, weight in row], float)
    columns = [column[variable.hash] for row in terms for variable, _ in row]
    starts, shape = np.cumsum([0, *map(len, terms)]), (len(terms), len(variables))
    matrix, unnamed = sparse.csr_array((entries, columns, starts), shape), count(1)
    return Bulk(
        [variable.name for variable in variables],
        [constraint.name or f"_C{next(unnamed)}" for constraint in constraints],
        matrix[[0]].toarray()[0],
        _limits((variable.lowBound for variable in variables), -np.inf),
        _limits((variable.upBound for variable in variables), np.inf),
        np.array([variable.cat == pulp.LpInteger for variable in variables], bool),
        matrix[1:],
        _limits((constraint.getLb() for constraint in constraints), -np.inf),
        _limits((constraint.getUb() for constraint in constraints), np.inf),
        float(model.objective.constant),
        model.sense == pulp.LpMaximize,
    )


def _limits(given: Iterable[float | None], none: float) -> Floats:
    return np.array([none if each is None else each for each in given], float)
