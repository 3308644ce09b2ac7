"""A Problem from whole arrays, for a source whose framework hands over a matrix."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Scalar, total
from hedgerow.model.linear import Linear
from hedgerow.model.names import Names, as_list
from hedgerow.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Bulk:
    """cost·x + offset  s.t.  row_lower ≤ matrix·x ≤ row_upper,  lower ≤ x ≤ upper: their certain parts.

    Make the names with `Name.entries`, so that they keep their indices.
    """

    columns: Sequence[str]
    rows: Sequence[str]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: sparse.sparray
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    maximise: bool = False
    first_stage: Sequence[str] = ()  # what the framework itself takes for these, if the user names none
    shortfall: Sequence[str] = ()
    amounts: Floats | None = None  # what a unit of each column adds to the shortfall, if not 1
    reported: Mask | None = None  # the rows that limit nothing: each is the output row·x − row_lower


class Moving(NamedTuple):
    """`weights` times `formula`, added to one field of a Bulk.

    `at` holds positions in a vector, the rows and the columns in the matrix, or 0 for the offset.
    """

    field: str
    at: Ints | tuple[Ints, Ints] | int
    weights: Floats | float
    formula: Scalar


def compile_bulk(
    builder: Builder,
    bulk: Bulk,
    moving: Iterable[Moving] = (),
    *,
    first_stage: Iterable[str] = (),
    shortfall: Iterable[str] = (),
    outputs: Iterable[str] = (),
    correlation: Floats | None = None,
) -> Problem:
    """`builder` is new, and has made the formulas. The patterns pick columns."""
    moves: Mapping[str, list[Moving]] = {
        field: [] for field in ("cost", "lower", "upper", "row_lower", "row_upper", "offset", "matrix")
    }
    for each in moving:
        moves[each.field].append(each)
    cost, lower, upper, row_lower, row_upper, (offset,) = (
        _scalars(np.atleast_1d(getattr(bulk, field)), moves[field]) for field in moves if field != "matrix"
    )
    names = Names(bulk.columns)
    first = set(pick_columns(names, first_stage, "first_stage"))
    slack = set(pick_columns(names, shortfall, "shortfall"))
    for j, (name, low, high, integer) in enumerate(
        zip(bulk.columns, lower, upper, bulk.integer, strict=True)
    ):
        builder.add_column(name, low, high, integer=integer, first_stage=j in first, shortfall=j in slack)
    rows, reported = _rows(bulk.matrix, moves["matrix"]), dict[str, Linear]()
    for i, (name, body, low, high) in enumerate(zip(bulk.rows, rows, row_lower, row_upper, strict=True)):
        if bulk.reported is not None and bulk.reported[i]:
            reported[name] = Linear(body.terms, -low)
        else:
            builder.add_row(name, body, low, high)
    known = (
        Names([*reported, *(name for name in bulk.columns if name not in reported)]) if reported else names
    )
    picked = (known.names[at] for at in pick_columns(known, outputs, "outputs"))
    return builder.build(
        Linear({j: each for j, each in enumerate(cost) if each != 0}, offset),
        maximise=bulk.maximise,
        outputs={name: reported.get(name) or Linear({names.positions[name]: 1.0}) for name in picked},
        correlation=correlation,
        amounts=bulk.amounts,
    )


def find_columns(names: Names, pattern: str) -> list[int]:
    """As `Names.find`. Failing that, `size` and `size*` pick such names as `size_PV`, which have no index."""
    if not names.names or not pattern.strip():
        return []
    if found := names.find(pattern):
        return found
    text = ".*".join(map(re.escape, pattern.strip().split("*")))
    whole_word = r"(?!(?<=\d)\d|(?<=[^\W\d_])[^\W\d_])"  # not amid digits, nor amid letters
    for ending in (r"\Z",) if "*" in pattern else (whole_word, ""):
        match = re.compile(text + ending, re.DOTALL).match
        if found := [at for at, name in enumerate(names.names) if match(name)]:
            break
    return found


def pick_columns(names: Names, patterns: Iterable[str], place: str) -> list[int]:
    found = {pattern: find_columns(names, pattern) for pattern in as_list(patterns)}
    names.pick([pattern for pattern, positions in found.items() if not positions], place, "variable")
    return list(dict.fromkeys(at for positions in found.values() for at in positions))


def _scalars(certain: Floats, moves: Iterable[Moving]) -> list[Scalar]:
    """Equal numbers share one formula."""
    scalars: list[Any] = certain.astype(float).tolist()
    for _, at, weights, formula in moves:
        made: dict[tuple[Scalar, float], Scalar] = {}
        positions = np.atleast_1d(at)
        for k, weight in zip(
            positions.tolist(), np.broadcast_to(weights, positions.shape).tolist(), strict=True
        ):
            if (key := (scalars[k], weight)) not in made and key[0] not in (-np.inf, np.inf):
                made[key] = total((key[0], formula * weight)) if key[0] else formula * weight
            scalars[k] = made.get(key, key[0])
    return scalars


def _rows(matrix: sparse.sparray, moves: Sequence[Moving]) -> Iterable[Linear]:
    """A moving entry need not stand in the certain part."""
    certain, (height, width) = sparse.coo_array(matrix), matrix.shape
    places: list[Any] = [(certain.row, certain.col), *(each.at for each in moves)]
    keys = [np.ravel_multi_index(place, (height, width)) for place in places]
    distinct = np.unique(np.concatenate(keys))
    own, *moved = (np.asarray(np.searchsorted(distinct, each)) for each in keys)
    entries = _scalars(
        np.bincount(own, certain.data, len(distinct)).astype(float),
        (each._replace(at=at) for each, at in zip(moves, moved, strict=True)),
    )
    starts, columns = np.searchsorted(distinct, np.arange(height + 1) * width), (distinct % width).tolist()
    for start, end in pairwise(starts.tolist()):
        yield Linear(dict(zip(columns[start:end], entries[start:end], strict=True)))
