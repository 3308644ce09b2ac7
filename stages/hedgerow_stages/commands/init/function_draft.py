"""Drafts a study of a function that builds its model from plain numbers."""

import inspect
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from io import StringIO
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.model.names import Name, Names, family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.reading.bulk import find_columns
from hedgerow.reading.function import FunctionSource, parameters_of
from hedgerow.reading.tabular.tables import read_table
from hedgerow.reading.uncertainty import read_uncertainty
from hedgerow_stages.commands.init import guesses
from hedgerow_stages.commands.init.draft import Draft, model_notes
from hedgerow_stages.study.function_file import FileFunction, defaults_of
from hedgerow_stages.study.model_file import running

_COLUMNS = ["parameter", "nominal", "low", "high", "label", "source"]
_KEYS, _NOMINALS = ("parameter", "key", "name"), ("nominal", "default", "value")
_MOST_TABLE_BYTES = 1_000_000


def draft_function(folder: Path, build: FileFunction, section: Mapping[str, Any]) -> Draft:
    """`section` is the model's, so far."""
    first_stage = section["first_stage"]
    with running(build.file):
        arguments = inspect.signature(getattr(build.module, build.name)).parameters
    # An option that the function does not take is a key of its values.
    told = {key: each for key, each in build.options.items() if not build.keywords and key not in arguments}
    build = replace(build, options={key: each for key, each in build.options.items() if key not in told})
    ranged, listed = _tables(folder, build.file)
    with warnings.catch_warnings(action="ignore", category=HedgerowWarning):
        if ranged:
            table, notes = read_table(ranged), [f"The ranges are those of {ranged.name}."]
            problem = _compiled(build, ranged, first_stage)
        else:
            table, problem, notes = _drafted(build, first_stage, listed | told)
    groups = _groups(problem.columns)
    shortfall = _likely_shortfall(problem, groups)
    guessed = None if first_stage else _likely_first_stage(problem, groups)
    size, *doubts = model_notes(problem, groups, guessed, shortfall)
    notes = [size, *notes, *doubts]
    if problem.rebuilt:
        notes.append(f"The model will be built for each scenario, as {problem.rebuilt}.")
    model = {
        "values": "keywords" if build.keywords else "dict",
        "options": build.options or None,
        "first_stage": list(map(str, guessed or first_stage)),
        "shortfall": shortfall,
    }
    return Draft({"model": {**section, **model}}, table, notes)


def _compiled(build: FileFunction, table: Any, first_stage: Sequence[str]) -> Problem:
    return FunctionSource(build, parameters_of(read_uncertainty(table)), first_stage).problem


def _tables(folder: Path, file: Path) -> tuple[Path | None, dict[str, float]]:
    """A table beside the model that already has ranges, or else the nominal values in one."""
    beside = sorted(file.parent.glob("*.csv"), key=lambda each: each.stem not in ("uncertainty", file.stem))
    listed: dict[str, float] = {}
    for path in (folder / "uncertainty.csv", *beside):
        with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            if path.stat().st_size > _MOST_TABLE_BYTES:
                continue
            table = read_table(path).rename(columns=lambda name: str(name).casefold())
            if {"parameter", "nominal"} <= set(table) and {"low", "low_percent"} & set(table):
                return path, {}
            key, nominal = (
                next((each for each in names if each in table), None) for names in (_KEYS, _NOMINALS)
            )
            if key and nominal:
                listed = dict(zip(map(str, table[key]), table[nominal], strict=True)) | listed
    return None, listed


class _Asked(dict[str, Any]):
    """Values that note the keys which the function asks for. An unknown one is 1, so that it goes on."""

    def __init__(self, defaults: Mapping[str, Any], elsewhere: Mapping[str, Any]) -> None:
        super().__init__(defaults)
        self.elsewhere = elsewhere
        self.needed, self.unknown = list[str](), list[str]()

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self and _is_number(default):
            self[key] = default
        return super().get(key, default)

    def __missing__(self, key: str) -> Any:
        (self.needed if key in self.elsewhere else self.unknown).append(key)
        return self.setdefault(key, self.elsewhere.get(key, 1.0))


