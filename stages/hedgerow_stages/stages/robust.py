"""Budgeted robust plans, the worst case, and a sweep of each budget."""

from typing import Literal

import pandas as pd
from pydantic import Field

from hedgerow.errors import listing, warn
from hedgerow.planning.robust.budgets import FULL, Budgets
from hedgerow.planning.robust.plan import caveats, unguarded_note
from hedgerow.planning.robust.sweeps import robust_sweep
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Names, Section, Share
from hedgerow_stages.stages.shared.robust_plans import (
    BudgetList,
    BudgetSetting,
    RangePlanner,
    planning_options,
    require_known_names,
    swept_count,
    write_plans,
    write_sweep,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work


class RobustPlan(Section):
    cost_budget: BudgetSetting = Field(
        default=0.0,
        description="How many parameters of the objective may be at their worst: a number, `full`, or one of "
        "those for each group.",
    )
    constraint_budget: BudgetSetting = Field(default=0.0, description="The same for each guarded row.")


class Robust(Section):
    """Plans that hold with a budget of parameters at their worst."""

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
    cost_budgets: BudgetList | Literal["auto"] = Field(
        default="auto",
        description="The cost budgets to sweep, with rows nominal. `auto`: up to six, from 1 to full.",
    )
    constraint_budgets: BudgetList = Field(
        default=(0.5, 1.0, 2.0, "full"), description="The constraint budgets to sweep, with costs nominal."
    )
    gap: Share = Field(
        default=1e-6, description="The relative gap at which a plan with integers is finished."
    )
    time_limit: float | None = Field(default=300.0, gt=0, description="Seconds for each plan.")


def validate(study: Study) -> None:
    settings = study.section(Robust)
    budgets = {
        "robust.plans": [
            each for plan in settings.plans for each in (plan.cost_budget, plan.constraint_budget)
        ],
        "robust.cost_budgets": settings.cost_budgets,
        "robust.constraint_budgets": settings.constraint_budgets,
    }
    require_known_names(study, budgets)


def work(study: Study) -> Work:
    settings = study.section(Robust)
    costs = swept_count(study, settings.cost_budgets)
    plans = len(settings.plans) + 1
    return Work(cold=1, robust=plans + costs + len(settings.constraint_budgets), plans=plans)


def sizes(sizing: Sizing) -> dict[str, object]:
    one = [{"cost_budget": 1.0, "constraint_budget": 1.0}]
    return {"plans": one, "cost_budgets": [], "constraint_budgets": []} if sizing.lean else {}


def run(study: Study, out: Output) -> None:
    settings = study.section(Robust)
    asked = [Budgets(plan.cost_budget, plan.constraint_budget) for plan in settings.plans]
    wanted = {pair.name: pair for pair in asked} | {"worst-case": Budgets(FULL, FULL)}
    swept = robust_sweep(
        study.problem,
        None if settings.cost_budgets == "auto" else settings.cost_budgets,
        settings.constraint_budgets,
        pairs=wanted.values(),
        jobs=study.jobs,
        **planning_options(study, settings.parameters),
    )
    rows = swept.table.set_index("design").loc[[pair.name for pair in wanted.values()]].set_axis(list(wanted))
    plans = {name: swept.designs[pair.name] for name, pair in wanted.items() if pair.name in swept.designs}
    for reason, missing in rows.drop(list(plans)).groupby("note", sort=False):
        warn(f"There is no plan {listing(missing.index)}. {reason}")
    # A plan that guards nothing is the deterministic plan under another name.
    if idle := [name for name, design in plans.items() if not design.guards["parameters"].any()]:
        study.say(f"Left out, as their budgets reach no parameter in a guarded place: {listing(idle)}.")
    plans = {name: design for name, design in plans.items() if name not in idle}
    for name, design in plans.items():
        study.say(f"{name}: {design.objective:,.7g} at worst, {design.nominal_objective:,.7g} at nominal")
        for caveat in caveats(study.problem, design):
            warn(f"The plan {name} {caveat}")

    write_plans(out, plans, {name: rows.loc[name] for name in plans})
    write_sweep(out, swept.table, swept.designs)
    unguarded = list(dict.fromkeys(row for design in swept.designs.values() for row in design.unguarded))
    out.table("unguarded.csv", pd.DataFrame({"row": unguarded}, dtype=str))
    if unguarded:
        study.say(f"{unguarded_note(unguarded)} See robust.protect.")
    if len(stopped := swept.table.loc[swept.table["status"] == "limit", "design"]):
        warn(f"These stopped at robust.time_limit, short of a proven optimum: {listing(stopped)}.")
    if len(unproven := swept.table.loc[swept.table["status"] != "optimal", "design"]):
        study.say(f"Not solved to optimality (see sweep.csv): {listing(unproven)}.")


register(
    RangePlanner(
        "robust", "Plan under budgets of uncertainty", run, Robust, validate=validate, work=work, sizes=sizes
    )
)
