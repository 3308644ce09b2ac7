"""What the `robust` and `decide` stages share: their options, and their tables of plans."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import compress
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from hedgerow.errors import InputError, refuse
from hedgerow.model.reach import roles
from hedgerow.planning.robust.budgets import Budget, BudgetSet
from hedgerow.planning.robust.plan import RobustDesign
from hedgerow.planning.robust.protection import Protection
from hedgerow.planning.robust.worst import GUARD_COLUMNS, WORST_COLUMNS
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SELECTION, Stage, unselected
from hedgerow_stages.study.study import Study

OPTIONS = ("protect", "pool", "gap", "time_limit")  # of the robust section, which decide takes too
_DETAILS = ["nominal_objective", "price_of_robustness"]

# A stage that plans on the parameters' ranges.
RangePlanner = partial(Stage, reads=(SELECTION,), ignores=unselected, plans=True, needs_formulas=True)


def _infinity_as_full(budget: float) -> float | str:
    return "full" if budget == math.inf else budget


_Amount = Annotated[float, Field(ge=0, strict=True), AfterValidator(_infinity_as_full)] | Literal["full"]


BudgetSetting = _Amount | dict[str, _Amount]


BudgetList = Annotated[tuple[BudgetSetting, ...], Field(max_length=1000)]


def varying(study: Study, which: str) -> list[str] | None:
    """The parameters that may be at their worst: all, or the selected ones and those of the first stage."""
    if which != "selected":
        return None
    problem, first = study.problem, []
    if study.settings.robust.first_stage == "hedged":
        touched = roles(problem)
        first = list(compress(problem.parameter_names, touched.design_limits | touched.design_costs))
    return [*study.selected, *first]


def planning_options(study: Study, which: str) -> dict[str, Any]:
    options = study.settings.robust.model_dump(include={*OPTIONS})
    return {"parameters": varying(study, which), **options}


def require_known_names(study: Study, budgets: Mapping[str, Iterable[Budget] | str]) -> None:
    """Refuse rows and groups that the problem lacks. `budgets` holds lists of them by setting."""
    settings, faults = study.settings.robust, []
    try:
        Protection.of(study.problem, settings.protect, settings.pool)
    except InputError as fault:
        faults.append(f"robust.{fault}")
    for key, listed in budgets.items():
        for budget in () if isinstance(listed, str) else listed:
            try:
                BudgetSet.of(study.problem, budget, place=key)
            except InputError as fault:
                faults.append(str(fault))
    refuse(list(dict.fromkeys(faults)))


def swept_count(study: Study, cost_budgets: BudgetList | Literal["auto"]) -> int:
    """About how many cost budgets a sweep solves. `auto` gives up to six."""
    return min(len(study.problem.parameters), 6) if cost_budgets == "auto" else len(cost_budgets)


def write_plans(out: Output, plans: Mapping[str, RobustDesign], rows: Mapping[str, pd.Series]) -> None:
    """The plans to evaluate, each with its row of the sweep, and all that is known of them."""
    out.plans(plans, {name: rows[name][_DETAILS].to_dict() for name in plans})
    out.table(
        "solutions.parquet", _stacked(plans, lambda design: _long(design.solution), "variable", "value")
    )
    out.table("guards.csv", _stacked(plans, lambda design: design.guards, *GUARD_COLUMNS))
    out.table("worst.csv", _stacked(plans, lambda design: design.worst, *WORST_COLUMNS))


def write_sweep(out: Output, table: pd.DataFrame, designs: Mapping[str, RobustDesign]) -> None:
    """Every pair of budgets that was tried, with its design and the parameters that its objective fears."""
    out.table("sweep.csv", table)
    values = _stacked(
        designs, lambda design: _long(pd.concat([design.values, design.outputs])), "variable", "value"
    )
    out.table("sweep_designs.csv", values)
    worst = _stacked(designs, lambda design: design.worst[design.worst["side"] == ""], *WORST_COLUMNS[2:])
    out.table("sweep_worst.csv", worst)


def _stacked(
    designs: Mapping[str, RobustDesign], table: Callable[[RobustDesign], pd.DataFrame], *columns: str
) -> pd.DataFrame:
    rows = [
        (name, *row)
        for name, design in designs.items()
        for row in table(design)[list(columns)].itertuples(False)
    ]
    return pd.DataFrame(rows, columns=["design", *columns])


def _long(values: pd.Series) -> pd.DataFrame:
    return values.rename_axis("variable").reset_index(name="value")
