"""The one reader of tables: CSV in its dialects, xlsx, Parquet and DataFrames."""

import io
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing, refuse, suggest, warn
from hedgerow.reading.tabular.cells import MISSING, NOTE, as_text, is_blank, is_number, looks_numeric
from hedgerow.reading.tabular.columns import parse_columns
from hedgerow.reading.tabular.delimited import split_rows
from hedgerow.reading.tabular.headers import Row, column_names, extent, find_header
from hedgerow.reading.tabular.text import decode, read_bytes

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

UNHEADED = re.compile(r"column \d+|Unnamed: \d+|\.\.\.\d+|#")
_UNNAMED = "the table"


def read_table(
    source: TableSource, *, expected: Iterable[str] = (), text: Iterable[str] = ()
) -> pd.DataFrame:
    """Read a table as people save it.

    Headers that spell a name in `expected` or `text` with other case, spaces, underscores or hyphens are
    renamed to it. Columns named in `text` hold strings. Any other column holds floats if all its cells
    are numbers, empty or R's `NA`, and otherwise a mix of floats and strings. `5%` is 5 in a column whose
    name ends in `percent`, and 0.05 elsewhere.

    The index is the line or row number in the file; a DataFrame keeps its own. `attrs["place"]` names
    the source for messages, and `attrs["percent_cells"]` holds the (row, column) of each percent sign.
    """
    text = list(text)
    return parse_table(source, list(dict.fromkeys([*expected, *text])), set(text).__contains__)


def parse_table(
    source: TableSource, known: Sequence[str], is_text: Callable[[str], bool], keyed: bool = False
) -> pd.DataFrame:
    """In a `keyed` file, the first headed column holds text, and Parquet's named index comes first."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, known, is_text, _UNNAMED)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table is a file's path or a DataFrame, not a {type(source).__name__}.")
    content, place = read_bytes(source), Path(source).name
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        frame = _read_parquet(content, place)
        if keyed and any(frame.index.names):
            frame = frame.reset_index(drop=frame.columns.isin(frame.index.names).any())
        return _from_frame(frame, known, is_text, place)
    rows, delimiter = _file_rows(content, known, place)
    if not rows:
        raise InputError(f"{place}: the file is empty. It needs a header and a row for each entry.")
    at, _ = find_header(rows, known)
    header, body = _body(rows[at], rows[at + 1 :], delimiter, place)
    names = column_names(header, known, place)
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    columns = {}
    for position, (name, column) in enumerate(zip_longest(names, cells), 1):
        if name or extent(column or ()):
            columns[name or f"column {position}"] = column or ("",) * len(body)
    index = pd.Index([row.number for row in body], dtype=int)
    key = next((name for name in names if name and not UNHEADED.fullmatch(name)), None) if keyed else None
    return _table(columns, index, known, lambda name: name == key or is_text(name), delimiter, place)


def numbers(table: pd.DataFrame, columns: Iterable[str], *, required: bool = True) -> np.ndarray:
    """The named columns as a rows × columns array of finite floats; empty cells are NaN unless `required`."""
    names = list(columns)
    faults = missing_columns(table, names)
    values = np.full((len(table), len(names)), np.nan)
    for position, name in enumerate(names):
        if name not in table.columns:
            continue
        cells = table[name].to_numpy()
        numeric = cells.dtype.kind in "biuf"
        values[:, position] = cells if numeric else [cell if is_number(cell) else np.nan for cell in cells]
        for at in np.flatnonzero(~np.isfinite(values[:, position])):
            where = f"row {table.index[at]}, column '{name}'"
            if not is_blank(cells[at]):
                faults.append(f"{where}: '{cells[at]}' is not a {'finite ' * is_number(cells[at])}number.")
            elif required:
                faults.append(f"{where}: the cell is empty. Give it a number.")
    refuse(faults, table.attrs.get("place", _UNNAMED))
    return values


def missing_columns(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """A fault for each name that is not a column."""
    return [
        f"there is no column '{name}'.{suggest(name, table.columns) or f' It has: {listing(table.columns)}.'}"
        for name in names
        if name not in table.columns
    ]


def _file_rows(content: bytes, known: Sequence[str], place: str) -> tuple[list[Row], str]:
    if content.startswith(b"PK\x03\x04"):
        from hedgerow.reading.tabular.workbook import sheet_rows

        return sheet_rows(content, known, place), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{place}: this is an old xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    return split_rows(decode(content, place), known, place)


def _read_parquet(content: bytes, place: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(content))
    except (OSError, ValueError) as error:
        raise InputError(f"{place}: not a readable Parquet file ({error}).") from None


def _body(header: Row, rows: Sequence[Row], delimiter: str, place: str) -> tuple[Sequence[Any], list[Row]]:
    """The header's cells, and the rows of data without comment lines and repeats of the header."""
    width = len(header.cells)
    body = [row for row in rows if row.cells != header.cells and not _is_comment(row, width, place)]
    if delimiter and _has_row_names(header, body, delimiter, place):
        return ["", *header.cells], body
    if delimiter:
        mend = (
            "Write decimals with a point, and put quotes around" if delimiter == "," else "Put quotes around"
        )
        refuse(
            [
                f"line {row.number} has {extent(row.cells)} cells, but the header on line {header.number} "
                f"has {width}. {mend} text that holds {delimiter!r}."
                for row in body
                if len(row.cells) > width and extent(row.cells) > width
            ],
            place,
        )
    return header.cells, body


