"""Formulas for a model's numbers, which stand only if builds that they were not fitted to agree with them."""

from collections.abc import Iterator, Sequence

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError
from hedgerow.model.parameters import Parameter
from hedgerow.reading.probing.branches import turning_points
from hedgerow.reading.probing.dependence import Group, differs
from hedgerow.reading.probing.inference import Formulas, Inference
from hedgerow.reading.probing.ledger import Field, key, split
from hedgerow.reading.probing.probes import Irregular, Probes
from hedgerow.reading.probing.terms import Sample

_LEEWAY = 4  # times the error that a fit may have
_FRESH = 2
_REFITS = 3
_NEAR = 1e4  # times the error allowed: a miss that more builds may mend
_STRUCTURE = (Field.HAS_COLUMN, Field.HAS_ROW, Field.MAXIMISE)


def require_repeatable(probes: Probes, point: Floats) -> None:
    """Build the model once more at a point at which it has been built."""
    ledger, model = probes.ledger, probes.model
    builds = [*probes.build([point], inner=False), ledger.add(point, model.fresh(point))]
    model.builds += 1
    keys = ledger.moving(builds)
    first, second = ledger.at(keys, builds)
    if len(wrong := np.flatnonzero(differs(first, second))):
        at = wrong[np.argmax(np.isin(split(keys[wrong])[0], _STRUCTURE))]
        numbers = f"{first[at]:.12g}, then {second[at]:.12g}"
        change = "comes and goes" if split(keys)[0][at] in _STRUCTURE[:2] else f"is {numbers}"
        raise InputError(
            f"Two builds at {model.shown(point) or 'the nominal values'} give different models: "
            f"{ledger.describe(keys[at])} {change}. Seed any random draws, give each row and variable a name "
            "that repeats, and let no build change data that the next one reads."
        )


def proved_formulas(probes: Probes, groups: list[Group], parameters: Sequence[Parameter]) -> list[Formulas]:
    """Irregular if there are none."""
    points = probes.points
    _require_one_shape(probes)
    inference, near = Inference(probes, groups), list[int]()
    for attempt in range(_REFITS + 1):
        formulas = inference.formulas(near)
        fresh = probes.build(points.drawn(_FRESH))
        if not (misses := _misses(probes, formulas, range(len(probes.ledger.points)))):
            break
        # A fresh build may show a term that was missed. A wide miss at an edge alone is a branch.
        wide = [each for each, miss in misses.items() if miss > _NEAR]
        if (wide and set(fresh).isdisjoint(wide)) or attempt == _REFITS:
            raise _irregular(probes, formulas, (wide or list(misses))[0])
        near += [each for each in misses if each not in probes.inner and not wide]
    if points.few:
        return formulas
    turning, untried = turning_points(probes.model, parameters, points.base)
    if misses := _misses(probes, formulas, probes.build(turning, inner=False)):
        raise _irregular(probes, formulas, max(misses, key=misses.__getitem__))
    if untried:
        raise Irregular(np.empty(0, np.int64), untried, "the code has too many branches to try on")
    return formulas


def _require_one_shape(probes: Probes) -> None:
    """The same rows and columns, with the same limits infinite, in all the inner builds."""
    ledger = probes.ledger
    keys = ledger.moving(probes.inner)
    structural = np.isin(split(keys)[0], _STRUCTURE)

    def changed(build: int) -> Mask:
        values, usual = ledger.at(keys, [build])[0], ledger.usual(keys)
        return np.asarray((values != usual) & (structural | np.isinf(values) | np.isinf(usual)))

    if (build := next((each for each in probes.inner if changed(each).any()), None)) is not None:
        at = np.lexsort((~structural, ~changed(build)))[0]
        blamed = probes.blame(
            probes.points.base,
            ledger.points[build],
            lambda point: changed(probes.build([point], inner=False)[0])[at],
        )
        raise Irregular(keys[[at]], blamed)


def _misses(probes: Probes, formulas: list[Formulas], builds: Sequence[int]) -> dict[int, float]:
    """The builds that the formulas fail, each with its largest error as a multiple of that allowed."""
    errors = _errors(probes, formulas, builds)[1]
    return {
        build: float(row.max()) for build, row in zip(builds, errors, strict=True) if row.max(initial=0) > 1
    }


def _errors(probes: Probes, formulas: list[Formulas], builds: Sequence[int]) -> tuple[Ints, Iterator[Floats]]:
    ledger = probes.ledger
    keys = np.union1d(
        ledger.moving(builds), np.concatenate([np.empty(0, np.int64), *(f.keys for f in formulas)])
    )
    usual, (fields, rows, columns) = ledger.usual(keys), split(keys)
    allowed = 1e-12 * abs(np.nan_to_num(usual, posinf=0, neginf=0)) + 1e-300
    sample = Sample(
        np.array([ledger.points[each] for each in builds]).reshape(len(builds), len(probes.points.base)),
        np.empty(0, bool),
    )
    places = [np.searchsorted(keys, each.keys) for each in formulas]
    for each, at in zip(formulas, places, strict=True):
        allowed[at] = _LEEWAY * each.tolerances
    matrices = [sample.matrix(each.terms) for each in formulas]

    def errors(number: int, build: int) -> Floats:
        expected, found = usual.copy(), ledger.at(keys, [build])[0]
        for each, at, matrix in zip(formulas, places, matrices, strict=True):
            expected[at] = matrix[number] @ each.weights
        # A framework may drop a row or column whose coefficients are all 0. Its limits then do not matter.
        if ((fields == Field.HAS_COLUMN) | (fields == Field.HAS_ROW)).any():
            no_column = ledger.at(key(Field.HAS_COLUMN, 0, columns), [build])[0] == 0
            no_row = ledger.at(key(Field.HAS_ROW, rows), [build])[0] == 0
            gone = no_column & np.isin(fields, (Field.LOWER, Field.UPPER, Field.HAS_COLUMN))
            gone |= no_row & (fields == Field.HAS_ROW)
            gone |= no_row & (fields == Field.ROW_LOWER) & (expected <= allowed)
            gone |= no_row & (fields == Field.ROW_UPPER) & (expected >= -allowed)
            found[gone] = expected[gone]
        return np.nan_to_num(np.where(found == expected, 0, abs(found - expected) / allowed), nan=np.inf)

    def every() -> Iterator[Floats]:
        for number, build in enumerate(builds):
            with np.errstate(all="ignore"):
                row = errors(number, build)
            yield row

    return keys, every()


def _irregular(probes: Probes, formulas: list[Formulas], build: int) -> Irregular:
    keys, [errors] = _errors(probes, formulas, [build])
    structural = np.isin(split(keys)[0], _STRUCTURE) & (errors > 1)
    blamed = probes.blame(
        probes.points.base,
        probes.ledger.points[build],
        lambda point: bool(_misses(probes, formulas, probes.build([point], inner=False))),
    )
    return Irregular(keys[[np.argmax(structural if structural.any() else errors)]], blamed)
