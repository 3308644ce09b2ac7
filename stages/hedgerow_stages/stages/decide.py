"""First feasibility, then optimality: the budgets that meet the user's tolerance, and a recommended plan."""

from typing import Literal

from pydantic import Field

from hedgerow.planning.robust.decision import decide
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, register
from hedgerow_stages.settings.section import Count, Distribution, Section, Share
from hedgerow_stages.stages.shared.robust_plans import (
    OPTIONS,
    BudgetList,
    RangePlanner,
    planning_options,
    require_known_names,
    swept_count,
    write_plans,
    write_sweep,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work

PLAN = "robust-decided"


class Decide(Section):
    """First feasibility, then optimality: finds the budgets and recommends a robust plan. It takes
    `protect`, `pool`, `gap` and `time_limit` from `robust`.
    """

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
    constraint_budgets: BudgetList = Field(
        default=(0.5, 1.0, 2.0, 3.0, "full"),
        description="The constraint budgets to try after 0, in rising order.",
    )
    cost_budgets: BudgetList | Literal["auto"] = Field(
        default="auto", description="The cost budgets to sweep. `auto`: up to six, from 1 to full."
    )
    representatives: Count = Field(default=4, description="How many designs of each sweep are simulated.")
    criterion: Literal["cvar", "mean"] = Field(
        default="cvar",
        description="What the recommended plan is best at: the worst 5% of scenarios, or the mean.",
    )


def validate(study: Study) -> None:
    settings = study.section(Decide)
    study.source.require_fits("decide.scenarios", settings.scenarios)
    keys = ("cost_budgets", "constraint_budgets")
    require_known_names(study, {f"decide.{key}": getattr(settings, key) for key in keys})


def work(study: Study) -> Work:
    """The search stops where the tolerance is met, so this is a typical one."""
    settings = study.section(Decide)
    costs = swept_count(study, settings.cost_budgets)
    rungs = len(settings.constraint_budgets) / 2
    simulated = 1 + rungs + min(settings.representatives, costs)
    count = study.source.count(settings.scenarios, "validation")
    return Work(cold=1, robust=rungs + costs, operations=simulated * count, plans=1)


def sizes(sizing: Sizing) -> dict[str, object]:
    return {"enabled": False} if sizing.lean else {"scenarios": sizing.of(500, 100)}


def run(study: Study, out: Output) -> None:
    settings = study.section(Decide)
    scenarios, weights = study.scenarios(settings.scenarios, "validation", settings.distribution)
    decision = decide(
        study.problem,
        scenarios,
        settings.tolerance,
        weights=weights,
        constraint_budgets=settings.constraint_budgets,
        cost_budgets=None if settings.cost_budgets == "auto" else settings.cost_budgets,
        representatives=settings.representatives,
        criterion=settings.criterion,
        jobs=study.jobs,
        **planning_options(study, settings.parameters),
    )
    study.say(decision.reason)
    row = decision.table.set_index("design").loc[decision.name]
    write_plans(out, {PLAN: decision.design}, {PLAN: row})
    write_sweep(out, decision.table, decision.designs)
    asked = {"tolerance": settings.tolerance, "criterion": settings.criterion, "scenarios": len(scenarios)}
    figures = row[["cost_budget", "constraint_budget", "accepted", "violation_free", "price_of_robustness"]]
    out.json(
        "decision.json",
        {"plan": PLAN, "design": decision.name, "reason": decision.reason, **asked, **figures},
    )


register(
    RangePlanner(
        "decide",
        "First feasibility, then optimality",
        run,
        Decide,
        settings=(*(f"robust.{key}" for key in ("first_stage", *OPTIONS)), *SAMPLING, "run.time_limit"),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
