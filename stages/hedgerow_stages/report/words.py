"""The study's own words for its objective, variables, outputs and parameters."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from hedgerow.model.names import Name, Names, family
from hedgerow.model.parameters import Parameter
from hedgerow_stages.report.options import Report


class Words:
    def __init__(self, settings: Report, maximise: bool, parameters: Sequence[Parameter]) -> None:
        self.objective = settings.objective or ("profit" if maximise else "cost")
        self.shortfall = settings.shortfall
        self._unit = settings.unit or ""
        self._units = _ByName(settings.units or {})
        own = {"objective": self.objective, "cost": self.objective, "shortfall": self.shortfall}
        self._own = {name: capital(word) for name, word in own.items()} | _parameter_labels(parameters)
        self._given = _ByName(settings.labels or {})

    def _label(self, name: str) -> str | None:
        return self._given.get(name, self._own.get(name))

    def label(self, name: str) -> str:
        """The label of the full name; else those of its component and indices; else the name."""
        if (label := self._label(name)) is not None:
            return label
        component, entry = family(name), self.entry(name)
        if (label := self._label(component)) is not None:
            return f"{label}: {entry}"
        return name if entry == ", ".join(_indices(name)) or component == name else f"{component}: {entry}"

    def entry(self, name: str) -> str:
        """What tells a name from the others of its component."""
        return self._label(name) or ", ".join(self._label(index) or index for index in _indices(name)) or name

    def unit(self, name: str = "objective") -> str:
        own = self._unit if name in ("objective", "cost") else ""
        return self._units.get(name, self._units.get(family(name), own)) or ""

    def titled(self, name: str) -> str:
        return self.with_unit(self.label(name), name)

    def with_unit(self, text: str, name: str = "objective") -> str:
        """A heading or an axis label."""
        return f"{text} ({self.unit(name)})" if self.unit(name) else text

    def amount(self, figure: str, name: str = "objective") -> str:
        return f"{figure} {self.unit(name)}".rstrip()


class _ByName:
    """A setting whose keys are names as the user typed them."""

    def __init__(self, words: Mapping[str, str]) -> None:
        self._words, self._keys = words, Names(list(words))

    def get(self, name: str, default: str | None) -> str | None:
        return self._words.get(name, self._words.get(self._keys.spelt(name), default))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def series(words: Sequence[str], most: int = 5, word: str = "and") -> str:
    """`a, b and c`, with a count in place of those past `most`."""
    shown = [*words[:most], f"{len(words) - most} more"] if len(words) > most + 1 else list(words)
    comma = "; " if any(", " in each or ": " in each for each in shown) else ", "
    return f"{';' * (comma == '; ')} {word} ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def _indices(name: str) -> list[str]:
    return [str(label) for label in Name.of(name).labels]


def _parameter_labels(parameters: Sequence[Parameter]) -> dict[str, str]:
    """Parameters that share a label are told apart by the indices that they do not all have."""
    sharing = defaultdict(list)
    for parameter in parameters:
        sharing[parameter.label].append(parameter.name)
    sharing.pop("", None)
    labels: dict[str, str] = {}
    for label, names in sharing.items():
        common = set.intersection(*(set(_indices(name)) for name in names))
        own = [", ".join(index for index in _indices(name) if index not in common) for name in names]
        marks = own if all(own) and len(set(own)) == len(names) else names
        labels |= {
            name: f"{label} ({mark})" if len(names) > 1 else label
            for name, mark in zip(names, marks, strict=True)
        }
    return labels
