"""Settings for scenarios that are given, not sampled."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from hedgerow import limits
from hedgerow_stages.settings.section import Count, File, Names, Section


def _as_labels(value: object) -> object:
    """YAML reads 2006 as a number."""
    listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return [each if isinstance(each, list | dict) else str(each) for each in listed]


class Observed(Section):
    """Observed scenarios, which stand in for the distributions of the parameters that they give."""

    table: File | None = Field(
        None,
        description="A table of scenarios: wide, with a column a parameter, or long, with the columns "
        "scenario, parameter and value.",
    )
    scenario: str | None = Field(
        None, description="Its column of scenario labels, if that is not 'scenario'."
    )
    weight: str | None = Field(
        None, description="Its column of weights, if that is not 'weight' or 'probability'."
    )
    index: Names = Field(
        (),
        description="Columns that hold indices: with [hour], the column load gives load[1], load[2]...",
    )
    ignore: Names = Field((), description="Columns to leave unread.")
    held_out: float = Field(
        0.25,
        ge=0,
        lt=1,
        description="The share of scenarios, and of each series' labels, that only the evaluation sees. "
        "With 0, it sees those planned on.",
    )
    held_out_labels: Annotated[tuple[str, ...], BeforeValidator(_as_labels)] = Field(
        (), description="The labels of series, such as years, to hold out in place of that share."
    )
    representatives: Count | None = Field(
        None,
        description="Plan on this many weighted representatives. By default, on each stage's own count.",
    )
    most_listed: int = Field(
        1000,
        ge=0,
        le=limits.LISTED_SCENARIOS,
        description="An SMPS problem with up to this many scenarios is planned and evaluated on all of them. "
        "One with more is sampled.",
    )
