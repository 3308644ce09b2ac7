"""Searches the ranges for a scenario at which a formula has no value.

It tries corners and inner points, and bisects towards each place where a divisor changes sign. A fault that
it reports is real; a formula that fails only in a sliver of a range can escape it.
"""

from collections.abc import Iterator

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.errors import listing
from hedgerow.model.problem import Problem
from hedgerow.model.reach import dependence, sections

_ROUNDS, _POINTS = 8, 64
_BISECTIONS = 60
_BLOW_UP = 1e12  # times its nominal size
_MAY_DIVIDE = ("reciprocal", "power", "abs")


def undefined_formulas(problem: Problem) -> list[str]:
    """One message for each set of parameters that can leave a formula undefined."""
    if set(problem.atoms.functions) <= {"multiply", "equal"}:
        return []
    faults: dict[tuple[int, ...], str] = {}
    crossed: set[int] = set()
    for points in _probes(problem):
        faults = _faults_at(problem, points, np.inf) | faults
        points = np.where(problem.low < problem.high, points, problem.nominal)  # no label is bisected
        faults = _faults_at(problem, _zeros_of_divisors(problem, points, crossed), _BLOW_UP) | faults
    return [faults[parameters] for parameters in sorted(faults)]


def _probes(problem: Problem) -> Iterator[Floats]:
    low, high = problem.low, problem.high
    yield np.array([low, high, np.clip(0, low, high)])
    for at in problem.series:
        yield problem.completed(
            np.array([at]), np.arange(len(problem.parameters[at].labels), dtype=float)[:, None]
        )
    random = np.random.default_rng(0)
    for number in range(_ROUNDS):
        levels = random.random((_POINTS, len(low)))
        yield low + levels * (high - low) if number % 2 else np.where(levels < 0.5, low, high)


def _zeros_of_divisors(problem: Problem, points: Floats, crossed: set[int]) -> Floats:
    """Scenarios at which a divisor is all but 0. Those in `crossed` are skipped, and the rest join it."""
    atoms = problem.atoms
    operations = np.flatnonzero(np.isin(atoms.functions, _MAY_DIVIDE))
    divisors = atoms.arguments[atoms.starts[operations]]
    signs = np.sign(divisors @ atoms.evaluate(np.vstack([problem.nominal, points])))
    flips = signs[:, 1:] * signs[:, :1] < 0
    chosen = [each for each in np.flatnonzero(flips.any(axis=1)).tolist() if each not in crossed][:_POINTS]
    crossed.update(chosen)
    near, far = np.tile(problem.nominal, (len(chosen), 1)), points[flips[chosen].argmax(axis=1)]
    for _ in range(_BISECTIONS if chosen else 0):
        middle = (near + far) / 2
        same = (np.sign((divisors[chosen] @ atoms.evaluate(middle)).diagonal()) == signs[chosen, 0])[:, None]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return far


def _faults_at(problem: Problem, points: Floats, growth: float) -> dict[tuple[int, ...], str]:
    atoms = problem.atoms.evaluate(points)
    faults: dict[tuple[int, ...], str] = {}
    for section in sections(problem):
        vector = section.coefficients
        with np.errstate(all="ignore"):
            values = (vector.weights @ atoms).T
            bad = ~np.isfinite(values) | (abs(values) > growth * (1e-3 + abs(vector.nominal[vector.moving])))
        bad &= np.isfinite(vector.nominal[vector.moving])
        if not bad.any():
            continue
        holds = dependence(problem, vector)
        for moved in np.flatnonzero(bad.any(axis=0))[:_POINTS]:
            point, parameters = points[bad[:, moved].argmax()], sorted(holds[[moved]].indices.tolist())
            where = listing(problem.described(point.round(12) + 0, parameters))
            faults.setdefault(
                tuple(parameters),
                f"{section.describe(problem, vector.moving[moved])} is undefined at {where}, which the "
                "ranges allow. Narrow the range, or guard the formula with Expr_if.",
            )
    return faults
