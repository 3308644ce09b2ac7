"""The settings of budgeted robust plans, and of the choice among them."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from hedgerow_stages.settings.section import Count, Distribution, Names, Section, Share


def _infinity_as_full(budget: float) -> float | str:
    return "full" if budget == math.inf else budget


_Amount = Annotated[float, Field(ge=0, strict=True), AfterValidator(_infinity_as_full)] | Literal["full"]
BudgetSetting = _Amount | dict[str, _Amount]
_Budgets = Annotated[tuple[BudgetSetting, ...], Field(max_length=1000)]


class RobustPlan(Section):
    cost_budget: BudgetSetting = Field(
        default=0.0,
        description="How many parameters of the objective may be at their worst: a number, `full`, or one of "
        "those for each group.",
    )
    constraint_budget: BudgetSetting = Field(default=0.0, description="The same for each guarded row.")


class Robust(Section):
    enabled: bool = Field(default=True, description="Whether to make these plans.")
    parameters: Literal["selected", "all"] = Field(
        default="selected", description="Which parameters may be at their worst. The others stay nominal."
    )
    first_stage: Literal["hedged", "nominal"] = Field(
        default="hedged",
        description="Wherever a robust, decided, TRusT or adjustable plan uses the selection. `hedged`: the "
        "parameters in first-stage costs, rows and bounds join it. `nominal`: they do not.",
    )
    protect: Names | dict[str, Literal[">=", "<=", "both"]] = Field(
        default=("*",),
        description='The constraints to guard, as a list, or each with its side: {balance: ">="}. "*" is '
        "every inequality and bound, and each equality on the side that is proved safe.",
    )
    pool: dict[str, Names] = Field(
        default={},
        description="Rows to guard only as a sum, under a name. A `?` index makes a pool for each value.",
    )
    plans: tuple[RobustPlan, ...] = Field(
        default=(
            RobustPlan(constraint_budget=1.0),
            RobustPlan(cost_budget=1.0, constraint_budget=1.0),
            RobustPlan(cost_budget=2.0, constraint_budget=2.0),
        ),
        max_length=100,
        description="The budgets of the plans that are evaluated, beside `worst-case`.",
    )
    cost_budgets: _Budgets | Literal["auto"] = Field(
        default="auto",
        description="The cost budgets to sweep, with rows nominal. `auto`: up to six, from 1 to full.",
    )
    constraint_budgets: _Budgets = Field(
        default=(0.5, 1.0, 2.0, "full"), description="The constraint budgets to sweep, with costs nominal."
    )
    gap: Share = Field(
        default=1e-6, description="The relative gap at which a plan with integers is finished."
    )
    time_limit: float | None = Field(default=300.0, gt=0, description="Seconds for each plan.")


class Decide(Section):
    enabled: bool = Field(default=True, description="Whether to recommend a plan.")
    tolerance: Share = Field(
        default=0.02,
        description="The share of scenarios in which a plan may fall short or have no feasible operation.",
    )
    parameters: Literal["selected", "all"] = Field(
        default="selected",
        description="Which parameters the candidates are guarded against. All vary in the simulation.",
    )
    scenarios: Count = Field(default=500, description="How many scenarios each candidate is simulated on.")
    distribution: Distribution = Field(default="uniform", description="How those scenarios are drawn.")
    constraint_budgets: _Budgets = Field(
        default=(0.5, 1.0, 2.0, 3.0, "full"),
        description="The constraint budgets to try after 0, in rising order.",
    )
    cost_budgets: _Budgets | Literal["auto"] = Field(
        default="auto", description="The cost budgets to sweep. `auto`: up to six, from 1 to full."
    )
    representatives: Count = Field(default=4, description="How many designs of each sweep are simulated.")
    criterion: Literal["cvar", "mean"] = Field(
        default="cvar",
        description="What the recommended plan is best at: the worst 5% of scenarios, or the mean.",
    )


class RobustSettings(Section):
    """Top-level keys of params.yaml."""

    robust: Robust = Field(
        default=Robust(), description="Plans that hold with a budget of parameters at their worst."
    )
    decide: Decide = Field(
        default=Decide(),
        description="First feasibility, then optimality: finds the budgets and recommends a robust plan. "
        "It takes `protect`, `pool`, `gap` and `time_limit` from `robust`.",
    )
