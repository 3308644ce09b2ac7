"""Looks for branches that sampling would miss, such as `0.41 < x < 0.42`.

The function is called with floats that note each comparison in which they, or formulas of them, take
part. If one could go the other way inside the ranges, the function is called again just past that point. This
only chooses where to build the model for the proof. It sees nothing that NumPy or another program compares.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.model.formulas import Formula, Scalar, Tape, apply, stack
from hedgerow.model.parameters import Parameter
from hedgerow.model.signs import EITHER, Signs
from hedgerow.model.symbolic import Symbolic
from hedgerow.reading.probing.building import Model
from hedgerow.solving import workers

_MOST_CALLS = 24  # and one for each parameter
_DRAWS, _LINE = 1024, 2048


def turning_points(
    model: Model, parameters: Sequence[Parameter], start: Floats
) -> tuple[list[Floats], list[int]]:
    """Points at which comparisons go other ways, and the parameters of any that had to be left untried.

    Where a fork is to be had, the search runs in one, so that no cache of the user's keeps such a float.
    """
    if not workers.can_fork() or model.packed is None:
        points, untried = _search(model, (parameters, start))
    else:
        try:
            [(_, (points, untried))] = workers.on_workers(1, _search, model, {0: (parameters, start)})
        finally:
            workers.release()
    model.builds += 1 + len(points)
    return points, untried


class _Noting(float):
    formula: Formula
    tests: list[tuple[Formula, bool]]  # each difference that was compared, and whether it was above 0
    __array_priority__ = 1e6  # so that NumPy's scalars leave their arithmetic to this class
    __hash__ = float.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)

    def __deepcopy__(self, memo: object) -> "_Noting":
        return self

    def __neg__(self) -> Any:
        return self * -1.0

    def __abs__(self) -> Any:
        return -self if self < 0 else self


def _noting(value: Any, formula: Scalar, tests: list[tuple[Formula, bool]]) -> Any:
    if not isinstance(formula, Formula) or isinstance(value, complex):
        return value
    number = _Noting(value)
    number.formula, number.tests = formula, tests
    return number


def _method(plain: Callable[..., Any], symbolic: Callable[..., Any] | None, swapped: bool = False) -> Any:
    def method(self: _Noting, other: Any) -> Any:
        known = isinstance(other, _Noting)
        values, formulas = (float(self), float(other) if known else other), (self.formula, other)
        result = plain(*values[:: -1 if swapped else 1])
        if not isinstance(other, int | float | np.integer) or not np.isfinite(values[1]):
            return result
        formulas = self.formula, other.formula if isinstance(other, _Noting) else float(other)
        if symbolic is not None:
            return _noting(result, symbolic(*formulas[:: -1 if swapped else 1]), self.tests)
        if isinstance(difference := formulas[0] - formulas[1], Formula):
            self.tests.append((difference, bool(values[0] > values[1])))
        return result

    return method


for _name in ("lt", "le", "gt", "ge"):
    setattr(_Noting, f"__{_name}__", _method(getattr(operator, _name), None))
for _name in ("add", "sub", "mul", "truediv", "pow"):
    _plain = getattr(operator, _name)
    _symbolic = (lambda base, exponent: apply("power", base, exponent)) if _name == "pow" else _plain
    setattr(_Noting, f"__{_name}__", _method(_plain, _symbolic))
    setattr(_Noting, f"__r{_name}__", _method(_plain, _symbolic, swapped=True))


def _search(model: Model, given: tuple[Sequence[Parameter], Floats]) -> tuple[list[Floats], list[int]]:
    parameters, point = given
    tape, points = Tape(len(parameters)), list[Floats]()
    seen: set[tuple[object, bool]] = set()
    waiting: list[tuple[Floats, list[tuple[Formula, bool]], int]] = []
    while True:
        tests: list[tuple[Formula, bool]] = []
        values = (_noting(value, tape.parameter(k), tests) for k, value in enumerate(point.tolist()))
        with suppress(Exception, SystemExit):
            model.call(dict(zip(model.names, values, strict=True)))
        signs, distinct = Signs(Symbolic(tape), parameters), {_key(*each): each for each in tests}
        seen |= distinct.keys()
        path = [each for each in distinct.values() if signs.of(each[0]) == EITHER]
        waiting += [(point, path, k) for k in reversed(range(len(path)))]
        turned = None
        while waiting and turned is None:
            start, path, k = waiting.pop()
            if (other := _key(path[k][0], not path[k][1])) not in seen:
                seen.add(other)
                turned = _turn(tape, parameters, start, path[: k + 1])
        if turned is None:
            return points, []
        if len(points) == _MOST_CALLS + len(parameters):
            return points, np.flatnonzero(turned != start).tolist()
        points.append(point := turned)


def _key(test: Formula, above: bool) -> tuple[object, bool]:
    return frozenset(test.terms.items()), above


def _turn(
    tape: Tape, parameters: Sequence[Parameter], start: Floats, path: list[tuple[Formula, bool]]
) -> Floats | None:
    """The nearest point at which the last test goes the other way, and the fewest of the others do."""
    atoms, random = tape.freeze(), np.random.default_rng(0)
    own = sorted({k for atom in path[-1][0].terms for k in atoms.supports[atom]})
    path = [each for each in path if any(not atoms.supports[atom].isdisjoint(own) for atom in each[0].terms)]
    path = path[-50:]
    weights = stack([test.terms.items() for test, _ in path], atoms.count)
    low, high = (np.array([getattr(parameters[k], end) for k in own]) for end in ("low", "high"))

    def tests(values: Floats) -> tuple[Floats, Floats]:
        points = np.tile(start, (len(values), 1))
        points[:, own] = values
        return points, np.hstack([weights @ atoms.evaluate(part) for part in np.array_split(points, 8)])

    alone = np.eye(len(own), dtype=bool)
    rising = tests(np.where(alone, high, start[own]))[1][-1] > tests(np.where(alone, low, start[own]))[1][-1]
    ends = np.where(rising, high, low), np.where(rising, low, high)
    lines = [np.linspace(start[own], end, _LINE) for end in ends]
    points, values = tests(np.vstack([*lines, random.uniform(low, high, (_DRAWS, len(own)))]))
    kept = (values > 0) == np.array([above for _, above in path])[:, None]
    turned = np.flatnonzero(~kept[-1] & np.isfinite(values[-1]) & (values[-1] != 0))
    distances = (abs(points[turned][:, own] - start[own]) / (high - low + 1e-300)).sum(axis=1)
    order = np.lexsort((distances, -kept[:, turned].sum(axis=0)))
    return points[turned[order[0]]] if len(turned) else None
