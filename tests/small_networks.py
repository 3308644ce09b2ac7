"""Small PyPSA networks. Their uncertain numbers are arguments, so that PyPSA alone can give the answers."""

import numpy as np
import pandas as pd

from hedgerow.reading.network.files import quietly

ODD = "wind, 'north' [1]"


def table(ranges):
    return pd.DataFrame(
        [(name, *ends) for name, ends in ranges.items()], columns=["parameter", "low", "high"]
    )


def solved(network, **options):
    with quietly():
        _, condition = network.optimize(io_api="direct", output_flag=False, mip_rel_gap=1e-9, **options)
    assert condition == "optimal"
    return network.objective


MESHED = {
    """generators.capital_cost["wind, 'north' [1]"]""": (60, 140),
    """generators.p_max_pu["wind, 'north' [1]"]""": (0.8, 1.1),
    "generators.marginal_cost[carrier=natural gas]": (0.5, 2),
    "loads.p_set": (0.8, 1.3),
    "lines.x[0]": (2, 6),
    "links.efficiency2[CHP]": (0.3, 0.5),
    "storage_units.efficiency_dispatch[dam]": (0.7, 0.95),
    "global_constraints.constant[co2.limit]": (100, 300),
}


def meshed(capital=100, wind=1, gas=1, demand=1, x=None, heat=0.4, dispatch=0.9, co2=200):
    """Lines in a loop, a transformer, heat, both kinds of storage, existing capacity, and shedding in kW."""
    with quietly() as pypsa:
        n = pypsa.Network()
        n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="6h"))
        n.snapshot_weightings[:] = np.array([[2, 1, 3, 4], [1, 1, 2, 2], [2, 1, 3, 5]]).T
        n.add("Carrier", "natural gas", co2_emissions=0.2)
        n.add("Bus", ["1", "2", "Zürich"], v_nom=220)
        n.add("Bus", ["low", "heat", "fuel"])
        kind = {"x": x} if x else {"type": "Al/St 240/40 2-bundle 220.0", "length": 10}
        n.add(
            "Line",
            "0",
            bus0="1",
            bus1="2",
            s_nom=20,
            s_nom_min=20,
            s_nom_extendable=True,
            capital_cost=9,
            **kind,
        )
        n.add("Line", ["1", "2"], bus0=["2", "Zürich"], bus1=["Zürich", "1"], x=[4, 5], s_nom=[45, 30])
        n.add("Transformer", "T", bus0="Zürich", bus1="low", x=0.1, s_nom=200)
        n.add("Load", "town", bus="low", p_set=999)
        n.loads_t.p_set["town"] = demand * np.array([60.0, 90, 70, 100])
        n.add("Load", ["homes", "gone"], bus="heat", p_set=[20 * demand, 500], active=[True, False])
        blowing = pd.Series(wind * np.array([0.9, 0.2, 0, 0.6]), n.snapshots)
        new = {"p_nom_extendable": True}
        n.add(
            "Generator", ODD, bus="1", carrier="wind", p_max_pu=blowing, capital_cost=capital, p_nom=15, **new
        )
        n.add("Generator", "idle", bus="1", capital_cost=1, active=False, **new)
        n.add(
            "Generator",
            "peaker",
            bus="2",
            carrier="natural gas",
            marginal_cost=60 * gas,
            p_nom=40,
            efficiency=0.4,
        )
        price = pd.Series(gas * np.array([20.0, 25, 30, 20]), n.snapshots)
        n.add("Generator", "well", bus="fuel", carrier="natural gas", marginal_cost=price, p_nom=np.inf)
        ports = {"bus0": "fuel", "bus1": "low", "bus2": "heat", "efficiency": 0.35, "efficiency2": heat}
        n.add("Link", "CHP", **ports, capital_cost=30, **new)
        n.add("Process", "boiler", bus0="fuel", bus1="heat", rate1=0.9, p_nom=10)
        n.add(
            "Store",
            "tank",
            bus="heat",
            e_nom_extendable=True,
            e_cyclic=True,
            capital_cost=2,
            standing_loss=0.02,
        )
        water = {"inflow": 5, "max_hours": 4, "cyclic_state_of_charge": True, "efficiency_dispatch": dispatch}
        n.add("StorageUnit", "dam", bus="low", capital_cost=50, p_nom_max=30, **water, **new)
        n.add("GlobalConstraint", "co2.limit", sense="<=", constant=co2)
        n.optimize.add_load_shedding(buses=pd.Index(["low", "heat"]), marginal_cost=0.4, p_nom=1e6)
    return n


def tank_follows_chp(n, snapshots):
    tank, chp = n.model["Store-e_nom"].sum(), n.model["Link-p_nom"].sum()
    n.model.add_constraints(tank - 2 * chp >= 0, name="tank_follows_chp")


COMMITTED = {
    "generators.start_up_cost[coal]": (50, 900),
    "generators.p_min_pu[wind]": (0, 0.05),
    "generators.discount_rate[blocks]": (0.03, 0.1),
    "loads.p_set[town]": (0.8, 1.3),
}


def committed(start=300, least=0, rate=0.05, demand=1):
    """Unit commitment, modules and an annuity, over two investment periods."""
    with quietly() as pypsa:
        n = pypsa.Network()
        n.set_snapshots(pd.MultiIndex.from_product([[2030, 2040], range(3)]))
        n.investment_periods = [2030, 2040]
        n.investment_period_weightings["objective"] = [10, 6]
        n.add("Bus", "bus")
        n.add(
            "Load",
            "town",
            bus="bus",
            p_set=pd.Series(demand * np.array([20.0, 80, 50, 30, 120, 70]), n.snapshots),
        )
        plant = {"committable": True, "p_min_pu": 0.5, "min_up_time": 2, "up_time_before": 0}
        n.add("Generator", "coal", bus="bus", p_nom=60, marginal_cost=10, start_up_cost=start, **plant)
        new = {"bus": "bus", "p_nom_extendable": True}
        loan = {"overnight_cost": 2e6, "discount_rate": rate, "lifetime": 30, "build_year": 2030}
        n.add("Generator", "blocks", p_nom_mod=25, marginal_cost=40, **loan, **new)
        n.add("Generator", "wind", p_min_pu=least, p_max_pu=0.4, capital_cost=30, build_year=2040, **new)
    return n


def simple():
    """One bus, which PyPSA builds soonest. It has some capacity already, and cannot shed load."""
    with quietly() as pypsa:
        n = pypsa.Network()
        n.set_snapshots(range(4))
        n.snapshot_weightings[:] = 2190
        n.add("Bus", "town")
        n.add("Load", "town", bus="town", p_set=pd.Series([60.0, 90, 70, 100]))
        new = {"bus": "town", "p_nom_extendable": True}
        n.add(
            "Generator",
            "wind",
            carrier="wind",
            p_max_pu=pd.Series([0.8, 0.2, 0.5, 0.3]),
            capital_cost=1e5,
            **new,
        )
        n.add("Generator", "gas", carrier="gas", marginal_cost=70, p_nom=20, capital_cost=5e4, **new)
    return n
