"""The settings of the plans that are made on scenarios."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hedgerow_stages.settings.section import Count, Distribution, Sampler, Section, Share

_RADIUS = re.compile(r"min(\+(\d+\.?\d*|\.\d+)(e-?\d+)?)?")


def _as_list(value: object) -> object:
    return (value,) if isinstance(value, str | int | float) else value


def _radius(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1:
        return float(value)
    if isinstance(value, str) and _RADIUS.fullmatch(text := value.replace(" ", "")):
        return text
    raise ValueError("a radius is a number from 0 to 1, `min`, or `min+` and a number, such as min+0.02")


_Distributions = Annotated[tuple[Distribution, ...], BeforeValidator(_as_list), Field(min_length=1)]
_Radius = Annotated[float | str, BeforeValidator(_radius)]


class OnScenarios(Section):
    enabled: bool = Field(True, description="Whether to make these plans.")
    parameters: Literal["selected", "all"] = Field(
        "selected", description="Which parameters the scenarios vary: the selection, or `all`."
    )
    scenarios: Count | Literal["auto"] = Field(
        "auto", description="Scenarios to plan on. `auto`: 200, or 10 if the operation has integers."
    )
    distributions: _Distributions = Field(("uniform",), description="Plan under each of these distributions.")
    sampler: Sampler = Field("random", description="How the scenarios are drawn.")
    gap: Share = Field(1e-4, description="The relative gap, on those scenarios, at which a plan is finished.")
    method: Literal["auto", "extensive", "benders"] = Field(
        "auto", description="`auto`: the extensive form if it is small or the operation has integers."
    )
    time_limit: float | None = Field(
        300.0, gt=0, description="Seconds for each plan, after which the best so far is kept with its gap."
    )


class Optimality(Section):
    enabled: bool = Field(
        True,
        description="Whether to estimate the gap of saa-all (else of the first plan), if it is on a sample.",
    )
    replications: int = Field(5, ge=2, le=1000, description="Independent samples to solve.")
    scenarios: Count | None = Field(
        None, description="Scenarios in each; by default, and under a `target`, as many as the plan has."
    )
    evaluation: int = Field(
        1000, ge=2, le=10_000_000, description="Fresh scenarios on which the plan is priced."
    )
    confidence: float = Field(0.95, ge=0.5, le=0.999999, description="The confidence level.")
    target: Share | None = Field(None, description="Double saa.scenarios until the gap is under this share.")
    most_scenarios: Count = Field(3200, description="Where that doubling stops.")


class Saa(OnScenarios):
    first_stage: Literal["hedged", "nominal"] = Field(
        "hedged",
        description="In every SAA and DRO plan, whatever is selected. `hedged`: first-stage costs are at "
        "their expectation, and first-stage limits hold over the whole range. `nominal`: both are nominal.",
    )
    yardsticks: bool = Field(
        True,
        description="Whether to plan also on all the parameters, and on the baseline selection.",
    )
    cvar_weight: Share = Field(
        0.0, description="Above 0, add a plan that gives CVaR this weight against the mean."
    )
    cvar_level: float = Field(
        0.95, ge=0, lt=1, description="CVaR is the mean of the outcomes past this quantile."
    )
    value: bool = Field(True, description="Whether to work out EV, EEV, VSS, wait-and-see and EVPI.")
    optimality: Optimality = Field(Optimality(), description="The Mak, Morton and Wood optimality gap.")


class Dro(OnScenarios):
    radii: Annotated[tuple[_Radius, ...], BeforeValidator(_as_list)] = Field(
        ("min", "min+0.02", "min+0.1"),
        min_length=1,
        max_length=100,
        description="Radii from 0 to 1. `min` is the smallest at which every reference reaches the support.",
    )
    support: Literal["scenarios", "grid"] = Field(
        "scenarios",
        description="Where probability may move: the references' scenarios, or a grid of low, nominal "
        "and high values.",
    )
    grid_parameters: int = Field(
        5, ge=1, le=9, description="How many of the strongest parameters span the grid. The others are drawn."
    )
    validation: int = Field(
        200,
        ge=0,
        le=10_000_000,
        description="Scenarios from each candidate to choose the radius on; 0: no choice.",
    )
    candidates: _Distributions = Field(
        ("uniform", "lognormal", "triangular"),
        description="The distributions that might be true. The plan with the least worst regret is chosen.",
    )
    folds: int = Field(
        5, ge=2, le=100, description="Folds of the cross-validation that chooses on observed data."
    )


class StochasticSettings(Section):
    saa: Saa = Field(Saa(), description="Plans with the best mean over scenarios.")
    dro: Dro = Field(Dro(), description="Plans with the best worst-case mean over nearby distributions.")
