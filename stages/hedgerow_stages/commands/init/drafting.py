"""Drafts the settings and the uncertainty table for a model that Hedgerow has not seen."""

import inspect
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from hedgerow.diagnosis.undefined import undefined_formulas
from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.model.names import Name, family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.reading.network.files import is_network, is_network_file
from hedgerow.reading.pyomo_model.compiler import PyomoSource, from_pyomo
from hedgerow.reading.pyomo_model.components import named
from hedgerow.reading.pyomo_model.instances import instance_of
from hedgerow.reading.readers import reader_of
from hedgerow.reading.tabular.export import csv_bytes
from hedgerow_stages.commands.init import guesses
from hedgerow_stages.commands.init.draft import Draft, model_notes
from hedgerow_stages.commands.init.function_draft import draft_function
from hedgerow_stages.commands.init.network_draft import draft_network
from hedgerow_stages.settings.schema import schema
from hedgerow_stages.settings.writing import commented
from hedgerow_stages.study.function_file import FileFunction
from hedgerow_stages.study.model_file import load_module, model_in, model_name, running, takes_values
from hedgerow_stages.study.model_source import relative_name
from hedgerow_stages.study.network_file import ExtraFile

MOST_APART = 12  # a Param with more entries is drafted as one factor
_COLUMNS = ["parameter", "low_percent", "high_percent", "each", "group", "label", "source"]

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
    settings, table, notes = _draft(folder, given)
    text = commented(schema().model_validate({"title": folder.resolve().name, **settings}))
    return {"params.yaml": text.encode(), "uncertainty.csv": csv_bytes(table)}, notes


def _draft(folder: Path, given: Given) -> Draft:
    file, data = given.file.absolute(), given.data and given.data.absolute()
    section: dict[str, Any] = {"file": relative_name(file, folder), "first_stage": given.first_stage}
    if is_network_file(file):
        if given.function or given.data or given.options:
            raise InputError(f"{file.name} is a network, which takes no --function, --data or --option.")
        return draft_network(file, section)
    with running(file):
        module = load_module(file)
        function = model_name(module, file, given.function)
        valued = takes_values(getattr(module, function), given.options)
        model = None if valued else model_in(module, function, given.options)
    section |= {"function": function, "options": given.options or None}
    if is_network(model):
        return draft_network(model, section, ExtraFile.of(module))
    if valued or _has_plain_numbers(model, getattr(module, function)):
        return draft_function(folder, FileFunction(file, function, given.options, not valued), section)
    if not isinstance(model, pyo.Block):
        raise InputError(
            f"{file.name}: '{function}' gives {type(model).__name__}, which has no number to vary. "
            "Build the model in a function of a dict of the parameters: `def build(values)`."
        )
    with running(file), warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgerowWarning)
        abstract = not model.is_constructed()
        data = data or (_data_beside(file) if abstract else None)
        instance = instance_of(model, data, set())
        first_stage = given.first_stage or _likely_first_stage(instance)
        plain = from_pyomo(instance, first_stage)
        variables = dict.fromkeys(map(family, plain.columns))
        shortfall = _likely_shortfall(instance, plain, first_stage)
        rows, frozen, discrete = _candidates(instance, abstract)
        usable, used_as_counts = _usable(
            rows, lambda table: PyomoSource(model, first_stage, table, data=data, mend=False).problem
        )
    section |= {
        "data": data and relative_name(data, folder),
        "first_stage": first_stage,
        "shortfall": shortfall,
    }
    notes = model_notes(plain, variables, None if given.first_stage else first_stage, shortfall)
    notes += _notes(rows, usable, frozen, discrete + used_as_counts)
    return Draft({"model": section}, pd.DataFrame(usable, columns=_COLUMNS), notes)


def _has_plain_numbers(model: Any, function: Any) -> bool:
    """Whether the function's keyword defaults are all that could vary: the model has no mutable Param."""
    if function is model or reader_of(model) is None:
        return False
    params = model.component_objects(pyo.Param, descend_into=True) if isinstance(model, pyo.Block) else ()
    if isinstance(model, pyo.Block) and (not model.is_constructed() or any(each.mutable for each in params)):
        return False
    return any(type(each.default) in (int, float) for each in inspect.signature(function).parameters.values())


