"""The pieces into which the operation falls once the design is fixed, such as periods with no store."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.arrays import Ints, Mask
from hedgerow.model.problem import Problem
from hedgerow.model.reach import accounts
from hedgerow.solving.batch import Batch

NO_PIECE = -1
# Callers solve once for each piece, so any more are merged.
_MOST_PIECES = 32


@dataclass(frozen=True, eq=False)
class Pieces:
    """The piece of each column and row: NO_PIECE for the first stage, and `count` for the accounts."""

    count: int
    columns: Ints
    rows: Ints

    @classmethod
    def of(cls, problem: Problem) -> Pieces:
        matrix, width, books = problem.matrix, len(problem.columns), accounts(problem)
        operating = ~problem.first_stage
        operating[list(books)] = False
        links = operating[matrix.columns] & ~np.isin(matrix.rows, list(books.values()))
        ends = matrix.columns[links], width + matrix.rows[links]
        size = width + len(problem.rows)
        _, labels = connected_components(sparse.coo_array((links[links], ends), (size, size)), directed=False)
        members = np.r_[operating, np.isin(np.arange(width, size), ends[1])]
        pieces = np.full(size, NO_PIECE)
        pieces[members] = np.unique(labels[members], return_inverse=True)[1] % _MOST_PIECES
        count = int(pieces.max(initial=NO_PIECE)) + 1
        pieces[[*books, *(width + row for row in books.values())]] = count
        return cls(count, pieces[:width], pieces[width:])

    def only(self, batch: Batch, kept: Mask) -> Batch:
        """The batch with all but the `kept` pieces (scenario × piece) set idle, for presolve to remove."""
        kept = np.column_stack([kept, kept.all(axis=1), np.ones(len(kept), bool)])
        columns, rows = kept[:, self.columns], kept[:, self.rows]
        return replace(
            batch,
            lower=np.where(columns, batch.lower, 0.0),
            upper=np.where(columns, batch.upper, 0.0),
            row_lower=np.where(rows, batch.row_lower, -np.inf),
            row_upper=np.where(rows, batch.row_upper, np.inf),
        )

    def in_copies(self, columns: Ints, width: int) -> Ints:
        """A piece for each of the `width` columns of a program with copies at `columns` (copy × column)."""
        numbers = self.columns + (self.count + 1) * np.arange(len(columns))[:, None]
        pieces = np.full(width, NO_PIECE)
        pieces[columns] = np.where(self.columns == NO_PIECE, NO_PIECE, numbers)
        return pieces
