"""Drafts a study of a PyPSA network."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hedgerow.errors import InputError, listing
from hedgerow.model.names import Name, Names, family
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.network.assets import CAPACITIES, active, capacities, series, shedding, unserved_buses
from hedgerow.reading.network.building import ExtraFunctionality
from hedgerow.reading.network.files import open_network, quietly
from hedgerow.reading.network.source import NOTHING_TO_PLAN, NetworkModel
from hedgerow_stages.commands.init.draft import Draft
from hedgerow_stages.commands.init.network_ranges import guessed_ranges

_COLUMNS = ["parameter", "low_percent", "high_percent", "group", "label", "source"]
_LOST_LOAD = 10_000.0  # a MWh, in a currency like the euro
_MOST_LISTED = 40


def draft_network(source: Any, model: Mapping[str, Any], extra: ExtraFunctionality | None = None) -> Draft:
    """`model` is that section so far."""
    with quietly():
        network = open_network(source)
        if not model["first_stage"] and not capacities(network)["extendable"].any():
            raise InputError(f"{model['file']}: {NOTHING_TO_PLAN}")
        price = _shedding_price(network) if unserved_buses(network) else None
        built = NetworkModel.of(source, None, price, extra)
        bulk, ranges = built({}), guessed_ranges(built.network)
        Names(bulk.columns).pick(model["first_stage"] or bulk.first_stage, "--first-stage", "variable")
        settings = _planning()
        settings["robust"] |= {"parameters": "all", "protect": _protect(built.network, ranges)}
        # Shedding has its price, and the cheapest plan may well shed a little in every scenario.
        settings["evaluate"] = {"max_shortfall_share": 1.0}
        settings |= {
            "model": {**model, "load_shedding": price},
            "targets": {} if model["first_stage"] else _targets(built.network, bulk),
            "decide": {"enabled": False},
            "report": _words(built.network),
        }
        return Draft(settings, pd.DataFrame(ranges, columns=_COLUMNS), _notes(network, bulk, price))


def _shedding_price(network: Any) -> float:
    """A round price well above the cost of supply, whatever the currency and however few the hours."""
    sheds, generators = shedding(network), active(network, "generators")
    prices = series(network, "generators", "marginal_cost").div(generators["sign"].abs()).max()
    if sheds:
        return float(prices[sheds].max())
    hours = network.snapshot_weightings["objective"].sum() / max(len(network.investment_periods), 1)
    capital = generators["capital_cost"][generators["p_nom_extendable"]] / hours
    least = max([_LOST_LOAD, *(10 * prices), *(10 * capital)])
    step = 10 ** math.floor(math.log10(least))
    return float(math.ceil(least / step) * step)


def _planning() -> dict[str, Any]:
    """A network's parameters are few, so plans hedge them all. The sizes come from the budget."""
    plans = {"parameters": "all", "gap": 1e-3}
    return {
        "morris": {"groups": False},
        "select": {"tolerance": None},
        # A row of a network holds one parameter, so a budget of 1 is already its worst case.
        "robust": {"plans": [{"cost_budget": 1, "constraint_budget": 0.5}]},
        "saa": {**plans, "yardsticks": False},
        "dro": {**plans, "radii": [0.02, 0.1], "validation": 0},
    }


def _protect(network: Any, ranges: list[dict[str, Any]]) -> dict[str, str]:
    """Supply may exceed an uncertain demand, and an uncertain inflow may be spilt. The rest stays exact."""
    snapshots = ",*" * network.snapshots.nlevels

    def sides(stem: str, assets: Any, everything: bool) -> dict[str, str]:
        each = [f"{name[:-1]}{snapshots}]" for name in Name.of(stem).entries(assets)]
        return dict.fromkeys([stem] if everything else each, ">=")

    loaded = active(network, "loads")["bus"][series(network, "loads", "p_set").ne(0).any()].unique()
    buses = network.components["buses"].static["carrier"]
    alike = len(loaded) > _MOST_LISTED and buses.isin(buses[loaded]).all()
    protect = {"*": "both"} | sides("buses.nodal_balance", loaded, alike or len(loaded) == len(buses))
    if any(family(row["parameter"]) == "storage_units.inflow" for row in ranges):
        fed = series(network, "storage_units", "inflow").ne(0).any()
        protect |= sides("storage_units.energy_balance", fed.index[fed], fed.all())
    return protect