def _notes(rows: list[Row], usable: list[Row], frozen: list[str], counts: list[str]) -> list[str]:
    notes = []
    if usable:
        notes.append(
            f"The ranges are ±{guesses.PERCENT}% at most. Put in real ones, and delete the certain rows."
        )
    if counts:
        notes.append(f"Left out, as they look like counts, indices or flags: {listing(counts, 30)}.")
    if left := [row["parameter"] for row in rows if row not in usable and row["parameter"] not in counts]:
        notes.append(
            f"Left out, as they shape the model, cannot move alone or reach no coefficient: {listing(left)}."
        )
    if frozen:
        notes.append(f"To vary one of these, declare it Param(..., mutable=True): {listing(frozen, 30)}.")
    elif not usable:
        notes.append("No Param can be uncertain. Declare the parameters as Param(..., mutable=True).")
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
        family(variable.name): len(Name.of(variable.name).labels) + (variable.dim() or 0)
        for variable in instance.component_objects(pyo.Var, descend_into=True)
        if len(variable) and not guesses.named_like_shortfall(family(variable.name))
    }
    likely = {
        name: count for name, count in dimensions.items() if guesses.named_like_design(name)
    } or dimensions
    return [name for name, count in likely.items() if count == min(likely.values())]


def _likely_shortfall(instance: Any, plain: Problem, first_stage: Sequence[str]) -> list[str]:
    """Operating variables that are named like a shortfall, and penalised like one."""
    operating = dict.fromkeys(family(name) for name in compress(plain.columns, ~plain.first_stage))
    first = set(map(family, plain.first_stage_names))
    names = [name for name in operating if guesses.named_like_shortfall(name) and name not in first]
    penalised = guesses.penalised(from_pyomo(instance, first_stage, shortfall=names)) if names else set()
    return [name for name in names if name in penalised]


def _candidates(instance: Any, abstract: bool) -> tuple[list[Row], list[str], list[str]]:
    """A row for each Param of finite numbers, but for the immutable ones and the discrete ones."""
    values, params = defaultdict(list), {}
    for name, param, index in named(instance, pyo.Param):
        params[family(name)] = param
        values[family(name)].append(_number(param, index))
    numeric = [name for name, found in values.items() if all(map(math.isfinite, found)) and any(found)]
    discrete = [name for name in numeric if guesses.is_discrete(name, params[name].domain, values[name])]
    frozen = [name for name in numeric if not (abstract or params[name].mutable or name in discrete)]
    rows = [_row(name, params[name], values[name]) for name in numeric if name not in discrete + frozen]
    return rows, frozen, discrete


def _row(name: str, param: Any, values: list[float]) -> Row:
    each = 1 < len(values) <= MOST_APART and all(values)
    factor = not each and (len(values) > 1 or param.is_indexed())
    low, high = guesses.percent_range(name, param.domain, values, factor)
    return {
        "parameter": name,
        "low_percent": low,
        "high_percent": high,
        "each": "yes" if each else "",
        "group": name,
        "label": param.doc or "",
        "source": "placeholder",
    }


def _number(param: Any, index: Any) -> float:
    try:
        value = pyo.value(param[index], exception=False)
        return math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError, AttributeError, KeyError):
        return math.nan


def _usable(rows: list[Row], compile_with: Callable[[pd.DataFrame], Problem]) -> tuple[list[Row], list[str]]:
    """The rows that reach a coefficient and leave the model solvable, and the Params that are used as counts.

    Halving finds the Params that sets or tests rest on, and those that break every scenario.
    """
    if not rows:
        return [], []
    try:
        problem = compile_with(pd.DataFrame(rows))
    except InputError:
        problem = None
    if problem is None or undefined_formulas(problem) or guesses.never_solves(problem):
        half = len(rows) // 2
        parts = [_usable(part, compile_with) for part in (rows[:half], rows[half:]) if half]
        return [row for usable, _ in parts for row in usable], [name for _, names in parts for name in names]
    counts = guesses.counts(problem)
    reached = {family(name) for name in set(problem.parameter_names) - set(unreached(problem))} - counts
    return [row for row in rows if row["parameter"] in reached], sorted(counts)
