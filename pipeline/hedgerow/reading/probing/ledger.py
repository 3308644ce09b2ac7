"""The numbers of many builds, side by side.

Each number has a key, made of its field, row and column. A build is kept as the numbers in which it differs
from one reference build. Rows and columns are matched by name. One that a build lacks is a row without limits
or a column that is fixed at 0, so builds of different shapes still fit one table.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.names import Name
from hedgerow.reading.bulk import Bulk
from hedgerow.solving.checkpoints import Arrays

# A name, with whether the column is integer, or the row only reported.
Label: TypeAlias = tuple[str, bool]
_BITS = 29


class Field(IntEnum):
    COST, LOWER, UPPER, HAS_COLUMN, ROW_LOWER, ROW_UPPER, HAS_ROW, OFFSET, MAXIMISE, MATRIX = range(10)


def key(field: Field, rows: Ints | int = 0, columns: Ints | int = 0) -> Ints:
    return np.atleast_1d(
        field << 2 * _BITS | np.asarray(rows, np.int64) << _BITS | np.asarray(columns, np.int64)
    )


def split(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """Fields, rows and columns."""
    return keys >> 2 * _BITS, keys >> _BITS & (1 << _BITS) - 1, keys & (1 << _BITS) - 1


def looked_up(keys: Ints, known: Ints, values: Floats, otherwise: Floats | None = None) -> Floats:
    """The values at `keys`, of which those that are not among the sorted `known` are absent."""
    if otherwise is None:
        fields = split(keys)[0]
        otherwise = np.select([fields == Field.ROW_LOWER, fields == Field.ROW_UPPER], [-np.inf, np.inf], 0.0)
    if not len(known):
        return otherwise
    at = np.searchsorted(known, keys).clip(max=len(known) - 1)
    return np.where(known[at] == keys, values[at], otherwise)


def numbers_of(bulk: Bulk, rows: Ints, columns: Ints) -> tuple[Ints, Floats]:
    """Sorted keys and their values, if the bulk's rows and columns stand at these positions."""
    matrix = sparse.csr_array(bulk.matrix, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    parts = [
        *((key(field, 0, columns), getattr(bulk, field.name.lower())) for field in list(Field)[:3]),
        (key(Field.HAS_COLUMN, 0, columns), np.ones(len(columns))),
        (key(Field.ROW_LOWER, rows), bulk.row_lower),
        (key(Field.ROW_UPPER, rows), bulk.row_upper),
        (key(Field.HAS_ROW, rows), np.ones(len(rows))),
        (key(Field.OFFSET), [bulk.offset]),
        (key(Field.MAXIMISE), [bulk.maximise]),
        (key(Field.MATRIX, rows[entries.row], columns[entries.col]), entries.data),
    ]
    keys, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.argsort(keys, kind="stable")
    return keys[order], values[order].astype(float) + 0.0


def labels_of(bulk: Bulk) -> tuple[list[Label], list[Label]]:
    rows, columns = _axes(bulk)
    return _labels(*rows), _labels(*columns)


def _axes(bulk: Bulk) -> list[tuple[Sequence[str], Mask]]:
    reported = np.zeros(len(bulk.rows), bool) if bulk.reported is None else bulk.reported
    return [(bulk.rows, reported), (bulk.columns, bulk.integer)]


def _labels(names: Iterable[str], flags: Mask) -> list[Label]:
    return list(zip(names, np.asarray(flags, bool).tolist(), strict=True))


def digest_of(bulk: Bulk) -> str:
    """A hash to which neither the order of rows and columns nor the last bits of a sum matter."""
    digest, ranks = hashlib.sha256(), []
    for labels in labels_of(bulk):
        order = sorted(range(len(labels)), key=labels.__getitem__)
        digest.update(json.dumps([labels[at] for at in order]).encode())
        ranks.append(np.argsort(np.array(order, np.int64)))
    keys, values = numbers_of(bulk, *ranks)
    fractions, exponents = np.frexp(values)
    digest.update(keys.tobytes() + np.ldexp(np.round(fractions * 2**38), exponents - 38).tobytes())
    if bulk.amounts is not None:
        digest.update(np.asarray(bulk.amounts, float)[np.argsort(ranks[1])].tobytes())
    return digest.hexdigest()


class Reference:
    """The build with which the others are compared."""

    def __init__(self, bulk: Bulk) -> None:
        self.bulk = bulk

    def __getstate__(self) -> dict[str, Bulk]:
        return {"bulk": self.bulk}

    @cached_property
    def labels(self) -> tuple[list[Label], list[Label]]:
        return labels_of(self.bulk)

    @cached_property
    def numbers(self) -> tuple[Ints, Floats]:
        return numbers_of(self.bulk, *(np.arange(len(each)) for each in self.labels))

    def changes(self, bulk: Bulk) -> Arrays:
        """The numbers that differ in `bulk`, and the rows and columns that it adds."""
        positions, added = [], []
        for labels, ours, theirs in zip(self.labels, _axes(self.bulk), _axes(bulk), strict=True):
            same = list(ours[0]) == list(theirs[0]) and np.array_equal(ours[1], theirs[1])
            known = {} if same else _registry(labels)
            positions.append(np.arange(len(labels)) if same else _register(known, _labels(*theirs)))
            added.append([(name, Name.of(name).parts, flag) for name, flag in list(known)[len(labels) :]])
        (keys, values), (usual_keys, usual) = numbers_of(bulk, *positions), self.numbers
        if not np.array_equal(keys, usual_keys):
            every = np.union1d(keys, usual_keys)
            keys, values, usual = every, looked_up(every, keys, values), looked_up(every, usual_keys, usual)
        differs = values != usual
        names = np.frombuffer(json.dumps(added).encode(), np.uint8)
        return {"keys": keys[differs], "values": values[differs], "added": names}


class Ledger:
    """Builds and their scenarios. `rows` and `columns` start with those given, and grow; keys stay valid."""

    def __init__(
        self, reference: Reference, rows: Iterable[Label] = (), columns: Iterable[Label] = ()
    ) -> None:
        self.reference = reference
        self.rows, self.columns = _registry(rows), _registry(columns)
        self.points: list[Floats] = []
        self._changes: list[tuple[Ints, Floats]] = []
        self._places = [
            _register(known, labels)
            for known, labels in zip((self.rows, self.columns), reference.labels, strict=True)
        ]
        self.usual_keys, self._usual = _moved(*reference.numbers, *self._places)

    def add(self, point: Floats, changes: Arrays) -> int:
        added = json.loads(changes["added"].tobytes())
        places = [
            np.r_[usual, _register(known, [(_name(text, parts), flag) for text, parts, flag in more])]
            for known, usual, more in zip((self.rows, self.columns), self._places, added, strict=True)
        ]
        self._changes.append(_moved(changes["keys"], changes["values"], *places))
        self.points.append(point)
        return len(self.points) - 1

    def moving(self, builds: Iterable[int] | None = None) -> Ints:
        """The sorted keys of the numbers that differ from the reference in some of these builds."""
        chosen = self._changes if builds is None else [self._changes[build] for build in builds]
        moving = np.empty(0, np.int64)
        for start in range(0, len(chosen), 16):
            keys = np.sort(np.concatenate([moving, *(keys for keys, _ in chosen[start : start + 16])]))
            moving = keys[np.diff(keys, prepend=-1) != 0]
        return moving

    def usual(self, keys: Ints) -> Floats:
        return looked_up(keys, self.usual_keys, self._usual)

    def at(self, keys: Ints, builds: Sequence[int] | Ints) -> Floats:
        """Build × key."""
        usual = self.usual(keys)
        rows = [looked_up(keys, *self._changes[build], usual) for build in builds]
        return np.array(rows).reshape(len(builds), len(keys))

    def describe(self, number: int) -> str:
        field, row, column = (int(each[0]) for each in split(np.array([number])))
        rows, columns = (list(each) or [("", False)] for each in (self.rows, self.columns))
        return _WORDS[field].format(row=rows[row][0], column=columns[column][0])


_WORDS = (
    *("the cost of {column}", "the lower bound of {column}", "the upper bound of {column}"),
    *(
        "the variable {column}",
        "the lower limit of {row}",
        "the upper limit of {row}",
        "the constraint {row}",
    ),
    *("the objective's constant", "the objective's sense", "the coefficient of {column} in {row}"),
)


def _registry(labels: Iterable[Label]) -> dict[Label, int]:
    return {label: at for at, label in enumerate(labels)}


def _register(known: dict[Label, int], labels: Iterable[Label]) -> Ints:
    return np.array([known.setdefault(label, len(known)) for label in labels], np.int64)


def _moved(keys: Ints, values: Floats, rows: Ints, columns: Ints) -> tuple[Ints, Floats]:
    """The same numbers, with their rows and columns at these positions."""
    if all((each == np.arange(len(each))).all() for each in (rows, columns)):
        return keys, values
    fields, row, column = split(keys)
    in_row = (fields == Field.MATRIX) | (fields >= Field.ROW_LOWER) & (fields <= Field.HAS_ROW)
    in_column = (fields == Field.MATRIX) | (fields <= Field.HAS_COLUMN)
    row[in_row], column[in_column] = rows[row[in_row]], columns[column[in_column]]
    keys = fields << 2 * _BITS | row << _BITS | column
    order = np.argsort(keys, kind="stable")
    return keys[order], values[order]


def _name(text: str, parts: list[tuple[str, list[str]]]) -> Name:
    return Name(text, tuple((component, tuple(index)) for component, index in parts))
