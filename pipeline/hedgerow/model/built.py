"""The atoms of a model that has no formulas, and must be built for each scenario."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NoReturn, Protocol

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import InputError
from hedgerow.model.formulas import Atoms

if TYPE_CHECKING:
    from hedgerow.model.problem import Problem


class NoFormulas(InputError):
    """A method needs formulas, and the model has none."""


class Rebuilder(Protocol):
    def over(self, problem: Problem, scenarios: Floats, jobs: int) -> Problem: ...


@dataclass(frozen=True, eq=False)
class Built(Atoms):
    """After 1 and the parameters, each atom is one of the model's numbers, known at some `scenarios` only.

    `Problem.over` gives a problem that knows others. `holds` and `early` say only what probing saw, so they
    serve to describe the model, and to vary more parameters than were asked for.
    """

    scenarios: Floats
    values: Floats  # number × scenario
    holds: sparse.csr_array  # number × parameter
    early: Mask  # the parameters that touch the first stage
    reason: str
    fingerprint: str
    rebuilder: Rebuilder | None = field(default=None, metadata={"stored": False})

    @property
    def count(self) -> int:
        return 1 + self.parameters + len(self.values)

    def knows(self, scenarios: Floats) -> bool:
        return all(row.tobytes() in self._positions for row in scenarios + 0.0)

    def evaluate(self, scenarios: Floats) -> Floats:
        if not self.knows(scenarios):
            self.refuse()
        known = self.values[:, [self._positions[row.tobytes()] for row in scenarios + 0.0]]
        return np.vstack([np.ones(len(scenarios)), scenarios.T, known])

    def refuse(self, method: str = "This method") -> NoReturn:
        raise NoFormulas(
            f"{method} needs each of the model's numbers as a formula of the parameters, but {self.reason}. "
            "SAA and DRO need none."
        )

    def thaw(self) -> NoReturn:
        self.refuse()

    @cached_property
    def supports(self) -> list[frozenset[int]]:
        starts, held = self.holds.indptr.tolist(), self.holds.indices.tolist()
        numbers = (frozenset(held[start:end]) for start, end in pairwise(starts))
        return [frozenset[int](), *(frozenset([index]) for index in range(self.parameters)), *numbers]

    @cached_property
    def _positions(self) -> dict[bytes, int]:
        return {row.tobytes(): at for at, row in enumerate(self.scenarios + 0.0)}
