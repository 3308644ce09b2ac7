"""Makes a two-stage robust plan for each budget."""

from dataclasses import replace
from typing import Literal

import pandas as pd
from pydantic import Field

from hedgerow import limits
from hedgerow.planning.adjustable.generation import adjustable
from hedgerow.planning.robust.budgets import BudgetSet, budget_label
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Section, Share
from hedgerow_stages.stages.shared.robust_plans import BudgetSetting, RangePlanner, varying
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work


class Adjustable(Section):
    """Robust plans whose operation adapts to the scenario."""

    enabled: bool = Field(False, description="Whether to make these plans.")
    budgets: tuple[BudgetSetting, ...] = Field(
        (1.0, 2.0),
        min_length=1,
        max_length=50,
        description="A plan for each: how many parameters may be at an end of their range at once.",
    )
    parameters: Literal["selected", "all"] = Field(
        "selected", description="Which parameters vary. The others stay nominal."
    )
    most_vertices: int = Field(
        2000,
        ge=0,
        le=limits.LISTED_SCENARIOS,
        description="Up to this many vertices of the budget's set, the worst case is proven by solving each.",
    )
    gap: Share = Field(1e-4, description="The relative gap at which a plan is finished.")
    time_limit: float | None = Field(300.0, gt=0, description="Seconds for each plan.")


def validate(study: Study) -> None:
    for budget in study.section(Adjustable).budgets:
        BudgetSet.of(study.problem, budget, place="adjustable.budgets")


def work(study: Study) -> Work:
    """About five rounds a plan, each a design on the scenarios so far and a search of the vertices."""
    settings = study.section(Adjustable)
    vertices = min(settings.most_vertices, 2 * len(study.problem.parameters) ** 2)
    return replace(5 * len(settings.budgets) * Work(cold=3, operations=vertices), plans=len(settings.budgets))


def run(study: Study, out: Output) -> None:
    settings, problem = study.section(Adjustable), study.problem
    parameters = varying(study, settings.parameters)
    options = settings.model_dump(include={"most_vertices", "gap", "time_limit"})
    designs, details = {}, {}
    for label, budget in {budget_label(budget): budget for budget in settings.budgets}.items():
        name = f"robust-adjustable-{label}"
        design = adjustable(
            problem, budget, parameters=parameters, seed=study.settings.seed, jobs=study.jobs, **options
        )
        designs[name] = design
        details[name] = {"proof": design.proof, "caveat": design.caveat}
        study.say(f"{name}: {design.objective:,.6g} after {len(design.history)} rounds. {design.caveat}")
    out.plans(designs, details=details)
    worst = {
        name: design.worst.to_frame().assign(nominal=problem.nominal) for name, design in designs.items()
    }
    out.table("worst.csv", pd.concat(worst, names=["design"]).query("value != nominal"))
    out.table(
        "history.csv", pd.concat({name: each.history for name, each in designs.items()}, names=["design"])
    )


register(
    RangePlanner(
        "adjustable",
        "Plan with operation that adapts",
        run,
        Adjustable,
        settings=("seed", "run.time_limit", "robust.first_stage"),
        validate=validate,
        work=work,
    )
)
