"""A network's uncertain parameters, which are named `list.attribute[name]`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, listing, suggest
from hedgerow.model.names import Name, Names
from hedgerow.model.parameters import Parameter
from hedgerow.reading.series import Series
from hedgerow.reading.uncertainty import Entry, Table, replaced, resolve

_PATTERN = re.compile(r"\s*(\w+)\.([^\[\]]+?)\s*(?:\[(.*)\]\s*)?", re.DOTALL)
_CARRIER = re.compile(r"""\s*carrier\s*=\s*(['"]?)(.*?)\1\s*""", re.DOTALL)
# PyPSA writes a standard type's values over these as it builds.
_FROM_TYPE = {
    "lines": {"x", "r", "b"},
    "transformers": {"x", "r", "g", "b", "s_nom", "phase_shift", "tap_ratio"},
}


class Input(NamedTuple):
    """One attribute of one asset. Where it is a series, its value is a factor on that."""

    component: str
    attribute: str
    asset: str
    series: bool


@dataclass(frozen=True)
class Inputs:
    """The parameters, each with the inputs that it sets and the factor on its value for each."""

    parameters: tuple[Parameter, ...]
    targets: tuple[dict[Input, float], ...]
    series: tuple[Series, ...] = ()
    steps: tuple[tuple[Input, Series, str], ...] = ()  # each input that a column of a series replaces

    @classmethod
    def of(cls, network: Any, table: Table) -> "Inputs":
        """An asset whose standard type would overwrite a parameter takes its values, and loses the type."""
        patterns = filter(None, (_PATTERN.fullmatch(pattern) for pattern in table.patterns))
        wanted = dict.fromkeys((match[1], match[2]) for match in patterns)
        if any(attribute in _FROM_TYPE.get(component, ()) for component, attribute in wanted):
            network.calculate_dependent_values()
        known = [each for each in wanted if not _fault(network, *each)]
        steps = _steps(network, table, _Finder(network, known)) if table.series else ()
        for each, series, column in steps:  # a range on it is then a factor
            _put_series(network, each, series.columns[column][0])
        finder = _Finder(network, known)
        resolved = resolve(table, finder.entries, finder)
        targets = tuple({finder.inputs[at]: factor for at, factor in each.items()} for _, each in resolved)
        for each in (each for target in targets for each in target):
            if each.attribute in _FROM_TYPE.get(each.component, ()):
                network.components[each.component].static.at[each.asset, "type"] = ""
        return cls(
            tuple(parameter for parameter, _ in resolved), targets, tuple(table.series.values()), steps
        )

    @property
    def attributes(self) -> set[str]:
        replaced = {each.attribute for each, _, _ in self.steps}
        return replaced | {each.attribute for target in self.targets for each in target}

    def apply(self, network: Any, values: Mapping[str, Any]) -> None:
        """Change a network that is at its nominal values. A series' value is its label."""
        for each, own, column in self.steps:
            _put_series(network, each, own.columns[column][own.labels.index(values[own.name])])
        changes: dict[tuple[str, str, bool], dict[str, float]] = defaultdict(dict)
        for parameter, target in zip(self.parameters, self.targets, strict=True):
            for each, factor in target.items():
                changes[each.component, each.attribute, each.series][each.asset] = (
                    values[parameter.name] * factor
                )
        for (name, attribute, series), given in changes.items():
            component, new = network.components[name], pd.Series(given, dtype=float)
            if series:
                table = component.dynamic[attribute]
                component.dynamic[attribute] = table * new.reindex(table.columns, fill_value=1.0)
            else:
                component.static[attribute] = component.static[attribute].astype(float)
                component.static.loc[new.index, attribute] = new


def _steps(network: Any, table: Table, finder: "_Finder") -> tuple[tuple[Input, Series, str], ...]:
    steps = []
    for series, column, positions in replaced(table, finder.entries, finder):
        each, lead = finder.inputs[positions[0]], f"{series.place}: column '{column}'"
        if len(positions) > 1:
            raise InputError(
                f"{lead} names {len(positions)} {each.component}. Give each a column of its own."
            )
        if each.attribute not in network.components[each.component].dynamic:
            raise InputError(f"{lead}: {each.attribute} cannot vary in time. Give it a range instead.")
        series.require_steps(column, len(network.snapshots), "snapshots")
        steps.append((each, series, column))
    return tuple(steps)


def _put_series(network: Any, target: Input, values: Floats) -> None:
    dynamic = network.components[target.component].dynamic
    table = dynamic[target.attribute].reindex(network.snapshots)
    table[target.asset] = values
    dynamic[target.attribute] = table


class _Finder(Names):
    """Picks inputs by name, by carrier, or all of an attribute. An InputError says why it picks none."""

    def __init__(self, network: Any, attributes: Sequence[tuple[str, str]]) -> None:
        self._network = network
        self._spans: dict[tuple[str, str], range] = {}
        self.inputs: list[Input] = []
        self.entries: list[Entry] = []
        for name, attribute in attributes:
            component = network.components[name]
            assets, varying = component.static.index, component.dynamic.get(attribute, ())
            self._spans[name, attribute] = range(len(self.inputs), len(self.inputs) + len(assets))
            names = Name.of(name).child(attribute).entries(assets)
            for entry, (asset, value) in zip(names, component.static[attribute].items(), strict=True):
                self.inputs.append(Input(name, attribute, asset, asset in varying))
                self.entries.append(Entry(entry, 1.0 if asset in varying else float(value), True))
        super().__init__([entry.name for entry in self.entries])

    def find(self, pattern: str) -> list[int]:
        if not (match := _PATTERN.fullmatch(pattern)):
            raise InputError("write list.attribute[name], as in generators.capital_cost[wind].")
        name, attribute, index = match.groups()
        if fault := _fault(self._network, name, attribute):
            raise InputError(fault)
        static, span = self._network.components[name].static, self._spans[name, attribute]
        if (position := self.position(pattern)) is not None:
            return [position]
        if carrier := _CARRIER.fullmatch(index or ""):
            carriers = list(static.get("carrier", []))
            found = [at for at, own in zip(span, carriers, strict=False) if own == carrier[2]]
            if not found:
                known = [each for each in dict.fromkeys(carriers) if each]
                hint = suggest(carrier[2], known) or f" They have {listing(known) or 'none'}."
                raise InputError(f"no {name} have the carrier '{carrier[2]}'.{hint}")
        elif not (found := super().find(pattern)):
            by_carrier = index in set(static.get("carrier", []))
            hint = (
                f" For the carrier, write [carrier={index}]." if by_carrier else suggest(index, static.index)
            )
            raise InputError(f"'{index}' is none of the network's {name}.{hint}")
        live = static.get("active", pd.Series(True, static.index))
        found = [at for at in found if live[self.inputs[at].asset]]
        if not (found := [at for at in found if math.isfinite(self.entries[at].nominal or 0)]):
            raise InputError(f"none of these {name} is active and has a finite {attribute}.")
        return found


def _fault(network: Any, name: str, attribute: str) -> str:
    """Why `name.attribute` cannot be uncertain, if it cannot."""
    lists = {component.name: component.list_name for component in network.components.values()}
    if name not in lists.values():
        hint = (
            f" Write '{lists[name]}'." if name in lists else suggest(name.removesuffix("_t"), lists.values())
        )
        own = f" Write '{name[:-2]}', also for a series." if name[:-2] in lists.values() else ""
        return f"a network has no list '{name}'.{own or hint}"
    static, defaults = network.components[name].static, network.components[name].defaults
    if static.empty:
        return f"the network has no {name}."
    if attribute in defaults.index and "Output" in defaults.at[attribute, "status"]:
        return f"{attribute} is a result of PyPSA's, not an input."
    if attribute not in static:
        return f"{name} have no attribute '{attribute}'.{suggest(attribute, static.columns)}"
    known = attribute in defaults.index
    if not (defaults.at[attribute, "typ"] is float if known else static[attribute].dtype.kind in "fi"):
        return f"{attribute} is no continuous number, so it cannot have a range."
    return ""
