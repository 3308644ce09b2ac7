"""A file of whole series, such as weather years, of which each scenario takes one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError, listing, refuse
from hedgerow.model.formulas import Formula, Scalar, apply, terms_of
from hedgerow.model.parameters import Block, Parameter
from hedgerow.model.problem import Problem
from hedgerow.reading.tabular.cells import as_text, is_blank
from hedgerow.reading.tabular.entries import read_entries, without_remarks, without_summaries
from hedgerow.reading.tabular.tables import numbers

_WEIGHTS = ("weight", "probability")
_ROW_NAMES = "row name"


@dataclass(frozen=True, eq=False)
class Series:
    """The alternatives of the parameter `name`. Each of `columns` is label × step, and replaces an input."""

    name: str
    place: str
    labels: tuple[str, ...]
    weights: Floats
    columns: dict[str, Floats]

    def require_steps(self, column: str, count: int, what: str) -> None:
        if (own := self.columns[column].shape[1]) != count:
            raise InputError(
                f"{self.place} has {own:,} steps under each label, but {column} has {count:,} {what}. "
                "They are matched in order, so give as many."
            )

    def block(self, parameter: int) -> Block:
        likely = np.flatnonzero(self.weights)
        distances = [cdist(each, each, "cityblock") / each.shape[1] for each in self.columns.values()]
        shares = self.weights[likely] / self.weights.sum()
        return Block(np.array([parameter]), likely[:, None].astype(float), shares, np.array(distances))


def with_series(problem: Problem, series: Iterable[Series]) -> Problem:
    """The problem, knowing how likely each alternative is and how far from the others."""
    positions = [(each, problem.parameter_names.index(each.name)) for each in series]
    for each, at in positions if problem.correlation is not None else ():
        if np.count_nonzero(np.asarray(problem.correlation)[at]) > 1:
            raise InputError(
                f"correlation: the labels of {each.name} have no order, so it has no rank correlation. "
                f"Make what moves with it a column of {each.place}."
            )
    return replace(problem, blocks=tuple(each.block(at) for each, at in positions))


def indicators(parameter: Formula, count: int) -> list[Scalar]:
    """For each label, the formula that is 1 where the parameter has it, and else 0."""
    return [apply("equal", parameter, float(position)) for position in range(count)]


def by_label(parameter: Formula, values: Floats) -> list[Scalar]:
    """For label × step, each step's formula. All share one atom a label, and so do their products."""
    atoms = [atom for each in indicators(parameter, len(values)) for atom in terms_of(each)]
    return [
        step[0] if min(step) == max(step) else parameter.tape.scalar(dict(zip(atoms, step, strict=True)))
        for step in values.T.tolist()
    ]


def labelled(series: Series, nominal: Any, **words: Any) -> Parameter:
    """The series' parameter. `nominal` is a cell that names a label, or is empty for the first."""
    parameter = Parameter(series.name, 0.0, 0.0, 0.0, labels=series.labels, **words)
    at = 0 if is_blank(nominal) else parameter.position(nominal)
    if at is None:
        raise InputError(
            f"'nominal' is '{as_text(nominal)}', which is no label of {series.place}. "
            f"It has {listing(series.labels)}."
        )
    return replace(parameter, nominal=float(at), low=float(at), high=float(at), distribution="discrete")


