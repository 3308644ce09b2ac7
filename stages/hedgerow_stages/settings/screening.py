"""The screening settings."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from hedgerow_stages.settings.section import Count, Distribution, Names, Sampler, Section, Share


def _even(levels: int) -> int:
    if levels % 2:
        raise ValueError(f"an odd number favours some levels: use {levels + 1}")
    return levels


def _named(given: Any) -> Any:
    """A list of patterns is short for a target of each."""
    if given is None:
        return {}
    patterns = [given] if isinstance(given, str) else given
    return {str(pattern): pattern for pattern in patterns} if isinstance(patterns, list | tuple) else given


Runs = Annotated[Count, Field(ge=50)]
Repeats = Annotated[int, Field(ge=1, le=10_000)]


class Morris(Section):
    trajectories: Literal["auto", 0] | Annotated[int, Field(ge=2, le=100_000)] = Field(
        "auto",
        description="Each takes a solve a parameter. auto: as many as 2,000 solves allow, from 4 to 100. "
        "0 skips Morris.",
    )
    levels: Annotated[int, Field(ge=2, le=1000), AfterValidator(_even)] = Field(
        8, description="Grid points across each range. Must be even."
    )
    parameters: Names = Field((), description="Screen only these, with the others nominal. Empty: all.")
    groups: bool = Field(
        True, description="Also screen the groups of the uncertainty table, each moved as one."
    )
    relax: bool = Field(False, description="Solve the linear relaxation: quicker, but blind to integers.")
    fix_inert: bool = Field(False, description="Hold the inert parameters at nominal in the large sample.")
    inert_below: Share = Field(
        0.05, description="Inert means that μ* is at most this share of every target's standard deviation."
    )


class Sample(Section):
    count: Runs = Field(
        2000, description="Scenarios to design for. Raising it reuses the solves made, unless lhs."
    )
    distribution: Distribution = Field("uniform", description="How parameters spread over their ranges.")
    first_stage: bool = Field(
        True, description="Vary the first-stage parameters too. Off: they stay nominal."
    )
    sampler: Sampler = Field("random", description="Plain random, Latin hypercube or Sobol points.")


class Solve(Section):
    relax: bool = Field(False, description="Screen on the linear relaxation. Plans keep their integers.")


class Stress(Section):
    count: Runs = Field(2000, description="Scenarios in which the nominal design is operated.")
    distribution: Distribution = Field("uniform", description="How parameters spread over their ranges.")


class Tune(Section):
    enabled: bool = Field(True, description="Off: every target gets the same untuned hyperparameters.")
    trials: Repeats = Field(8, description="Sets of hyperparameters to try for each target.")
    folds: Annotated[int, Field(ge=2, le=20)] = Field(3, description="Folds of the cross-validation.")


class Rank(Section):
    repeats: Repeats = Field(20, description="Fresh 70/30 splits, over which the ranks are compared.")


class Surrogate(Section):
    enabled: bool = Field(True, description="Fit the surrogates that `hedgerow predict` uses.")
    sobol_points: Annotated[int, Field(ge=16, le=2**16)] = Field(
        1024, description="Base points for the Sobol indices, rounded up to a power of two."
    )


class Regret(Section):
    enabled: bool = Field(
        False, description="Trace the regret against the number kept: one SAA plan for each."
    )
    limit: Share | None = Field(
        None,
        description="Trace it, and keep the fewest whose regret is under this share of the cost, not `top`.",
    )
    most: Repeats = Field(15, description="The largest number kept to try.")
    scenarios: Count = Field(100, description="Scenarios for each plan of the trace.")
    validation: Count = Field(
        1000, description="Other scenarios on which plans are compared, here and for select.tolerance."
    )
    distribution: Distribution = Field("uniform", description="The distribution of the trace's scenarios.")


class Select(Section):
    method: Literal["xgboost", "morris"] = Field(
        "xgboost",
        description="Which ranking of the design solves drives the selection, beside the stress run's.",
    )
    top: Literal["auto"] | Count = Field(
        "auto",
        description="How many to pick. auto: the clear leaders of the rankings, then more until the "
        "tolerance is met.",
    )
    tolerance: Share | None = Field(
        0.001,
        description="auto adds parameters until its SAA plan is within this share of the plan on everything, "
        "and fails no more often. null: no test.",
    )
    threshold: Share = Field(
        0.01, description="The least share of one ranking's score that auto starts with."
    )
    keep: Names = Field((), description="Parameters to add to the picks.")
    drop: Names = Field((), description="Parameters never to pick.")
    first_stage: bool = Field(
        False, description="Also pick first-stage parameters, which robust plans can guard against."
    )
    regret: Regret = Field(Regret(), description="What it costs to hedge only the selection.")


class ScreeningSettings(Section):
    """Top-level keys of params.yaml."""

    targets: Annotated[dict[str, Annotated[Names, Field(min_length=1)]], BeforeValidator(_named)] = Field(
        {},
        description="What screening explains beside the objective: a name for each sum of first-stage "
        "variables or outputs. Empty: the eight first-stage variables that vary most.",
    )
    morris: Morris = Field(Morris(), description="Screening by elementary effects.")
    sample: Sample = Field(Sample(), description="The scenarios that the ranking learns from.")
    solve: Solve = Field(Solve(), description="The best design for each of those scenarios.")
    stress: Stress = Field(Stress(), description="What makes the nominal design costly or short.")
    tune: Tune = Field(Tune(), description="Hyperparameters of the boosted trees.")
    rank: Rank = Field(Rank(), description="Parameters in order of gain.")
    surrogate: Surrogate = Field(Surrogate(), description="Quick stand-ins for the model.")
    select: Select = Field(Select(), description="The parameters that plans hedge.")
