"""Robust plans for many budgets, side by side."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hedgerow.model.symbolic import Symbolic
from hedgerow.planning.robust.budgets import Budget, budget_label, free_parameters
from hedgerow.planning.robust.deviations import Expander
from hedgerow.planning.robust.exposure import Exposure
from hedgerow.planning.robust.plan import Planner, RobustDesign, Unsolved
from hedgerow.planning.robust.protection import Unguardable
from hedgerow.solving.chunks import run_chunks


class Budgets(NamedTuple):
    cost: Budget
    constraint: Budget

    @property
    def name(self) -> str:
        return f"robust-cost-{budget_label(self.cost)}-rows-{budget_label(self.constraint)}"


class Attempt(NamedTuple):
    budgets: Budgets
    result: RobustDesign | Unsolved


NOMINAL = Budgets(0, 0)
COLUMNS = (
    *("design", "cost_budget", "constraint_budget", "status", "objective", "nominal_objective"),
    *("price_of_robustness", "shortfall", "guarded_rows", "violation_bound", "note"),
)


def sweep(planner: Planner, pairs: Iterable[Budgets], *, jobs: int = 1) -> dict[str, Attempt]:
    """An attempt for each pair, by name. A pair with no plan is kept, with the reason."""
    named = {pair.name: pair for pair in pairs}
    sets = {name: planner.budget_sets(*pair) for name, pair in named.items()}
    # Budgets past the number of parameters mean the same, and are solved once.
    distinct = {sets[name]: pair for name, pair in named.items()}
    label = "Robust plans" if len(distinct) > 1 else ""
    results = run_chunks(_attempt, planner, list(distinct.values()), jobs=jobs, label=label)
    found = dict(zip(distinct, results, strict=True))
    return {name: Attempt(pair, found[sets[name]]) for name, pair in named.items()}


def cost_ladder(planner: Planner, rungs: int = 6) -> list[Budget]:
    """Whole budgets from 1 to the number of parameters in the objective, closer together at the low end."""
    problem = planner.problem
    model, free = Symbolic.of(problem), free_parameters(problem, planner.parameters)
    objective = Exposure(problem, model, planner.protection, free).objective()
    _, clusters = Expander(problem, model.tape.freeze(), frozenset(free)).split(objective)
    count = len({parameter for cluster in clusters for parameter in cluster.parameters})
    if count <= rungs:
        return list(range(1, count + 1))
    return sorted({round(budget) for budget in np.geomspace(1, count, rungs).tolist()})


def solved(attempts: Mapping[str, Attempt]) -> dict[str, RobustDesign]:
    return {name: each.result for name, each in attempts.items() if isinstance(each.result, RobustDesign)}


def sweep_table(attempts: Mapping[str, Attempt], sign: float) -> pd.DataFrame:
    """A row an attempt. The price of robustness is what it loses, at the nominal values, to budgets of 0."""
    rows = [{"design": name, **_row(attempt)} for name, attempt in attempts.items()]
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    nominal = table.set_index("design")["nominal_objective"].get(NOMINAL.name, float("nan"))
    return table.assign(price_of_robustness=sign * (table["nominal_objective"] - nominal) + 0.0)


def _attempt(planner: Planner, budgets: Budgets) -> RobustDesign | Unsolved:
    try:
        return planner.plan(*budgets)
    except Unguardable as error:
        return Unsolved("error", str(error))


def _row(attempt: Attempt) -> dict[str, Any]:
    (cost, constraint), result = attempt
    row = {
        "cost_budget": budget_label(cost),
        "constraint_budget": budget_label(constraint),
        "status": result.status,
    }
    if isinstance(result, Unsolved):
        return row | {"note": result.reason}
    rows = result.guards.iloc[1:]
    return row | {
        "objective": result.objective,
        "nominal_objective": result.nominal_objective,
        "shortfall": result.shortfall,
        "guarded_rows": len(rows),
        "violation_bound": rows["violation_bound"].max() if rows["bound_applies"].all() else float("nan"),
        "note": "",
    }
