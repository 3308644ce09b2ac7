"""Budgeted robust plans, the worst case, and a sweep of each budget."""

import pandas as pd

from hedgerow.errors import listing, warn
from hedgerow.planning.robust.budgets import FULL, Budgets
from hedgerow.planning.robust.plan import caveats, unguarded_note
from hedgerow.planning.robust.sweeps import robust_sweep
from hedgerow_stages.output import Output
from hedgerow_stages.robust_plans import planning_options, require_known_names, write_plans, write_sweep
from hedgerow_stages.study import Study


def validate(study: Study) -> None:
    settings = study.settings.robust
    budgets = {
        "robust.plans": [
            each for plan in settings.plans for each in (plan.cost_budget, plan.constraint_budget)
        ],
        "robust.cost_budgets": settings.cost_budgets,
        "robust.constraint_budgets": settings.constraint_budgets,
    }
    require_known_names(study, budgets)


def run(study: Study, out: Output) -> None:
    settings = study.settings.robust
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
    if len(unproven := swept.table.loc[swept.table["status"] != "optimal", "design"]):
        study.say(f"Not solved to optimality (see sweep.csv): {listing(unproven)}.")
