"""`robust_sweep`: robust plans for many budgets, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hedgerow.errors import InputError
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import Symbolic
from hedgerow.planning.robust.budgets import FULL, Budget, Budgets, free_parameters
from hedgerow.planning.robust.deviations import Expander
from hedgerow.planning.robust.plan import Planner, RobustDesign, Unsolved
from hedgerow.planning.robust.protection import Pool, Protect, Unguardable
from hedgerow.planning.robust.uncertain_rows import UncertainRows
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.tolerances import MIP_GAP


class Attempt(NamedTuple):
    budgets: Budgets
    result: RobustDesign | Unsolved


NOMINAL = Budgets(0, 0)
COLUMNS = (
    *("design", "cost_budget", "constraint_budget", "status", "objective", "nominal_objective"),
    *("price_of_robustness", "shortfall", "guarded_rows", "violation_bound", "note"),
)


@dataclass(frozen=True, eq=False, repr=False)
class RobustSweep:
    """`table` has a row for each pair of budgets. One with no plan in `designs` says why in `note`."""

    table: pd.DataFrame
    designs: dict[str, RobustDesign]

    def __repr__(self) -> str:
        return self.table[list(COLUMNS[1:8])].to_string(index=False, float_format="{:.6g}".format)


def robust_sweep(
    problem: Problem,
    cost_budgets: Iterable[Budget] | None = None,
    constraint_budgets: Iterable[Budget] = (0.5, 1, 2, FULL),
    protect: Protect = None,
    *,
    pairs: Iterable[tuple[Budget, Budget]] = (),
    parameters: Iterable[str] | None = None,
    pool: Pool = None,
    gap: float = MIP_GAP,
    time_limit: float | None = None,
    jobs: int = 1,
) -> RobustSweep:
    """The price of robustness: `robust` at each cost budget, and at each constraint budget, with the other 0.

    By default, up to six `cost_budgets` run from 1 to the number of parameters in the objective. `pairs` are
    further (cost, constraint) budgets.
    """
    planner = Planner.of(problem, protect, pool=pool, parameters=parameters, gap=gap, time_limit=time_limit)
    costs = [Budgets(each, 0) for each in cost_ladder(planner, cost_budgets)]
    rows = [Budgets(0, each) for each in from_zero("constraint_budgets", constraint_budgets)]
    attempts = sweep(planner, [*costs, *rows, *(Budgets(*pair) for pair in pairs)], jobs=jobs)
    return RobustSweep(sweep_table(attempts, problem.sign), solved(attempts))


def sweep(planner: Planner, pairs: Iterable[Budgets], *, jobs: int = 1) -> dict[str, Attempt]:
    """An attempt for each pair, by name. A pair with no plan is kept, with the reason."""
    named = {pair.name: pair for pair in pairs}
    sets = {name: planner.budget_sets(*pair) for name, pair in named.items()}
    # Budgets past the number of parameters mean the same, and are solved once.
    distinct = {sets[name]: pair for name, pair in named.items()}
    label = "Robust plans" if len(distinct) > 1 else ""
    results = run_chunks(_attempt, planner, list(distinct.values()), jobs=jobs, label=label)
    found = dict(zip(distinct, results, strict=True))
    return {name: _labelled(pair, found[sets[name]]) for name, pair in named.items()}


def from_zero(place: str, budgets: Iterable[Budget]) -> list[Budget]:
    if isinstance(budgets, str | dict) or not isinstance(budgets, Iterable):
        raise InputError(f"{place}: expected a list of budgets, not {budgets!r}.")
    return [0, *(budget for budget in budgets if budget != 0)]


def cost_ladder(planner: Planner, given: Iterable[Budget] | None, rungs: int = 6) -> list[Budget]:
    """0, then those `given`, or else integers up to the objective's count of parameters, denser at first."""
    if given is not None:
        return from_zero("cost_budgets", given)
    problem = planner.problem
    model, free = Symbolic.of(problem), free_parameters(problem, planner.parameters)
    objective = UncertainRows(problem, model, planner.protection, free).objective()
    _, clusters = Expander(problem, model.tape.freeze(), frozenset(free)).split(objective)
    count = len({parameter for cluster in clusters for parameter in cluster.parameters})
    if count <= rungs:
        return list(range(count + 1))
    return sorted({0, *(round(budget) for budget in np.geomspace(1, count, rungs).tolist())})


def solved(attempts: Mapping[str, Attempt]) -> dict[str, RobustDesign]:
    return {name: each.result for name, each in attempts.items() if isinstance(each.result, RobustDesign)}


def sweep_table(attempts: Mapping[str, Attempt], sign: float) -> pd.DataFrame:
    """A row an attempt. The price of robustness is what it loses, at the nominal values, to budgets of 0."""
    rows = [{"design": name, **_row(attempt)} for name, attempt in attempts.items()]
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    nominal = table.set_index("design")["nominal_objective"].get(NOMINAL.name, float("nan"))
    return table.assign(price_of_robustness=sign * (table["nominal_objective"] - nominal) + 0.0)


def _labelled(pair: Budgets, result: RobustDesign | Unsolved) -> Attempt:
    """The plan under its own budgets, which need not be those of the equal pair that was solved."""
    return Attempt(pair, result if isinstance(result, Unsolved) else replace(result, settings=pair.settings))


def _attempt(planner: Planner, budgets: Budgets) -> RobustDesign | Unsolved:
    try:
        return planner.plan(*budgets)
    except Unguardable as error:
        return Unsolved("error", str(error))


def _row(attempt: Attempt) -> dict[str, Any]:
    result = attempt.result
    row = {**attempt.budgets.settings, "status": str(result.status)}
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
