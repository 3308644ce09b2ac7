"""Heat and electricity for a Swiss single-family house: which units to buy, and how large.

After Moret, Bierlaire and Maréchal (2014), Robust Optimization for Strategic Energy Planning, whose equation
numbers the constraints carry and whose figures the tables hold. Power is in kW and money in CHF. A size is a
multiple of the unit's reference output. Periods 1 to 12 are the months; period 13 is the design peak.
"""

from pathlib import Path

import pyomo.environ as pyo

import hedgerow as hr

HERE = Path(__file__).parent
DECEMBER, PEAK = 12, 13


def build(
    interest_rate: float = 0.05,
    lifetime: float = 20,
    penalty: float = 10,
    peak_hours: float = 100,
    cyclic_store: bool = False,
) -> pyo.ConcreteModel:
    """The model. Unmet demand costs `penalty` CHF a kWh, and at the peak it counts for `peak_hours`.

    The store starts the year empty, or with `cyclic_store` at its level in December, as in the paper.
    """
    m = pyo.ConcreteModel("household")
    add_data(m)
    m.interest_rate = pyo.Param(initialize=interest_rate, mutable=True)
    m.lifetime = pyo.Param(initialize=lifetime, mutable=True)
    add_design(m)
    add_conversion(m)
    add_store(m, cyclic_store)
    add_balances(m)
    add_cost(m, penalty, peak_hours)
    return m


def add_data(m: pyo.ConcreteModel) -> None:
    units = hr.read_table(HERE / "units.csv", text=["unit"]).set_index("unit")
    periods = hr.read_table(HERE / "periods.csv").astype({"period": int}).set_index("period")
    m.units = pyo.Set(initialize=units.index.tolist())
    m.periods = pyo.Set(initialize=periods.index.tolist())

    for name in ("ref_electric_kw", "ref_heat_kw", "size_min", "size_max", "eff_electric", "eff_heat"):
        given = units[name].dropna().to_dict()
        m.add_component(name, pyo.Param(list(given), initialize=given, mutable=name.startswith("eff")))
    for name in ("price_buy", "price_gas", "price_sell", "heat_kw", "electricity_kw", "hours"):
        m.add_component(
            name, pyo.Param(m.periods, initialize=periods[name].to_dict(), mutable=name != "hours")
        )

    @m.Param(m.units, ["fixed", "per_size"], mutable=True)
    def unit_cost(m, u, part):
        return float(units.at[u, f"cost_{part}"])

    @m.Param(m.units, m.periods, mutable=True)
    def capacity_factor(m, u, t):
        return float(periods.at[t, f"cp_{u}"])


def add_design(m: pyo.ConcreteModel) -> None:
    """Equation 2, and the binary that makes equation 9 linear."""
    m.size = pyo.Var(m.units, within=pyo.NonNegativeReals)
    m.built = pyo.Var(m.units, within=pyo.Binary)
    m.generates = pyo.Var(within=pyo.Binary)
    m.smallest = pyo.Constraint(m.units, rule=lambda m, u: m.size[u] >= m.size_min[u] * m.built[u])
    m.largest = pyo.Constraint(m.units, rule=lambda m, u: m.size[u] <= m.size_max[u] * m.built[u])
    m.generator = pyo.Constraint(["PV", "FC"], rule=lambda m, u: m.generates >= m.built[u])


def add_conversion(m: pyo.ConcreteModel) -> None:
    """Equations 1, 4, 5, 10 and 11. `use` is the multiple of its reference output that a unit delivers."""
    m.use = pyo.Var(m.units, m.periods, within=pyo.NonNegativeReals)

    @m.Constraint(m.units, m.periods)
    def capacity(m, u, t):
        return m.use[u, t] <= m.capacity_factor[u, t] * m.size[u]

    @m.Expression(m.units, m.periods)
    def power(m, u, t):
        return m.ref_electric_kw[u] * m.use[u, t]

    @m.Expression(m.units, m.periods)
    def heat(m, u, t):
        if u == "FC":
            return m.power[u, t] / m.eff_electric[u] * m.eff_heat[u]
        return m.ref_heat_kw[u] * m.use[u, t]

    @m.Expression(m.periods)
    def gas(m, t):
        return m.heat["BOIL", t] / m.eff_heat["BOIL"] + m.power["FC", t] / m.eff_electric["FC"]


def add_store(m: pyo.ConcreteModel, cyclic: bool) -> None:
    """Equation 12. The peak follows December, and what it draws from the store is not missed in January."""
    m.level = pyo.Var(m.periods, within=pyo.NonNegativeReals)
    m.stored_heat = pyo.Var(m.periods, within=pyo.NonNegativeReals)
    m.stored_power = pyo.Var(m.periods, within=pyo.NonNegativeReals)

    @m.Constraint(m.periods)
    def store_balance(m, t):
        before = m.level[t - 1] if t > 1 else m.level[DECEMBER] if cyclic else 0
        return m.level[t] == before + m.stored_heat[t] + m.stored_power[t] - m.heat["STO", t]

    @m.Constraint(m.periods)
    def store_capacity(m, t):
        return m.level[t] <= m.ref_heat_kw["STO"] * m.size["STO"]

    @m.Constraint(m.periods)
    def store_inflow(m, t):
        return m.stored_heat[t] <= sum(m.heat[u, t] for u in m.units if u != "STO")


def add_balances(m: pyo.ConcreteModel) -> None:
    """Equations 6, 7 and 9. Surplus heat is rejected, so the heat balance is an inequality."""
    m.buy = pyo.Var(m.periods, within=pyo.NonNegativeReals)
    m.sell = pyo.Var(m.periods, within=pyo.NonNegativeReals)
    m.unmet = pyo.Var(["heat", "electricity"], m.periods, within=pyo.NonNegativeReals)

    @m.Constraint(m.periods)
    def electricity_balance(m, t):
        supply = m.buy[t] + sum(m.power[u, t] for u in m.units) + m.unmet["electricity", t]
        drawn = m.heat["HP", t] / m.eff_heat["HP"] + m.stored_power[t] + m.sell[t]
        return supply - drawn == m.electricity_kw[t]

    @m.Constraint(m.periods)
    def heat_balance(m, t):
        return sum(m.heat[u, t] for u in m.units) - m.stored_heat[t] + m.unmet["heat", t] >= m.heat_kw[t]

    m.peak_import = pyo.Constraint(expr=m.buy[PEAK] <= 2 + m.built["HP"] + 4 * (1 - m.generates))


def add_cost(m: pyo.ConcreteModel, penalty: float, peak_hours: float) -> None:
    """Equations 3, 8 and 13, and the yearly purchases in kWh."""
    annuity = m.interest_rate / (1 - (1 + m.interest_rate) ** -m.lifetime)
    investment = sum(
        m.unit_cost[u, "fixed"] * m.built[u] + m.unit_cost[u, "per_size"] * m.size[u] for u in m.units
    )
    operation = sum(
        m.hours[t] * (m.price_gas[t] * m.gas[t] + m.price_buy[t] * m.buy[t] - m.price_sell[t] * m.sell[t])
        for t in m.periods
    )
    unmet = sum((peak_hours if t == PEAK else m.hours[t]) * m.unmet[carrier, t] for carrier, t in m.unmet)
    m.cost = pyo.Objective(expr=annuity * investment + operation + penalty * unmet)
    m.gas_bought = pyo.Expression(expr=sum(m.hours[t] * m.gas[t] for t in m.periods))
    m.electricity_bought = pyo.Expression(expr=sum(m.hours[t] * m.buy[t] for t in m.periods))
