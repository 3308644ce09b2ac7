"""Guesses ranges for a network, from what its carriers are called.

Efficiencies are left out. They land in equalities between stores and buses that no robust plan can guard.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from hedgerow.model.names import Name
from hedgerow.reading.network.assets import CAPACITIES, active, series, shedding

_MOST_APART = 12  # assets that are given a range each, where no carrier takes them together
_TOKEN = 0.002  # a marginal cost under this share of the dearest only breaks ties


class _Kind(NamedTuple):
    """`ranges` holds percents down and up, under a pattern for the carrier. The first match is taken."""

    group: str
    label: str
    ranges: dict[str, tuple[int, int]]


_INVESTMENT = _Kind(
    "investment",
    "Investment cost",
    {
        "nuclear": (-10, 60),
        "h2|hydrogen|electroly|fuel.?cell|capture|ccs|dac": (-30, 50),
        "batter": (-35, 35),
        "solar|pv|offshore|offwind": (-25, 25),
        "^[ad]c$|line|transmission|interconn|pipe": (-15, 40),
        "": (-20, 20),
    },
)
_FUEL = _Kind(
    "prices",
    "Marginal cost",
    {"gas|[oc]cgt|lng": (-35, 80), "oil|diesel": (-30, 60), "coal|lignite": (-25, 40), "": (-20, 20)},
)
_AVAILABILITY = _Kind(
    "weather", "Availability", {"solar|pv": (-6, 6), "hydro|river|^ror$": (-20, 20), "": (-12, 12)}
)
_INFLOW = _Kind("weather", "Inflow", {"": (-20, 20)})
_DEMAND = _Kind("demand", "Demand", {"heat": (-15, 20), "": (-10, 15)})


def guessed_ranges(network: Any) -> list[dict[str, Any]]:
    """Rows for the uncertainty table."""
    return [*_demand(network), *_weather(network), *_prices(network), *_investment(network)]


def _demand(network: Any) -> Iterator[dict[str, Any]]:
    """A load that only feeds in has no shedding at its bus, so it stays certain."""
    loads = active(network, "loads")
    power = series(network, "loads", "p_set") * -loads["sign"]
    feeding = power.lt(0).any() & ~power.gt(0).any()
    if power.gt(0).any(axis=None) and loads["carrier"].nunique() == 1 and not feeding.any():
        yield _row(_DEMAND, "loads.p_set", loads["carrier"].iloc[0], _DEMAND.label)
    else:
        yield from _rows(network, _DEMAND, "loads", "p_set", power.clip(lower=0).sum(), feeding)


def _weather(network: Any) -> Iterator[dict[str, Any]]:
    most, least = (series(network, "generators", each) for each in ("p_max_pu", "p_min_pu"))
    varying = most.nunique().gt(1) & ~most.isin([0, 1]).all() & ~most.columns.isin(shedding(network))
    bound = (least > 0.8 * most).any()  # less would be below what it must give
    steady = ~varying & most.ne(0).any()
    yield from _rows(network, _AVAILABILITY, "generators", "p_max_pu", most.sum() * varying, steady | bound)
    yield from _rows(
        network, _INFLOW, "storage_units", "inflow", series(network, "storage_units", "inflow").sum()
    )


def _prices(network: Any) -> Iterator[dict[str, Any]]:
    prices = {each: series(network, each, "marginal_cost").abs().max() for each in ("generators", "links")}
    sheds = prices["generators"].index.isin(shedding(network))
    prices["generators"] = prices["generators"].mask(sheds, 0.0)
    floor = _TOKEN * max(max(each, default=0.0) for each in prices.values())
    for component, price in prices.items():
        barred = pd.Series(sheds if component == "generators" else False, price.index)
        yield from _rows(network, _FUEL, component, "marginal_cost", price.where(price > floor, 0.0), barred)


def _investment(network: Any) -> Iterator[dict[str, Any]]:
    for component, capacity in CAPACITIES.items():
        assets = active(network, component)
        extendable, overnight = assets[f"{capacity}_extendable"], assets["overnight_cost"]
        costs = {
            "capital_cost": assets["capital_cost"].where(overnight.isna(), 0.0),
            "overnight_cost": overnight,
        }
        for attribute, cost in costs.items():
            yield from _rows(network, _INVESTMENT, component, attribute, cost.abs().where(extendable, 0.0))


def _rows(
    network: Any,
    kind: _Kind,
    component: str,
    attribute: str,
    size: pd.Series,
    barred: pd.Series | None = None,
) -> Iterator[dict[str, Any]]:
    """A row for each carrier that has an asset of some `size`, and no `barred` one. Else one an asset."""
    assets = active(network, component)
    carriers = assets["carrier"].fillna("") if "carrier" in assets else pd.Series("", assets.index)
    barred = pd.Series(False, assets.index) if barred is None else barred
    stem, noun = Name.of(component).child(attribute), component.replace("_", " ")
    for carrier, members in carriers.groupby(carriers, sort=False):
        names = members.index
        wanted = size[names][size[names].gt(0) & ~barred[names]].astype(float)
        together = len(wanted) > (1 if carrier else _MOST_APART) and not barred[names].any()
        if together and carrier:
            what = carrier if component in ("generators", "loads") else f"{carrier} {noun}"
            yield _row(kind, f"{stem}[carrier={carrier}]", carrier, f"{kind.label}: {what}")
        elif together and len(names) == len(assets):
            yield _row(kind, stem, noun, f"{kind.label}: {noun}")
        else:
            for name in wanted.index.intersection(wanted.nlargest(_MOST_APART).index, sort=False):
                yield _row(kind, stem.at(name), carrier or name, f"{kind.label}: {name}")


def _row(kind: _Kind, parameter: str, carrier: str, label: str) -> dict[str, Any]:
    low, high = next(ends for words, ends in kind.ranges.items() if re.search(words, carrier, re.IGNORECASE))
    ends = {"low_percent": low, "high_percent": high}
    return {"parameter": str(parameter), **ends, "group": kind.group, "label": label, "source": "guess"}
