"""Finds accounting variables: those that only give a name to a sum, as in `total == sum(cost[i])`.

They stay in the problem as the user wrote them. Writing one out is exact, and its bounds become limits on the
sum, so the optimum never depends on what is found here. The cost split, the parameters' stages and what
follows the scenario in a robust plan do.

Any equality can be solved for any of its variables. What tells a total from a balance is the variable's sign.
In `total == 3·size + 10·grid`, `total ≥ 0` follows from the other terms, so `total` adds nothing but a name.
In `grid == demand − size + over`, `grid ≥ 0` is the very constraint that makes `grid` a decision.

The search is Gaussian elimination on proved signs: each variable found is eliminated, and the rest is read
from what remains. It never sees the sides of `==` or a scale.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto

from hedgerow.arrays import Mask
from hedgerow.model.formulas import Formula, Scalar
from hedgerow.model.signs import EITHER, MINUS, OPPOSITE, PLUS, PRODUCT, ZERO, Signs
from hedgerow.model.symbolic import Symbolic, same

# A coefficient is known here by its signs, and these two bits.
_UNCERTAIN, _MAY_VANISH = 4, 8


class Reading(IntEnum):
    """Why an equality defines a variable, strongest first. A variable is *priced* if cost reaches it."""

    ALIAS = auto()  # a certain multiple of one other variable
    SLACK = auto()  # unpriced, in no other row, limited by its sign alone: the row is an inequality
    PRICED_SUM = auto()  # the other terms all have one sign, which gives it its own
    PRICED_FREE = auto()  # it may have either sign, and no other equality holds it
    LINK = auto()  # unpriced and unlimited, it only carries a value from one equality to another
    FREE = auto()
    NET_TOTAL = auto()  # in no other row; its sign is a limit, but the others are priced through it alone
    SUM = auto()
    SHARED_FREE = auto()
    UNUSED = auto()  # unpriced and in no other row, whatever its bounds
    DIVIDED = auto()  # a sum or free, in no other row, with an uncertain coefficient that is never 0


def find_definitions(
    model: Symbolic, signs: Signs, equality: Mask, integer: Mask, first_stage: Mask, shortfall: Mask
) -> dict[int, int]:
    """Column → defining row, ordered so that a definition uses only earlier ones.

    A first-stage column is among them only if it is an uncertain sum of first-stage columns. That is no
    decision: held fixed, it would contradict its own equation in every other scenario.
    """
    found = _Elimination(model, signs, equality, integer, first_stage, shortfall).run()
    terms = {row: model.row(row).terms for row in found.values()}
    pairs = _triangular({row: each.keys() & found.keys() for row, each in terms.items()})
    return {column: row for column, row in pairs if signs.never_zero(terms[row][column])}


@dataclass(eq=False, slots=True)
class _Variable:
    column: int
    sign: int
    eligible: bool
    first_stage: bool
    shortfall: bool
    priced: bool
    bounds: list[Scalar]  # the finite ones
    limited: bool = False  # whether an inequality holds it with other variables
    equations: set[_Equation] = field(default_factory=set)


@dataclass(eq=False, slots=True)
class _Equation:
    """Σ coefficient · variable + constant == 0."""

    row: int
    terms: dict[_Variable, int]
    constant: int

    def precedence(self) -> tuple[int, ...]:
        """Of two that could define a variable, the later is the balance: it has the shortfall or demand."""
        short, certain = any(each.shortfall for each in self.terms), not self.uncertain()
        return len(self.terms) > 1, short, certain, self.constant != ZERO, len(self.terms), self.row

    def uncertain(self) -> bool:
        return any(entry & _UNCERTAIN for entry in self.terms.values())


class _Elimination:
    def __init__(
        self, model: Symbolic, signs: Signs, equality: Mask, integer: Mask, first_stage: Mask, shortfall: Mask
    ) -> None:
        def bits(scalar: Scalar) -> int:
            if not isinstance(scalar, Formula):
                return PLUS if scalar > 0 else MINUS if scalar < 0 else ZERO
            return signs.of(scalar) | _UNCERTAIN | _MAY_VANISH * (not signs.never_zero(scalar))

        costs = model.objective.terms
        kinds = zip(signs.columns, integer.tolist(), first_stage.tolist(), shortfall.tolist(), strict=True)
        variables = [
            _Variable(
                j,
                sign,
                not (integer or short or same(*ends)),
                first,
                short,
                costs.get(j, 0) != 0,
                _finite(ends),
            )
            for j, ((sign, integer, first, short), ends) in enumerate(zip(kinds, model.bounds(), strict=True))
        ]
        self.priced = sum(each.priced for each in variables)
        self.equations: list[_Equation] = []
        for row, equal in enumerate(equality.tolist()):
            span = slice(model.starts[row], model.starts[row + 1])
            held = [variables[column] for column in model.columns[span]]
            if equal:
                terms = dict(zip(held, map(bits, model.entries[span]), strict=True))
                self.equations.append(_Equation(row, terms, _times(MINUS, bits(model.row_lower[row]))))
                for variable in held:
                    variable.equations.add(self.equations[-1])
            elif len(held) == 1:
                held[0].bounds += _finite((model.row_lower[row], model.row_upper[row]))
            else:
                for variable in held:
                    variable.limited = True

    def run(self) -> dict[int, int]:
        """Take all the strongest readings, then read again the equations that they bear on."""
        waiting: dict[tuple[Reading, bool], dict[_Equation, _Variable]] = defaultdict(dict)
        ranks: dict[_Equation, tuple[Reading, bool]] = {}
        found: dict[int, int] = {}
        stale = set(self.equations)
        while True:
            for equation in stale:
                if equation in ranks:
                    waiting[ranks.pop(equation)].pop(equation, None)
                if best := self._best(equation):
                    ranks[equation], waiting[best[0]][equation] = best
            if not any(waiting.values()):
                return found
            rank = min(rank for rank, each in waiting.items() if each)
            strongest = waiting.pop(rank)
            rewritten: set[_Equation] = set()
            changed: set[_Variable] = set()
            for equation in sorted(strongest, key=_Equation.precedence):
                if equation not in rewritten:
                    variable = strongest[equation]
                    found[variable.column] = equation.row
                    rewritten |= variable.equations
                    changed.update(self._eliminate(variable, equation, rank[0]))
            stale = rewritten.union(*(variable.equations for variable in changed))

    def _eliminate(self, variable: _Variable, equation: _Equation, reading: Reading) -> Iterator[_Variable]:
        """Its cost, limits and equations pass to the variables in its definition. Gives those changed."""
        terms, equation.terms = equation.terms, {}
        pivot = terms.pop(variable)
        for other in variable.equations - {equation}:
            factor = _times(MINUS, _times(pivot, other.terms.pop(variable)))
            other.constant |= _times(factor, equation.constant)
            for each, entry in terms.items():
                other.terms[each] = other.terms.get(each, ZERO) | _times(factor, entry)
                each.equations.add(other)
        self.priced -= variable.priced
        alias = len(terms) == 1 and equation.constant == ZERO
        capped = reading is Reading.SLACK or any(bound != 0 for bound in variable.bounds)
        for each, entry in terms.items():
            before = each.priced, each.limited, each.sign, len(each.bounds)
            each.equations.remove(equation)
            self.priced += variable.priced and not each.priced
            each.priced |= variable.priced
            each.limited |= variable.limited or (capped and not alias)
            if alias:
                each.sign &= _times(_times(MINUS, variable.sign), _times(pivot, entry)) & EITHER
                each.bounds += variable.bounds
            if len(each.equations) <= 2 or before != (each.priced, each.limited, each.sign, len(each.bounds)):
                yield each

    def _best(self, equation: _Equation) -> tuple[tuple[Reading, bool], _Variable] | None:
        """The strongest reading. Where two variables have an equal claim and it matters, neither is taken."""
        claims = defaultdict(list)
        for variable, reading in self._readings(equation):
            claims[reading, len(variable.equations) > 1, variable.limited].append(variable)
        for (reading, shared, _), variables in sorted(claims.items()):
            if len(variables) == 1 or reading in (Reading.ALIAS, Reading.LINK):
                return (reading, shared), min(variables, key=lambda each: len(each.bounds))
        return None

    def _readings(self, equation: _Equation) -> Iterator[tuple[_Variable, Reading]]:
        terms = equation.terms
        signs = {variable: PRODUCT[entry & EITHER][variable.sign] for variable, entry in terms.items()}
        every = [*signs.values(), equation.constant & EITHER]
        plus, minus = (every.count(each) + every.count(EITHER) for each in (PLUS, MINUS))
        only_priced = sum(variable.priced for variable in terms) == 1
        for variable in _candidates(equation):
            own, entry, alone = signs[variable], terms[variable], len(variable.equations) == 1
            others = PLUS * (plus > bool(own & PLUS)) | MINUS * (minus > bool(own & MINUS))
            is_sum = others != EITHER and OPPOSITE[others] | own == own
            free = own == EITHER and len(variable.bounds) < 2
            leaf = alone and not variable.limited
            if not (is_sum or free or leaf or len(terms) == 2):
                continue
            idle = not (variable.priced or variable.limited or variable.first_stage)
            if entry & _MAY_VANISH or entry & EITHER == EITHER:
                continue
            if entry & _UNCERTAIN:
                if (is_sum or free) and leaf:
                    yield variable, Reading.DIVIDED
            elif len(terms) == 2 and equation.constant == ZERO and not equation.uncertain():
                yield variable, Reading.ALIAS
            elif idle and alone and all(bound == 0 for bound in variable.bounds):
                yield variable, Reading.SLACK
            elif is_sum and variable.priced:
                yield variable, Reading.PRICED_SUM
            elif free and alone:
                yield variable, Reading.PRICED_FREE if variable.priced else Reading.FREE
            elif idle and not variable.bounds and len(variable.equations) == 2:
                yield variable, Reading.LINK
            elif variable.priced and only_priced and leaf and self._is_net(variable, equation, signs):
                yield variable, Reading.NET_TOTAL
            elif is_sum or free or (idle and alone):
                yield variable, Reading.SUM if is_sum else Reading.SHARED_FREE if free else Reading.UNUSED

    def _is_net(self, variable: _Variable, equation: _Equation, signs: dict[_Variable, int]) -> bool:
        """`cost == purchases − sales` is. What is left of a demand is not, unless it is all the cost."""
        raising = OPPOSITE[signs[variable]]
        raised = any(sign & raising for other, sign in signs.items() if other is not variable)
        return raised and (not equation.constant & raising or self.priced == 1)


def _candidates(equation: _Equation) -> list[_Variable]:
    terms = equation.terms
    if not all(variable.first_stage for variable in terms):
        return [variable for variable in terms if variable.eligible and not variable.first_stage]
    if len(terms) < 2 or not (equation.uncertain() or equation.constant & _UNCERTAIN):
        return []
    # A capacity, which other rows use, could pass for the sum of its cost and a subsidy.
    eligible = [each for each in terms if each.eligible]
    unused = [each for each in eligible if not each.limited and len(each.equations) == 1]
    doubtful = not equation.uncertain() or any(not terms[each] & _UNCERTAIN for each in unused)
    return unused if doubtful else eligible


def _times(left: int, right: int) -> int:
    return PRODUCT[left & EITHER][right & EITHER] | (left | right) & ~EITHER if left and right else ZERO


def _finite(bounds: Iterable[Scalar]) -> list[Scalar]:
    return [bound for bound in bounds if bound not in (-math.inf, math.inf)]


def _triangular(columns: dict[int, set[int]]) -> list[tuple[int, int]]:
    """Pair rows with their `columns`, so that each row holds only earlier ones besides its own.

    Those that can only be solved together, such as a cyclic store's, go back to being plain rows.
    """
    rows: dict[int, set[int]] = defaultdict(set)
    for row, held in columns.items():
        for column in held:
            rows[column].add(row)
    first = [(column, row) for row, column in _peeled(columns, rows)]
    return first + list(_peeled(rows, columns))[::-1]


def _peeled(links: dict[int, set[int]], back: dict[int, set[int]]) -> Iterator[tuple[int, int]]:
    """Take out each key that has one link left, with that link."""
    ready = sorted(key for key, held in links.items() if len(held) == 1)
    for key in ready:
        if len(links[key]) == 1:
            (partner,) = links.pop(key)
            for other in sorted(back.pop(partner) - {key}):
                links[other].remove(partner)
                if len(links[other]) == 1:
                    ready.append(other)
            yield key, partner
