"""What one cell of a table says: nothing, a name, or a number in any common spelling."""

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

FORMULA = re.compile(r"'*\s*[=+\-@]")
"""Text that a spreadsheet would run. An apostrophe in front keeps it text, and reading takes that off."""

NOTE = re.compile(r"((data )?sources?|notes?|remarks?|quellen?)\s*:", re.IGNORECASE)
"""How a footer starts."""

MISSING = "NA"
"""R's empty cell."""

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'"})
_NUMBER = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)([eE][+-]?[0-9]{1,4})? ?(%?)")
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other}' ])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Percent:
    """A spreadsheet's number that is shown as a percentage."""

    share: float

    def __str__(self) -> str:
        return f"{Decimal(repr(self.share)).scaleb(2):f}%"


class Spelling(NamedTuple):
    """A written number by each decimal mark ('.' or ',') with which it makes sense."""

    readings: dict[str, Decimal]
    percent: bool

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and math.isnan(cell))


def is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return spelling(cell) is not None
    return isinstance(cell, Percent) or (is_number(cell) and not is_blank(cell))


def as_text(cell: Any) -> str:
    """A cell as a trimmed name. An integer has no '.0', as a spreadsheet shows it."""
    if is_blank(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE).replace("\xa0", " "))
    text = text.strip()
    return text[1:].strip() if text.startswith("'") and FORMULA.match(text, 1) else text


def spelling(cell: str) -> Spelling | None:
    """The number that a text spells, if it spells one."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_INVISIBLE))
    text = text.translate(_SIGNS).strip().removeprefix("'")
    if re.fullmatch(r"[+-]?(inf|infinity|nan)", text, re.IGNORECASE):
        return Spelling(dict.fromkeys(".,", Decimal(text)), False)
    parts = _NUMBER.fullmatch(text) if len(text) < 400 and not re.search("[²³¹⁰-⁹]", cell) else None
    if not parts:
        return None
    sign, digits, exponent, percent = parts.groups("")
    readings = {}
    for mark, pattern in _DIGITS.items():
        match = pattern.fullmatch(digits)
        if match and (match[1] or match["fraction"]) and not (exponent and match["group"]):
            integer = re.sub(r"\D", "", match[1])
            readings[mark] = Decimal(f"{sign}{integer or 0}.{match['fraction'] or 0}{exponent}")
    return Spelling(readings, bool(percent)) if readings else None
