"""How far each method's plan moves when it assumes another distribution."""

import math
from collections.abc import Mapping

import pandas as pd

from hedgerow.design import Design
from hedgerow.evaluation.comparison import Comparison
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.radius import design_distances
from hedgerow_stages.artifacts.plans import Plan

_COLUMNS = ["method", "radius", "first", "second", "distance", "cost_moved", "design", "against"]
_TESTED = ["distribution", "mean", "half_width", "pairs", "left_out"]


def reference_distances(
    problem: Problem, plans: Mapping[str, Plan], designs: Mapping[str, pd.Series], comparison: Comparison
) -> pd.DataFrame:
    """A row for each two plans that differ only in their reference, and each distribution of the test."""
    kinds: list[tuple[str, float | None]] = []  # a method and its radius
    names: dict[tuple[str, float], str] = {}  # by reference and the place of its kind
    for name, plan in plans.items():
        if plan["role"] == "candidate" and "distribution" in plan and not plan.get("cvar_weight"):
            kind = (plan["method"], plan.get("radius"))
            kinds += [kind] * (kind not in kinds)
            names[plan["distribution"], kinds.index(kind)] = name
    if len(names) == len(kinds):
        return pd.DataFrame(columns=_COLUMNS + _TESTED)
    given = {key: Design(designs[name], math.nan, math.nan, "unproven", "") for key, name in names.items()}
    rows = [
        (*kinds[int(at)], first, second, distance, moved, names[second, at], names[first, at])
        for at, first, second, distance, moved in design_distances(problem, given).itertuples(index=False)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"radius": float})
    tested = pd.concat(comparison.differences(plan) for plan in table["against"].unique())
    return table.merge(tested[["design", "against", *_TESTED]], on=["design", "against"])
