"""Tables with an entry a row, without what people and programs put around the entries.

That is row names, footers, summary rows and columns of remarks. Whatever might have been data is named in a
warning.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import listing, warn
from hedgerow.reading.tabular.cells import MISSING, NOTE, as_text, is_blank, is_number
from hedgerow.reading.tabular.tables import UNHEADED, TableSource, parse_table

_REMARKS = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum)\b|(summe|gesamt|somme)$")
_STATISTICS: dict[str, Callable[[pd.DataFrame], list[pd.Series]]] = {
    r"(weighted )?(average|avg|mean)|mittelwert|durchschnitt|moyenne": lambda rows: [rows.mean()],
    r"median|50%": lambda rows: [rows.median()],
    r"min(imum)?": lambda rows: [rows.min()],
    r"max(imum)?": lambda rows: [rows.max()],
    r"sd|std|st(d|andard)?\.? ?dev(iation)?": lambda rows: [rows.std(), rows.std(ddof=0)],
    r"count": lambda rows: [rows.count()],
}
# Below this many rows, "low, high, average" is likelier to be three entries than two and their mean.
_FEWEST_SUMMARISED = 3


def read_entries(
    source: TableSource,
    label: str,
    *,
    expected: Iterable[str] = (),
    text: Iterable[str] = (),
    sparse: bool = False,
    keyed: bool = False,
) -> pd.DataFrame:
    """As `read_table`, but without footers and columns headed as remarks.

    Row names, as pandas and R write them, become the column `label` if the table lacks it, and
    `attrs["row_names"]` says so. In a `sparse` table, a label with no numbers is an entry too. In a
    `keyed` one, the first column holds labels whatever it is called.
    """
    text = {label, *text}
    known = {*expected, *text}

    def is_remarks(name: str) -> bool:
        return name not in known and bool(_REMARKS.fullmatch(name))

    table = parse_table(
        source, sorted(known), lambda name: name in text | {"column 1"} or is_remarks(name), keyed
    )
    table = _with_row_names(table, label, known)
    table = _without_notes(table, sparse, from_file=not isinstance(source, pd.DataFrame))
    return table.drop(columns=list(filter(is_remarks, table.columns)))


def without_remarks(table: pd.DataFrame, keep: Iterable[str | None]) -> pd.DataFrame:
    """The table without the columns of words, such as dates, other than those to `keep`."""
    kept = set(keep)
    words = [
        name
        for name, dtype in table.dtypes.items()
        if dtype.kind == "O" and name not in kept and not any(map(_is_value, table[name]))
    ]
    if words:
        warn(f"{table.attrs['place']}: these columns hold no numbers, and are not read: {listing(words)}.")
    return table.drop(columns=words)


def without_summaries(table: pd.DataFrame, label: str, names: Iterable[str] = ()) -> pd.DataFrame:
    """The table without the rows that are called a total or a statistic of the others, and are one.

    A row that is only one of the two stays, with a warning. The columns `names` hold the model's names.
    """
    place, values, words = table.attrs["place"], _values(table), _summary_words(table, set(names))
    entries = values[words == ""]
    if len(entries) < 2:
        return table
    last = np.flatnonzero(words == "")[-1]
    left, doubtful = np.zeros(len(table), bool), []
    for at in np.flatnonzero(words != ""):
        row = values.iloc[at].to_numpy()
        if _TOTAL.match(words[at]):
            left[at] = (_agrees(row, entries.sum()) & (row != 0)).any()
        elif at > last:
            statistics = next(each for word, each in _STATISTICS.items() if re.fullmatch(word, words[at]))
            agrees = np.any([_agrees(row, each) for each in statistics(entries)], axis=0)
            left[at] = len(entries) >= _FEWEST_SUMMARISED and (agrees | np.isnan(row)).all()
        else:
            continue
        if left[at]:
            what = "adds up" if _TOTAL.match(words[at]) else f"is the {words[at]} of"
            warn(f"{place}: row {table.index[at]} {what} the others, and is left out. Rename it to keep it.")
        else:
            doubtful.append(at)
    if _ends_in_summary(entries):
        doubtful.append(last)
    if doubtful:
        warn(
            f"{place}: row {listing(table.index[doubtful])} looks like a summary of the other rows, but is "
            "read like them. If it is one, delete it."
        )
    if label in table and 0 < (marked := table[label].str.startswith("#") & ~left).sum() < (~left).sum():
        warn(f"{place}: row {listing(table.index[marked])} starts with #, but holds numbers and is read.")
    return _rows(table, ~left)


def without_missing(table: pd.DataFrame, columns: Iterable[str], names: Iterable[str]) -> pd.DataFrame:
    """The table with R's NA as an empty cell in these `columns` of words.

    In those that hold `names` it may be North America, and stays unless the others have it too.
    """
    present = [name for name in columns if name in table]
    if not table[[name for name in present if name not in names]].eq(MISSING).any(axis=None):
        return table
    return table.assign(**{name: table[name].replace(MISSING, "") for name in present})


def _with_row_names(table: pd.DataFrame, label: str, known: set[str]) -> pd.DataFrame:
    names = None
    if table.index.inferred_type == "string" and table.index.is_unique:
        names = table.index.map(as_text)
    for column in list(table.columns):
        counts = column == "index" and table[column].tolist() == list(range(len(table)))
        if column in known or not (counts or UNHEADED.fullmatch(column)):
            break
        names = pd.Index(table.pop(column).map(as_text))
    table.attrs["row_names"] = names is not None and label not in table
    if table.attrs["row_names"]:
        table.insert(0, label, pd.Series(names, table.index, dtype=str))
    return table


def _without_notes(table: pd.DataFrame, sparse: bool, from_file: bool) -> pd.DataFrame:
    """A comment may stand anywhere. A footer ends the table, and is marked, set apart or a phrase."""
    bare = _values(table).isna().all(axis=1).to_numpy()
    texts = table.select_dtypes(exclude="number").to_numpy()
    kept, footers = np.ones(len(table), bool), []
    last = max(np.flatnonzero(~bare), default=len(table))
    for at in sorted({*np.flatnonzero(bare), *range(len(table))[-10:]}):
        first, *others = [as_text(cell) for cell in texts[at] if not is_blank(cell)] or [""]
        if first.startswith("#"):
            kept[at] = not bare[at] or (sparse and " " not in first)
            footers += [at] * (not kept[at] and not first.startswith("# "))
            continue
        apart = from_file and at > last and table.index[at] - table.index[last] > at - last
        phrase = first.startswith("*") or (not sparse and " " in first.partition("[")[0])
        marked = NOTE.match(first) and (bare[at] or first == as_text(table.iat[at, 0]))
        if marked or (at > last and (phrase or (apart and not others))):
            kept[at] = False
            footers.append(at)
    if footers:
        warn(
            f"{table.attrs['place']}: row {listing(table.index[footers])} is taken for a note, and left out."
        )
    return _rows(table, kept)


def _summary_words(table: pd.DataFrame, skipped: set[str]) -> np.ndarray:
    """The word by which each row calls itself a summary, if any. Remarks on the right do not count."""
    numeric = [at for at, dtype in enumerate(table.dtypes) if dtype.kind != "O"]
    leading = table.iloc[:, : min(numeric, default=table.shape[1])]
    words = np.full(len(table), "", object)
    for cells in [table.index, *(leading[name] for name in leading if name not in skipped)]:
        for cell in {cell for cell in cells.unique() if isinstance(cell, str)}:
            word = cell.casefold().strip(" :.*")
            if _TOTAL.match(word) or any(re.fullmatch(each, word) for each in _STATISTICS):
                words[np.asarray(cells == cell)] = word
    return words


def _agrees(row: Floats, statistic: pd.Series) -> Mask:
    """Whether each cell is the statistic, rounded to the decimals that the cell shows."""
    places = np.array([len(f"{cell:.9f}".rstrip("0").partition(".")[2]) for cell in row])
    exact = statistic.to_numpy(float)
    return abs(row - exact) <= np.maximum(1e-3 * abs(exact), np.minimum(0.5 * 0.1**places, 0.05 * abs(exact)))


def _ends_in_summary(rows: pd.DataFrame) -> bool:
    """Whether the last row, whatever its label, is the sum or the mean of the others."""
    varied = rows.loc[:, rows.max() > rows.min()].dropna(axis=1)
    above, last = varied.iloc[:-1], varied.iloc[-1]
    if len(above) < _FEWEST_SUMMARISED or varied.empty:
        return False
    return bool(np.allclose(last, above.sum()) or (len(last) > 1 and np.allclose(last, above.mean())))


def _is_value(cell: object) -> bool:
    return is_number(cell) and not is_blank(cell)


def _values(table: pd.DataFrame) -> pd.DataFrame:
    """The table's numbers, with NaN for its words."""
    mixed = [name for name, dtype in table.dtypes.items() if dtype == np.dtype(object)]
    numbers = {
        name: table[name].where(table[name].map(_is_value).astype(bool)).astype(float) for name in mixed
    }
    numeric = (table.assign(**numbers) if mixed else table).select_dtypes("number")
    return pd.DataFrame(numeric.to_numpy(float), table.index)  # one block, which is quick however wide


def _rows(table: pd.DataFrame, kept: Mask) -> pd.DataFrame:
    """Some of the rows. A column whose only words stood in the others now holds floats."""
    if kept.all():
        return table
    rows = table[kept]
    floats = [name for name in rows if rows[name].dtype == object and all(map(is_number, rows[name]))]
    rows = rows.astype(dict.fromkeys(floats, float))
    rows.attrs["percent_cells"] = {cell for cell in table.attrs["percent_cells"] if cell[0] in rows.index}
    return rows
