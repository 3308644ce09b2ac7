"""The Params that an uncertainty table picks, and whether the model allows their ranges."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.arrays import Floats
from hedgerow.errors import listing, refuse, warn
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Scalar
from hedgerow.model.names import Name, Names, family
from hedgerow.model.parameters import Parameter
from hedgerow.reading.pyomo_model.components import entries_of, stem_of
from hedgerow.reading.pyomo_model.instances import Values, invalid_entries, set_to
from hedgerow.reading.series import by_label
from hedgerow.reading.tabular.headers import fold
from hedgerow.reading.uncertainty import Entry, Table, replaced, resolve


@dataclass(frozen=True, eq=False)
class Setter:
    """Turns a scenario into values of Params. An entry goes by its Param's name and its index."""

    parameters: Sequence[Parameter]
    steps: Sequence[tuple[list[tuple[str, Any]], int, Floats]]  # entries, their series, and label × entry
    factors: Sequence[tuple[str, Any, int, float]]  # an entry, its parameter, and its factor on that

    def values(self, scenario: Iterable[float]) -> Values:
        given = list(scenario)
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for entries, number, table in self.steps:
            for (param, index), value in zip(entries, table[int(given[number])].tolist(), strict=True):
                values[param][index] = value
        for param, index, number, factor in self.factors:
            values[param][index] = given[number] * factor * values[param].get(index, 1.0)
        return dict(values)

    def named(self, scenario: Mapping[str, Any]) -> Values:
        """For a scenario by name, in which a series has a label."""
        pairs = ((each, scenario[each.name]) for each in self.parameters)
        return self.values(each.labels.index(value) if each.labels else value for each, value in pairs)


