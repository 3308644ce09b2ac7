"""The Swiss energy system in 2035, month by month.

The equations follow Moret's EnergyScope model (EPFL thesis 7961, 2017). Units: GW, GWh and MCHF; transport in
Mpkm and Mtkm. Sizes, shares and the solar back-up are decided first; monthly operation comes second.
"""

from pathlib import Path

import pyomo.environ as pyo

from hedgerow import read_table

HERE = Path(__file__).parent
HOURS_A_YEAR = 8760
INTEREST = 0.03215
HEAT = ("HEAT_HIGH_T", "HEAT_LOW_T_DHN", "HEAT_LOW_T_DECEN")
LOSSES = {"ELECTRICITY": 0.07, "HEAT_LOW_T_DHN": 0.05}
STORES = {"PUMPED_HYDRO": "ELECTRICITY", "POWER2GAS": "LNG"}
PRICED_AS = {"NG_CCS": "NG", "COAL_CCS": "COAL"}
IMPORTS = ("ELECTRICITY", "NG", "NG_CCS", "COAL", "COAL_CCS", "LFO", "DIESEL", "GASOLINE")
RESOURCES = ("NG", "COAL", "LFO", "DIESEL", "GASOLINE", "WOOD", "WASTE")
RENEWABLES = ("PV", "WIND", "NEW_HYDRO_DAM", "NEW_HYDRO_RIVER", "DHN_DEEP_GEO", "DEC_SOLAR")
SHARES = {"public": (0.3, 0.5), "rail": (0.4, 0.6), "district": (0.1, 0.3)}
PENALTY = 10  # MCHF a GWh of unmet heat
PEAK_HOURS = 744
ANNUITY_SLOPE = 1.25


class Tables:
    def __init__(self) -> None:
        def keyed(name: str, *keys: str) -> dict:
            return read_table(HERE / f"{name}.csv", text=keys).set_index(list(keys)).to_dict("index")

        self.technology = keyed("technologies", "technology")
        self.resource = keyed("resources", "resource")
        self.month = {int(month): row for month, row in keyed("months", "month").items()}
        self.demand = {key: row["per_year"] for key, row in keyed("demand", "end_use", "sector").items()}
        self.flow = {key: row["flow"] for key, row in keyed("conversion", "unit", "layer").items()}
        self.hours = {month: row["hours"] for month, row in self.month.items()}
        self.vehicles = [t for t, row in self.technology.items() if row["serves"].startswith("MOB_")]

    def serving(self, use: str) -> list[str]:
        return [t for t, row in self.technology.items() if row["serves"] == use]


def build(
    whole_units_from: float = 0.5,
    linear_annuity: bool = False,
    highest_rate: float | None = None,
    linear_efficiency: bool = False,
    monthly_prices: bool = False,
    uncertain_weather: bool = False,
) -> pyo.ConcreteModel:
    """Plants whose `ref_size` is at least `whole_units_from` GW come in integer units.

    The other options are the papers'. After Moret et al. (2020): `linear_annuity` replaces the annuity by
    α · i / 2 + 1 / n, where α is 1.25, and is fitted anew at the `highest_rate` if that is given;
    `linear_efficiency` makes a unit's inputs (2 − e) times the usual, not 1 / e; `monthly_prices` gives each
    price a Param for each month. After Guevara et al. (2020): `uncertain_weather` adds each month's factor
    on the capacity factors, and lets PV's efficiency scale its output.
    """
    m, data = pyo.ConcreteModel("swiss"), Tables()
    add_parameters(m, data, monthly_prices, uncertain_weather)
    add_design(m, data, whole_units_from)
    add_operation(m, data)
    add_balances(m, data, linear_efficiency)
    add_mix(m, data)
    add_decentralised_heat(m, data)
    add_storage(m, data)
    add_networks(m, data)
    add_accounts(m, data, linear_annuity, highest_rate)
    add_paper_outputs(m, data)
    return m


def add_parameters(m: pyo.ConcreteModel, data: Tables, monthly_prices: bool, uncertain_weather: bool) -> None:
    m.months = pyo.Set(initialize=list(data.month))
    m.sized = pyo.Set(initialize=[t for t in data.technology if t not in data.vehicles])
    m.i_rate = pyo.Param(initialize=INTEREST, mutable=True)
    for name in ("c_inv", "c_maint", "lifetime"):
        values = {t: data.technology[t][name] for t in m.sized}
        m.add_component(name, pyo.Param(m.sized, initialize=values, mutable=True))
    prices = {r: row["c_op"] for r, row in data.resource.items() if r not in PRICED_AS}
    if monthly_prices:
        m.c_op = pyo.Param(list(prices), m.months, initialize=lambda m, r, k: prices[r], mutable=True)
    else:
        m.c_op = pyo.Param(list(prices), initialize=prices, mutable=True)
    if uncertain_weather:
        m.weather = pyo.Param(m.months, initialize=1.0, mutable=True)
    m.demand = pyo.Param(list(data.demand), initialize=data.demand, mutable=True)
    m.efficiency = pyo.Param(list(data.technology), initialize=1.0, mutable=True)


