"""A linopy model as arrays. An entry is named by its coordinates, as in `flow[north,2030]`."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.errors import listing, refuse
from hedgerow.model.names import Name
from hedgerow.reading.bulk import Bulk

# From a variable's or constraint's name and dimensions, the name to print and the order of its labels.
Naming = Callable[[str, tuple[str, ...]], tuple[Name, tuple[str, ...]]]


def as_given(name: str, dimensions: tuple[str, ...]) -> tuple[Name, tuple[str, ...]]:
    return Name("").child(name), dimensions


def read(model: Any, outputs: Sequence[str] = (), naming: Naming = as_given) -> Bulk:
    _require_linear(model)
    arrays = model.matrices
    if arrays.A is not None and np.isnan(arrays.A.data).any():
        # linopy leaves such terms out as it solves.
        model = model.copy()
        model.constraints.sanitize_zeros()
        arrays = model.matrices
    # The arrays are in the units that the solver is to see.
    scale = arrays.var_scaling
    matrix = sparse.csr_array((0, len(scale))) if arrays.A is None else arrays.A
    constraints = ((name, each, each.active_labels()) for name, each in model.constraints.items())
    return Bulk(
        columns=column_names(model, naming),
        rows=_names(tuple(_Family.of(naming, *each) for each in constraints)),
        cost=arrays.c * scale / model.objective.scaling,
        lower=arrays.lb / scale,
        upper=arrays.ub / scale,
        integer=np.isin(arrays.vtypes, ("B", "I")),
        matrix=sparse.csr_array(matrix @ sparse.diags_array(scale)),
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        maximise=model.objective.sense == "max",
    )


def column_names(model: Any, naming: Naming = as_given) -> tuple[Name, ...]:
    return _names(tuple(_Family.of(naming, name, each) for name, each in model.variables.items()))


def _require_linear(model: Any) -> None:
    faults = ["it has no objective. Add one."] if model.objective.expression.empty else []
    if model.is_quadratic:
        faults.append("its objective is quadratic, and Hedgerow takes linear models.")
    kinds = {
        "semi-continuous variables": list(model.variables.semi_continuous),
        "special ordered sets": list(model.variables.sos),
        "indicator constraints": [name for name, each in model.constraints.items() if each.is_indicator],
    }
    faults += [
        f"{kind} are not supported: {listing(names)}. Write them with binary variables."
        for kind, names in kinds.items()
        if names
    ]
    refuse(faults, "the model")


class _Family(NamedTuple):
    """All that the names of one variable's or constraint's entries follow from."""

    stem: Name
    axes: tuple[tuple[tuple[Any, ...], ...], ...]  # for each dimension, the labels of each coordinate
    order: tuple[int, ...]
    present: bytes

    @classmethod
    def of(cls, naming: Naming, name: str, item: Any, active: Any = None) -> "_Family":
        labels = item.labels
        stem, dimensions = naming(str(name), labels.dims)
        present = labels.values >= 0 if active is None else np.isin(labels.values, active)
        axes = tuple(_coordinates(labels.get_index(dimension)) for dimension in labels.dims)
        return cls(stem, axes, tuple(map(labels.dims.index, dimensions)), np.asarray(present).tobytes())

    def names(self) -> list[Name]:
        present = np.frombuffer(self.present, bool).reshape([len(axis) for axis in self.axes])
        if not self.axes:
            return [self.stem] if present else []
        places = np.nonzero(present)
        picked = ([self.axes[axis][at] for at in places[axis].tolist()] for axis in self.order)
        return self.stem.entries(sum(labels, ()) for labels in zip(*picked, strict=True))


@lru_cache(maxsize=4)
def _names(families: tuple[_Family, ...]) -> tuple[Name, ...]:
    """Making names costs more than reading numbers, and one build's are nearly always the next one's."""
    return tuple(chain.from_iterable(family.names() for family in families))


def _coordinates(index: pd.Index) -> tuple[tuple[Any, ...], ...]:
    if index.dtype == object and len(index) and all(isinstance(label, tuple) for label in index):
        index = pd.MultiIndex.from_tuples(list(index))
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    return tuple(zip(*map(_labels, levels), strict=True))


def _labels(level: pd.Index) -> list[Any]:
    return list((level.astype(str) if isinstance(level, pd.DatetimeIndex) else level).tolist())
