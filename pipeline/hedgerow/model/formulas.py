"""Coefficients as formulas of the uncertain parameters.

Every formula is a weighted sum of *atoms*. Atom 0 is the number 1, atoms 1 to P are the parameters, and each
later atom is one operation (a product, a power, a test) on formulas of earlier atoms. A `Tape` records atoms
while a model is compiled, each only once. Frozen into `Atoms`, it evaluates a batch of scenarios with a few
NumPy calls, after which all coefficients follow from one sparse product.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, MutableMapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints

Terms: TypeAlias = dict[int, float]
FrozenTerms: TypeAlias = tuple[tuple[int, float], ...]

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "multiply": np.multiply,
    "reciprocal": np.reciprocal,
    "power": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "less": np.less,
    "less_equal": np.less_equal,
    "equal": np.equal,
    "not_equal": np.not_equal,
    "if": lambda test, then, otherwise: np.where(test != 0, then, otherwise),
    **{
        name: getattr(np, name)
        for name in ("abs", "ceil", "floor", "exp", "log", "log10", "sqrt", "sin", "cos", "tan")
    },
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}

# Products of sums are multiplied out up to this many terms. Atoms then hold few parameters each, which keeps
# the robust counterpart small.
MOST_EXPANDED_TERMS = 256


class Formula:
    """A weighted sum of atoms, at least one of them uncertain. Arithmetic gives a float when none is left."""

    __slots__ = ("tape", "terms")
    __array_ufunc__ = None

    def __init__(self, tape: Tape, terms: Terms) -> None:
        self.tape = tape
        self.terms = terms

    def __add__(self, other: Scalar) -> Scalar:
        return total((self, other))

    __radd__ = __add__

    def __neg__(self) -> Scalar:
        return self * -1.0

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __mul__(self, other: Scalar) -> Scalar:
        if not isinstance(other, Formula):
            if other == 0:
                return 0.0
            return Formula(self.tape, {atom: weight * other for atom, weight in self.terms.items()})
        if len(self.terms) * len(other.terms) > MOST_EXPANDED_TERMS:
            return apply("multiply", self, other)
        terms: Terms = defaultdict(float)
        for left, left_weight in self.terms.items():
            for right, right_weight in other.terms.items():
                terms[self.tape.product(left, right)] += left_weight * right_weight
        return self.tape.scalar(terms)

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * apply("reciprocal", other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return apply("reciprocal", self) * other


Scalar: TypeAlias = float | Formula


def terms_of(scalar: Scalar) -> Terms:
    if isinstance(scalar, Formula):
        return scalar.terms
    return {0: float(scalar)} if scalar else {}


def total(scalars: Iterable[Scalar]) -> Scalar:
    """The sum, in time linear in the number of terms."""
    constant, tape = 0.0, None
    terms: Terms = {}
    for scalar in scalars:
        if isinstance(scalar, Formula):
            tape = scalar.tape
            for atom, weight in scalar.terms.items():
                terms[atom] = terms.get(atom, 0.0) + weight
        else:
            constant += scalar
    if tape is None:
        return constant
    terms[0] = terms.get(0, 0.0) + constant
    return tape.scalar(terms)


def apply(function: str, *arguments: Scalar) -> Scalar:
    """One of FUNCTIONS: computed now if its arguments are certain, else recorded as an atom."""
    for argument in arguments:
        if isinstance(argument, Formula):
            frozen = tuple(tuple(sorted(terms_of(each).items())) for each in arguments)
            return Formula(argument.tape, {argument.tape.record(function, frozen): 1.0})
    with np.errstate(all="ignore"):
        return float(FUNCTIONS[function](*map(np.float64, arguments)))  # type: ignore[arg-type]


def stack(rows: Iterable[Iterable[tuple[int, float]]], atoms: int) -> sparse.csr_array:
    """Terms as a sparse matrix with a column an atom."""
    starts, columns, weights = [0], [], []
    for row in rows:
        for atom, weight in sorted(row):
            columns.append(atom)
            weights.append(weight)
        starts.append(len(columns))
    parts = (np.array(weights, float), np.array(columns, np.int32), np.array(starts, np.int32))
    return sparse.csr_array(parts, shape=(len(starts) - 1, atoms))


def row_terms(matrix: sparse.csr_array, row: int) -> Terms:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


class Tape:
    """The atoms recorded so far."""

    def __init__(self, parameters: int) -> None:
        self.parameters = parameters
        self._atoms: dict[tuple[str, tuple[FrozenTerms, ...]], int] = {}

    def parameter(self, index: int) -> Formula:
        return Formula(self, {1 + index: 1.0})

    def scalar(self, terms: Terms) -> Scalar:
        kept = {atom: weight for atom, weight in terms.items() if weight != 0}
        return Formula(self, kept) if any(kept) else kept.get(0, 0.0)

    def record(self, function: str, arguments: tuple[FrozenTerms, ...]) -> int:
        return self._atoms.setdefault((function, arguments), 1 + self.parameters + len(self._atoms))

    def product(self, left: int, right: int) -> int:
        low, high = sorted((left, right))
        return self.record("multiply", (((low, 1.0),), ((high, 1.0),))) if low else high

    def freeze(self) -> Atoms:
        arguments = [argument for _, each in self._atoms for argument in each]
        starts = np.cumsum([0, *(len(each) for _, each in self._atoms)])
        functions = tuple(function for function, _ in self._atoms)
        return Atoms(
            self.parameters, functions, starts, stack(arguments, 1 + self.parameters + len(functions))
        )


@dataclass(frozen=True, eq=False)
class Atoms:
    """A frozen tape. Operation k applies `functions[k]` to rows `starts[k]:starts[k + 1]` of `arguments`."""

    parameters: int
    functions: tuple[str, ...]
    starts: Ints
    arguments: sparse.csr_array

    @property
    def count(self) -> int:
        return 1 + self.parameters + len(self.functions)

    def evaluate(self, scenarios: Floats) -> Floats:
        """Atom × scenario values for a scenario × parameter array. An undefined value is NaN or infinite."""
        values = np.zeros((self.count, len(scenarios)))
        values[0] = 1.0
        values[1 : 1 + self.parameters] = scenarios.T
        with np.errstate(all="ignore"):
            for function, atoms, arguments in self.schedule:
                values[atoms] = FUNCTIONS[function](*(argument @ values for argument in arguments))
        return values

    def value(self, atom: int, known: MutableMapping[int, Any]) -> Any:
        """One atom, from the `known` values of earlier ones. Each that is worked out is added to those."""
        if atom not in known:
            function, arguments = self.operation(atom)
            sums = (sum(w * self.value(each, known) for each, w in terms.items()) for terms in arguments)
            with np.errstate(all="ignore"):
                known[atom] = np.asarray(FUNCTIONS[function](*sums), float)
        return known[atom]

    def thaw(self) -> Tape:
        """A tape with the same atoms under the same numbers, to which more can be added."""
        tape = Tape(self.parameters)
        for atom in range(1 + self.parameters, self.count):
            function, arguments = self.operation(atom)
            tape.record(function, tuple(tuple(each.items()) for each in arguments))
        return tape

    def operation(self, atom: int) -> tuple[str, list[Terms]]:
        """The function and the arguments of an atom that is neither 1 nor a parameter."""
        k = atom - 1 - self.parameters
        return self.functions[k], [row_terms(self.arguments, row) for row in range(*self.starts[k : k + 2])]

    @cached_property
    def supports(self) -> list[frozenset[int]]:
        """For each atom, the parameters that it depends on."""
        supports = [frozenset[int](), *(frozenset([index]) for index in range(self.parameters))]
        for k in range(len(self.functions)):
            supports.append(frozenset[int]().union(*(supports[atom] for atom in self._inputs(k))))
        return supports

    def _inputs(self, k: int) -> list[int]:
        first, last = self.arguments.indptr[self.starts[k : k + 2]]
        inputs: list[int] = self.arguments.indices[first:last].tolist()
        return inputs

    @cached_property
    def schedule(self) -> list[tuple[str, Ints, list[sparse.csr_array]]]:
        """Operations grouped by depth and function, so that each group is one NumPy call."""
        depth = [0] * (1 + self.parameters)
        groups = defaultdict(list)
        for k, function in enumerate(self.functions):
            depth.append(1 + max(depth[atom] for atom in self._inputs(k)))
            groups[depth[-1], function].append(k)
        schedule = []
        for (_, function), members in sorted(groups.items()):
            ks = np.array(members)
            arity = self.starts[ks[0] + 1] - self.starts[ks[0]]
            arguments = [self.arguments[self.starts[ks] + position] for position in range(arity)]
            schedule.append((function, ks + 1 + self.parameters, arguments))
        return schedule
