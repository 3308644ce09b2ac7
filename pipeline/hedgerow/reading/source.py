"""The seam between a modelling framework and the rest of Hedgerow, which sees only a Problem."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hedgerow.model.problem import Problem


class Answer(NamedTuple):
    status: str  # "optimal", "infeasible", "unbounded", "limit" or "error"
    objective: float = float("nan")  # in the model's own sign and units


@dataclass(frozen=True)
class Effort:
    """How a framework should solve. `scale` times the objective has costs that a solver can tell from 0."""

    time_limit: float
    gap: float
    feasibility: float
    scale: float


class Source(ABC):
    """A user's model. A source must `compile` it, and may `solve` it so that the result can be checked."""

    # The user's code, if it is known. A check that has passed stands while this and the problem do.
    stamp: bytes = b""
    route = ""  # how `compile` went about it, where there is more than one way

    @cached_property
    def problem(self) -> Problem:
        return self.compile()

    @abstractmethod
    def compile(self) -> Problem:
        """Write the model's columns and rows to a `Builder`, and return what that builds."""

    def solve(
        self, scenario: Mapping[str, Any], design: Mapping[str, float], effort: Effort
    ) -> Answer | None:
        """The best operation of `design`, found without the Problem's arrays. The model is left as it was.

        A series' value in `scenario` is its label.
        None if the source has no solver of its own. A SolveError says why its solver could not be used.
        """
        return None

    def repeats(self) -> bool:
        """Whether building the model again at the same values gives the same model."""
        return True
