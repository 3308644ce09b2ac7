"""First feasibility, then optimality: the budgets that meet the user's tolerance, and a recommended plan."""

from hedgerow.planning.robust.decision import decide
from hedgerow_stages.output import Output
from hedgerow_stages.robust_plans import planning_options, require_known_names, write_plans, write_sweep
from hedgerow_stages.study import Study

PLAN = "robust-decided"


def validate(study: Study) -> None:
    settings = study.settings.decide
    study.source.require_fits("decide.scenarios", settings.scenarios)
    keys = ("cost_budgets", "constraint_budgets")
    require_known_names(study, {f"decide.{key}": getattr(settings, key) for key in keys})


def run(study: Study, out: Output) -> None:
    settings = study.settings.decide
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
