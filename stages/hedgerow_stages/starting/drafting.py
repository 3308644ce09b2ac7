"""Drafts the settings and the uncertainty table for a model that Hedgerow has not seen."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.model.names import family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.reading.pyomo_model.compiler import from_pyomo
from hedgerow.reading.pyomo_model.components import named
from hedgerow.reading.pyomo_model.instances import instance_of
from hedgerow.reading.tabular.export import csv_bytes
from hedgerow_stages.model_file import load_model, running
from hedgerow_stages.model_source import relative_name
from hedgerow_stages.settings.schema import Settings
from hedgerow_stages.settings.writing import commented

PERCENT = 10
MOST_APART = 12  # a Param with more entries is drafted as one factor
_COLUMNS = ["parameter", "low_percent", "high_percent", "each", "group", "label", "source"]
_DESIGN = re.compile(
    r"capacit|(^|_)cap($|_)|size|buil[dt]|invest|install|open|acre|area|order", re.IGNORECASE
)
_SLACK = re.compile(r"unmet|unserved|shortfall|shortage|slack|shed|deficit|lost", re.IGNORECASE)

Row = dict[str, Any]


@dataclass(frozen=True)
class Given:
    """What the user has said of the model."""

    file: Path
    function: str | None
    data: Path | None
    first_stage: Sequence[str]
    options: dict[str, Any]


def draft_files(folder: Path, given: Given) -> tuple[dict[str, bytes], list[str]]:
    """params.yaml and uncertainty.csv, and notes on what in them is a guess."""
    file, data = given.file.absolute(), given.data and given.data.absolute()
    with running(file), warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgerowWarning)
        model, function = load_model(file, given.function, given.options)
        abstract = not model.is_constructed()
        data = data or (_data_beside(file) if abstract else None)
        instance = instance_of(model, data, set())
        first_stage = given.first_stage or _likely_first_stage(instance)
        plain = from_pyomo(instance, first_stage)
        rows, frozen = _candidates(instance, abstract)
        usable = _usable(rows, lambda table: from_pyomo(model, first_stage, table, data=data))
    variables = dict.fromkeys(map(family, plain.columns))
    source = {
        "file": relative_name(file, folder),
        "function": function,
        "data": data and relative_name(data, folder),
        "options": given.options or None,
        "first_stage": first_stage,
        "shortfall": [name for name in variables if _SLACK.search(name) and name not in first_stage],
    }
    notes = [f"The model has {len(plain.rows):,} constraints and these variables: {listing(variables, 30)}."]
    if not given.first_stage:
        notes.append(
            f"model.first_stage is a guess: {listing(first_stage)}. Name all that is decided in advance."
        )
    notes += _notes(source["shortfall"], rows, usable, frozen)
    settings = Settings.model_validate({"title": folder.resolve().name, "model": source})
    table = csv_bytes(pd.DataFrame(usable, columns=_COLUMNS))
    return {"params.yaml": commented(settings).encode(), "uncertainty.csv": table}, notes


def _notes(shortfall: Any, rows: list[Row], usable: list[Row], frozen: list[str]) -> list[str]:
    notes = [f"model.shortfall is a guess: {listing(shortfall)}."] if shortfall else []
    if usable:
        notes.append(
            f"The drafted ranges are all ±{PERCENT}%. Put in real ones, and delete the certain rows."
        )
    if left := [row["parameter"] for row in rows if row not in usable]:
        notes.append(f"Left out, as they shape the model or reach no coefficient: {listing(left)}.")
    if frozen:
        notes.append(f"To vary one of these, declare it Param(..., mutable=True): {listing(frozen, 30)}.")
    elif not usable:
        notes.append("No Param can be uncertain. Declare the doubtful numbers as Param(..., mutable=True).")
    return notes


def _data_beside(file: Path) -> Path | None:
    found = (
        [file.with_suffix(".dat")]
        if file.with_suffix(".dat").is_file()
        else sorted(file.parent.glob("*.dat"))
    )
    if len(found) > 1:
        raise InputError(
            f"{file.name}: name its data with --data. Beside it lie {listing(f.name for f in found)}."
        )
    return found[0] if found else None


def _likely_first_stage(instance: Any) -> list[str]:
    """Variables named like a design, or else those with the fewest indices."""
    dimensions = {
        family(variable.name): variable.name.count("[") + (variable.dim() or 0)
        for variable in instance.component_objects(pyo.Var, descend_into=True)
        if len(variable) and not _SLACK.search(variable.name)
    }
    likely = {name: count for name, count in dimensions.items() if _DESIGN.search(name)} or dimensions
    return [name for name, count in likely.items() if count == min(likely.values())]


def _candidates(instance: Any, abstract: bool) -> tuple[list[Row], list[str]]:
    """A row for each Param of finite numbers, and the names of those that cannot vary as declared."""
    values, params = defaultdict(list), {}
    for name, param, index in named(instance, pyo.Param):
        params[family(name)] = param
        values[family(name)].append(_number(param, index))
    numeric = [name for name, found in values.items() if all(map(math.isfinite, found)) and any(found)]
    rows = [
        {
            "parameter": name,
            "low_percent": -PERCENT,
            "high_percent": PERCENT,
            "each": "yes" if 1 < len(values[name]) <= MOST_APART and all(values[name]) else "",
            "group": name,
            "label": params[name].doc or "",
            "source": "placeholder",
        }
        for name in numeric
        if abstract or params[name].mutable
    ]
    return rows, [name for name in numeric if not abstract and not params[name].mutable]


def _number(param: Any, index: Any) -> float:
    try:
        value = pyo.value(param[index], exception=False)
        return math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError, AttributeError, KeyError):
        return math.nan


def _usable(rows: list[Row], compile_with: Callable[[pd.DataFrame], Problem]) -> list[Row]:
    """The rows that compile and reach a coefficient. Halving finds Params that sets or tests rest on."""
    if not rows:
        return []
    try:
        problem = compile_with(pd.DataFrame(rows))
    except InputError:
        half = len(rows) // 2
        return _usable(rows[:half], compile_with) + _usable(rows[half:], compile_with) if half else []
    reached = {family(name) for name in set(problem.parameter_names) - set(unreached(problem))}
    return [row for row in rows if row["parameter"] in reached]
