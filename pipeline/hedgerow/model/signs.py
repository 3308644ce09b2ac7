"""The signs that formulas and columns can take, proved over the parameters' ranges."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any, TypeAlias

import numpy as np

from hedgerow.model.formulas import FUNCTIONS, Atoms, Formula, Scalar, Terms
from hedgerow.model.linear import Linear
from hedgerow.model.parameters import Parameter
from hedgerow.model.symbolic import Symbolic

# The signs that a quantity may have besides 0, as bits: a sum's are those of its terms, joined by `|`.
ZERO, PLUS, MINUS, EITHER = 0, 1, 2, 3
OPPOSITE = (ZERO, MINUS, PLUS, EITHER)
PRODUCT = ((ZERO,) * 4, (ZERO, PLUS, MINUS, EITHER), OPPOSITE, (ZERO, EITHER, EITHER, EITHER))

Interval: TypeAlias = tuple[Any, Any]

_MONOTONE = {"min", "max", "ceil", "floor", "exp", "log", "log10", "sqrt", "sinh", "tanh", "atan", "asinh"}
_TESTS = {"less", "less_equal", "equal", "not_equal"}
_MOST_PINNED = 8  # parameters of one formula, whose corners are tried one by one


class Signs:
    """For the formulas that are on the model's tape when this is made."""

    def __init__(self, model: Symbolic, parameters: Sequence[Parameter]) -> None:
        self._model = model
        self._atoms: Atoms = model.tape.freeze()
        self._box: dict[int, Interval] = {0: (1.0, 1.0)}
        for atom, each in enumerate(parameters, 1):
            self._box[atom] = min(each.low, each.nominal), max(each.high, each.nominal)
        self._ranges: dict[tuple[tuple[int, float], ...], tuple[float, float]] = {}

    def of(self, scalar: Scalar) -> int:
        if not isinstance(scalar, Formula):
            return PLUS if scalar > 0 else MINUS if scalar < 0 else ZERO
        low, high = self._range(scalar.terms)
        return PLUS * (not high <= 0) | MINUS * (not low >= 0)

    def never_zero(self, scalar: Scalar) -> bool:
        low, high = self._range(scalar.terms) if isinstance(scalar, Formula) else (scalar, scalar)
        return low > 0 or high < 0

    def of_function(self, function: Linear, columns: Sequence[int]) -> int:
        """The function's signs, if its columns have these."""
        terms = (PRODUCT[self.of(entry)][columns[column]] for column, entry in function.terms.items())
        return reduce(or_, terms, self.of(function.constant))

    def of_definition(self, column: int, row: int, columns: Sequence[int]) -> int:
        """The signs that the equality `row` leaves to `column`, if the other columns have these."""
        terms = self._model.row(row).terms
        own = self.of(terms.pop(column))
        rest = self.of_function(Linear(terms, -self._model.row_lower[row]), columns)
        return PRODUCT[own][OPPOSITE[rest]]

    @cached_property
    def columns(self) -> list[int]:
        """What each column's bounds allow, be they written as bounds or as inequalities."""
        model = self._model
        signs = [self.of(lower) & MINUS | self.of(upper) & PLUS for lower, upper in model.bounds()]
        for row, column in model.bound_rows():
            allowed = self.of(model.row_lower[row]) & MINUS | self.of(model.row_upper[row]) & PLUS
            if self.never_zero(entry := model.entries[model.starts[row]]):
                signs[column] &= PRODUCT[self.of(entry)][allowed]
        return signs

    def _range(self, terms: Terms) -> tuple[float, float]:
        """Limits on a formula, by interval arithmetic. They are NaN where it may be undefined."""
        key = tuple(terms.items())
        if key not in self._ranges:
            with np.errstate(all="ignore"):
                low, high = self._sum(terms, self._box)
                if len(terms) > 1 and low < 0 < high:
                    low, high = self._sum(terms, self._corners(terms))
            self._ranges[key] = float(np.min(low)), float(np.max(high))
        return self._ranges[key]

    def _corners(self, terms: Terms) -> dict[int, Interval]:
        """A formula such as price − tax · price peaks at an end of each parameter that it is linear in."""
        support = sorted(frozenset[int]().union(*(self._atoms.supports[atom] for atom in terms)))
        pinned = [each for each in support if self._degree(terms, each) == 1][:_MOST_PINNED]
        known = {atom: self._box[atom] for atom in (0, *(1 + each for each in support))}
        for each, ends in zip(pinned, np.ix_(*(known[1 + each] for each in pinned)), strict=True):
            known[1 + each] = ends, ends
        return known

    def _degree(self, terms: Terms, parameter: int) -> float:
        degree = 0.0
        for atom in terms:
            if atom == 1 + parameter:
                degree = max(degree, 1)
            elif parameter in self._atoms.supports[atom]:
                function, arguments = self._atoms.operation(atom)
                own = sum(self._degree(each, parameter) for each in arguments)
                degree = max(degree, own if function == "multiply" else math.inf)
        return degree

    def _sum(self, terms: Terms, known: dict[int, Interval]) -> Interval:
        low = high = 0.0
        for atom, weight in terms.items():
            if atom not in known:
                function, arguments = self._atoms.operation(atom)
                known[atom] = _image(function, [self._sum(each, known) for each in arguments])
            least, most = known[atom] if weight > 0 else known[atom][::-1]
            low, high = low + weight * least, high + weight * most
        return low, high


def _image(function: str, arguments: list[Interval]) -> Interval:
    """An interval that holds the function's values."""
    apply, (low, high) = FUNCTIONS[function], arguments[0]
    if function in _MONOTONE:
        return apply(*(each[0] for each in arguments)), apply(*(each[1] for each in arguments))
    if function in _TESTS:
        return 0.0, 1.0
    if function == "if":
        return np.minimum(arguments[1][0], arguments[2][0]), np.maximum(arguments[1][1], arguments[2][1])
    if function == "abs":
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
    if function == "reciprocal" and np.all((low > 0) | (high < 0)):
        return 1 / high, 1 / low
    if function == "multiply" or (function == "power" and np.all(low >= 0)):
        corners = [apply(left, right) for left in (low, high) for right in arguments[1]]
        return reduce(np.minimum, corners), reduce(np.maximum, corners)
    return (-1.0, 1.0) if function in ("sin", "cos") else (-math.inf, math.inf)