def _targets(network: Any, bulk: Bulk) -> dict[str, list[str]]:
    """Each carrier's capacity, where there are few carriers and several assets to one of them."""
    assets = capacities(network)
    assets = assets[assets["variable"].isin(set(bulk.first_stage))]
    groups = assets.groupby(["component", "carrier"], sort=False)["variable"]
    if groups.ngroups > 8 or groups.ngroups == len(assets):
        return {}
    counts = assets["component"].value_counts()
    return {
        f"{carrier} {component.replace('_', ' ')}".strip(): (
            [family(names.iloc[0])] if len(names) == counts[component] else list(map(str, names))
        )
        for (component, carrier), names in groups
    }


def _words(network: Any) -> dict[str, Any]:
    assets = capacities(network).query("extendable").drop_duplicates("component")
    stems = {family(name): unit for name, unit in zip(assets["variable"], assets["unit"], strict=True)}
    nouns = {each: each.replace("_", " ").capitalize() for each in assets["component"]}
    labels = {f"{each}.{CAPACITIES[each]}": noun for each, noun in nouns.items()}
    for each, noun in nouns.items():
        if active(network, each)[f"{CAPACITIES[each]}_mod"].gt(0).any():
            labels[f"{each}.n_mod"] = f"{noun}, in modules"
    yearly = not network.has_periods and 8700 <= network.snapshot_weightings["objective"].sum() <= 8800
    return {
        "unit": "currency/year" if yearly else "currency",
        "shortfall": "load shedding",
        "labels": labels,
        "units": stems | {"shortfall": "MWh"},
    }


def _notes(network: Any, bulk: Bulk, price: float | None) -> list[str]:
    notes = [
        f"The network's model has {len(bulk.columns):,} variables. The drafted sample sizes are modest.",
        "The ranges in uncertainty.csv are guesses by carrier. Put in real ones, and delete certain rows.",
        "Name your currency in report.unit.",
    ]
    if sheds := shedding(network):
        notes.append(f"These generators count as load shedding: {listing(sheds)}. See model.shortfall.")
    if price:
        notes.append(
            f"model.load_shedding lets {listing(unserved_buses(network), 4)} shed load at {price:,g} a MWh, "
            "which is a guess. Without it, a scenario of high demand may have no feasible operation."
        )
    if network.has_periods:
        notes.append("The capacities of all investment periods are decided now.")
    if obstacles := _obstacles(network):
        notes.append(
            "Robust plans cover the highest demand, and take it that a surplus can be turned down. That is "
            f"not certain with {listing(obstacles)}: judge them by the evaluation, whose balances are exact."
        )
    return notes


def _obstacles(network: Any) -> list[str]:
    """What may keep a surplus from being traced back to generators that can give less, at no cost."""

    def any_of(attribute: str, test: Any, *components: str) -> bool:
        return any(test(series(network, each, attribute)).any(axis=None) for each in components)

    plants, links = ("generators", "links"), network.components["links"]
    found = {
        "least outputs": any_of("p_min_pu", lambda x: x > 0, *plants) or any_of("p_set", pd.notna, *plants),
        "ramp limits": any_of("ramp_limit_up", pd.notna, *plants)
        or any_of("ramp_limit_down", pd.notna, *plants),
        "negative costs": any_of("marginal_cost", lambda x: x < 0, *plants, "storage_units", "stores"),
        "loads that feed in": any_of("p_set", lambda x: x < 0, "loads"),
        "links with several outputs": bool(links.additional_ports) or len(active(network, "processes")) > 0,
        "power flow in lines": len(active(network, "lines")) + len(active(network, "transformers")) > 2,
    }
    return [name for name, present in found.items() if present]
