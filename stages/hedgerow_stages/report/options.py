"""The words and units of the report."""

from pydantic import Field

from hedgerow_stages.settings.section import Names, Section


class Report(Section):
    """The report's words and units."""

    objective: str | None = Field(
        None, description="The word for the objective. Left empty, cost; for a maximisation, profit."
    )
    unit: str | None = Field(None, description="The objective's unit, such as EUR/year.")
    shortfall: str = Field("shortfall", description="The words for a shortfall, such as unmet demand.")
    labels: dict[str, str] | None = Field(
        None,
        description="Words for variables, outputs, targets and parameters. "
        "A key is a full name (size[PV]), a component (size) or an index (PV).",
    )
    units: dict[str, str] | None = Field(
        None, description="Their units, by full name or component. The key shortfall gives the shortfall's."
    )
    variables: Names = Field((), description="The first-stage variables to feature. Left empty, all.")
