"""Budgeted robust plans, the worst case, and a sweep of each budget."""

from collections import defaultdict

import pandas as pd

from hedgerow.errors import listing, warn
from hedgerow.planning.robust.budgets import FULL
from hedgerow.planning.robust.plan import Planner, Unsolved, caveats, unguarded_note
from hedgerow.planning.robust.sweeps import NOMINAL, Attempt, Budgets, cost_ladder, solved, sweep, sweep_table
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
    planner = Planner.of(study.problem, **planning_options(study, settings.parameters))
    costs = cost_ladder(planner) if settings.cost_budgets == "auto" else settings.cost_budgets
    swept = [
        *(Budgets(each, 0) for each in costs),
        *(Budgets(0, each) for each in settings.constraint_budgets),
    ]
    asked = [Budgets(plan.cost_budget, plan.constraint_budget) for plan in settings.plans]
    wanted = {pair.name: pair for pair in asked} | {"worst-case": Budgets(FULL, FULL)}
    attempts = sweep(planner, [NOMINAL, *swept, *wanted.values()], jobs=study.jobs)
    table = sweep_table(attempts, study.problem.sign)

    plans = _guarding(study, {name: attempts[pair.name] for name, pair in wanted.items()})
    rows = table.set_index("design")
    write_plans(out, solved(plans), {name: rows.loc[pair.name] for name, pair in wanted.items()})
    write_sweep(out, table, solved(attempts))
    unguarded = list(dict.fromkeys(row for design in solved(attempts).values() for row in design.unguarded))
    out.table("unguarded.csv", pd.DataFrame({"row": unguarded}, dtype=str))

    if unguarded:
        study.say(f"{unguarded_note(unguarded)} See robust.protect.")
    _tell(study, plans)
    if len(unproven := table.loc[table["status"] != "optimal", "design"]):
        study.say(f"Not solved to optimality (see sweep.csv): {listing(unproven)}.")


def _guarding(study: Study, plans: dict[str, Attempt]) -> dict[str, Attempt]:
    """Leave out the plans that guard nothing: they are the deterministic plan under another name."""
    idle = [name for name, design in solved(plans).items() if not design.guards["parameters"].any()]
    if idle:
        study.say(f"Left out, as their budgets reach no parameter in a guarded place: {listing(idle)}.")
    return {name: attempt for name, attempt in plans.items() if name not in idle}


def _tell(study: Study, plans: dict[str, Attempt]) -> None:
    missing = defaultdict(list)
    for name, (_, result) in plans.items():
        if isinstance(result, Unsolved):
            missing[result.reason].append(name)
        else:
            study.say(f"{name}: {result.objective:,.7g} at worst, {result.nominal_objective:,.7g} at nominal")
            for caveat in caveats(study.problem, result):
                warn(f"The plan {name} {caveat}")
    for reason, names in missing.items():
        warn(f"There is no plan {listing(names)}. {reason}")
