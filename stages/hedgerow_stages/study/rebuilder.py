"""Gives a later stage the model itself, where that must be built for each scenario."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hedgerow.arrays import Floats
from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.model.built import Built, Rebuilder
from hedgerow.model.problem import Problem

if TYPE_CHECKING:
    from hedgerow.reading.source import Source


def with_model(problem: Problem, source: Callable[[], "Source"]) -> Problem:
    if not isinstance(problem.atoms, Built):
        return problem
    return replace(problem, atoms=replace(problem.atoms, rebuilder=_Later(source, problem.atoms.fingerprint)))


@dataclass(eq=False)
class _Later:
    """Reads the user's files when a build is first wanted, and only if they are as `check` found them."""

    source: Callable[[], "Source"]
    fingerprint: str

    @cached_property
    def rebuilder(self) -> Rebuilder:
        with warnings.catch_warnings(action="ignore", category=HedgerowWarning):
            atoms = self.source().problem.atoms
        if not isinstance(atoms, Built) or atoms.fingerprint != self.fingerprint or not atoms.rebuilder:
            raise InputError(
                "The model is no longer the one that `check` read. Run the study again from `check`. If "
                "nothing was edited, look for data or names that differ from one run to the next."
            )
        return atoms.rebuilder

    def over(self, problem: Problem, scenarios: Floats, jobs: int) -> Problem:
        return self.rebuilder.over(problem, scenarios, jobs)

    def __reduce__(self) -> tuple[Any, ...]:
        return _itself, (self.rebuilder,)


def _itself(rebuilder: Rebuilder) -> Rebuilder:
    return rebuilder