def _nominals(build: FileFunction, listed: Mapping[str, Any]) -> tuple[dict[str, float], set[str]]:
    """Each key's nominal value, and the keys that the function cannot do without."""
    function = getattr(build.module, build.name)
    if build.keywords:
        arguments = inspect.signature(function).parameters.values()
        found = {each.name: each.default for each in arguments if each.name not in build.options}
        return {key: float(each) for key, each in found.items() if _is_number(each)}, set()
    dicts = {
        name: each for name, each in vars(build.module).items() if type(each) is dict and name[:2] != "__"
    }
    elsewhere = {
        key: value for each in reversed(dicts.values()) for key, value in each.items() if _is_number(value)
    }
    defaults = defaults_of(build.module, function)
    values = _Asked(
        defaults | {key: each for key, each in listed.items() if key in defaults}, elsewhere | dict(listed)
    )
    try:
        with running(build.file), redirect_stdout(StringIO()):
            build.given(values)
    except InputError:
        if not values.unknown:
            raise
    if values.unknown:
        raise InputError(
            f"{build.file.name}: nothing gives the nominal value of {listing(values.unknown, 30)}. Give each "
            f"as --option {values.unknown[0]}=VALUE, or put them in a dict called DEFAULTS in that file, or "
            "in a CSV file beside it with the columns parameter and nominal."
        )
    found = {key: listed.get(key, each) for key, each in values.items()}
    if not found:  # as in {**BASE, **values}
        used = (each for name, each in dicts.items() if name in function.__code__.co_names)
        found = {key: value for each in used for key, value in each.items()} | dict(listed)
    numbers = {key: float(each) for key, each in found.items() if isinstance(key, str) and _is_number(each)}
    return numbers, {key for key in numbers if key in values.needed or key in listed}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _drafted(
    build: FileFunction, first_stage: Sequence[str], listed: Mapping[str, Any]
) -> tuple[pd.DataFrame, Problem, list[str]]:
    nominals, needed = _nominals(build, listed)
    if not nominals:
        raise InputError(
            f"{build.file.name}: {build.name}() has no number to vary. Let it take a dict, as "
            "in `def build(values)`, and read each parameter as `values.get('price', 50.0)`."
        )

    def table(varied: list[str]) -> pd.DataFrame:
        rows = [
            _row(key, each, key in varied) for key, each in nominals.items() if key in varied or key in needed
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    def attempt(varied: list[str]) -> Problem | None:
        with suppress(InputError):
            problem = _compiled(build, table(varied), first_stage)
            return None if guesses.never_solves(problem) else problem
        return None

    def usable(keys: list[str]) -> list[str]:
        half = len(keys) // 2
        return [
            key
            for part in (keys[:half], keys[half:])
            if half
            for key in (part if attempt(part) else usable(part))
        ]

    varied = [
        key for key, each in nominals.items() if each and not guesses.is_discrete(key, pyo.Reals, [each])
    ]
    if (problem := attempt(varied)) is None:
        _compiled(build, table([]), first_stage)  # a fault that no range is to blame for
        problem = _compiled(build, table(varied := usable(varied)), first_stage)
    varied = [key for key in varied if key not in unreached(problem)]
    notes = [f"The ranges are ±{guesses.PERCENT}% at most. Put in real ones, and check the nominal values."]
    if fixed := [key for key in nominals if key not in varied]:
        notes.append(
            f"Not varied, as they are 0, look like counts, or cannot move alone: {listing(fixed, 30)}."
        )
    return table(varied), problem, notes


def _row(key: str, nominal: float, varied: bool) -> list[Any]:
    percents = guesses.percent_range(key, pyo.Reals, [nominal], factor=False) if varied else (0, 0)
    ends = (float(f"{nominal + abs(nominal) * each / 100:.12g}") if each else nominal for each in percents)
    return [key, nominal, *ends, "", "placeholder" * varied]


def _groups(columns: Sequence[str]) -> dict[str, list[int]]:
    """Each kind of variable's columns, by a pattern: `flow` for `flow[a,1]`, `flow_a_*` for `flow_a_1`."""
    groups: dict[str, list[int]] = {}
    for at, name in enumerate(map(Name.of, columns)):
        stem = family(name) if name.labels else re.sub(r"\(.*|(?<=\D)\d.*", "*", name)
        groups.setdefault(stem, []).append(at)
    return groups


def _patterns(problem: Problem, groups: dict[str, list[int]], chosen: Sequence[str]) -> Iterator[str]:
    """The chosen groups, spelt out where their pattern would pick others too."""
    names = Names(problem.columns)
    for stem in chosen:
        exact = len(groups[stem]) > 1 or Name.of(problem.columns[groups[stem][0]]).labels
        if exact and find_columns(names, stem) == groups[stem]:
            yield stem
        else:
            yield from (str(problem.columns[at]) for at in groups[stem])


def _likely_shortfall(problem: Problem, groups: dict[str, list[int]]) -> list[str]:
    """Operating variables that are named like a shortfall, cannot be negative, and cost something."""
    penalised = (problem.cost.nominal > 0) & (problem.lower.nominal >= 0) & ~problem.first_stage
    named = [
        stem for stem, own in groups.items() if guesses.named_like_shortfall(stem) and penalised[own].all()
    ]
    return list(_patterns(problem, groups, named))


def _likely_first_stage(problem: Problem, groups: dict[str, list[int]]) -> list[str]:
    """What the framework takes for it; else the variables named like a design; else the fewest of a kind."""
    if problem.first_stage.any():
        chosen = [stem for stem, own in groups.items() if problem.first_stage[own].all()]
        return list(_patterns(problem, groups, chosen)) or problem.first_stage_names
    # A variable that must meet a moving right-hand side or bound is likely to be one of the operation.
    moving = np.union1d(problem.row_lower.moving, problem.row_upper.moving)
    serving = {
        *problem.matrix.columns[np.isin(problem.matrix.rows, moving)].tolist(),
        *problem.upper.moving.tolist(),
    }
    if len(groups) == 1:
        groups = {name: [at] for at, name in enumerate(problem.columns)}
    ranks = {
        stem: (
            guesses.named_like_shortfall(stem),
            not guesses.named_like_design(stem),
            not serving.isdisjoint(own),
        )
        for stem, own in groups.items()
    }
    best = [stem for stem in groups if ranks[stem] == min(ranks.values())]
    fewest = min(len(groups[stem]) for stem in best)
    if not ranks[best[0]][1]:
        fewest = max(fewest, max(map(len, groups.values())) // 2)
    return list(_patterns(problem, groups, [stem for stem in best if len(groups[stem]) <= fewest]))