class Uncertain:
    """`entries` holds each entry of a Param that moves, with its parameter's number and its factor on it.

    `steps` holds the entries that each column of a series replaces, with the series' number and the values.
    """

    def __init__(self, instance: Any, table: Table) -> None:
        self.instance, self._place = instance, table.place
        self.series = list(table.series.values())
        listed = _listed(instance, {fold(Name.of(pattern).parts[0][0]) for pattern in table.patterns})
        entries = [entry for entry, _ in listed]
        names = Names([entry.name for entry in entries])
        columns = replaced(table, entries, names)
        for series, column, positions in columns:
            series.require_steps(column, len(positions), "entries")
            for position in positions:  # a range on it is now a factor
                entries[position] = replace(entries[position], nominal=1.0)
        resolved = resolve(table, entries, names)
        self.parameters: list[Parameter] = [parameter for parameter, _ in resolved]
        numbers = {parameter.name: at for at, parameter in enumerate(self.parameters) if parameter.labels}
        self.steps = [
            ([listed[at][1] for at in positions], numbers[series.name], series.columns[column])
            for series, column, positions in columns
        ]
        owners: dict[int, tuple[Any, int, float]] = {}
        faults = []
        for number, (parameter, factors) in enumerate(resolved):
            for position, factor in factors.items():
                entry, data = listed[position]
                first = owners.setdefault(id(data), (data, number, factor))[1]
                if first != number:
                    faults.append(
                        f"{parameter.name} and {self.parameters[first].name} both set {entry.name}, "
                        "through a Reference. Give each entry one range."
                    )
        refuse(faults, table.place)
        self.entries = list(owners.values())
        moving = [*(data for data, *_ in self.entries), *(data for own, *_ in self.steps for data in own)]
        self.params = list({id(p): p for p in (data.parent_component() for data in moving)}.values())
        spelt = {id(param): param.name for param in self.params}

        def address(data: Any) -> tuple[str, Any]:
            return spelt[id(data.parent_component())], data.index()

        self.setter = Setter(
            self.parameters,
            [(list(map(address, own)), number, values) for own, number, values in self.steps],
            [(*address(data), number, factor) for data, number, factor in self.entries],
        )
        self.values = self.setter.values
        # What the model itself starts with, which for a series need be none of its alternatives.
        nominal = self.values(parameter.nominal for parameter in self.parameters)
        self.own = {name: dict(entries) for name, entries in nominal.items()}
        for data in (data for own, *_ in self.steps for data in own):
            self.own[address(data)[0]][data.index()] = data._value

    def formulas(self, builder: Builder) -> dict[int, Scalar]:
        """By the id of each entry that moves."""
        formulas: dict[int, Scalar] = {}
        for own, number, values in self.steps:
            formulas.update(zip(map(id, own), by_label(builder.parameter(number), values), strict=True))
        for data, number, factor in self.entries:
            formulas[id(data)] = builder.parameter(number) * factor * formulas.get(id(data), 1.0)
        return formulas

    def far_ends(self) -> Values:
        """Each parameter at the limit that is farther from its nominal value, and each series changed."""
        return self.values(
            (p.nominal + 1) % len(p.labels)
            if p.labels
            else max(p.high, p.low, key=lambda end: abs(end - p.nominal))
            for p in self.parameters
        )

    def near_ends(self) -> Values:
        return self.values(min(p.low, p.high, key=lambda end: abs(end - p.nominal)) for p in self.parameters)

    def require_allowed(self) -> None:
        """Refuse a range that leaves its Param's domain, or whose limits fail its `validate` rule."""
        faults: dict[str, str] = {}
        counts, stepped = set(), {id(data) for own, *_ in self.steps for data in own}
        for data, number, factor in self.entries:
            parameter, domain = self.parameters[number], data.parent_component().domain
            if not factor or parameter.low == parameter.high or id(data) in stepped:
                continue
            least, most, step = domain.get_interval()
            for end in (parameter.low, parameter.high):
                value = float(f"{end * factor:.12g}")  # 0.8 + 25% is 1
                beyond = (least is not None and value < least) or (most is not None and value > most)
                if beyond or (step == 0 and value not in domain):
                    faults[parameter.name] = (
                        f"the range of {parameter.name} takes {data.name} to {value:g}, outside its domain "
                        f"{domain}. Narrow the range, or widen the domain."
                    )
            if domain.isdiscrete():
                counts.add(family(parameter.name))
        refuse([*faults.values(), *self._stray_steps()] or self._invalid(), self._place)
        if counts:
            warn(
                f"The domain of {listing(sorted(counts))} is discrete, but scenarios take any value in the "
                "range. If a fraction has a meaning there, declare the Param within Reals."
            )

    def _stray_steps(self) -> list[str]:
        """The extremes of each column of a series, times its factor, where they leave the domain."""
        faults, factors = [], {id(data): self.parameters[number] for data, number, _ in self.entries}
        for own, number, values in self.steps:
            ranges = np.array([(p.low, p.high) if (p := factors.get(id(data))) else (1, 1) for data in own])
            ends, series = values[:, :, None] * ranges, self.parameters[number]
            for label, step, side in (
                np.unravel_index(at, ends.shape) for at in (ends.argmin(), ends.argmax())
            ):
                value, domain = float(f"{ends[label, step, side]:.12g}"), own[step].parent_component().domain
                least, most, _ = domain.get_interval()
                if (least is not None and value < least) or (most is not None and value > most):
                    faults.append(
                        f"{series.name} = {series.labels[label]} takes {own[step].name} to {value:g}, "
                        f"outside its domain {domain}. Mend the series or its factor, or widen the domain."
                    )
        return faults

    def _invalid(self) -> list[str]:
        """The faults of the uncertain Params. Other Params' rules may compare with them, and only warn."""
        faults, others = {}, {}
        for side in ("low", "high") if self.entries else ():
            ends = self.values(getattr(parameter, side) for parameter in self.parameters)
            ends = {name: {at: float(f"{v:.12g}") for at, v in each.items()} for name, each in ends.items()}
            with set_to(self.instance, ends):
                for param in self.instance.component_objects(pyo.Param, descend_into=True):
                    for index in invalid_entries(param):
                        if index not in ends.get(param.name, {}):
                            others[param.name] = side
                            continue
                        faults[param.name] = (
                            f"at its {side} limit, {param[index].name} is {ends[param.name][index]:g}, which "
                            "fails its `validate` rule. Narrow the range, or change the rule."
                        )
        if others and not faults:
            warn(
                f"At the limits of the uncertain parameters, the `validate` rule of {listing(others)} fails."
            )
        return list(faults.values())


def _listed(instance: Any, heads: set[str]) -> list[tuple[Entry, Any]]:
    """The entries of the Params under `heads`. The others stand by name alone, to be offered for a typo."""
    listed: list[tuple[Entry, Any]] = []
    blocks: dict[int, Name] = {}
    for param in instance.component_objects(pyo.Param, descend_into=True):
        if fold((stem := stem_of(param, blocks)).parts[0][0]) not in heads:
            listed.append((Entry(stem, None, False), None))
            continue
        for name, index in entries_of(param, blocks):
            try:
                data = param[index]
                nominal = float(pyo.value(data, exception=False))
            except (TypeError, ValueError, KeyError):
                listed.append((Entry(name, None, True), None))
            else:
                mutable = hasattr(data, "parent_component") and data.parent_component().mutable
                listed.append((Entry(name, nominal, mutable), data))
    return listed
