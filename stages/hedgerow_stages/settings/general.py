"""The settings that belong to no one stage: the model, the seed, and how the work is run."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, field_validator, model_validator

from hedgerow.errors import suggest
from hedgerow.solving.execution import solver_names
from hedgerow_stages.settings.observed import Observed
from hedgerow_stages.settings.section import File, Names, Section, Share


def _named(given: Any) -> Any:
    """A list of patterns is short for a target of each."""
    if given is None:
        return {}
    patterns = [given] if isinstance(given, str) else given
    return {str(pattern): pattern for pattern in patterns} if isinstance(patterns, list | tuple) else given


class Model(Section):
    file: File = Field(
        description="The Python file that holds the model or the function that builds it; or a PyPSA "
        "network's .nc file or CSV folder."
    )
    function: str | None = Field(
        None,
        description="The function that builds the model, or the model's own name. "
        "Left empty, Hedgerow looks for it.",
    )
    values: Literal["dict", "keywords"] | None = Field(
        None,
        description="How the function is given the uncertain values. Left empty: as a dict if its first "
        "argument is for one, else through a Pyomo model's Params.",
    )
    data: File | None = Field(None, description="The .dat file that fills an AbstractModel.")
    options: dict[str, JsonValue] | None = Field(None, description="Keyword arguments for the function.")
    first_stage: Names = Field((), description="The variables that are decided before the scenario is known.")
    shortfall: Names = Field((), description="The penalised slack variables, such as unmet demand.")
    outputs: Names = Field((), description="Variables or linear Expressions to report.")
    uncertainty: File = Field(
        "uncertainty.csv",
        validate_default=True,
        description="The table of uncertain parameters and their ranges.",
    )
    correlation: File | None = Field(None, description="A table of rank correlations between parameters.")
    load_shedding: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = Field(
        None, description="For a network: lets each bus that has demand shed it, at this price a MWh."
    )
    extra_functionality: File | None = Field(
        None,
        description="For a network: a Python file that defines extra_functionality(network, snapshots). "
        "Left empty, the model's own file may.",
    )
    optimize: dict[str, JsonValue] | None = Field(
        None, description="For a network: arguments of PyPSA's optimize, such as transmission_losses."
    )


class Smps(Section):
    core: File = Field(description="The core file.")
    time: File | None = Field(None, description="The time file. Left empty, the core file's sibling.")
    stoch: File | None = Field(None, description="The stoch file. Left empty, the core file's sibling.")
    shortfall: Names = Field((), description="The penalised slack columns, such as unmet demand.")

    @model_validator(mode="before")
    @classmethod
    def _core_alone(cls, given: object) -> object:
        return {"core": given} if isinstance(given, str) else given


class Run(Section):
    jobs: Annotated[int, Field(ge=1, le=4096)] | Literal["auto"] = Field(
        "auto", description="Worker processes; auto is one a core. Results do not depend on it."
    )
    scheduler: str | None = Field(
        None,
        description="The address of a Dask scheduler to send the solves to. Results do not depend on it.",
    )
    time_limit: Annotated[float, Field(gt=0)] | None = Field(
        None, description="Seconds for one scenario's solve. A solve that reaches it has the status limit."
    )
    solver: str = Field("highs", description="highs, or gurobi with the extra of that name and a licence.")
    max_failed_share: Share = Field(0.1, description="A stage stops when a larger share of its solves fails.")

    @field_validator("solver")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in (names := solver_names()):
            raise ValueError(f"'{name}' is not one of {', '.join(names)}.{suggest(name, names)}")
        return name


class GeneralSettings(Section):
    title: str = Field("", description="The study's name in the report.")
    seed: int = Field(0, ge=0, lt=2**31, description="Fixes every random draw.")
    model: Model | None = Field(None, description="A model and its uncertainty. Give this or smps.")
    smps: Smps | None = Field(None, description="A two-stage problem in SMPS files. Give this or model.")
    observed: Observed = Field(Observed(), description="Scenarios that are given, not sampled.")
    run: Run = Field(Run(), description="How the solves are run.")
    targets: Annotated[dict[str, Annotated[Names, Field(min_length=1)]], BeforeValidator(_named)] = Field(
        {},
        description="What screening explains beside the objective: a name for each sum of first-stage "
        "variables or outputs. Empty: the eight first-stage variables that vary most.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.model is None) == (self.smps is None):
            found = "neither" if self.model is None else "both"
            raise ValueError(f"a study needs either 'model' or 'smps', and this has {found}.")
        return self
