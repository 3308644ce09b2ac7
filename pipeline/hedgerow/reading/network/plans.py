"""`to_pypsa`: a plan as a network."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from hedgerow.errors import InputError, listing, refuse, warn
from hedgerow.model.names import Name, Names, family
from hedgerow.reading.network.assets import CAPACITIES
from hedgerow.reading.network.files import open_network, quietly

if TYPE_CHECKING:
    from hedgerow.design import Design


def to_pypsa(design: Design | pd.Series | Mapping[str, float], network: Any) -> Any:
    """A copy of the network, with the design's capacities fixed and no longer extendable.

    `network` is a `pypsa.Network`, a .nc file or a folder of CSV files. The results of any earlier solve are
    cleared. PyPSA's objective for the copy is the cost of operation: it counts no fixed capacity's cost.
    """
    given = design if isinstance(design, pd.Series | Mapping) else getattr(design, "values", None)
    if not isinstance(given, pd.Series | Mapping):
        raise InputError(
            f"design: expected a Design, or values by variable name, not {type(design).__name__}."
        )
    network = open_network(network)
    sizes = _sizes(network, given)
    with quietly():
        _clear_results(network)
        for (component, asset), size in sizes.items():
            static, attribute = network.components[component].static, CAPACITIES[component]
            module = static.at[asset, f"{attribute}_mod"]
            # PyPSA wants an exact multiple of the module, where a solver gives a near one.
            whole = round(size / module) * module if module > 0 else size
            static.at[asset, attribute] = whole if math.isclose(whole, size, abs_tol=1e-5 * module) else size
            static.at[asset, f"{attribute}_extendable"] = False
            static.at[asset, f"{attribute}_set"] = math.nan
        for component, attribute in CAPACITIES.items():
            static = network.components[component].static
            static[f"{attribute}_opt"] = static[attribute].where(~static[f"{attribute}_extendable"], 0.0)
    return network


def _sizes(network: Any, given: pd.Series | Mapping[str, float]) -> dict[tuple[str, str], float]:
    stems = {component: Name.of(component).child(attribute) for component, attribute in CAPACITIES.items()}
    assets = [
        (component, asset) for component in stems for asset in network.components[component].static.index
    ]
    names = Names(
        [name for each, stem in stems.items() for name in stem.entries(network.components[each].static.index)]
    )
    sizes, faults, others = {}, [], []
    for key, value in given.items():
        if (at := names.position(str(key))) is None:
            if family(str(key)) in stems.values():
                faults.append(f"the network has no {key}.{names.suggest(str(key))}")
            elif not family(str(key)).endswith(".n_mod"):
                others.append(family(str(key)))
        elif not pd.api.types.is_number(value) or not math.isfinite(value):
            faults.append(f"{key} is {value!r}, which is not a finite number.")
        else:
            sizes[assets[at]] = 0.0 if -1e-5 < value <= 0 else float(value)
    refuse(faults, "design")
    if others:
        warn(
            f"A network holds only a plan's capacities. These are left out: {listing(dict.fromkeys(others))}."
        )
    return sizes


def _clear_results(network: Any) -> None:
    network._objective = network._objective_constant = None
    for component in network.components:
        results = component.defaults.index[component.defaults["status"].str.contains("Output")]
        for attribute in results.intersection(list(component.dynamic)):
            component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]
    network.components["global_constraints"].static["mu"] = 0.0
