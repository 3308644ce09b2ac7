"""Vectors and sparse matrices, some of whose entries follow the uncertain parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.formulas import Formula, Scalar, Tape, row_terms, stack


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A vector. Entry `moving[k]` is row k of `weights` times the atoms; the other entries are certain."""

    nominal: Floats
    moving: Ints
    weights: sparse.csr_array

    @classmethod
    def of(cls, scalars: Sequence[Scalar], nominal_atoms: Floats) -> Coefficients:
        moving = np.flatnonzero([isinstance(scalar, Formula) for scalar in scalars])
        held = np.fromiter(scalars, object, len(scalars))
        weights = stack((formula.terms.items() for formula in held[moving]), len(nominal_atoms))
        held[moving] = 0.0
        nominal = held.astype(float)
        nominal[moving] = weights @ nominal_atoms
        return cls(nominal, moving, weights)

    def at(self, atoms: Floats, entries: Mask | None = None) -> Floats:
        """Scenario × entry, laid out so that picking entries is quick. `entries` asks for only some."""
        nominal, moving, weights = self.nominal, self.moving, self.weights
        if entries is not None:
            asked = np.flatnonzero(entries[moving])
            nominal, moving, weights = (
                nominal[entries],
                (np.cumsum(entries) - 1)[moving[asked]],
                weights[asked],
            )
        values = np.repeat(nominal[:, None], atoms.shape[1], axis=1)
        values[moving] = weights @ atoms
        return values.T

    def scalar(self, entry: int, tape: Tape) -> Scalar:
        row = self._weight_rows.get(entry)
        return float(self.nominal[entry]) if row is None else tape.scalar(row_terms(self.weights, row))

    @cached_property
    def _weight_rows(self) -> dict[int, int]:
        return {entry: row for row, entry in enumerate(self.moving.tolist())}


@dataclass(frozen=True, eq=False)
class SparseRows:
    """A matrix in compressed rows: row i holds `entries` and `columns` `starts[i]:starts[i + 1]`."""

    starts: Ints
    columns: Ints
    entries: Coefficients

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))
