"""`recommend`: test several designs on the same scenarios, and choose one."""

from collections.abc import Iterable, Mapping

import pandas as pd

from hedgerow.design import Design
from hedgerow.errors import InputError, require_choice, require_number
from hedgerow.evaluation.comparison import Comparison, Recommendation, Trial
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import scenario_weights


def recommend(
    problem: Problem,
    designs: Mapping[str, Design | pd.Series | Mapping[str, float]],
    scenarios: pd.DataFrame | Mapping[str, pd.DataFrame],
    weights: Iterable[float] | None = None,
    *,
    max_shortfall_share: float = 0.05,
    criterion: str = "mean",
    tail: float = 0.05,
    jobs: int = 1,
) -> Recommendation:
    """Choose among named `designs` as a study does, on `scenarios` that none of them was planned on.

    A plan qualifies if it falls short or fails in at most `max_shortfall_share` of the scenarios. Of those
    that fail least, the best by `criterion` is chosen: the "mean" total, or the "cvar" of its worst `tail`.
    Given a table for each of several distributions, by name, it is the plan with the least worst regret.
    """
    require_number("max_shortfall_share", max_shortfall_share, 0, 1)
    require_choice("criterion", criterion, ("mean", "cvar"))
    if not isinstance(designs, Mapping):
        raise InputError("designs: expected a name for each design, as in {'saa': design}.")
    yardsticks = [
        name for name, each in designs.items() if isinstance(each, Design) and each.role == "yardstick"
    ]
    if len(yardsticks) == len(designs):
        raise InputError("designs: expected at least one that is not a yardstick.")
    tables = scenarios if isinstance(scenarios, Mapping) else {"given": scenarios}
    if not tables or (weights is not None and len(tables) > 1):
        raise InputError("scenarios: expected one table, or several by name and no weights.")
    trials = {}
    for name, table in tables.items():
        outcomes = evaluate_all(problem, list(designs.values()), table, jobs)
        trials[name] = Trial(dict(zip(designs, outcomes, strict=True)), scenario_weights(table, weights))
    comparison = Comparison(trials, problem.maximise, tail, f"total_{criterion}")
    return comparison.recommend(max_shortfall_share, yardsticks)
