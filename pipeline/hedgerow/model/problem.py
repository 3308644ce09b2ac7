"""A model compiled once into arrays, which every method works on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.built import Built
from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import Atoms
from hedgerow.model.names import Names
from hedgerow.model.outline import digest_of
from hedgerow.model.parameters import Block, Parameter

# The first rows of `Problem.measures`; the user's outputs follow.
PARTS = ("first_stage", "penalty", "shortfall")


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """min cost·x + offset  s.t.  row_lower ≤ matrix·x ≤ row_upper,  lower ≤ x ≤ upper.

    Make one with `from_pyomo`, `from_function` or `from_smps`. Its `parameters`, `parameter_names`,
    `first_stage_names`, `outputs`, `maximise` and `rebuilt` are public; the arrays are not.

    Inside: a maximisation is stored negated, and `sign` turns a stored cost back into the model's terms.
    `measures` holds linear functions to report, already in those terms: PARTS, then `outputs`, each with
    its constant in one column past the last. `definitions` pairs each accounting column with the equality
    that defines it, ordered so that a definition uses only earlier ones.
    """

    parameters: tuple[Parameter, ...]
    columns: tuple[str, ...]
    rows: tuple[str, ...]
    outputs: tuple[str, ...]
    maximise: bool
    first_stage: Mask
    integer: Mask
    shortfall: Mask
    atoms: Atoms
    cost: Coefficients
    offset: Coefficients
    lower: Coefficients
    upper: Coefficients
    matrix: SparseRows
    row_lower: Coefficients
    row_upper: Coefficients
    equality: Mask
    measures: SparseRows
    definitions: Ints  # definition × (column, row)
    blocks: tuple[Block, ...] = ()
    correlation: Floats | None = None  # rank correlations, parameter × parameter
    probed: bool = False  # its formulas were found by trial, and are proved only inside the ranges
    held_out: tuple[Block, ...] = ()  # the labels of series that `blocks` lack, as only a test may see them

    @property
    def rebuilt(self) -> str | None:
        """Why the model must be built for each scenario. None if its numbers have formulas."""
        return self.atoms.reason if isinstance(self.atoms, Built) else None

    def over(self, scenarios: Floats, jobs: int = 1) -> Problem:
        """A problem whose arrays hold in these scenarios: this one, unless it is `rebuilt`.

        One that is may gain rows and columns, after its own. Its first stage stays the same.
        """
        assert not (scenarios[:, list(self.series)] % 1).any(), "nothing lies between two labels"
        if not isinstance(self.atoms, Built) or self.atoms.knows(scenarios):
            return self
        assert self.atoms.rebuilder, "a stored problem must be given its model"
        return self.atoms.rebuilder.over(self, scenarios, jobs)

    def require_formulas(self, method: str) -> None:
        if isinstance(self.atoms, Built):
            self.atoms.refuse(method)

    @property
    def sign(self) -> float:
        return -1.0 if self.maximise else 1.0

    @cached_property
    def parameter_names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def series(self) -> dict[int, Block]:
        """The parameters that are series, each with the positions of the labels that it takes."""
        return {int(block.parameters[0]): block for block in self.blocks if block.distances is not None}

    @cached_property
    def first_stage_names(self) -> list[str]:
        return [self.columns[column] for column in np.flatnonzero(self.first_stage)]

    @cached_property
    def nominal(self) -> Floats:
        """The nominal scenario."""
        return np.array([parameter.nominal for parameter in self.parameters], float)

    @cached_property
    def low(self) -> Floats:
        return np.array([parameter.low for parameter in self.parameters], float)

    @cached_property
    def high(self) -> Floats:
        return np.array([parameter.high for parameter in self.parameters], float)

    @cached_property
    def recourse_rows(self) -> Mask:
        """The rows that hold a second-stage column."""
        rows = np.zeros(len(self.rows), bool)
        rows[self.matrix.rows[~self.first_stage[self.matrix.columns]]] = True
        return rows

    @cached_property
    def integer_recourse(self) -> Mask:
        return self.integer & ~self.first_stage

    @cached_property
    def certain_rows(self) -> Mask:
        rows = np.ones(len(self.rows), bool)
        rows[self.matrix.rows[self.matrix.entries.moving]] = False
        rows[self.row_lower.moving] = rows[self.row_upper.moving] = False
        return rows

    def certain_bounds(self) -> tuple[Floats, Floats]:
        """The columns' bounds, with none in place of each that is uncertain."""
        lower, upper = self.lower.nominal.copy(), self.upper.nominal.copy()
        lower[self.lower.moving], upper[self.upper.moving] = -np.inf, np.inf
        return lower, upper

    def prices(self, part: str) -> Floats:
        """Each column's nominal coefficient in one of PARTS."""
        own, prices = self.measures.rows == PARTS.index(part), np.zeros(len(self.columns) + 1)
        prices[self.measures.columns[own]] = self.measures.entries.nominal[own]
        return prices[:-1]

    def pick(self, patterns: Iterable[str] | None, place: str = "parameters") -> list[int]:
        """The parameters that the patterns pick, or all for None."""
        names = self.parameter_names
        return (
            list(range(len(names))) if patterns is None else Names(names).pick(patterns, place, "parameter")
        )

    @cached_property
    def digest(self) -> str:
        """A hash of all that a solve depends on. Ranges and labels are no part of it."""
        names: dict[str, Any] = {
            key: tuple(map(str, getattr(self, key))) for key in ("columns", "rows", "outputs")
        }
        solved = replace(self, parameters=(), blocks=(), held_out=(), correlation=None, **names)
        return digest_of((self.nominal, solved))

    def completed(self, parameters: Ints, values: Floats) -> Floats:
        """Scenario × parameter, from `values` for some parameters and the nominal values of the rest."""
        scenarios = np.tile(self.nominal, (len(values), 1))
        scenarios[:, parameters] = values
        return scenarios

    def described(self, scenario: Floats, parameters: Iterable[int]) -> list[str]:
        """For messages: `name = value` for these parameters."""
        return [f"{self.parameter_names[k]} = {self.parameters[k].shown(scenario[k])}" for k in parameters]

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return (
            f"Problem({'maximise' if self.maximise else 'minimise'}: {len(self.columns):,} variables "
            f"({self.first_stage.sum():,} first-stage, {self.integer.sum():,} integer), "
            f"{len(self.rows):,} constraints, {len(self.parameters):,} uncertain parameters)"
        )
