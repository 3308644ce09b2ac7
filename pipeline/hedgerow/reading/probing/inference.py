"""Finds a formula for each number that moves, and builds the model again only where the builds so far fail.

For the numbers of one group of parameters, it tries in turn: sums and products of the parameters; sums and
products of the shapes that the number takes along each parameter; a polynomial. Every request for more builds
is shared among all the groups.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.reading.probing.dependence import Group, colouring, differs
from hedgerow.reading.probing.probes import STRATA, Irregular, Probes
from hedgerow.reading.probing.shapes import Shape, Slice, Solved, joint, linear, scaled_annuity, series
from hedgerow.reading.probing.terms import Fit, Sample, Term, likely_terms, rounded, term_of

_FIT = 2e-10  # the error allowed, as a share of the number's largest size
_FEWEST_DIGITS = 7
_STEPS = (3, 4, 6, 10, 16, 24, 34)  # along one parameter
_MOST_SHAPES = 24  # in one group, before one polynomial is tried for all its numbers
_MOST_GENERIC = 300
_ROUGH = 1e5  # times the tolerance: a polynomial that is still this far off will never fit


@dataclass(frozen=True, eq=False)
class Formulas:
    """Number `keys[k]` is Σ terms[t] · weights[t, k], to within `tolerances[k]`."""

    keys: Ints
    terms: list[Term]
    weights: Floats
    tolerances: Floats


@dataclass
class _Needs:
    steps: set[int] = field(default_factory=set)  # the parameters along which to go on
    generic: bool = False


class Inference:
    def __init__(self, probes: Probes, groups: list[Group]) -> None:
        self._probes, self._groups = probes, groups
        self._steps = np.full(len(probes.points.base), 2)
        self._solved: Solved = {}
        self._sets = np.zeros((len(groups), len(self._steps)), bool)
        for row, group in zip(self._sets, groups, strict=True):
            row[list(group.parameters)] = True

    def formulas(self, also: list[int]) -> list[Formulas]:
        """Formulas that fit the inner builds and those `also`. Irregular if some number has none."""
        found: list[Formulas] = []
        waiting = self._groups
        while waiting:
            needs, left = _Needs(), []
            for group in waiting:
                known = [term for each in found for term in each.terms] if len(group.parameters) > 4 else []
                fitting = _Fitting(self._probes, group, also, self._steps, needs, self._solved)
                found += fitting.run(known)
                left += [Group(group.parameters, fitting.unexplained)] * bool(len(fitting.unexplained))
            self._build(needs)
            waiting = left
        return found

    def _build(self, needs: _Needs) -> None:
        points, wanted = self._probes.points, list[Floats]()
        needy = np.isin(range(len(self._steps)), list(needs.steps))
        goals = np.array([next((each for each in _STEPS if each > done), done) for done in self._steps], int)
        for level in range(2, goals[needy].max(initial=0)):
            colours = colouring(self._sets & needy & (self._steps <= level) & (level < goals))
            wanted += [
                points.moved(colours == each, points.level(level)) for each in range(colours.max() + 1)
            ]
        self._steps[needy] = goals[needy]
        self._probes.build([*wanted, *points.drawn(len(self._probes.generic) // 2 * needs.generic)])


class _Fitting:
    """One attempt at the numbers of one group. Numbers that are always equal get the very same formula."""

    def __init__(
        self, probes: Probes, group: Group, also: list[int], steps: Ints, needs: _Needs, solved: Solved
    ) -> None:
        self._solved = solved
        self._probes, self._group, self._steps, self._needs = probes, group, steps, needs
        self._own = own = list(group.parameters)
        builds = np.array(probes.inner + also)
        points = np.array([probes.ledger.points[build] for build in builds])
        distinct = np.sort(np.unique(points[:, own], axis=0, return_index=True)[1])
        points, builds = points[distinct], builds[distinct]
        self._moved = points[:, own] != probes.points.base[own]
        self._sample = Sample(points, self._moved.all(axis=1))
        values, self._twins = np.unique(probes.ledger.at(group.keys, builds), axis=1, return_inverse=True)
        self._values, self._twins = values, self._twins.ravel()
        self._tolerances = tolerances_of(values[distinct < len(probes.inner)])
        self._open = np.ones(values.shape[1], bool)
        self._fits: list[Fit] = []

    @property
    def unexplained(self) -> Ints:
        return self._group.keys[self._open[self._twins]]

    def run(self, known: list[Term]) -> Iterator[Formulas]:
        known = [term for term in known if all(shape.parameters <= set(self._own) for shape in term)]
        for count in itertools.count(1):
            if not self._open.any():
                break
            number = int(self._open.argmax())
            slices = self._slices(number)
            if count > _MOST_SHAPES and self._polynomials(slices, number):
                break
            if (terms := self._terms(number, slices, list(dict.fromkeys(known)))) is None:
                break
            self._take(terms, prune=True)
        for at, terms, weights in self._fits:
            places = np.full(len(self._open), -1)
            places[at] = np.arange(len(at))
            own = np.flatnonzero(places[self._twins] >= 0)
            twins = self._twins[own]
            yield Formulas(self._group.keys[own], terms, weights[:, places[twins]], self._tolerances[twins])

    def _take(self, terms: list[Term], prune: bool) -> float:
        """Settle the numbers that the terms explain. Gives the others' largest error, in tolerances."""
        at = np.flatnonzero(self._open)
        if (solved := self._sample.solve(terms, self._values[:, at])) is None:
            return np.inf
        errors = solved[1] / self._tolerances[at]
        if (fine := errors <= (1.01 if prune else 0.3)).any() and prune:
            self._fits += self._sample.pruned(terms, at[fine], self._values, self._tolerances)
        elif fine.any():
            self._fits.append(Fit(at[fine], terms, solved[0][:, fine]))
        self._open[at[fine]] = False
        return float(errors.max())

    def _slices(self, number: int) -> list[Slice]:
        points, count = self._probes.points, self._moved.sum(axis=1)
        return [
            Slice(
                parameter,
                self._sample.points[rows, parameter],
                self._values[rows, number],
                self._tolerances[number],
                points.base,
                points.low,
                points.high,
            )
            for parameter, rows in zip(self._own, (count == self._moved.T), strict=True)
        ]

    def _terms(self, number: int, slices: list[Slice], known: list[Term]) -> list[Term] | None:
        """The terms of one number. None if it needs more builds, which are then asked for."""
        values, tolerance = self._values[:, [number]], self._tolerances[[number]]
        shapes, curved, unknown = _shapes(slices, self._solved)
        guesses = [] if unknown else list(likely_terms(shapes))
        held = {parameter for term in known for shape in term for parameter in shape.parameters}
        guesses += [list(dict.fromkeys([(), *known, *((linear(k),) for k in self._own if k not in held)]))]
        searched = not unknown and (len(self._own) <= 7 or all(len(each.steps) > 2 for each in slices))
        for terms in guesses:
            if self._sample.explains(terms, values, tolerance)[0]:
                return terms
        if searched:
            seeds = [term for each in guesses for term in each]
            if found := self._sample.search(list(shapes), seeds, values[:, 0], tolerance[0]):
                return found
        self._ask(number, slices, curved, unknown)
        return None

    def _ask(self, number: int, slices: list[Slice], curved: list[Slice], unknown: list[Slice]) -> None:
        needs, generic = self._needs, int(self._sample.generic.sum())
        for each in unknown:
            steps = self._steps[each.parameter]
            if steps >= _STEPS[-1] or (steps >= 16 and each.polynomial()[1] > _ROUGH * each.tolerance):
                raise self._irregular(number, [each.parameter])
        doubtful = [each for each in slices if len(each.steps) < (5 if each in curved else 3)]
        if unknown or doubtful:
            needs.steps |= {each.parameter for each in (*unknown, *doubtful)}
        elif generic < min(2 ** (len(slices) + len(curved)) + 4, 24 + 4 * len(slices)):
            needs.generic = True
        elif not self._polynomials(slices, number):
            raise self._irregular(number, self._own)

    def _polynomials(self, slices: list[Slice], number: int) -> bool:
        """Fit all the numbers that are left, or ask for the builds to do so. False if there is no hope."""
        straight = [each.parameter for each in slices if each.fits(linear(each.parameter))]
        curved = [k for k in self._own if k not in straight]
        if not 1 <= len(curved) <= 2 or len(straight) > 3:
            return False
        points, error = self._probes.points, np.inf
        lines = [each for count in range(4) for each in itertools.combinations(map(linear, straight), count)]
        for degree in range(2, 32):
            terms = [
                term_of(
                    *line,
                    *(
                        series(k, points.low[k], points.high[k], (0.0,) * (power - 1) + (1.0,))
                        for k, power in zip(curved, powers, strict=True)
                        if power
                    ),
                )
                for powers in itertools.product(range(degree + 1), repeat=len(curved))
                for line in lines
                if sum(powers) <= degree
            ]
            if len(terms) > 0.75 * self._sample.generic.sum():
                hopeful = len(self._probes.generic) < _MOST_GENERIC and (degree <= 9 or error < _ROUGH * 10)
                self._needs.generic |= hopeful
                return hopeful
            error = self._take(terms, prune=False)
            if not self._open.any():
                return True
        return False

    def _irregular(self, number: int, parameters: list[int]) -> Irregular:
        """A parameter that the groups did not show may move the number in a small part of its range."""
        probes, keys = self._probes, self._group.keys[self._twins == number][:1]

        def is_wrong(point: Floats) -> bool:
            alone = probes.points.moved(self._own, point)
            return bool(differs(probes.values(keys, point), probes.values(keys, alone))[0])

        edges = [build for build in range(len(probes.ledger.points)) if build not in probes.inner]
        for point in (probes.ledger.points[build] for build in probes.generic[:STRATA] + edges[:STRATA]):
            if is_wrong(point):
                return Irregular(keys, probes.blame(probes.points.moved(self._own, point), point, is_wrong))
        return Irregular(keys, parameters)


