"""Rows of a text table, split at whichever delimiter it uses."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from hedgerow.errors import InputError
from hedgerow.reading.tabular.headers import SEARCHED_ROWS, Row, extent, find_header

_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)
_QUOTED_LABEL = re.compile(r"""(?<=[\[,])(?:'[^']*'|"[^"]*")(?=[\],])""")
_QUOTED_CELL = re.compile(r'"[^"]*"([ \t;,|])')
_FENCE = re.compile(r"```\w*")  # around a table that was copied from Markdown
_END = "\0"


def split_rows(text: str, expected: Sequence[str], place: str) -> tuple[list[Row], str]:
    """The rows that hold something, and the delimiter ('' for a single column)."""
    lines = ["\n" if _FENCE.fullmatch(line) else line + "\n" for line in text.split("\n")]
    declared = _DECLARED.match(lines[0])
    if declared:
        lines[0] = "\n"
        delimiter = declared[1]
    else:
        delimiter = _between_quotes(lines) or max(_DELIMITERS, key=lambda each: _fit(lines, each, expected))
    rows = list(_rows(lines, delimiter, place))
    return rows, delimiter if any(len(row.cells) > 1 for row in rows[:SEARCHED_ROWS]) else ""


def _between_quotes(lines: Sequence[str]) -> str:
    """The delimiter of a table whose header and row names are quoted, as R writes it. It may be a space."""
    first = _QUOTED_CELL.match(lines[1]) if len(lines) > 1 else None
    if not first or not re.fullmatch(rf'"[^"]*"([{first[1]}]"[^"]*")*\n', lines[0]):
        return ""
    return "" if re.match(r" *[\t;,|\n]", lines[1][first.end() - 1 :]) and first[1] == " " else first[1]


def _fit(lines: Sequence[str], delimiter: str, expected: Sequence[str]) -> tuple[int, bool, float, int]:
    """How well a delimiter explains the top of the file; more is better."""
    try:
        rows = list(islice(_rows(lines, delimiter, ""), SEARCHED_ROWS))
    except InputError:
        return -1, False, 0.0, 0
    if not rows:
        return 0, True, 1.0, 0
    at, matches = find_header(rows, expected)
    header, body = rows[at].cells, rows[at:]
    even = sum(len(row.cells) == len(header) for row in body) / len(body)
    splits = extent(header) > 1 and (len(body) > 1 or len(rows) == 1)
    return matches, splits, even, -at


def _rows(lines: Sequence[str], delimiter: str, place: str) -> Iterator[Row]:
    # A quote that is never closed swallows the end mark, and so gives itself away.
    reader = csv.reader([*lines, _END], delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                if start < len(lines):
                    raise csv.Error
                return
            if delimiter == "," and "[" in lines[start]:
                cells = _rejoin_indices(cells, "".join(lines[start : reader.line_num]))
            if extent(cells):
                yield Row(start + 1, cells, lines[start].startswith('"'))
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f'{place}: line {start + 1} opens a quote (") that is never closed. Close it or remove it.'
        ) from None


def _rejoin_indices(cells: list[str], line: str) -> list[str]:
    """Put back together a name such as demand[A,B] that was typed without quotes."""
    joined, at = [], 0
    while at < len(cells):
        end = at + 1
        bare = _QUOTED_LABEL.sub("", cells[at]) if "[" in cells[at] else ""
        if bare.count("[") > bare.count("]"):
            closing = next((after for after in range(end, len(cells)) if "]" in cells[after]), at)
            if ",".join(cells[at : closing + 1]).replace(" ", "") in line.replace(" ", ""):
                end = closing + 1
        joined.append(",".join(cells[at:end]))
        at = end
    return joined
