"""Designs that users hand in: checked, and completed where they leave variables out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design, first_stage_series, no_design
from hedgerow.errors import InputError, SolveError, refuse
from hedgerow.model.names import Names
from hedgerow.model.problem import Problem
from hedgerow.reading.tabular.entries import read_entries, without_remarks, without_summaries
from hedgerow.reading.tabular.tables import TableSource, numbers
from hedgerow.solving.batch import nominal_program
from hedgerow.solving.cold import solve_program

_SLACK = 1e-5


def read_designs(problem: Problem, source: TableSource) -> dict[str, pd.Series]:
    """Designs by name, from a table with a `design` column.

    The table is wide, with a column for each first-stage variable that it sets, or long, with `variable` and
    `value` columns. Variables that a design leaves out take their best values at the nominal scenario.
    """
    expected = ("value", *problem.first_stage_names)
    table = read_entries(source, "design", expected=expected, text=["variable"], sparse=True)
    place = table.attrs["place"]
    if "design" not in table or (table.attrs["row_names"] and "variable" in table):
        raise InputError(f"{place}: there is no 'design' column to name the designs. Add one.")
    table = without_summaries(table, "design", ["variable"])
    faults = [f"row {row}: the design has no name." for row in table.index[table["design"] == ""]]
    if "variable" in table:
        values = pd.Series(numbers(table, ["value"])[:, 0], index=table["variable"].to_numpy())
        given = dict(list(values.groupby(table["design"].to_numpy(), sort=False)))
    else:
        names = [column for column in without_remarks(table, ["design", *expected]) if column != "design"]
        rows = zip(table["design"], numbers(table, names, required=False), strict=True)
        given = {design: pd.Series(row, index=names).dropna() for design, row in rows}
        twice = table["design"][table["design"].duplicated()]
        faults += [f"row {row}: the name '{name}' stands twice." for row, name in twice.items()]
    designs = {}
    for name, stated in given.items():
        try:
            designs[name] = first_stage_series(problem, design_values(problem, stated, f"design '{name}'"))
        except (InputError, SolveError) as fault:
            faults.append(str(fault))
    refuse(faults, place)
    return designs


def design_values(
    problem: Problem, design: Design | pd.Series | Mapping[str, float], place: str = "design"
) -> Floats:
    """A value for each first-stage variable."""
    given = design.values if isinstance(design, Design) else design
    if not isinstance(given, pd.Series | Mapping):
        raise InputError(
            f"{place}: expected a Design, or values by variable name, not {type(design).__name__}."
        )
    names = Names(problem.first_stage_names)
    values, faults = np.full(len(names.names), np.nan), []
    for key, value in given.items():
        at = names.position(str(key))
        if at is None:
            faults.append(f"'{key}' is no first-stage variable.{names.suggest(str(key))}")
        elif not isinstance(value, int | float | np.number) or not np.isfinite(value):
            faults.append(f"{key} is {value!r}, which is not a finite number.")
        elif not np.isnan(values[at]):
            faults.append(f"{key} is given twice.")
        else:
            values[at] = value
    refuse(faults + _out_of_bounds(problem, values), place)
    return _completed(problem, values, place) if np.isnan(values).any() else values


def _out_of_bounds(problem: Problem, values: Floats) -> list[str]:
    """An uncertain bound is judged in each scenario, and not here."""
    lower, upper = problem.certain_bounds()
    lower, upper, names = lower[problem.first_stage], upper[problem.first_stage], problem.first_stage_names
    outside = np.maximum(lower - values, values - upper) > _SLACK * (1 + abs(values))
    split = problem.integer[problem.first_stage] & (abs(values - values.round()) > _SLACK)
    return [
        *(
            f"{names[j]} is {values[j]:g}, outside its bounds {lower[j]:g} to {upper[j]:g}."
            for j in np.flatnonzero(outside)
        ),
        *(f"{names[j]} is {values[j]:g}, and must be an integer." for j in np.flatnonzero(split)),
    ]


def _completed(problem: Problem, values: Floats, place: str) -> Floats:
    point = np.full(len(problem.columns), np.nan)
    point[problem.first_stage] = values
    program = nominal_program(problem).fixing(~np.isnan(point), point)
    if (solution := solve_program(program)).status != "optimal":
        what = f"{place} leaves variables out, and with its values the nominal model"
        raise no_design(what, solution.status, program, problem.rows)
    return solution.values[problem.first_stage]
