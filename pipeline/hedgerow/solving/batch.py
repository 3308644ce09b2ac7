"""Many programs with one sparsity pattern: a problem at a batch of scenarios."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.problem import Problem
from hedgerow.solving.program import Program
from hedgerow.solving.units import Units, balance, units_of

MOST_NUMBERS = 4_000_000  # in one batch, which bounds a worker's memory
_SCALING_PASSES, _MOST_DOUBLINGS = 4, 13
_BY_SCENARIO = ("cost", "offset", "lower", "upper", "row_lower", "row_upper", "entries")
_units: WeakKeyDictionary[Problem, Units] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Batch:
    """Each float array has a row a scenario. Entry e stands at (`rows[e]`, `columns[e]`), in row order."""

    cost: Floats
    offset: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    entries: Floats
    rows: Ints
    columns: Ints
    integer: Mask
    units: Units  # to solve it in

    @classmethod
    def of(
        cls, problem: Problem, scenarios: Floats, rows: Mask | None = None, columns: Mask | None = None
    ) -> Batch:
        """`scenarios` is scenario × parameter. Given `rows` and `columns`, build only that `part`."""
        problem = problem.over(scenarios)
        atoms, matrix = problem.atoms.evaluate(scenarios), problem.matrix
        kept, pattern = None, (matrix.rows, matrix.columns, problem.integer)
        units = problem_units(problem)
        if rows is not None and columns is not None:
            kept, pattern = _pattern(*pattern, rows, columns)
            units = units.part(rows, columns)
        cost, lower, upper = (
            each.at(atoms, columns) for each in (problem.cost, problem.lower, problem.upper)
        )
        row_lower, row_upper = problem.row_lower.at(atoms, rows), problem.row_upper.at(atoms, rows)
        return cls(
            cost,
            problem.offset.at(atoms)[:, 0],
            lower,
            upper,
            row_lower,
            row_upper,
            matrix.entries.at(atoms, kept),
            *pattern,
            units,
        )

    @classmethod
    def single(cls, program: Program, units: Units) -> Batch:
        p, matrix = program, program.matrix.tocoo()
        numbers = (p.cost, p.offset, p.lower, p.upper, p.row_lower, p.row_upper, matrix.data)
        arrays = {
            name: np.asarray(each, float)[None] for name, each in zip(_BY_SCENARIO, numbers, strict=True)
        }
        return cls(**arrays, rows=matrix.row, columns=matrix.col, integer=p.integer, units=units)

    def __len__(self) -> int:
        return len(self.offset)

    @property
    def shape(self) -> tuple[int, int]:
        return self.row_lower.shape[1], self.cost.shape[1]

    @cached_property
    def starts(self) -> Ints:
        return np.searchsorted(self.rows, np.arange(self.shape[0] + 1)).astype(np.int32)

    def program(self, scenario: int) -> Program:
        k = scenario
        matrix = sparse.csr_array(
            (self.entries[k].copy(), self.columns.copy(), self.starts.copy()), self.shape
        )
        cost, lower, upper, row_lower, row_upper = (
            vector[k].copy() for vector in (self.cost, self.lower, self.upper, self.row_lower, self.row_upper)
        )
        return Program(cost, lower, upper, matrix, row_lower, row_upper, self.integer, float(self.offset[k]))

    def defined(self) -> Mask:
        """The scenarios at which every formula has a value."""
        finite = np.isfinite(self.offset + self.cost.sum(axis=1) + self.entries.sum(axis=1))
        lowers = (self.lower < np.inf).all(axis=1) & (self.row_lower < np.inf).all(axis=1)
        return finite & lowers & (self.upper > -np.inf).all(axis=1) & (self.row_upper > -np.inf).all(axis=1)

    def take(self, scenarios: Ints | Mask) -> Batch:
        return replace(self, **{name: getattr(self, name)[scenarios] for name in _BY_SCENARIO})

    def in_units(self) -> Batch:
        if self.units.plain:
            return self
        units = self.units
        return replace(self.scaled(units.rows, units.columns, units.cost), units=units.applied())

    def scaled(
        self, rows: Floats, columns: Floats, cost: float = 1.0, order: Literal["C", "K"] = "K"
    ) -> Batch:
        """The batch with these as the units of its rows, its columns and its cost."""
        entries = rows[self.rows] / columns[self.columns]
        units: tuple[Any, ...] = (cost / columns, cost, columns, columns, rows, rows, entries)
        divisors = zip(_BY_SCENARIO, units, strict=True)
        arrays = {name: np.divide(getattr(self, name), by, order=order) for name, by in divisors}
        return replace(self, **arrays, units=replace(self.units, typical=self.units.typical / rows))

    def balance(self) -> list[Floats]:
        """Row and column units that bring the entries near 1, which a solver would seek in each scenario."""
        sizes = abs(self.entries).max(axis=0, initial=0.0)
        rows, columns = (each[sizes > 0] for each in (self.rows, self.columns))
        logs = balance(
            np.log2(sizes[sizes > 0]), rows, columns, ~self.integer, self.shape[0], _SCALING_PASSES
        )
        return [np.exp2(each.round().clip(-_MOST_DOUBLINGS, _MOST_DOUBLINGS)) for each in logs]

    def relaxed(self) -> Batch:
        return replace(self, integer=np.zeros_like(self.integer))

    def fixing(self, columns: Mask, values: Floats, *, within: bool = False) -> Batch:
        """The columns held at `values`, as continuous ones. Their own bounds still apply only if `within`."""
        lower, upper = self.lower.copy(order="K"), self.upper.copy(order="K")
        lower[:, columns] = np.maximum(lower[:, columns], values) if within else values
        upper[:, columns] = np.minimum(upper[:, columns], values) if within else values
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~columns)

    def part(self, rows: Mask, columns: Mask) -> Batch:
        """Only these rows and columns, as if the other columns were 0."""
        kept, pattern = _pattern(self.rows, self.columns, self.integer, rows, columns)
        cost, lower, upper = (_picked(each, columns) for each in (self.cost, self.lower, self.upper))
        row_lower, row_upper = _picked(self.row_lower, rows), _picked(self.row_upper, rows)
        return Batch(
            cost,
            self.offset,
            lower,
            upper,
            row_lower,
            row_upper,
            _picked(self.entries, kept),
            *pattern,
            self.units.part(rows, columns),
        )

    def activities(self, values: Floats) -> Floats:
        """Scenario × row: matrix · values."""
        return summed(self.entries * values[:, self.columns], self.rows, self.shape[0])

    def reduced_costs(self, duals: Floats) -> Floats:
        """Scenario × column: cost − matrixᵀ · duals. For a fixed column, the optimum's slope in its value."""
        return self.cost - summed(self.entries * duals[:, self.rows], self.columns, self.shape[1])


