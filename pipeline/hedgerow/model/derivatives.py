"""Derivatives of formulas in the parameters, by one backward pass over the atoms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.model.formulas import FUNCTIONS, Atoms

_STEPS = ("less", "less_equal", "equal", "not_equal", "ceil", "floor")
_IMAGINARY = 1e-100

# The derivative in each argument. Any other function is analytic, and has one argument.
_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "multiply": lambda a, b: (b, a),
    "power": lambda a, b: (np.where(b == 0, 0.0, b * a ** (b - 1)), np.where(a == 0, 0.0, a**b * np.log(a))),
    "min": lambda a, b: (a <= b, a > b),
    "max": lambda a, b: (a >= b, a < b),
    "abs": lambda a: (np.sign(a),),
    "if": lambda test, then, otherwise: (0.0, test != 0, test == 0),
    **dict.fromkeys(_STEPS, lambda *arguments: (0.0,) * len(arguments)),
}


def gradient(atoms: Atoms, scenarios: Floats, weights: Floats) -> Floats:
    """Scenario × parameter: the derivative of the sum of the atoms times `weights` (atom × scenario).

    A step counts as flat, and a kink takes the side that the formula takes.
    """
    values, adjoints = atoms.evaluate(scenarios), weights.copy()
    with np.errstate(all="ignore"):
        for function, members, arguments in reversed(atoms.schedule):
            outer = adjoints[members]
            partials = _partials(function, [argument @ values for argument in arguments])
            for argument, partial in zip(arguments, partials, strict=True):
                # A branch that is not taken may be undefined.
                adjoints += argument.T @ np.where((outer == 0) | (partial == 0), 0.0, outer * partial)
    return adjoints[1 : 1 + atoms.parameters].T


def _partials(function: str, arguments: list[Floats]) -> tuple[Any, ...]:
    if function in _PARTIALS:
        return _PARTIALS[function](*arguments)
    (argument,) = arguments  # the complex step, which is exact to rounding
    return (FUNCTIONS[function](argument + 1j * _IMAGINARY).imag / _IMAGINARY,)
