"""Finding a table's header below its titles, and matching it to the names that a caller knows."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hedgerow.errors import refuse
from hedgerow.reading.tabular.cells import as_text, is_blank, looks_numeric

SEARCHED_ROWS = 100


class Row(NamedTuple):
    """A row that holds something, with its line or row number in the file."""

    number: int
    cells: Sequence[Any]
    quoted: bool = False  # whether its first cell stood in quotes


def fold(name: str) -> str:
    """A header without what people vary: case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_()]+|-(?!\d)", "", name.casefold().replace("%", "percent"))


def _spellings(name: str) -> set[str]:
    """R's data frames turn load[a] into load.a."""
    return {fold(name), fold(re.sub(r"[^\w.]", ".", name))}


def extent(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that holds something."""
    return next((count for count in range(len(cells), 0, -1) if not is_blank(cells[count - 1])), 0)


def find_header(rows: Sequence[Row], expected: Iterable[str]) -> tuple[int, int]:
    """The position of the header among the rows, and how many expected names it holds."""
    known = {spelt for name in expected for spelt in _spellings(name)}
    top = rows[:SEARCHED_ROWS]
    by_shape = _first_full_row(top)
    matches = [len(known & {fold(as_text(cell)) for cell in row.cells}) for row in top] if known else [0]
    if not any(map(looks_numeric, top[by_shape].cells)):  # a known name beside numbers below it is a label
        for at in range(by_shape + 1, len(matches)):
            matches[at] *= matches[at] > 1 or not any(map(looks_numeric, top[at].cells))
    best = max(matches)
    if best == 0 or matches[by_shape] >= max(1, best - 1) or (best == 1 and matches.index(1) > by_shape + 3):
        return by_shape, matches[by_shape] if known else 0
    return matches.index(best), best


def _first_full_row(rows: Sequence[Row]) -> int:
    """The first row as wide as the body. A row of words set apart above another row of words is a title."""
    widths = [extent(row.cells) for row in rows]
    numeric = [any(map(looks_numeric, row.cells)) for row in rows]
    body = [width for width, has_number in zip(widths, numeric, strict=True) if has_number] or widths
    usual = Counter(reversed(body)).most_common(1)[0][0]
    full = [
        at for at, width in enumerate(widths) if width >= usual and not _is_comment(rows[at], numeric[at:])
    ]
    if not full:
        return 0
    first = full[0]
    if first > 0 and numeric[first] and not numeric[first - 1] and 2 * widths[first - 1] >= usual:
        return first - 1  # a header that lacks some names
    if len(full) > 2:
        second = full[1]
        apart = rows[second].number - rows[first].number > second - first
        if apart and not numeric[second] and numeric[full[2]]:
            return second
    return first


def _is_comment(row: Row, numeric_from_here: Sequence[bool]) -> bool:
    """A line led by # is a comment, unless numbers follow at once: NumPy writes its header so."""
    return as_text(row.cells[0]).startswith("#") and not any(numeric_from_here[1:2])


def as_expected(header: Sequence[Any], expected: Sequence[str]) -> list[str]:
    """The cells as trimmed names, with those that spell an expected name another way renamed to it."""
    written = [as_text(cell) for cell in header]
    spellings = defaultdict(list)
    for name in set(expected) - set(written):
        for spelt in _spellings(name):
            spellings[spelt].append(name)
    exact = set(expected)
    names = []
    for name in written:
        meant = [] if name in exact else spellings.get(fold(name), spellings.get(fold(name.lstrip("#")), []))
        names.append(meant[0] if len(meant) == 1 else name)
    return names


def column_names(header: Sequence[Any], expected: Sequence[str], place: str) -> list[str]:
    names = as_expected(header, expected)
    refuse(
        [
            f"the header names the column '{name}' {count} times. Keep one, or rename the others."
            for name, count in Counter(names).items()
            if name and count > 1
        ],
        place,
    )
    return names
