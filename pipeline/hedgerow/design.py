"""A design: values for the first-stage variables, and what the method that chose them knows of their cost."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import SolveError, listing
from hedgerow.model.problem import Problem
from hedgerow.solving.conflict import conflicting_rows
from hedgerow.solving.program import Program

_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """`objective` is the method's own, in the model's sign, and `bound` is a proven bound on its optimum.

    `status` is "optimal" if the two are within the gap asked for, and "limit" if the search stopped short.
    An adjustable design can also be "unproven". `settings` are those that tell it from other designs of its
    `method`. Its `role` is "candidate", "given", or "yardstick" for a reference that is never recommended.
    """

    values: pd.Series
    objective: float
    bound: float
    status: str
    method: str
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    role: str = field(default="candidate", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", str(self.status))  # a plain string, whichever enum it came as

    @property
    def gap(self) -> float:
        """The distance from `objective` to `bound`, as a share of `objective`."""
        distance = abs(self.objective - self.bound)
        return distance / max(abs(self.objective), 1e-9) if math.isfinite(distance) else math.inf

    def _headline(self) -> str:
        return f"{self.method} design, {self.status}: objective {self.objective:,.8g}, gap {self.gap:.2g}"

    def _shown(self) -> pd.Series:
        return self.values[self.values.abs() > 1e-9]

    def __repr__(self) -> str:
        shown = self._shown()
        body = (
            shown.to_string(max_rows=_MOST_SHOWN, float_format="{:.6g}".format)
            if len(shown)
            else "all values are 0"
        )
        return f"{self._headline()}\n{body}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{self._shown().to_frame('value').to_html()}"


def first_stage_series(problem: Problem, values: Floats) -> pd.Series:
    """First-stage values under their names."""
    return pd.Series(
        values + 0.0, index=pd.Index(problem.first_stage_names, dtype=str, name="variable"), name="value"
    )


def no_design(what: str, status: str, program: Program, rows: tuple[str, ...] | list[str]) -> SolveError:
    """The error for a solve that ended with no feasible point. `rows` names the program's rows."""
    if status == "infeasible":
        if names := list(dict.fromkeys(rows[row] for row in conflicting_rows(program))):
            return SolveError(
                f"{what} is infeasible. These rows cannot all hold within the bounds: {listing(names, 12)}."
            )
        return SolveError(f"{what} is infeasible. Look for a variable whose bounds cross or hold no integer.")
    return failure(what, status)


def failure(what: str, status: str) -> SolveError:
    """The error for a solve that is neither optimal nor infeasible."""
    causes = {
        "unbounded": "is unbounded. Look for a variable that earns without limit, and bound it.",
        "limit": "reached its time limit before any feasible design was found. Allow more time.",
        "error": "made the solver fail. Look for very large or very small coefficients.",
    }
    return SolveError(f"{what} {causes[status]}")
