"""The shapes that a number may take along one parameter, while the others stay at the base.

A shape is matched up to a scale and a shift, a + w · shape(x), so three points can confirm one. An exponent
or a lifetime that is solved for takes a fourth, unless it comes out as a round number.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.model.formulas import FUNCTIONS, Formula, apply, total

# A weighted sum of parameters, in which -1 stands for the number 1.
Sum: TypeAlias = tuple[tuple[int, Any], ...]


def _apply(function: str, *arguments: Any) -> Any:
    if any(isinstance(each, Formula) for each in arguments):
        return apply(function, *arguments)
    return FUNCTIONS[function](*(np.asarray(each, float) for each in arguments))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent == -1:
        return _apply("reciprocal", base)
    return _apply("power", base, exponent)


def _annuity(rate: Any, years: Any, may_be_zero: bool, due: bool, inverse: bool) -> Any:
    """r / (1 − (1 + r)⁻ⁿ), which is 1 / n at r = 0. An annuity `due` is paid a year sooner."""
    above, below = rate * _power(1 + rate, -1.0) if due else rate, 1 - _power(1 + rate, -years)
    if inverse:
        above, below = below, above
    value = _apply("multiply", above, _power(below, -1.0))
    limit = years if inverse else _power(years, -1.0)
    return _apply("if", rate, value, limit) if may_be_zero else value


def _series(position: Any, *weights: float) -> Any:
    """Σ weightₖ · Tₖ, from k = 1. It has no value outside the range on which it was fitted."""
    terms = [weight * _chebyshev(position, k) for k, weight in enumerate(weights, 1) if weight]
    return total(terms) if isinstance(position, Formula) else sum(terms)


def _chebyshev(position: Any, degree: int) -> Any:
    return position if degree == 1 else _apply("cos", _apply("acos", position) * float(degree))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "linear": lambda x: x,
    "log": partial(_apply, "log"),
    "exp": partial(_apply, "exp"),
    "power": _power,
    "annuity": _annuity,
    "series": _series,
}
_ANNUITIES = [(due, inverse) for inverse in (False, True) for due in (False, True)]
_UNITS = (1.0, 0.01)  # a rate may be given in percent


class Shape(NamedTuple):
    function: str
    arguments: tuple[Sum, ...]
    options: tuple[Any, ...] = ()

    @property
    def parameters(self) -> frozenset[int]:
        return frozenset(parameter for each in self.arguments for parameter, _ in each) - {-1}

    def at(self, values: Any) -> Any:
        """`values[k]` is a number, an array or a Formula for parameter k."""
        sums = (sum(w if k < 0 else values[k] * w for k, w in each) for each in self.arguments)
        with np.errstate(all="ignore"):
            return _FUNCTIONS[self.function](*sums, *self.options)


# What was found for each slice, up to scale and shift. Many numbers share one.
Solved: TypeAlias = dict[object, list[Shape] | None]


def linear(parameter: int) -> Shape:
    return Shape("linear", (((parameter, 1.0),),))


def series(parameter: int, low: float, high: float, weights: tuple[float, ...]) -> Shape:
    half = (high - low) / 2 * (1 + 1e-6)
    return Shape("series", (((parameter, 1 / half), (-1, -(low + high) / 2 / half)),), weights)


def _powered(base: Sum, exponent: Any) -> Shape:
    return Shape("power", (base, ((-1, exponent),)))


@dataclass(frozen=True, eq=False)
class Slice:
    """One number's `values` at the `steps` of one parameter."""

    parameter: int
    steps: Floats
    values: Floats
    tolerance: float
    base: Floats
    low: Floats
    high: Floats

    def fits(self, *shapes: Shape) -> bool:
        """Whether a constant and these shapes explain it, with a point to spare."""
        columns = [self._along(shape) for shape in shapes]
        if len(self.steps) < len(shapes) + 2 or not np.isfinite(columns).all():
            return False
        return self._fitted(columns)[1] <= self.tolerance

    def slope(self, shape: Shape) -> float:
        return float(self._fitted([self._along(shape)])[0][0])

    def simple(self) -> list[Shape] | None:
        """The commonest shapes, which have nothing to solve for."""
        x = ((self.parameter, 1.0),)
        line, inverse, square, cube = linear(self.parameter), *(_powered(x, k) for k in (-1.0, 2.0, 3.0))
        choices = [line], [inverse], [square], [Shape("log", (x,))], [line, inverse], [line, square]
        return next((each for each in (*choices, [line, square, cube]) if self.fits(*each)), None)

    def solved(self, earlier: Solved) -> list[Shape] | None:
        """A power, an exponential, a pole or an annuity, with one constant to find; else a polynomial."""
        changes = self.values - self.values[0]
        outline = self.steps.tobytes(), (changes / changes[abs(changes).argmax()]).round(6).tobytes()
        key = self.parameter, outline
        if key not in earlier or ((known := earlier[key]) and not self.fits(*known)):
            earlier[key] = self._solved()
        return earlier[key]

    def _solved(self) -> list[Shape] | None:
        found = [
            (shape, digits) for make, grid in self._families() for shape, digits in self.solve(make, grid)
        ]
        if found := [each for each in found if each[1] <= 3 or len(self.steps) > 3]:
            return [min(found, key=lambda each: each[1])[0]]
        shape, error = self.polynomial()
        return [shape] if error <= self.tolerance / 2 and len(self.steps) > 5 else None

    def polynomial(self) -> tuple[Shape, float]:
        """The shortest Chebyshev series that fits, else the longest that leaves two points to spare."""
        make = partial(series, self.parameter, self.low[self.parameter], self.high[self.parameter])
        columns: list[Floats] = []
        for degree in range(max(len(self.steps) - 3, 1)):
            columns.append(self._along(make((0.0,) * degree + (1.0,))))
            weights, error = self._fitted(columns)
            if error <= self.tolerance / 8:
                break
        return make(tuple((weights / (abs(weights).max() or 1)).tolist())), error

    def solve(self, make: Callable[[Any], Shape], grid: Floats) -> Iterator[tuple[Shape, int]]:
        """The members of a family that fit, each with the fewest digits that its constant needs."""
        from scipy.optimize import brentq

        order = np.argsort(self.steps)
        three = order[[0, len(order) // 2, -1]]
        y = self.values[three]

        def miss(constant: Any) -> Any:
            s = np.atleast_2d(make(constant).at(self._at(self.steps[three]))).T
            with np.errstate(all="ignore"):
                return (s[1] - s[0]) / (s[2] - s[0]) - (y[1] - y[0]) / (y[2] - y[0])

        signs = np.sign(misses := miss(grid[:, None])) * np.where(np.isfinite(misses), 1, np.nan)
        for at in np.flatnonzero(signs[:-1] * signs[1:] <= 0)[:3]:
            try:
                root = brentq(lambda each: miss(each)[0], *grid[at : at + 2], xtol=1e-300, disp=False)
            except ValueError:
                continue
            for digits in (1, 2, 3, 5, 17) if self.fits(make(root)) else ():
                if self.fits(shape := make(float(f"{root:.{digits}g}"))):
                    yield shape, digits
                    break

    def may_be_zero(self, parameter: int) -> bool:
        return bool(self.low[parameter] <= 0 <= self.high[parameter])

    def _families(self) -> Iterator[tuple[Callable[[Any], Shape], Floats]]:
        k = self.parameter
        low, high = self.low[k], self.high[k]
        exponents, far = _either_sign(0.011, 1e4), (high - low) * np.geomspace(1e-3, 1e5, 60)
        yield partial(_powered, ((k, 1.0),)), exponents
        for weight in (sign * unit for unit in _UNITS for sign in (-1, 1)):
            yield partial(_powered, ((-1, 1.0), (k, weight))), exponents
        yield (
            (lambda pole: _powered(((k, 1.0), (-1, -pole)), -1.0)),
            np.r_[low - far[::-1], np.nan, high + far],
        )
        yield (lambda t: Shape("exp", (((k, t), (-1, -t * low)),))), _either_sign(1e-4, 200) / (high - low)
        yield partial(_with_rate, k), np.geomspace(1e-4, 1e9, 100)
        for unit in _UNITS:
            for kind in _ANNUITIES:
                options = (self.may_be_zero(k), *kind)
                yield partial(_with_years, ((k, unit),), options), np.geomspace(1.01, 300, 40)

    def _at(self, steps: Floats) -> Mapping[int, Any]:
        return _Moved(self.base, self.parameter, steps)

    def _along(self, shape: Shape) -> Floats:
        return np.broadcast_to(shape.at(self._at(self.steps)), self.steps.shape)

    def _fitted(self, columns: list[Floats]) -> tuple[Floats, float]:
        matrix, y = np.column_stack(columns), self.values - self.values.mean()
        matrix = matrix - matrix.mean(axis=0)
        sizes = abs(matrix).max(axis=0) + 1e-300
        weights = np.linalg.lstsq(matrix / sizes, y)[0]
        return weights / sizes, float(abs(matrix / sizes @ weights - y).max())


class _Moved(dict[int, Any]):
    def __init__(self, base: Floats, parameter: int, steps: Floats) -> None:
        super().__init__({parameter: steps})
        self._base = base

    def __missing__(self, parameter: int) -> Any:
        return self._base[parameter]


def joint(first: Slice, second: Slice) -> list[Shape]:
    """Shapes of two parameters that explain the `second`'s slice, such as an annuity of rate and years."""
    i, j = first.parameter, second.parameter
    x, y, zero = ((i, 1.0),), ((j, 1.0),), first.may_be_zero(i)
    shapes = [Shape("annuity", (((i, unit),), y), (zero, *kind)) for unit in _UNITS for kind in _ANNUITIES]
    bases = [x, *(((-1, 1.0), (i, sign * unit)) for unit in _UNITS for sign in (1, -1))]
    shapes += [Shape("power", (base, ((j, sign),))) for base in bases for sign in (-1.0, 1.0)]
    shapes += [_powered(((i, 1.0), (j, sign)), -1.0) for sign in (1.0, -1.0) if i < j]
    fitting = [shape for shape in shapes if second.fits(shape)]
    return [shape for shape in fitting if first.fits(shape)][:1] or fitting[:1]


def scaled_annuity(rate: Slice, years: Slice) -> list[Shape]:
    """The annuity of α · rate and β · years, as when both are factors on their nominal values."""
    i, j = rate.parameter, years.parameter
    for shape, _ in years.solve(partial(_with_rate, j), np.geomspace(1e-4, 1e9, 100)):
        growth = math.log1p(shape.arguments[0][0][1])  # β · ln(1 + α · rate), at the base

        def make(alpha: Any, growth: float = growth) -> Shape:
            beta = growth / np.log1p(alpha * rate.base[i])
            return Shape("annuity", (((i, alpha),), ((j, beta),)), (rate.may_be_zero(i), False, False))

        for found, digits in rate.solve(make, np.geomspace(1e-3, 1, 40) / abs(rate.base[i])):
            if digits <= 3 or len(rate.steps) > 3:
                return [found]
    return []


def _with_rate(parameter: int, rate: Any) -> Shape:
    return Shape("annuity", (((-1, rate),), ((parameter, 1.0),)), (False, False, False))


def _with_years(rate: Sum, options: tuple[bool, ...], years: Any) -> Shape:
    return Shape("annuity", (rate, ((-1, years),)), options)


def _either_sign(least: float, most: float) -> Floats:
    sizes = np.geomspace(least, most, 60)
    return np.r_[-sizes[::-1], sizes]
