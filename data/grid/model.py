"""A made-up power system of three regions, as a PyPSA network.

The weather and the demand are GENERATED below from a seed, and the costs are plausible round numbers.
Nothing here was measured, and it describes no real place.
"""

import numpy as np
import pandas as pd
import pypsa

pypsa.options.api.legacy_string_dtype = True  # the default, of which PyPSA warns unless it is stated

STEP = 4  # hours
SEASONS = ("2030-01-14", "2030-04-15", "2030-07-15", "2030-10-14")


def build(days=4, seed=1):
    """`days` of each season stand for the year."""
    snapshots = pd.DatetimeIndex(
        [
            time
            for start in SEASONS
            for time in pd.date_range(start, periods=days * 24 // STEP, freq=f"{STEP}h")
        ]
    )
    weather = generated_weather(snapshots, seed)

    n = pypsa.Network(name="Three regions, with generated weather")
    n.set_snapshots(snapshots)
    n.snapshot_weightings[["objective", "generators"]] = 8760 / len(snapshots)
    n.snapshot_weightings["stores"] = STEP

    n.add("Carrier", ["AC", "wind", "solar", "battery", "interconnector", "load shedding"])
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", ["coast", "city", "plain"], carrier="AC")
    n.add("Load", "city", bus="city", p_set=900 * weather["demand"])
    n.add("Load", "plain", bus="plain", p_set=300 * weather["demand"])

    # Capital costs are in EUR a MW and year, and marginal costs in EUR a MWh.
    new = {"p_nom_extendable": True}
    n.add(
        "Generator", "wind", bus="coast", carrier="wind", p_max_pu=weather["wind"], capital_cost=120e3, **new
    )
    n.add(
        "Generator", "solar", bus="plain", carrier="solar", p_max_pu=weather["sun"], capital_cost=45e3, **new
    )
    gas = {"bus": "city", "carrier": "gas"}
    n.add("Generator", "old gas", **gas, p_nom=300, marginal_cost=110, efficiency=0.38)
    n.add("Generator", "new gas", **gas, marginal_cost=75, efficiency=0.56, capital_cost=95e3, **new)
    n.add(
        "StorageUnit",
        "battery",
        bus="plain",
        carrier="battery",
        max_hours=6,
        efficiency_store=0.95,
        efficiency_dispatch=0.95,
        cyclic_state_of_charge=True,
        capital_cost=85e3,
        **new,
    )
    for region, cost in (("coast", 30e3), ("plain", 15e3)):
        ends = {"bus0": region, "bus1": "city", "carrier": "interconnector", "p_min_pu": -1}
        n.add("Link", f"{region} to city", **ends, capital_cost=cost, **new)
    for bus in ("city", "plain"):
        n.add(
            "Generator", f"{bus} shedding", bus=bus, carrier="load shedding", p_nom=2000, marginal_cost=3000
        )

    n.add("GlobalConstraint", "co2_limit", sense="<=", constant=1.2e6)
    return n


def extra_functionality(n, snapshots):
    """A constraint of our own: the battery is at most half the size of the solar park."""
    battery = n.model["StorageUnit-p_nom"].sel(name="battery", drop=True)
    solar = n.model["Generator-p_nom"].sel(name="solar", drop=True)
    n.model.add_constraints(battery - 0.5 * solar <= 0, name="battery_beside_solar")


def generated_weather(snapshots, seed):
    """Capacity factors of wind and sun, and demand over its mean: daily and yearly waves, with noise."""
    random = np.random.default_rng(seed)
    winter = np.cos(2 * np.pi * (snapshots.dayofyear.to_numpy() - 15) / 365)
    noon = np.cos(2 * np.pi * (snapshots.hour.to_numpy() - 12) / 24)

    def spells():
        """Noise that lasts about a day."""
        width = 24 // STEP
        return np.convolve(
            random.normal(size=len(snapshots) + width - 1), np.ones(width) / width**0.5, "valid"
        )

    return pd.DataFrame(
        {
            "wind": np.clip(0.38 + 0.1 * winter + 0.22 * spells(), 0.02, 0.88),
            "sun": np.clip((noon + 0.15 - 0.3 * winter) * (0.5 - 0.12 * winter + 0.08 * spells()), 0, 0.88),
            "demand": 1 + 0.12 * winter + 0.15 * noon + 0.03 * spells(),
        },
        index=snapshots,
    ).round(3)