def add_design(m: pyo.ConcreteModel, data: Tables, whole_units_from: float) -> None:
    """F = ref_size · N for large plants. Y picks the one heater that solar heat may back."""
    tech = data.technology
    m.F = pyo.Var(m.sized, bounds=lambda m, t: (tech[t]["f_min"], 0 if t == "NUCLEAR" else tech[t]["f_max"]))
    whole = [t for t in m.sized if tech[t]["ref_size"] > 0 and tech[t]["ref_size"] >= whole_units_from]
    m.N = pyo.Var(whole, domain=pyo.NonNegativeIntegers)
    m.whole_units = pyo.Constraint(whole, rule=lambda m, t: m.F[t] == tech[t]["ref_size"] * m.N[t])
    m.share = pyo.Var(list(SHARES), bounds=lambda m, s: SHARES[s])
    m.heaters = pyo.Set(initialize=[t for t in data.serving("HEAT_LOW_T_DECEN") if t != "DEC_SOLAR"])
    m.Y = pyo.Var(m.heaters, domain=pyo.Binary)
    m.one_backup = pyo.Constraint(expr=sum(m.Y.values()) <= 1)


def capacity_factor(m: pyo.ConcreteModel, data: Tables, t: str, month: int) -> pyo.Expression:
    if t not in data.month[month] or not hasattr(m, "weather"):
        return data.month[month].get(t, 1)
    return data.month[month][t] * m.weather[month] * (m.efficiency[t] if t == "PV" else 1)


def add_operation(m: pyo.ConcreteModel, data: Tables) -> None:
    """Ft ≤ F · the month's factor; year = Σ h · Ft ≤ F · c_p · 8760, or a resource's availability."""
    tech = data.technology
    m.monthly = pyo.Set(initialize=[*data.resource, *m.sized])
    m.Ft = pyo.Var(m.monthly, m.months, domain=pyo.NonNegativeReals)
    m.summed = pyo.Set(initialize=[u for u in m.monthly if u not in STORES])
    limit = {r: row["avail"] for r, row in data.resource.items()}
    m.year = pyo.Var([*m.summed, *data.vehicles], bounds=lambda m, u: (0, limit.get(u)))
    m.yearly_sum = pyo.Constraint(
        m.summed, rule=lambda m, u: m.year[u] == sum(data.hours[k] * m.Ft[u, k] for k in m.months)
    )
    m.monthly_capacity = pyo.Constraint(
        m.sized, m.months, rule=lambda m, t, k: m.Ft[t, k] <= capacity_factor(m, data, t, k) * m.F[t]
    )
    m.yearly_capacity = pyo.Constraint(
        [t for t in m.sized if tech[t]["c_p"] < 1],
        rule=lambda m, t: m.year[t] <= tech[t]["c_p"] * HOURS_A_YEAR * m.F[t],
    )
    m.store_in = pyo.Var(list(STORES), m.months, domain=pyo.NonNegativeReals)
    m.store_out = pyo.Var(list(STORES), m.months, domain=pyo.NonNegativeReals)
    m.unmet = pyo.Var(HEAT, m.months, domain=pyo.NonNegativeReals)  # GWh
    m.unmet_peak = pyo.Var(domain=pyo.NonNegativeReals)  # GW missing from the district network × PEAK_HOURS


def yearly_demand(m: pyo.ConcreteModel, use: str) -> pyo.Expression:
    return sum(m.demand[key] for key in m.demand if key[0] == use)


def low_temperature_demand(m: pyo.ConcreteModel, data: Tables, month: int) -> pyo.Expression:
    space = yearly_demand(m, "HEAT_LOW_T_SH") * (data.month[month]["heating_share"] / data.hours[month])
    return yearly_demand(m, "HEAT_LOW_T_HW") / HOURS_A_YEAR + space


