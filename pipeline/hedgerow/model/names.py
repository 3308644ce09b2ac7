"""Names such as `size[PV]`, and the patterns that pick them.

A `Name` prints as text, and holds its components and indices as values. A label is put in quotes where the
text would otherwise stand for something else, so a name that is typed, or comes back from a table, has one
meaning.

A pattern is a full name, a component (`size`), a slice (`price[NG,*]`) or a Block (`plant[north]`). Spaces
and quotes around its labels are optional wherever only one entry can be meant.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import chain, count
from numbers import Integral
from typing import Any, TypeAlias

from hedgerow.errors import refuse, suggest

Label: TypeAlias = str | int | float | None
Part: TypeAlias = tuple[str, tuple[Label, ...]]  # a component and its index
_Typed: TypeAlias = list[tuple[str, list[str]]]  # the same, with each label as it was typed

EACH = "?"  # in a pattern, any label, which `Names.captured` gives back
_ANY = ("*", ":", "", EACH)
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_COMPONENT = re.compile(rf"(?:{_QUOTED})(?=[\[.]|\Z)|[^\[\].]+", re.DOTALL)
_QUOTED_LABEL = re.compile(rf"\s*(?:{_QUOTED})\s*(?=[,\]])", re.DOTALL)
_MARK = re.compile(r"\([^()\[\]]*\)|[\[\],]")
_ESCAPE = re.compile(r"""\\(?:[\\'"nrt]|x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5})""")
_PLAIN = re.compile(r"[\w.+/-]+(?: [\w.:+/-]+)*")
_NATIVE = {str, int, float, bool, type(None)}
_UNSEEN = {0xA0: " ", **dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])}


class Name(str):
    """The name of a variable, row or parameter. `plant[a].size[PV,2030]` has two `parts`."""

    __slots__ = ("_index", "_stem")  # a component's entries share its parts, which saves much memory
    _stem: tuple[Part, ...]
    _index: tuple[Label, ...] | None

    def __new__(cls, text: str, parts: tuple[Part, ...] = (), index: tuple[Label, ...] | None = None) -> Name:
        """`index` takes the place of the last part's."""
        name = str.__new__(cls, text)
        name._stem, name._index = parts, index
        return name

    @property
    def parts(self) -> tuple[Part, ...]:
        stem = self._stem
        return stem if self._index is None else (*stem[:-1], (stem[-1][0], self._index))

    def __reduce__(self) -> tuple[Any, ...]:
        return Name, (str(self), self.parts)

    @classmethod
    def of(cls, text: str) -> Name:
        """`text` itself if it is a Name, else the name that prints so, with its labels as strings."""
        return text if isinstance(text, Name) else cls(text, _as_printed(_read(text) or _guess(text)))

    @property
    def labels(self) -> tuple[Label, ...]:
        """All its indices, those of its Blocks first."""
        return tuple(label for _, index in self.parts for label in index)

    def child(self, component: str, spelling: str | None = None) -> Name:
        """A component of this Block. `Name("")` stands for the model."""
        text = spelling or _component(component)
        return Name(f"{self}.{text}" if self else text, (*self.parts, (component, ())))

    def at(self, *labels: object) -> Name:
        """An entry of this component."""
        return self.entries([labels])[0]

    def entries(self, indices: Iterable[Any], spell: Callable[[Any], str] = str) -> list[Name]:
        """An entry for each index, which is a label or a tuple of them. No two print alike."""
        stem, parts = str(self), self.parts
        each = [tuple(index) if isinstance(index, tuple) else (index,) for index in indices]
        if not _NATIVE.issuperset(map(type, chain.from_iterable(each))):
            each = [tuple(map(_value, labels)) for labels in each]
        if all(_PLAIN.fullmatch(spell(label)) for label in set(chain.from_iterable(each))):
            texts = (",".join(map(spell, labels)) for labels in each)
        else:
            texts = (_index(labels, list(map(spell, labels))) for labels in each)
        names = [Name(f"{stem}[{text}]", parts, labels) for text, labels in zip(texts, each, strict=True)]
        return names if len(set(map(_seen, names))) == len(names) else _told_apart(stem, names)


def printed(parts: Iterable[Part]) -> Name:
    name = Name("")
    for component, index in parts:
        name = name.child(component).at(*index) if index else name.child(component)
    return name


def pattern_name(pattern: str, picked: Iterable[str]) -> Name:
    """A name for all that a pattern picks: the pattern, tidied unless that could change its meaning."""
    plain = all(not re.search(r"""[\[\],'"]|^\s|\s$|^[*:?]?$""", str(each)) for each in _labels(picked))
    return Name.of(_tidy(pattern) if plain else pattern.strip())


