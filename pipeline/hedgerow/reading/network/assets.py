"""What a network holds: its capacities, and the generators that stand for load shedding."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, require_number
from hedgerow.model.names import Name

CAPACITIES = {
    "generators": "p_nom",
    "storage_units": "p_nom",
    "stores": "e_nom",
    "links": "p_nom",
    "processes": "p_nom",
    "lines": "s_nom",
    "transformers": "s_nom",
}
UNITS = {"p_nom": "MW", "e_nom": "MWh", "s_nom": "MVA"}
SHEDDING = "load shedding"

_SHED = re.compile(
    r"(?<![a-z])(((load|demand).?)?shed(ding)?|voll)(?![a-z])|unserved|unmet|lost.?load|not.?served",
    re.IGNORECASE,
)


def active(network: Any, component: str) -> pd.DataFrame:
    """The static table of the assets that take part."""
    static: pd.DataFrame = network.components[component].static
    return static[static["active"]] if "active" in static else static


def series(network: Any, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot × active asset, whether the attribute is static or a series."""
    values = network.get_switchable_as_dense(network.components[component].name, attribute)
    return pd.DataFrame(values[active(network, component).index])


def shedding(network: Any) -> list[str]:
    """The generators that are named as load shedding, can only supply, and do so at a price."""
    generators = active(network, "generators")
    named = [
        name
        for name, carrier in generators["carrier"].items()
        if _SHED.search(f"{name} {carrier}") or str(carrier).casefold() == "load"
    ]
    if not named:
        return []
    least, price = (series(network, "generators", each)[named] for each in ("p_min_pu", "marginal_cost"))
    return list(least.columns[least.eq(0).all() & price.gt(0).any() & generators.loc[named, "sign"].gt(0)])


def unserved_buses(network: Any) -> list[str]:
    """The buses that have demand and no way to shed it."""
    loads = active(network, "loads")
    demanding = loads["bus"][(series(network, "loads", "p_set") * -loads["sign"]).gt(0).any()]
    served = set(active(network, "generators").loc[shedding(network), "bus"])
    return [bus for bus in demanding.unique() if bus not in served]


def add_shedding(network: Any, price: float) -> None:
    """Let each bus that has demand, and cannot shed it yet, do so at `price` a MWh."""
    require_number("load_shedding", price)
    if not 0 < price < np.inf:
        raise InputError(f"load_shedding: expected a price above 0, not {price!r}.")
    if not (buses := unserved_buses(network)):
        return
    taken, suffix = network.components["generators"].static.index, f" {SHEDDING}"
    while taken.isin([bus + suffix for bus in buses]).any():
        suffix += " (added)"
    if SHEDDING not in network.components["carriers"].static.index:
        network.add("Carrier", SHEDDING)
    names = [bus + suffix for bus in buses]
    network.add("Generator", names, bus=buses, carrier=SHEDDING, marginal_cost=float(price), p_nom=np.inf)


def capacities(network: Any) -> pd.DataFrame:
    """A row for each asset but load shedding, with the name of its capacity as a `variable`."""
    tables = []
    for component, attribute in CAPACITIES.items():
        static = active(network, component).drop(shedding(network) if component == "generators" else [])
        columns = {
            "variable": Name.of(component).child(attribute).entries(static.index),
            "component": component,
            "name": static.index,
            "carrier": static["carrier"].fillna("").to_numpy() if "carrier" in static else "",
            "unit": UNITS[attribute],
            "existing": static[attribute].to_numpy(float),
            "extendable": static[f"{attribute}_extendable"].to_numpy(bool),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