def read_series(name: str, path: Path) -> Series:
    """The first column labels the alternatives, the second orders the steps, and `weight` is optional."""
    table = read_entries(path, _ROW_NAMES, expected=_WEIGHTS, keyed=True)
    place = table.attrs["place"]
    if _ROW_NAMES in table and (table[_ROW_NAMES].is_unique or not table.attrs["row_names"]):
        table = table.drop(columns=_ROW_NAMES)
    weight = next((each for each in _WEIGHTS if each in table), None)
    keys = [column for column in table if column != weight][:2]
    if len(keys) == 2:
        codes, texts = _factorised(table[keys[0]])
        if all(re.fullmatch(r"\d+\.0", text) for text in texts):
            texts = [text.removesuffix(".0") for text in texts]
        table[keys[0]] = pd.array(texts, str).take(codes)
        table = without_remarks(without_summaries(table, keys[0]), [*keys, weight])
    inputs = [column for column in table if column not in (*keys, weight)]
    if not inputs or table.empty:
        raise InputError(
            f"{place}: expected a column of labels, one of steps, and one for each input, as in "
            f"year,hour,demand, with a row for each step. It has {len(table)} rows of: {listing(table)}."
        )
    for key in keys:
        empty = table.index[table[key].isna() | table[key].eq("")][:100]
        refuse([f"row {row}, column '{key}': the cell is empty. Fill it in." for row in empty], place)
    which, labels = _factorised(table[keys[0]])
    mend = "Split the file, or list fewer alternatives."
    limits.require_within(len(labels) ** 2 * len(inputs), limits.TRANSPORT_PAIRS, f"{place}: pairs", mend)
    rows = _rows(table, keys, which, labels)
    columns = dict(zip(inputs, np.moveaxis(numbers(table, inputs)[rows], 2, 0), strict=True))
    weights = np.ones(len(labels)) if weight is None else _weights(table, weight, rows, labels)
    return Series(name, place, tuple(labels), weights, columns)


def _factorised(cells: pd.Series) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct texts, which stand in the order of the file."""
    codes, distinct = cells.factorize(use_na_sentinel=False)
    merged, texts = pd.Index(list(map(as_text, distinct))).factorize()
    return merged[codes], list(texts)


def _rows(table: pd.DataFrame, keys: Sequence[str], which: Ints, labels: list[str]) -> Ints:
    """Label × step: positions in the table."""
    place, (label, step) = table.attrs["place"], keys
    order = _order(table[step])
    faults = [
        f"row {table.index[at]}: {label} {labels[which[at]]} already has the {step} "
        f"{as_text(table[step].iat[at])}. The first column labels each alternative, and the second its steps."
        for at in np.flatnonzero(pd.MultiIndex.from_arrays([which, order]).duplicated())[:5]
    ]
    counts = np.bincount(which)
    usual = which[0] if len(set(counts)) == len(counts) else np.argmax(counts == np.bincount(counts).argmax())
    faults += [
        f"{label} {labels[at]} has {counts[at]:,} steps, and {labels[usual]} has {counts[usual]:,}. "
        "Give each as many: look for a leap day, or a missing row."
        for at in np.flatnonzero(counts != counts[usual])
        if not faults
    ]
    refuse(faults, place)
    return np.lexsort((order, which)).reshape(len(labels), -1)


def _order(cells: pd.Series) -> Floats | Ints:
    """Numbers, ISO dates, times and names such as t10 go by size. Other words go as they first stand."""
    if cells.dtype.kind == "f":
        return cells.to_numpy()
    codes, texts = _factorised(cells)
    shapes = {re.sub(r"\d+", "0", text) for text in texts}
    dated = all(re.match(r"\d{4}([-/.]\d\d?){1,2}(?![^ T])", text) for text in texts)
    twelve_hours = any(re.search("[ap]m", shape, re.IGNORECASE) for shape in shapes)
    counted = len(shapes) == 1 and re.fullmatch(r"[^0-]*(?:[^0]-)?0(:0)*[^0]*", min(shapes))
    if twelve_hours or not (dated or counted):
        return codes
    sizes = [[int(digits) for digits in re.findall(r"\d+", text)] for text in texts]
    if dated and any(re.search(r":0(\.0)?\s*[+-]0", shape) for shape in shapes):  # clocks change in autumn
        sizes = [[pd.Timestamp(text).value] for text in texts]
    return np.argsort(sorted(range(len(texts)), key=sizes.__getitem__))[codes]


def _weights(table: pd.DataFrame, column: str, rows: Ints, labels: list[str]) -> Floats:
    """An alternative may state its weight on each of its rows, or on only one."""
    cells = numbers(table, [column], required=False)[:, 0][rows]
    least, most = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
    checks = {"is missing": np.isnan(most), "is negative": least < 0, "differs between rows": most > least}
    faults = [
        f"the {column} of {listing(np.array(labels)[wrong])} {words}. Give each one number of at least 0."
        for words, wrong in checks.items()
        if wrong.any()
    ]
    refuse(faults or [f"every {column} is 0."] * int(not most.any()), table.attrs["place"])
    return np.asarray(most)
