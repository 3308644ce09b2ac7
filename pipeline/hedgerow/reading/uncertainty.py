"""The uncertainty table: a row for each uncertain parameter, with its range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.errors import InputError, refuse, suggest, warn
from hedgerow.model.names import Name, Names, family, pattern_name
from hedgerow.model.parameters import DISTRIBUTIONS, STAGES, Parameter
from hedgerow.reading.series import Series, labelled, read_series
from hedgerow.reading.tabular.cells import is_blank
from hedgerow.reading.tabular.entries import read_entries, without_missing
from hedgerow.reading.tabular.headers import as_expected
from hedgerow.reading.tabular.tables import TableSource

_WORDS = ("group", "stage", "distribution", "label", "source", "classification")
_LIMITS = ("low", "high", "low_percent", "high_percent")
_COLUMNS = ("parameter", "nominal", *_LIMITS, "each", "series", *_WORDS)
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0", "")


@dataclass(frozen=True)
class Entry:
    """One entry of one of the model's Params."""

    name: str
    nominal: float | None
    mutable: bool


@dataclass(frozen=True)
class Row:
    number: object
    pattern: str
    cells: dict[str, Any]


@dataclass(frozen=True)
class Table:
    place: str = ""
    rows: list[Row] = field(default_factory=list)
    percent_cells: frozenset[tuple[object, str]] = frozenset()
    series: dict[object, Series] = field(default_factory=dict)  # by the row that names it

    @property
    def patterns(self) -> list[str]:
        """All that names one of the model's inputs: the rows with a range, and the series' columns."""
        ranged = [row.pattern for row in self.rows if row.number not in self.series]
        return ranged + [column for each in self.series.values() for column in each.columns]


def read_uncertainty(source: TableSource | None) -> Table:
    if source is None:
        return Table()
    table = read_entries(source, "parameter", expected=_COLUMNS, text=("each", "series", *_WORDS))
    table = without_missing(table, ("each", "series", *_WORDS), names=["group"])
    place = table.attrs["place"]
    if "parameter" not in table:
        raise InputError(f"{place}: there is no 'parameter' column. Its columns are {list(table.columns)}.")
    for column in table.columns.difference(_COLUMNS):
        if hint := suggest(column, [known for known in _COLUMNS if known not in table]):
            warn(f"{place}: the column '{column}' is not read.{hint}")
    records = zip(table.index, table.to_dict("records"), strict=True)
    rows = [Row(number, cells["parameter"], cells) for number, cells in records]
    folder = Path() if isinstance(source, pd.DataFrame) else Path(source).parent
    series = _series(rows, folder, place)
    return Table(place, rows, frozenset(table.attrs.get("percent_cells", ())), series)


def _series(rows: list[Row], folder: Path, place: str) -> dict[object, Series]:
    """A file's name counts from the table's own folder."""
    found, faults = {}, []
    for row in (row for row in rows if row.cells.get("series")):
        name = row.cells["series"]
        path = folder / Path(name).expanduser()
        try:
            if not row.pattern or sum(other.pattern == row.pattern for other in rows) > 1:
                raise InputError("give the series a name of its own under 'parameter', such as weather.")
            if filled := [each for each in (*_LIMITS, "distribution") if not is_blank(row.cells.get(each))]:
                raise InputError(f"a series has no range and no distribution. Empty '{filled[0]}'.")
            path = path if path.exists() else folder / name.replace("\\", "/")
            found[row.number] = read_series(Name.of(row.pattern), path)
        except InputError as fault:
            faults.append(f"row {row.number} ({row.pattern}): {fault}")
    refuse(faults, place)
    return found


def resolve(
    table: Table, entries: Sequence[Entry], names: Names | None = None
) -> list[tuple[Parameter, dict[int, float]]]:
    """Each parameter, with the entries that it sets: entry position → factor on the parameter's value."""
    names = names or Names([entry.name for entry in entries])
    owners: dict[int, object] = {}
    resolved, faults = list[tuple[Parameter, dict[int, float]]](), []
    for row in table.rows:
        try:
            if row.number in table.series:
                resolved.append(
                    (labelled(table.series[row.number], row.cells.get("nominal"), **_words(row)), {})
                )
                continue
            positions = _positions(row, names, entries)
            if shared := [position for position in positions if position in owners]:
                raise InputError(
                    f"{entries[shared[0]].name} is already set by row {owners[shared[0]]}. "
                    "Give each entry one range."
                )
            owners.update(dict.fromkeys(positions, row.number))
            picked = {position: entries[position] for position in positions}
            resolved += _parameters(table, row, picked, single=positions == [names.position(row.pattern)])
        except InputError as fault:
            faults.append(f"row {row.number} ({row.pattern}): {fault}")
    refuse(faults, table.place)
    return resolved


