"""A plan as the artifacts hold it: a row of plans.csv, with its method, its role and its settings."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

Plan = Mapping[str, Any]

GIVEN: Plan = {"stage": "given", "role": "given", "method": "given"}


def plans_in(table: pd.DataFrame) -> dict[str, Plan]:
    """By name. A plan lacks the settings whose cells are empty."""
    return {
        row.pop("design"): {key: value for key, value in row.items() if pd.notna(value) and value != ""}
        for row in table.to_dict("records")
    }


def plan_hedging(plans: Mapping[str, Plan], what: str) -> str | None:
    """The first plan that hedges the "selection", the "baseline" or "all" of the parameters."""
    return next((name for name, plan in plans.items() if plan.get("hedges") == what), None)


def released_plans(names: Iterable[str], designs: pd.DataFrame) -> dict[str, Plan]:
    """For version 0.1.0, whose evaluation stored only a plan's name and stage."""
    stages = dict(zip(designs["design"], designs["stage"], strict=True))
    by_name: dict[str, Plan] = {
        "saa-all": {"role": "yardstick", "hedges": "all"},
        "saa-baseline": {"role": "yardstick", "hedges": "baseline"},
        "saa-cvar": {"cvar_weight": True},
        "worst-case": {"cost_budget": "full", "constraint_budget": "full"},
    }

    def plan(name: str, stage: str) -> Plan:
        method = {"nominal": "deterministic", "decide": "robust"}.get(stage, stage)
        own = {"stage": stage, "role": "candidate", "method": method, **by_name.get(name, {})}
        return GIVEN if stage == "given" else {"hedges": "selection", **own} if stage == "saa" else own

    return {name: plan(name, stages.get(name, "nominal")) for name in names}