def _shapes(slices: list[Slice], solved: Solved) -> tuple[dict[Shape, float], list[Slice], list[Slice]]:
    """The shapes, each with its share; the slices that are curved; those of them that no shape explains.

    Along a parameter with only two steps, the number is taken to be straight.
    """
    simple = {each: [linear(each.parameter)] if len(each.steps) < 3 else each.simple() for each in slices}
    curved = [each for each in slices if simple[each] != [linear(each.parameter)]]
    found: dict[Shape, Slice] = {}
    for first, second in itertools.permutations(curved, 2):
        if second not in found.values() and not (simple[first] and simple[second]):
            found |= dict.fromkeys(joint(first, second), second)
    if not found and len(pair := [each for each in curved if not simple[each]]) == 2:
        for first, second in itertools.permutations(pair):
            found |= dict.fromkeys([] if found else scaled_annuity(first, second), second)
    paired, unknown = {parameter for shape in found for parameter in shape.parameters}, []
    for each in slices:
        if each.parameter not in paired:
            shapes = simple[each] or each.solved(solved)
            found |= dict.fromkeys(shapes or (), each)
            unknown += [] if shapes else [each]
    return (
        {shape: each.slope(shape) * float(shape.at(each.base)) for shape, each in found.items()},
        curved,
        unknown,
    )


def tolerances_of(values: Floats) -> Floats:
    """For build × number. One that never has many digits was printed, and is as good as its last digit."""
    sizes, last = abs(values), np.zeros(values.shape)
    for digits in range(11, _FEWEST_DIGITS - 1, -1):
        short = abs(rounded(values, digits) - values) <= 1e-15 * sizes
        if not short.any():
            break
        last[short] = 10.0 ** (np.floor(np.log10(sizes[short] + 1e-290)) + 1 - digits)
    printed = (last > 0).mean(axis=0) > 0.5
    return np.maximum(_FIT * sizes.max(axis=0) + 1e-300, 1.5 * last.max(axis=0) * printed)