def replaced(table: Table, entries: Sequence[Entry], names: Names) -> list[tuple[Series, str, list[int]]]:
    """Each column of each series, with the entries that it replaces, in the model's order."""
    owners: dict[int, str] = {}
    found, faults = [], []
    families = list(dict.fromkeys(family(entry.name) for entry in entries)) if table.series else []
    for series in table.series.values():
        for column, pattern in zip(series.columns, as_expected(list(series.columns), families), strict=True):
            try:
                positions = _positions(Row(None, pattern, {}), names, entries)
                if shared := [position for position in positions if position in owners]:
                    raise InputError(f"{entries[shared[0]].name} is already replaced by {owners[shared[0]]}.")
                owners.update(dict.fromkeys(positions, f"'{column}' of {series.place}"))
                found.append((series, column, positions))
            except InputError as fault:
                faults.append(f"{series.place}: column '{column}': {fault}")
    refuse(faults)
    return found


def _positions(row: Row, names: Names, entries: Sequence[Entry]) -> list[int]:
    if not row.pattern:
        raise InputError("the 'parameter' cell is empty.")
    positions = names.find(row.pattern)
    if not positions:
        raise InputError(f"the model has no such Param.{names.suggest(row.pattern)}")
    for entry in (entries[position] for position in positions):
        if not entry.mutable:
            raise InputError(
                f"Pyomo has baked this Param's values into the model. Declare '{family(entry.name)}' with "
                "Param(..., mutable=True)."
            )
        if entry.nominal is None or not math.isfinite(entry.nominal):
            raise InputError(f"{entry.name} has no finite nominal value in the model. Give it one.")
    return positions


def _parameters(
    table: Table, row: Row, entries: dict[int, Entry], single: bool
) -> list[tuple[Parameter, dict[int, float]]]:
    words = _words(row)
    nominals = {position: entry.nominal or 0.0 for position, entry in entries.items()}
    if _choice(row, "each", _YES + _NO) in _YES or single:
        return [
            (
                Parameter(entry.name, nominals[at], *_range(table, row, entry.name, nominals[at]), **words),
                {at: 1.0},
            )
            for at, entry in entries.items()
        ]
    if not any(nominals.values()):
        raise InputError("all its entries are 0, so a factor moves none. Use each=yes with 'low' and 'high'.")
    what = "this factor on all the entries (use each=yes for limits on the entries themselves)"
    name = pattern_name(row.pattern, (entry.name for entry in entries.values()))
    return [(Parameter(name, 1.0, *_range(table, row, what, 1.0), **words), nominals)]


def _words(row: Row) -> dict[str, Any]:
    words: dict[str, Any] = {column: row.cells.get(column, "") for column in _WORDS}
    words["stage"] = _choice(row, "stage", ("", *STAGES))
    words["distribution"] = _choice(row, "distribution", ("", *DISTRIBUTIONS))
    return words


def _choice(row: Row, column: str, choices: tuple[str, ...]) -> str:
    word: str = row.cells.get(column, "").casefold()
    if word not in choices:
        allowed = "yes or no" if column == "each" else "one of " + ", ".join(filter(None, choices))
        raise InputError(f"'{column}' is '{word}', and must be {allowed}.{suggest(word, choices)}")
    return word


def _cell(table: Table, row: Row, column: str) -> float | None:
    cell = row.cells.get(column)
    if cell is None or cell == "" or pd.isna(cell):
        return None
    if isinstance(cell, str) or not math.isfinite(cell):
        raise InputError(f"'{column}' is '{cell}', which is not a finite number.")
    if column in ("low", "high") and (row.number, column) in table.percent_cells:
        raise InputError(f"'{column}' has a % sign, but holds values. Put it under '{column}_percent'.")
    return float(cell)


def _range(table: Table, row: Row, what: str, nominal: float) -> tuple[float, float]:
    low, high, low_percent, high_percent = (_cell(table, row, column) for column in _LIMITS)
    limits = []
    for side, value, percent in (("low", low, low_percent), ("high", high, high_percent)):
        if value is not None and percent is None:
            limits.append(value)
        elif value is None and percent is not None:
            if nominal == 0:
                raise InputError(
                    f"the nominal value of {what} is 0, and any percent of it is 0. Give '{side}'."
                )
            limits.append(nominal + abs(nominal) * percent / 100)
        else:
            count = "both" if value is not None else "neither"
            raise InputError(f"give one of '{side}' and '{side}_percent'; it has {count}.")
    low, high = limits
    if low > high:
        raise InputError(f"the low limit {low:g} is above the high limit {high:g}. Swap them.")
    slack = 1e-9 * abs(nominal)
    if not low - slack <= nominal <= high + slack:
        hint = " A fall is a negative percent." if low_percent is not None and low_percent > 0 else ""
        raise InputError(
            f"the range {low:g} to {high:g} does not hold {nominal:g}, the nominal of {what}.{hint}"
        )
    return min(low, nominal), max(high, nominal)
