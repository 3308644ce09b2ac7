"""Makes a two-stage robust plan for each budget."""

import pandas as pd

from hedgerow.planning.adjustable.generation import adjustable
from hedgerow.planning.robust.budgets import BudgetSet, budget_label
from hedgerow_stages.output import Output
from hedgerow_stages.robust_plans import varying
from hedgerow_stages.study import Study


def validate(study: Study) -> None:
    for budget in study.settings.adjustable.budgets:
        BudgetSet.of(study.problem, budget, place="adjustable.budgets")


def run(study: Study, out: Output) -> None:
    settings, problem = study.settings.adjustable, study.problem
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