def end_uses(m: pyo.ConcreteModel, data: Tables, month: int) -> dict[str, pyo.Expression]:
    """The demand on each layer, GW."""
    lighting = yearly_demand(m, "LIGHTING") * (data.month[month]["lighting_share"] / data.hours[month])
    heat = low_temperature_demand(m, data, month)
    passengers = yearly_demand(m, "MOBILITY_PASSENGER") / HOURS_A_YEAR
    freight = yearly_demand(m, "MOBILITY_FREIGHT") / HOURS_A_YEAR
    return {
        "ELECTRICITY": yearly_demand(m, "ELECTRICITY") / HOURS_A_YEAR + lighting,
        "HEAT_HIGH_T": yearly_demand(m, "HEAT_HIGH_T") / HOURS_A_YEAR,
        "HEAT_LOW_T_DHN": heat * m.share["district"],
        "HEAT_LOW_T_DECEN": heat * (1 - m.share["district"]),
        "MOB_PUBLIC": passengers * m.share["public"],
        "MOB_PRIVATE": passengers * (1 - m.share["public"]),
        "MOB_FREIGHT_RAIL": freight * m.share["rail"],
        "MOB_FREIGHT_ROAD": freight * (1 - m.share["rail"]),
    }


def flow(
    m: pyo.ConcreteModel, data: Tables, unit: str, layer: str, month: int, linear: bool
) -> pyo.Expression:
    """What a unit gives to a layer before losses, or takes from it. A vehicle runs evenly all year."""
    rate = data.flow[unit, layer]
    if "COGEN" in unit:
        rate = rate * m.efficiency[unit] if layer == "ELECTRICITY" else rate
    elif unit in data.technology and rate < 0:
        rate = rate * (2 - m.efficiency[unit]) if linear else rate / m.efficiency[unit]
    return rate * (m.year[unit] / HOURS_A_YEAR if unit in data.vehicles else m.Ft[unit, month])


def add_balances(m: pyo.ConcreteModel, data: Tables, linear_efficiency: bool) -> None:
    """Σ flow · Ft + storage out − storage in + unmet = demand, for each layer and month."""
    units: dict[str, list[str]] = {}
    for unit, layer in data.flow:
        units.setdefault(layer, []).append(unit)
    demand = {month: end_uses(m, data, month) for month in m.months}

    @m.Constraint(list(units), m.months)
    def balance(m: pyo.ConcreteModel, layer: str, k: int) -> pyo.Expression:
        kept = 1 - LOSSES.get(layer, 0)
        supply = sum(
            flow(m, data, u, layer, k, linear_efficiency) * (kept if data.flow[u, layer] > 0 else 1)
            for u in units[layer]
        )
        supply += sum(m.store_out[s, k] - m.store_in[s, k] for s in STORES if STORES[s] == layer)
        if layer in HEAT:
            supply += m.unmet[layer, k] / data.hours[k]
        return supply - demand[k].get(layer, 0) == 0

    @m.Constraint(m.months)
    def district_peak(m: pyo.ConcreteModel, k: int) -> pyo.Expression:
        """The network and its plants cover twice each month's demand with losses."""
        needed = 2 * demand[k]["HEAT_LOW_T_DHN"] / (1 - LOSSES["HEAT_LOW_T_DHN"])
        return m.F["DHN"] + m.unmet_peak / PEAK_HOURS - needed >= 0


def add_mix(m: pyo.ConcreteModel, data: Tables) -> None:
    """fmin_perc ≤ a technology's year / that of all which serve the same use ≤ fmax_perc."""
    tech = data.technology

    def whole(t: str) -> pyo.Expression:
        return sum(m.year[other] for other in data.serving(tech[t]["serves"]))

    m.least_share = pyo.Constraint(
        [t for t in tech if tech[t]["fmin_perc"] > 0],
        rule=lambda m, t: m.year[t] >= tech[t]["fmin_perc"] * whole(t),
    )
    m.most_share = pyo.Constraint(
        [t for t in tech if tech[t]["fmax_perc"] < 1],
        rule=lambda m, t: m.year[t] <= tech[t]["fmax_perc"] * whole(t),
    )


def add_decentralised_heat(m: pyo.ConcreteModel, data: Tables) -> None:
    """A house has one heater, so each kind follows the demand's profile, less the solar heat X."""
    total = yearly_demand(m, "HEAT_LOW_T_HW") + yearly_demand(m, "HEAT_LOW_T_SH")
    m.profile = pyo.Expression(m.months, rule=lambda m, k: low_temperature_demand(m, data, k) / total)
    m.X = pyo.Var(m.heaters, m.months, domain=pyo.NonNegativeReals)
    m.follow_profile = pyo.Constraint(
        m.heaters, m.months, rule=lambda m, t, k: m.Ft[t, k] + m.X[t, k] >= m.profile[k] * m.year[t]
    )
    most = data.technology["DEC_SOLAR"]["f_max"]
    m.solar_backup = pyo.Constraint(
        m.heaters, m.months, rule=lambda m, t, k: m.X[t, k] <= most * data.month[k]["DEC_SOLAR"] * m.Y[t]
    )
    m.solar_heat = pyo.Constraint(
        m.months, rule=lambda m, k: sum(m.X[t, k] for t in m.heaters) <= m.Ft["DEC_SOLAR", k]
    )


