"""Formulas for the numbers that a series moves.

The formulas were found at the nominal labels. Under another label a number is taken to have the terms of
one of them, with weights of its own. These are fitted to more builds than there are terms, which proves them.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.model.builder import Builder
from hedgerow.model.parameters import Parameter
from hedgerow.reading.probing.assembly import Move, moves_of
from hedgerow.reading.probing.dependence import Group, differs
from hedgerow.reading.probing.inference import Formulas, tolerances_of
from hedgerow.reading.probing.ledger import Field, split
from hedgerow.reading.probing.probes import Irregular, Probes
from hedgerow.reading.probing.shapes import linear
from hedgerow.reading.probing.terms import Sample, Term
from hedgerow.reading.series import indicators

_MOST_COMBINATIONS = 200


def moves_with_series(builder: Builder, probes: Probes, formulas: list[Formulas]) -> list[Move]:
    """The moves of `formulas`, with each number that a series moves as a sum over its labels."""
    counts = _counts(builder.parameters)
    points, moves, taken = probes.points, list[Move](), np.empty(0, np.int64)
    generic = list(points.strata[: 1 if not points.free.any() else 2 if points.few else 3])
    corners = list(points.corners()) if points.free.any() and not points.few else []
    for at, count in counts.items():
        keys = _moved(probes, at, count, generic + corners)
        if len(shared := np.intersect1d(keys, taken)):
            raise Irregular(shared, counts)
        taken = np.union1d(taken, keys)
        for label, indicator in enumerate(indicators(builder.parameter(at), count)):
            for own, terms in moves_of(builder, _fitted(probes, at, label, keys, formulas, generic, corners)):
                moves.append((own, [(weights, indicator * term) for weights, term in terms]))
    _require_separate(probes, counts)
    return moves_of(builder, (_without(each, taken) for each in formulas)) + moves


def series_groups(probes: Probes, parameters: Sequence[Parameter]) -> list[Group]:
    """The numbers that each series is seen to move."""
    counts = _counts(parameters)
    return [Group((at,), _moved(probes, at, count, [probes.points.base])) for at, count in counts.items()]


def _counts(parameters: Sequence[Parameter]) -> dict[int, int]:
    return {at: len(each.labels) for at, each in enumerate(parameters) if len(each.labels) > 1}


def _under(points: Sequence[Floats], labels: dict[int, int]) -> Floats:
    changed = np.array(points)
    changed[:, list(labels)] = list(labels.values())
    return changed


def _moved(probes: Probes, at: int, count: int, points: Sequence[Floats]) -> Ints:
    ledger, usual = probes.ledger, probes.build(points, inner=False)
    builds = probes.build(np.vstack([_under(points, {at: label}) for label in range(count)]), inner=False)
    keys = ledger.moving([*usual, *builds])
    moved, nominal = np.zeros(len(keys), bool), ledger.at(keys, usual)
    for own in np.reshape(builds, (count, -1)):
        moved |= differs(ledger.at(keys, own), nominal).any(axis=0)
    return keys[moved]


def _fitted(
    probes: Probes,
    at: int,
    label: int,
    keys: Ints,
    formulas: list[Formulas],
    generic: list[Floats],
    corners: list[Floats],
) -> list[Formulas]:
    """A guess with many terms needs more `generic` points, which are added to that list."""
    if (structural := np.isin(split(keys)[0], (Field.HAS_COLUMN, Field.HAS_ROW, Field.MAXIMISE))).any():
        raise Irregular(keys[structural], [at])
    found, free = [], probes.points.free.any()
    for terms in _guesses(probes, formulas):
        if not len(keys):
            break
        generic += list(probes.points.drawn(max(len(terms) + 1 - len(generic), 0) * bool(free)))
        points = _under(generic + corners, {at: label})
        values = probes.ledger.at(keys, probes.build(points, inner=False))
        if (infinite := ~np.isfinite(values).all(axis=0)).any():
            raise Irregular(keys[infinite], [at])
        matrix, tolerances = Sample(points, np.empty(0, bool)).matrix(terms), tolerances_of(values)
        sizes = abs(matrix).max(axis=0)[:, None]
        # einsum gives equal numbers equal weights, so that an equality stays one.
        weights = np.einsum("tp,pk->tk", np.linalg.pinv(matrix / sizes.T), values) / sizes
        weights = values[:1] if terms == [()] else weights * (abs(weights) * sizes > 1e-3 * tolerances)
        fine = abs(np.einsum("pt,tk->pk", matrix, weights) - values).max(axis=0) <= tolerances
        found += [Formulas(keys[fine], terms, weights[:, fine], tolerances[fine])] * bool(fine.any())
        keys = keys[~fine]
    if len(keys):
        raise Irregular(keys, [at])
    return found


def _guesses(probes: Probes, formulas: list[Formulas]) -> list[list[Term]]:
    """The shortest first."""
    seen: list[list[Term]] = [[()], *(each.terms for each in formulas)]
    seen += [[(linear(k),)] for k in np.flatnonzero(probes.points.free).tolist()]
    distinct = {
        frozenset(terms): list(dict.fromkeys(terms)) for each in seen for terms in (each, [(), *each])
    }
    return sorted(distinct.values(), key=len)


def _without(formulas: Formulas, taken: Ints) -> Formulas:
    kept = ~np.isin(formulas.keys, taken)
    return replace(
        formulas,
        keys=formulas.keys[kept],
        weights=formulas.weights[:, kept],
        tolerances=formulas.tolerances[kept],
    )


def _require_separate(probes: Probes, counts: dict[int, int]) -> None:
    """With several series, each must change the same numbers in the same way whatever the others' labels."""
    if len(counts) < 2:
        return
    ledger, base = probes.ledger, [probes.points.base]
    combinations = [tuple(k % count for count in counts.values()) for k in range(max(counts.values()))]
    if not probes.points.few and math.prod(counts.values()) <= _MOST_COMBINATIONS:
        combinations = list(itertools.product(*map(range, counts.values())))
    for combination in combinations:
        labels = dict(zip(counts, combination, strict=True))
        points: list[Any] = [base, _under(base, labels), *(_under(base, {at: labels[at]}) for at in labels)]
        builds = probes.build(np.vstack(points), inner=False)
        keys = ledger.moving(builds)
        usual, together, *alone = ledger.at(keys, builds)
        expected = usual
        for each in alone:
            expected = np.where(differs(each, usual), each, expected)
        if (wrong := differs(together, expected)).any():
            raise Irregular(keys[wrong], counts)