def _labels(names: Iterable[str]) -> set[Label]:
    return {label for name in names for label in Name.of(name).labels}


def family(name: str) -> str:
    """The component that a name belongs to: `size` for `size[PV]`, `plant.size` for `plant[a].size[PV]`."""
    return ".".join(_component(component) for component, _ in Name.of(name).parts)


def _tidy(name: str) -> str:
    """A name without the spaces and quotes around its labels. Two names may tidy to the same text."""
    return re.sub(r"""\s*['"]?\s*([\[\],])\s*['"]?\s*""", r"\1", name.strip())


def respelt(text: str) -> str:
    """A typed name where no names are known to compare it with: tidied, unless that would change a label."""
    return str(pattern_name(text, [text]))


def as_list(patterns: str | Iterable[str] | None) -> list[str]:
    """Patterns as a list; a lone string is one pattern."""
    if patterns is None:
        return []
    return [patterns] if isinstance(patterns, str) else [str(pattern) for pattern in patterns]


class Names:
    """Finds names by pattern."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def position(self, text: str) -> int | None:
        """Of the one name that `text` spells in full."""
        if (exact := self.positions.get(text.strip())) is not None:
            return exact
        alike = self._by_spelling.get(_tidy(_seen(text)), [])
        if len(alike) > 1:
            alike = self._matches(text, alike)
        return alike[0] if len(alike) == 1 else None

    def spelt(self, text: str) -> str:
        """The name that `text` spells in full, else `text`."""
        return text if (position := self.position(text)) is None else self.names[position]

    def find(self, pattern: str) -> list[int]:
        if pattern.strip() in self.positions:
            return [self.positions[pattern.strip()]]
        if found := self._matches(pattern, self._kin(pattern)):
            return found
        return [] if (position := self.position(pattern)) is None else [position]

    def captured(self, pattern: str, position: int) -> list[Label]:
        """The labels of a name that `pattern` picks, which stand where it has EACH."""
        typed, parts = _typed(pattern), Name.of(self.names[position]).parts
        return _match(typed, parts, loose=False) or _match(typed, parts, loose=True) or []

    def suggest(self, pattern: str) -> str:
        kin = [self.names[position] for position in self._kin(pattern)[:5000]]
        families = dict.fromkeys(family(self.names[each[0]]) for each in self._by_head.values())
        return suggest(pattern, [*(kin or self.names[:5000]), *families])

    def pick(self, patterns: str | Iterable[str] | None, place: str, kind: str) -> list[int]:
        """The positions that the patterns pick, each once. A pattern that picks none is an InputError."""
        found = {pattern: self.find(pattern) for pattern in as_list(patterns)}
        unknown = [pattern for pattern, positions in found.items() if not positions]
        refuse([f"there is no {kind} '{pattern}'.{self.suggest(pattern)}" for pattern in unknown], place)
        return list(dict.fromkeys(position for positions in found.values() for position in positions))

    def _kin(self, pattern: str) -> list[int]:
        return self._by_head.get(_typed(pattern)[0][0], [])

    def _matches(self, pattern: str, candidates: Collection[int]) -> list[int]:
        typed = _typed(pattern)
        for loose in (False, True):
            if found := [at for at in candidates if _match(typed, self._read[at].parts, loose) is not None]:
                return found
        return []

    @cached_property
    def _read(self) -> list[Name]:
        return [name if isinstance(name, Name) else Name.of(name) for name in self.names]

    @cached_property
    def _by_head(self) -> dict[str, list[int]]:
        return _grouped(name._stem[0][0] for name in self._read)

    @cached_property
    def _by_spelling(self) -> dict[str, list[int]]:
        return _grouped(_tidy(_seen(name)) for name in self.names)


def _grouped(keys: Iterable[str]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for position, key in enumerate(keys):
        groups[key].append(position)
    return groups


# Printing


def _value(label: Any) -> Label:
    """A label as JSON can hold it."""
    if type(label) in _NATIVE:
        return label
    return int(label) if isinstance(label, Integral) and str(label).lstrip("-").isdigit() else str(label)


def _component(component: str) -> str:
    return repr(component) if re.search(r"""[\[\].]|^['"]""", component) else component


def _index(labels: Sequence[Label], words: list[str]) -> str:
    """The labels as `words` spells them if that reads back, else with the odd ones in quotes."""
    text = ",".join(words)
    if all(map(_PLAIN.fullmatch, words)):
        return text
    clear = text.replace("\xa0", " ").isprintable() and not any(word in _ANY for word in words)
    if clear and _as_printed(_read(f"x[{text}]") or []) == (("x", tuple(map(str, labels))),):
        return text
    return ",".join(each if _PLAIN.fullmatch(each) else repr(each) for each in map(str, labels))


def _seen(text: str) -> str:
    """As a table's reader gives it back."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_UNSEEN))


def _told_apart(stem: str, names: list[Name]) -> list[Name]:
    """Where entries print alike, as 1 and '1' do, put strings in quotes; if that is not enough, count."""
    counts = Counter(map(_seen, names))
    taken = {name for name in names if counts[_seen(name)] == 1}
    for at, name in enumerate(names):
        if counts[_seen(name)] > 1:
            index = ",".join(map(ascii, name.parts[-1][1]))
            texts = (f"{stem}[{index}{f',#{repeat}' * (repeat > 1)}]" for repeat in count(1))
            names[at] = Name(next(text for text in texts if text not in taken), name.parts)
            taken.add(names[at])
    return names


# Reading what was typed


def _read(text: str) -> _Typed | None:
    """The components, each with what stands between the commas of its index. None if that is unclear."""
    parts: _Typed = []
    at = 0
    while component := _COMPONENT.match(text, at):
        words: list[str] = []
        at = component.end()
        while text[at : at + 1] == ("," if words else "["):
            if (end := _end_of_label(text, at + 1)) is None:
                return None
            words.append(text[at + 1 : end])
            at = end
        at += bool(words)
        parts.append((_bare(component[0]), words))
        if text[at : at + 1] != ".":
            return parts if at == len(text) else None
        at += 1
    return None


def _end_of_label(text: str, start: int) -> int | None:
    if quoted := _QUOTED_LABEL.match(text, start):
        return quoted.end()
    depth = 0
    for mark in _MARK.finditer(text, start):
        if depth == 0 and mark[0] in (",", "]"):
            return mark.start()
        depth += (mark[0] == "[") - (mark[0] == "]")
    return None


def _guess(text: str) -> _Typed:
    """For a name whose brackets do not pair up, as in `band[(0, 5]]`."""
    stem, bracket, rest = text.partition("[")
    if bracket and rest.endswith("]"):
        *blocks, (component, _) = _read(stem) or [(stem, [])]
        return [*blocks, (component, [rest[:-1]])]
    return [(text, [])]


def _typed(pattern: str) -> _Typed:
    return _read(pattern.strip()) or _guess(pattern.strip())


def _bare(word: str) -> str:
    word = word.strip()
    if word[:1] in "'\"" and re.fullmatch(_QUOTED, word, re.DOTALL):
        return _ESCAPE.sub(lambda escape: codecs.decode(escape[0], "unicode_escape"), word[1:-1])
    return word


def _as_printed(typed: _Typed) -> tuple[Part, ...]:
    """Hedgerow prints no space between two labels, so a comma before a space is part of one."""
    parts = []
    for component, words in typed:
        joined: list[str] = []
        for word in words:
            if joined and word.startswith(" ") and _bare(word) == word.strip():
                joined[-1] += "," + word
            else:
                joined.append(word)
        parts.append((component, tuple(map(_bare, joined))))
    return tuple(parts)


def _match(typed: _Typed, parts: Sequence[Part], loose: bool) -> list[Label] | None:
    """The labels under EACH if the pattern picks the name, else None.

    If `loose`, a label that holds commas or outer spaces may be typed without its quotes.
    """
    if len(typed) > len(parts):
        return None
    captured: list[Label] = []
    for (wanted, words), (component, index) in zip(typed, parts, strict=False):
        if wanted != component.strip():
            return None
        if not words or (len(words) == 1 and words[0].strip() in ("*", ":", "")):
            continue
        at = 0
        for label in index:
            text = str(label)
            span = text.count(",") + 1
            if at == len(words):
                return None
            if words[at].strip() in _ANY or _bare(words[at]) == text:
                captured += [label] * (words[at].strip() == EACH)
                at += 1
            elif (loose or span > 1) and _same(",".join(words[at : at + span]), text, loose):
                at += span
            else:
                return None
        if at != len(words):
            return None
    return captured


def _same(typed: str, label: str, loose: bool) -> bool:
    if loose:
        return _tidy(_seen(f"[{typed}]")) == _tidy(_seen(f"[{label}]"))
    return typed.strip() == label and all(piece.startswith(" ") for piece in label.split(",")[1:])
