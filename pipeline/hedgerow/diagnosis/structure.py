"""A problem's sizes, and where its parameters land."""

from collections import defaultdict
from dataclasses import asdict

import numpy as np
import pandas as pd

from hedgerow.errors import listing
from hedgerow.model.names import family
from hedgerow.model.problem import PARTS, Problem
from hedgerow.model.reach import Section, dependence, sections

COUNTS = {
    "cost": "costs",
    "objective constant": "costs",
    "coefficient": "coefficients",
    "lower bound": "bounds",
    "upper bound": "bounds",
    "right-hand side": "right_hand_sides",
}
_DESCRIPTION = ["name", "nominal", "low", "high", "stage", "group", "distribution", "label", "source"]


def sizes(problem: Problem) -> pd.DataFrame:
    """A row a stage. A constraint is second-stage if it holds any second-stage variable."""
    stages = (
        ("first", problem.first_stage, ~problem.recourse_rows),
        ("second", ~problem.first_stage, problem.recourse_rows),
    )
    return pd.DataFrame(
        {
            "stage": stage,
            "variables": columns.sum(),
            "integers": (columns & problem.integer).sum(),
            "constraints": rows.sum(),
            "nonzeros": rows[problem.matrix.rows].sum(),
            "parameters": sum(parameter.stage == stage for parameter in problem.parameters),
        }
        for stage, columns, rows in stages
    )


def landings(problem: Problem) -> pd.DataFrame:
    """A row a parameter: its range, how many entries of each kind it moves, and in which components."""
    table = pd.DataFrame(map(asdict, problem.parameters), columns=_DESCRIPTION).rename(
        columns={"name": "parameter"}
    )
    if problem.series:  # labels have no range
        labels = pd.Series([each.shown(each.nominal) if each.labels else "" for each in problem.parameters])
        table.loc[labels != "", ["nominal", "low", "high"]] = np.nan
        table.insert(4, "nominal_label", labels)
    table[list(dict.fromkeys(COUNTS.values()))] = 0
    places: dict[int, dict[str, None]] = defaultdict(dict)
    for section in sections(problem):
        moved, parameters = dependence(problem, section.coefficients).nonzero()
        entries = section.coefficients.moving[moved]
        if section.coefficients is problem.row_upper:  # an equality's two sides are one right-hand side
            entries, parameters = entries[~problem.equality[entries]], parameters[~problem.equality[entries]]
        table[COUNTS[section.kind]] += np.bincount(parameters, minlength=len(table))
        names = {entry: _place(problem, section, entry) for entry in np.unique(entries).tolist()}
        for entry, parameter in zip(entries.tolist(), parameters.tolist(), strict=True):
            places[parameter][names[entry]] = None
    measures = problem.measures
    moved, parameters = dependence(problem, measures.entries).nonzero()
    outputs = measures.rows[measures.entries.moving[moved]] - len(PARTS)
    for output, parameter in zip(
        outputs[outputs >= 0].tolist(), parameters[outputs >= 0].tolist(), strict=True
    ):
        places[parameter][f"output {family(problem.outputs[output])}"] = None
    table["lands_in"] = [listing(places[index], 4) for index in range(len(table))]
    return table


def _place(problem: Problem, section: Section, entry: int) -> str:
    if section.rows is not None:
        return family(problem.rows[section.rows[entry]])
    if section.columns is None:
        return "the objective"
    return f"{section.kind} of {family(problem.columns[section.columns[entry]])}"
