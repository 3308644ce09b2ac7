"""A study's series: which labels it holds out, and each plan under each label."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing
from hedgerow.evaluation.outcomes import OUTCOME_COLUMNS, evaluate_all
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.sampling.series import labels_in, split_series
from hedgerow_stages.study.study import Study


def for_planning(study: Study, problem: Problem) -> Problem:
    """The problem that `check` stores. It samples no held-out label, so no stage sees one unless it asks."""
    settings = study.settings.observed
    if not problem.series and not settings.held_out_labels:
        return problem
    try:
        problem, _ = split_series(
            problem, settings.held_out_labels or settings.held_out, seed=study.settings.seed
        )
    except InputError as fault:
        raise InputError(str(fault).replace("held_out:", "observed.held_out_labels:", 1)) from None
    for block in problem.held_out:
        name = problem.parameter_names[block.parameters[0]]
        study.say(f"Held out for the evaluation, of {name}: {listing(labels_in(problem, block), 20)}.\n")
    return problem


def under_each_label(study: Study, designs: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Each plan's outcome under each label of each series, with the other parameters nominal."""
    problem, parts = study.problem, []
    held = {int(block.parameters[0]): block.outcomes[:, 0] for block in problem.held_out}
    for at in problem.series:
        parameter = problem.parameters[at]
        positions = np.arange(len(parameter.labels), dtype=float)
        scenarios = scenario_table(problem, positions[:, None], [at])
        outcomes = evaluate_all(
            problem, list(designs.values()), scenarios, study.jobs, f"Each {parameter.name}"
        )
        keys = {
            "parameter": parameter.name,
            "label": parameter.labels,
            "held_out": np.isin(positions, held.get(at, ())),
        }
        parts += [
            pd.DataFrame({"design": name, **keys}).join(table[list(OUTCOME_COLUMNS)])
            for name, table in zip(designs, outcomes, strict=True)
        ]
    return pd.concat(parts, ignore_index=True)
