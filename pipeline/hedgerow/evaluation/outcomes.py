"""`evaluate`: fix the first stage, and solve the operation in each scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.design import Design
from hedgerow.evaluation.given import design_values
from hedgerow.model.problem import PARTS, Problem
from hedgerow.sampling.scenarios import label_columns, scenario_columns, scenario_table
from hedgerow.solving.batch import problem_units
from hedgerow.solving.checkpoints import Arrays
from hedgerow.solving.each import result_table, solve_in_chunks

OUTCOME_COLUMNS = ("status", "total", "first_stage", "recourse", "penalty", "shortfall")
# A smaller shortfall, in the units of the solve, is the solver's rounding.
NO_SHORTFALL = 1e-6


def evaluate(
    problem: Problem, design: Design | pd.Series | Mapping[str, float], scenarios: pd.DataFrame, jobs: int = 1
) -> pd.DataFrame:
    """The design's outcome in each scenario, with the best operation for that scenario.

    `total` is the model's objective, and equals `first_stage` + `recourse` + `penalty`. `shortfall` sums the
    shortfall variables, and the outputs follow. The numbers of a scenario that is not optimal are NaN.
    First-stage variables that `design` leaves out take their best values at the nominal scenario.
    Each series' column of labels comes last, so that the intervals of `summarise` can count those.
    """
    return evaluate_all(problem, [design], scenarios, jobs)[0]


def evaluate_all(
    problem: Problem,
    designs: Sequence[Design | pd.Series | Mapping[str, float]],
    scenarios: pd.DataFrame,
    jobs: int = 1,
    label: str = "Evaluating",
) -> list[pd.DataFrame]:
    """`evaluate` for several designs in one batch. Equal designs are solved once."""
    values = [design_values(problem, design) for design in designs]
    distinct = {each.tobytes(): each for each in values}
    results = solve_in_chunks(problem, scenarios, list(distinct.values()), jobs, label) if designs else []
    solved = dict(zip(distinct, results, strict=True))
    labels = _labels(problem, scenarios) if designs else []
    return [_outcomes(problem, solved[each.tobytes()], scenarios.index, labels) for each in values]


def by_row(outcomes: pd.DataFrame) -> pd.DataFrame:
    """For where the labels in the outcomes are all there are: intervals then count rows."""
    return outcomes.drop(columns=label_columns(outcomes))


def _labels(problem: Problem, scenarios: pd.DataFrame) -> list[tuple[Any, Any]]:
    if not problem.series:
        return []
    columns, values = scenario_columns(problem, scenarios)
    own = np.isin(columns, list(problem.series))
    return [
        (name, cells.array) for name, cells in scenario_table(problem, values[:, own], columns[own]).items()
    ]


def _outcomes(
    problem: Problem, solved: Arrays, index: pd.Index, labels: list[tuple[Any, Any]]
) -> pd.DataFrame:
    first_stage, penalty, shortfall = solved["measures"].T[: len(PARTS)]
    total = solved["objective"]
    unit = min(problem_units(problem).columns[problem.shortfall], default=1.0)
    shortfall = shortfall * (abs(shortfall) > NO_SHORTFALL * unit) + 0.0
    own = (solved["status"], total, first_stage, total - first_stage - penalty, penalty, shortfall)
    outputs = zip(problem.outputs, solved["measures"].T[len(PARTS) :], strict=True)
    return result_table(dict(zip(OUTCOME_COLUMNS, own, strict=True)), [*outputs, *labels], index)
