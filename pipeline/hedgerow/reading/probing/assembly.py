"""A Problem from the reference build, with formulas in place of the numbers that move."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Scalar
from hedgerow.model.names import Name
from hedgerow.model.problem import Problem
from hedgerow.reading.bulk import Bulk, Moving, compile_bulk
from hedgerow.reading.probing.inference import Formulas
from hedgerow.reading.probing.ledger import Field, Ledger, key, looked_up, split

# The numbers at some keys, as a sum of weights times formulas.
Move: TypeAlias = tuple[Ints, Sequence[tuple[Floats, Scalar]]]


@dataclass(frozen=True, eq=False)
class Choices:
    """What the user has said of the model."""

    first_stage: Sequence[str]
    shortfall: Sequence[str]
    outputs: Sequence[str]
    correlation: Floats | None


def moves_of(builder: Builder, formulas: Iterable[Formulas]) -> list[Move]:
    parameters = [builder.parameter(k) for k in range(len(builder.parameters))]
    moves: list[Move] = []
    for each in formulas:
        terms = [prod((shape.at(parameters) for shape in term), start=1.0) for term in each.terms]
        moves.append((each.keys, list(zip(each.weights, terms, strict=True))))
    return moves


def assembled(builder: Builder, ledger: Ledger, moves: Sequence[Move], choices: Choices) -> Problem:
    moved = np.sort(np.concatenate([np.empty(0, np.int64), *(keys for keys, _ in moves)]))
    rows, columns, given = np.arange(len(ledger.rows)), np.arange(len(ledger.columns)), ledger.reference.bulk

    def certain(keys: Ints) -> Floats:
        return looked_up(keys, moved, np.zeros(len(moved)), ledger.usual(keys))

    entries = ledger.usual_keys[split(ledger.usual_keys)[0] == Field.MATRIX]
    bulk = Bulk(
        [Name.of(name) for name, _ in ledger.columns],
        [Name.of(name) for name, _ in ledger.rows],
        certain(key(Field.COST, 0, columns)),
        certain(key(Field.LOWER, 0, columns)),
        certain(key(Field.UPPER, 0, columns)),
        np.array([integer for _, integer in ledger.columns], bool),
        sparse.coo_array((certain(entries), split(entries)[1:]), (len(rows), len(columns))),
        certain(key(Field.ROW_LOWER, rows)),
        certain(key(Field.ROW_UPPER, rows)),
        float(certain(key(Field.OFFSET))[0]),
        given.maximise,
        reported=np.array([reported for _, reported in ledger.rows], bool),
        amounts=None
        if given.amounts is None
        else np.r_[given.amounts, np.ones(len(columns) - len(given.amounts))],
    )
    return compile_bulk(
        builder,
        bulk,
        _moving(moves),
        first_stage=choices.first_stage,
        shortfall=choices.shortfall,
        outputs=choices.outputs,
        correlation=choices.correlation,
    )


def _moving(moves: Iterable[Move]) -> Iterator[Moving]:
    for keys, terms in moves:
        fields, rows, columns = split(keys)
        for field in map(Field, sorted(set(fields.tolist()))):
            own = fields == field
            at: Any = (rows[own], columns[own]) if field == Field.MATRIX else rows[own] + columns[own]
            yield from (Moving(field.name.lower(), at, weights[own], formula) for weights, formula in terms)