def add_storage(m: pyo.ConcreteModel, data: Tables) -> None:
    """Lossless and cyclic: Ft is the level, GWh."""

    @m.Constraint(list(STORES), m.months)
    def level(m: pyo.ConcreteModel, s: str, k: int) -> pyo.Expression:
        return m.Ft[s, k] - m.Ft[s, m.months.prevw(k)] == data.hours[k] * (
            m.store_in[s, k] - m.store_out[s, k]
        )

    m.hydro_inflow = pyo.Constraint(
        m.months,
        rule=lambda m, k: m.store_in["PUMPED_HYDRO", k] <= m.Ft["HYDRO_DAM", k] + m.Ft["NEW_HYDRO_DAM", k],
    )
    reach = data.technology["PUMPED_HYDRO"]["f_max"] / data.technology["NEW_HYDRO_DAM"]["f_max"]
    m.hydro_store = pyo.Constraint(expr=m.F["PUMPED_HYDRO"] <= reach * m.F["NEW_HYDRO_DAM"])


def add_networks(m: pyo.ConcreteModel, data: Tables) -> None:
    m.district_network = pyo.Constraint(
        expr=m.F["DHN"] == sum(m.F[t] for t in data.serving("HEAT_LOW_T_DHN"))
    )
    m.grid = pyo.Constraint(expr=m.F["GRID"] == 1 + 9400 / 61100 * (m.F["WIND"] + m.F["PV"]) / 30.3)
    m.power_to_gas = pyo.Constraint(
        ["POWER2GAS_1", "POWER2GAS_2"], rule=lambda m, t: m.F["POWER2GAS_3"] >= m.F[t]
    )
    m.efficiency_measures = pyo.Constraint(expr=m.F["EFFICIENCY"] == 1 / (1 + INTEREST))


def interest_share(rate: pyo.Param, highest: float | None) -> pyo.Expression:
    """α · i / 2 in the linear annuity. Equation 21 of Moret et al. (2020) fits α to lives of 10 to 80."""
    if highest is None:
        return ANNUITY_SLOPE * rate / 2
    lives, nominal = range(10, 81), ANNUITY_SLOPE * INTEREST / 2
    at_highest = sum(highest / (1 - (1 + highest) ** -n) - 1 / n for n in lives) / len(lives)
    return nominal + (at_highest - nominal) / (highest - INTEREST) * (rate - INTEREST)


def add_accounts(
    m: pyo.ConcreteModel, data: Tables, linear_annuity: bool, highest_rate: float | None
) -> None:
    """Cost = Σ (τ · c_inv + c_maint) · F + Σ c_op · year + penalty. Emissions are in ktCO2-eq a year."""

    def annuity(t: str) -> pyo.Expression:
        if linear_annuity:
            return interest_share(m.i_rate, highest_rate) + 1 / m.lifetime[t]
        return m.i_rate / (1 - (1 + m.i_rate) ** -m.lifetime[t])

    def bill(r: str) -> pyo.Expression:
        if m.c_op.dim() == 1:
            return m.c_op[PRICED_AS.get(r, r)] * m.year[r]
        return sum(m.c_op[PRICED_AS.get(r, r), k] * data.hours[k] * m.Ft[r, k] for k in m.months)

    plants = sum((annuity(t) * m.c_inv[t] + m.c_maint[t]) * m.F[t] for t in m.sized)
    fuel = sum(map(bill, data.resource))
    m.cost = pyo.Objective(expr=plants + fuel + PENALTY * (sum(m.unmet.values()) + m.unmet_peak))
    building = sum(data.technology[t]["gwp_constr"] * m.F[t] / m.lifetime[t] for t in m.sized)
    m.emissions = pyo.Expression(
        expr=building + sum(row["gwp_op"] * m.year[r] for r, row in data.resource.items())
    )
    m.imports = pyo.Expression(expr=sum(m.year[r] for r in IMPORTS))
    m.electricity_imports = pyo.Expression(expr=m.year["ELECTRICITY"])


def add_paper_outputs(m: pyo.ConcreteModel, data: Tables) -> None:
    """What the papers report, in GWh a year. Their unmet heat leaves out the district network's peak."""
    m.unmet_heat = pyo.Expression(expr=sum(m.unmet.values()))
    m.consumption = pyo.Expression(
        RESOURCES, rule=lambda m, r: sum(m.year[each] for each in (r, f"{r}_CCS") if each in data.resource)
    )
    m.fossils = pyo.Expression(expr=sum(m.year[r] for r in IMPORTS if r != "ELECTRICITY"))
    m.renewables = pyo.Expression(expr=sum(m.year[t] for t in RENEWABLES))
