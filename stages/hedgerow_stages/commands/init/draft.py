"""What the drafts of all kinds of model have in common."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from hedgerow.errors import listing
from hedgerow.model.problem import Problem


class Draft(NamedTuple):
    """The settings, the uncertainty table, and notes on what in them is a guess."""

    settings: dict[str, Any]
    table: pd.DataFrame
    notes: list[str]


def model_notes(
    problem: Problem, variables: Iterable[str], first_stage: Sequence[str] | None, shortfall: Sequence[str]
) -> list[str]:
    """`first_stage` is None if the user has named it."""
    notes = [
        f"The model has {len(problem.rows):,} constraints and these variables: {listing(variables, 30)}."
    ]
    if first_stage is not None:
        notes.append(
            f"model.first_stage is a guess: {listing(first_stage)}. Name all that is decided in advance."
        )
    return notes + [f"model.shortfall is a guess: {listing(shortfall)}."] * bool(shortfall)