def _is_comment(row: Row, width: int, place: str) -> bool:
    """A marked line of another width than the header. A label such as #3, with numbers after it, is data."""
    first = row.cells[0]
    if len(row.cells) == width or not isinstance(first, str) or not (first[:1] == "#" or NOTE.match(first)):
        return False
    if not any(map(looks_numeric, row.cells[1:])):
        return True
    if row.quoted or (re.fullmatch(r"#\S+", first) and extent(row.cells) <= width):
        return False
    warn(f"{place}: row {row.number} is taken for a note, and left out.")
    return True


def _has_row_names(header: Row, body: Sequence[Row], delimiter: str, place: str) -> bool:
    """Whether each row starts with a name that the header has no cell for, as R's write.table saves them."""
    width = len(header.cells) + 1
    if any(len(row.cells) != width for row in body) or all(is_blank(row.cells[-1]) for row in body):
        return False
    if len({row.cells[0] for row in body}) < len(body):
        return False
    if header.quoted and all(row.quoted for row in body):
        return True
    if delimiter == "," and all(
        re.search(r"(^|,)[+-]?\d+,\d+(?![\d.])", ",".join(row.cells)) for row in body
    ):
        return False  # or else each row has a decimal comma
    warn(
        f"{place}: the header on line {header.number} is one cell short, so each row's first cell is taken "
        "for its name. If another column lacks its heading, add it."
    )
    return True


def _from_frame(
    frame: pd.DataFrame, known: Sequence[str], is_text: Callable[[str], bool], place: str
) -> pd.DataFrame:
    names = column_names(list(frame.columns), known, place)
    if frame.shape[1]:
        empty = frame.isna().to_numpy(copy=True)
        for at in np.flatnonzero([dtype.kind == "O" for dtype in frame.dtypes]):
            empty[:, at] = [is_blank(cell) for cell in frame.iloc[:, at]]
        frame = frame.loc[~empty.all(axis=1)]
    columns: dict[str, Any] = {}
    for level, name in enumerate(column_names(frame.index.names, known, place)):
        if name in known and name not in names:
            columns[name] = frame.index.get_level_values(level).tolist()
    for position, name in enumerate(names):
        column = frame.iloc[:, position]
        numeric = column.dtype.kind in "biuf" and not is_text(name)
        cells = column.to_numpy(dtype=float, na_value=np.nan) if numeric else column.tolist()
        columns[name or f"column {position + 1}"] = cells
    return _table(columns, frame.index, known, is_text, "", place)


def _table(
    columns: Mapping[str, Any],
    index: pd.Index,
    known: Sequence[str],
    is_text: Callable[[str], bool],
    delimiter: str,
    place: str,
) -> pd.DataFrame:
    """Assemble the table. A column that is already an array holds floats and needs no parsing."""
    raw = {
        name: _without_missing(cells, name in known)
        for name, cells in columns.items()
        if not is_text(name) and not isinstance(cells, np.ndarray)
    }
    parsed, percent_cells = parse_columns(raw, index.tolist(), delimiter, place)
    data = {}
    for name, cells in columns.items():
        if is_text(name):
            data[name] = pd.Series([as_text(cell) for cell in cells], dtype=str)
        else:
            values = parsed.get(name, cells)
            data[name] = pd.Series(values, dtype=values.dtype)
    table = pd.DataFrame(data, index=pd.RangeIndex(len(index))).set_axis(index)
    table.attrs = {"place": place, "percent_cells": percent_cells}
    return table


def _without_missing(cells: Sequence[Any], expected: bool) -> Sequence[Any]:
    """R's NA is an empty cell among numbers. Among words it may be North America."""
    if isinstance(cells, tuple) and MISSING not in cells:  # the quick way, for a file's cells
        return cells
    emptied = ["" if isinstance(cell, str) and cell == MISSING else cell for cell in cells]
    return emptied if any(map(looks_numeric, emptied)) or (expected and not extent(emptied)) else cells
