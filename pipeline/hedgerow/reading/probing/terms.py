"""Writes numbers as weighted sums of a few terms, each a product of shapes, by sparse least squares."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.reading.probing.shapes import Shape

Term: TypeAlias = tuple[Shape, ...]  # sorted; () is the constant
_MOST_CANDIDATES = 20_000
_HELD_BACK = 2
_ALIKE = 1e-6


class Fit(NamedTuple):
    """Number `at[k]` is Σ terms[t] · weights[t, k]."""

    at: Ints
    terms: list[Term]
    weights: Floats


def term_of(*shapes: Shape) -> Term:
    return tuple(sorted(shapes, key=lambda shape: (sorted(shape.parameters), shape.function)))


class Sample:
    """Distinct points. Only the `generic` ones, with every parameter moved, test how terms combine."""

    def __init__(self, points: Floats, generic: Mask) -> None:
        self.points, self.generic = points, generic
        self._shapes: dict[Shape, Floats] = {}

    def matrix(self, terms: Iterable[Term]) -> Floats:
        ones = np.ones(len(self.points))
        return np.column_stack([math.prod(map(self._shape, term), start=ones) for term in terms])

    def _shape(self, shape: Shape) -> Floats:
        if shape not in self._shapes:
            self._shapes[shape] = shape.at(self.points.T)
        return self._shapes[shape]

    def solve(self, terms: Sequence[Term], values: Floats) -> tuple[Floats, Floats, Floats] | None:
        """Weights, each number's largest error, and how much each weight is needed.

        None unless the terms are independent, and leave something to check at the generic points.
        """
        matrix = self.matrix(terms)
        if len(terms) >= len(matrix) or not np.isfinite(matrix).all():
            return None
        sizes = np.linalg.norm(matrix, axis=0) + 1e-300
        q, r = np.linalg.qr(matrix / sizes)
        if abs(np.diag(r)).min() < 1e-12 or (1 - (q[self.generic] ** 2).sum(axis=1)).sum() < 1e-4:
            return None
        weights = np.linalg.solve(r, q.T @ values)
        errors = abs(matrix / sizes @ weights - values).max(axis=0)
        needs = abs(weights) / np.linalg.norm(np.linalg.inv(r), axis=1)[:, None]
        return weights / sizes[:, None], errors, needs

    def explains(self, terms: Sequence[Term], values: Floats, tolerances: Floats) -> Mask:
        solved = self.solve(terms, values)
        return np.zeros(len(tolerances), bool) if solved is None else solved[1] <= tolerances

    def pruned(self, terms: list[Term], at: Ints, values: Floats, tolerances: Floats) -> Iterator[Fit]:
        """Fits of the numbers `at`, which the terms explain, each without the terms that it does not need."""
        waiting = [(terms, at)]
        while waiting:
            terms, at = waiting.pop()
            solved = self.solve(terms, values[:, at])
            assert solved
            weights, _, needs = solved
            weakest = np.where(needs.min(axis=0) < 3 * tolerances[at], needs.argmin(axis=0), -1)
            for k in np.unique(weakest[weakest >= 0]) if len(terms) > 1 else ():
                some, fewer = np.flatnonzero(weakest == k), terms[:k] + terms[k + 1 :]
                fine = self.explains(fewer, values[:, at[some]], tolerances[at[some]])
                weakest[some[~fine]] = -1
                waiting += [(fewer, at[some[fine]])] * bool(fine.any())
            if (done := (weakest < 0) | (len(terms) == 1)).any():
                at = at[done]
                yield Fit(at, terms, self._rounded(terms, weights[:, done], values[:, at], tolerances[at]))

    def _rounded(self, terms: list[Term], weights: Floats, values: Floats, tolerances: Floats) -> Floats:
        """Round weights where those fit as well. Then 1 − x is exactly 0 at 1."""
        matrix = self.matrix(terms)
        errors = abs(matrix @ weights - values).max(axis=0)
        allowed = np.minimum(tolerances, 3 * errors + 1e-15 * (abs(matrix) @ abs(weights)).max(axis=0))
        best = weights.copy()
        for digits in (12, 9, 6, 3):
            short = rounded(weights, digits)
            fine = abs(matrix @ short - values).max(axis=0) <= allowed
            best[:, fine] = short[:, fine]
        return best

    def search(
        self, shapes: list[Shape], seeds: list[Term], values: Floats, tolerance: float
    ) -> list[Term] | None:
        """Terms that also explain points which the search did not see: among so many, some fit by luck."""
        shown = np.ones(len(values), bool)
        shown[np.flatnonzero(self.generic)[-_HELD_BACK:]] = False
        found = Sample(self.points[shown], self.generic[shown])._greedy(
            shapes, seeds, values[shown], tolerance
        )
        return found if found and self.explains(found, values[:, None], np.array([tolerance]))[0] else None

    def _greedy(
        self, shapes: list[Shape], seeds: list[Term], values: Floats, tolerance: float
    ) -> list[Term] | None:
        """Orthogonal least squares: add the term that explains most, and consider its neighbours next."""
        chosen, candidates = list[Term](), list[Term]()
        basis, pool, sizes = np.empty((len(values), 0)), np.empty((len(values), 0)), np.empty(0)
        offered: list[Term] = [(), *seeds, *(_products(shapes) if len(shapes) <= 7 else _beside((), shapes))]
        while len(chosen) < len(values) - 1:
            known = set(candidates)
            if new := [term for term in dict.fromkeys(offered) if term not in known][
                : _MOST_CANDIDATES - len(known)
            ]:
                columns = np.nan_to_num(self.matrix(new), posinf=0, neginf=0)
                candidates, sizes = candidates + new, np.r_[sizes, np.linalg.norm(columns, axis=0)]
                pool = np.c_[pool, columns - basis @ (basis.T @ columns)]
            lengths = np.linalg.norm(pool, axis=0)
            usable = lengths > 1e-10 * sizes
            if not usable.any():
                break
            rest = values - basis @ (basis.T @ values)
            best = (
                int(np.argmax(np.where(usable, abs(rest @ pool) / (lengths + 1e-300), -1))) if chosen else 0
            )
            direction = pool[:, best] - basis @ (basis.T @ pool[:, best])
            direction /= np.linalg.norm(direction)
            basis, pool = np.c_[basis, direction], pool - np.outer(direction, direction @ pool)
            chosen.append(candidates[best])
            if abs(values - basis @ (basis.T @ values)).max() <= tolerance:
                return chosen
            offered = _beside(chosen[-1], shapes)
        return None


def likely_terms(shares: Mapping[Shape, float]) -> Iterator[list[Term]]:
    """Sums of products that could give each shape its `share`: its value times the number's slope in it.

    The factors of one product have the same share, which is the product's value. A factor of the whole sum
    has the largest.
    """
    yield [(), *((shape,) for shape in shares)]
    products: list[list[Shape]] = []
    for shape in sorted(shares, key=shares.__getitem__):
        if products and math.isclose(shares[shape], shares[products[-1][0]], rel_tol=_ALIKE):
            products[-1].append(shape)
        else:
            products.append([shape])
    terms = [term_of(*each) for each in products]
    yield [(), *terms]
    for common in sorted(products, key=lambda each: -abs(shares[each[0]]))[:3] if len(terms) > 2 else ():
        yield [(), term_of(*common), *(term_of(*each, *common) for each in products if each is not common)]


def _products(shapes: list[Shape]) -> list[Term]:
    return [
        term_of(*each) for count in range(len(shapes)) for each in itertools.combinations(shapes, count + 1)
    ]


def _beside(term: Term, shapes: list[Shape]) -> list[Term]:
    """The terms with one shape more or fewer."""
    fewer = [term[:k] + term[k + 1 :] for k in range(len(term))]
    return fewer + [term_of(*term, shape) for shape in shapes if shape not in term]


def rounded(values: Floats, digits: int) -> Floats:
    shift = (digits - 1 - np.floor(np.log10(abs(values) + (values == 0)))).clip(-300, 300)
    unit = 10.0 ** abs(shift)
    return np.where(shift >= 0, np.round(values * unit) / unit, np.round(values / unit) * unit)