def nominal_program(problem: Problem) -> Program:
    return Batch.of(problem, problem.nominal[None]).program(0)


def problem_units(problem: Problem) -> Units:
    """One set of units serves every scenario and design. A parameter at 0 counts at an end of its range."""
    if problem not in _units:
        usual = np.where(
            problem.nominal != 0, problem.nominal, np.where(problem.high != 0, problem.high, problem.low)
        )
        usual = problem.nominal if problem.rebuilt else usual
        atoms, matrix = problem.atoms.evaluate(usual[None]), problem.matrix
        vectors = (
            problem.cost,
            problem.lower,
            problem.upper,
            matrix.entries,
            problem.row_lower,
            problem.row_upper,
        )
        cost, lower, upper, entries, floor, ceiling = (each.at(atoms)[0] for each in vectors)
        rows = sparse.csr_array((entries, matrix.columns, matrix.starts), (len(floor), len(cost)))
        _units[problem] = units_of(Program(cost, lower, upper, rows, floor, ceiling, problem.integer))
    return _units[problem]


def numbers_a_scenario(problem: Problem) -> int:
    """How many floats each scenario adds to a batch."""
    return len(problem.matrix.columns) + 3 * len(problem.columns) + 2 * len(problem.rows)


def batch_size(problem: Problem) -> int:
    """The most scenarios that one batch may hold."""
    return max(1, MOST_NUMBERS // max(numbers_a_scenario(problem), 1))


def in_batches(problem: Problem, scenarios: np.ndarray) -> list[np.ndarray]:
    size = batch_size(problem)
    return [scenarios[start : start + size] for start in range(0, max(len(scenarios), 1), size)]


def summed(terms: Floats, groups: Ints, count: int) -> Floats:
    """Scenario × group: the sum of the terms (scenario × term) in each group."""
    if len(terms) == 1:
        return np.bincount(groups, terms[0], count)[None].astype(float, copy=False)
    members = sparse.csc_array(
        (np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))
    )
    sums: Floats = (members @ terms.T).T
    return sums


def _picked(values: Floats, mask: Mask) -> Floats:
    return values if mask.all() else values.T.compress(mask, axis=0).T


def _pattern(
    entry_rows: Ints, entry_columns: Ints, integer: Mask, rows: Mask, columns: Mask
) -> tuple[Mask, tuple[Ints, Ints, Mask]]:
    """The entries that lie in these rows and columns, and the pattern that they make on their own."""
    kept = rows[entry_rows] & columns[entry_columns]
    row_numbers, column_numbers = (np.cumsum(mask, dtype=np.int32) - 1 for mask in (rows, columns))
    return kept, (row_numbers[entry_rows[kept]], column_numbers[entry_columns[kept]], integer[columns])
