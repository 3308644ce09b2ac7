"""The Params that an uncertainty table picks, and whether the model allows their ranges."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from hedgerow.errors import listing, refuse, warn
from hedgerow.model.names import Name, family
from hedgerow.model.parameters import Parameter
from hedgerow.reading.pyomo_model.components import entries_of, stem_of
from hedgerow.reading.pyomo_model.instances import Values, invalid_entries, set_to
from hedgerow.reading.uncertainty import Entry, Table, resolve


class Uncertain:
    """`entries` holds each entry of a Param that moves, with its parameter's number and its factor on it."""

    def __init__(self, instance: Any, table: Table) -> None:
        self.instance, self._place = instance, table.place
        listed = _listed(instance, {Name.of(row.pattern).parts[0][0] for row in table.rows})
        resolved = resolve(table, [entry for entry, _ in listed])
        self.parameters: list[Parameter] = [parameter for parameter, _ in resolved]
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
        self.params = list(
            {id(p): p for p in (data.parent_component() for data, *_ in self.entries)}.values()
        )

    def values(self, scenario: Iterable[float]) -> Values:
        """Each entry's value, given one for each parameter."""
        given, names = list(scenario), {id(param): param.name for param in self.params}
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for data, number, factor in self.entries:
            values[names[id(data.parent_component())]][data.index()] = given[number] * factor
        return dict(values)

    def far_ends(self) -> Values:
        """Each parameter at the limit that is farther from its nominal value."""
        return self.values(max(p.high, p.low, key=lambda end: abs(end - p.nominal)) for p in self.parameters)

    def near_ends(self) -> Values:
        return self.values(min(p.low, p.high, key=lambda end: abs(end - p.nominal)) for p in self.parameters)

    def require_allowed(self) -> None:
        """Refuse a range that leaves its Param's domain, or whose limits fail its `validate` rule."""
        faults: dict[str, str] = {}
        counts = set()
        for data, number, factor in self.entries:
            parameter, domain = self.parameters[number], data.parent_component().domain
            if not factor or parameter.low == parameter.high:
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
        refuse([*faults.values()] or self._invalid(), self._place)
        if counts:
            warn(
                f"The domain of {listing(sorted(counts))} is discrete, but scenarios take any value in the "
                "range. If a fraction has a meaning there, declare the Param within Reals."
            )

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
        if (stem := stem_of(param, blocks)).parts[0][0] not in heads:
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
