"""A model's rows as formulas, for the code that rewrites them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from hedgerow.model.formulas import Formula, Scalar, Tape
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem

AT_LEAST, AT_MOST = ">=", "<="


class Limit(NamedTuple):
    """One side of a row or bound, which holds where `excess` ≤ 0. Bounds are numbered on from the rows."""

    number: int
    side: str
    excess: Linear


@dataclass
class Symbolic:
    """The lists behind a Problem, in which an entry is a float or a Formula on `tape`."""

    tape: Tape
    objective: Linear = field(default_factory=Linear)  # to minimise
    lower: list[Scalar] = field(default_factory=list)
    upper: list[Scalar] = field(default_factory=list)
    row_lower: list[Scalar] = field(default_factory=list)
    row_upper: list[Scalar] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    entries: list[Scalar] = field(default_factory=list)

    @classmethod
    def of(cls, problem: Problem) -> Symbolic:
        tape = problem.atoms.thaw()
        vectors = (problem.cost, problem.offset, problem.lower, problem.upper, problem.row_lower)
        cost, offset, lower, upper, row_lower, row_upper, entries = (
            [vector.scalar(entry, tape) for entry in range(len(vector.nominal))]
            for vector in (*vectors, problem.row_upper, problem.matrix.entries)
        )
        objective = Linear({column: each for column, each in enumerate(cost) if each != 0}, offset[0])
        starts, columns = problem.matrix.starts.tolist(), problem.matrix.columns.tolist()
        return cls(tape, objective, lower, upper, row_lower, row_upper, starts, columns, entries)

    def row(self, row: int) -> Linear:
        """The row's terms, without its limits."""
        span = slice(self.starts[row], self.starts[row + 1])
        return Linear(dict(zip(self.columns[span], self.entries[span], strict=True)))

    def limits(self, number: int) -> Iterator[Limit]:
        if (column := number - len(self.row_lower)) < 0:
            body, lower, upper = self.row(number), self.row_lower[number], self.row_upper[number]
        else:
            body, lower, upper = Linear({column: 1.0}), self.lower[column], self.upper[column]
        if lower != -math.inf:
            yield Limit(number, AT_LEAST, Linear({}, lower).add(body, -1.0))
        if upper != math.inf:
            yield Limit(number, AT_MOST, Linear({}, -upper).add(body))

    def bounds(self) -> Iterator[tuple[Scalar, Scalar]]:
        return zip(self.lower, self.upper, strict=True)

    def bound_rows(self) -> Iterator[tuple[int, int]]:
        """Each inequality on one column alone, with that column."""
        for row, (start, end) in enumerate(zip(self.starts, self.starts[1:], strict=False)):
            if end - start == 1 and not same(self.row_lower[row], self.row_upper[row]):
                yield row, self.columns[start]

    def definition(self, column: int, row: int) -> Linear:
        """The equality `row`, solved for `column`."""
        rest = self.row(row)
        rest.constant = -self.row_lower[row]
        return rest.scaled(-1.0 / rest.terms.pop(column))

    def substitute(self, function: Linear, definitions: dict[int, int]) -> Linear:
        """`function` with each column in `definitions` (column → row, in Problem's order) written out."""
        return self.writer(definitions)(function)

    def writer(self, definitions: dict[int, int]) -> Callable[[Linear], Linear]:
        """`substitute`, for many functions."""
        places = {column: -place for place, column in enumerate(definitions)}

        def write_out(function: Linear) -> Linear:
            result = function.scaled(1.0)
            waiting = sorted((places[column], column) for column in result.terms if column in places)
            while waiting:
                _, column = heapq.heappop(waiting)
                rest = self.definition(column, definitions[column])
                for other in rest.terms:
                    if other in places and other not in result.terms:
                        heapq.heappush(waiting, (places[other], other))
                result.add(rest, result.terms.pop(column))
            return result

        return write_out


def same(left: Scalar, right: Scalar) -> bool:
    if isinstance(left, Formula) and isinstance(right, Formula):
        return left.terms == right.terms
    return left == right
