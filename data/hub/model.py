"""Solar panels, wind turbines and a battery that serve a load, with the grid behind them.

After section 4.3 of the thesis credited in docs/cases/examples.md, whose equation numbers the constraints
carry and whose twelve days `days.csv` holds. The model is one day of 24 hours, which stands for a year. Its
nominal day is the weighted mean of the twelve. Power is in MW, energy in MWh and money in dollars.
"""

from pathlib import Path

import pyomo.environ as pyo

import hedgerow as hr

HERE = Path(__file__).parent
DAYS_A_YEAR = 365
INTEREST_RATE = 0.06
TARIFF_SERVED, TARIFF_EXPORTED = 70, 35  # $ a MWh
PV_EFFICIENCY = 0.2
RATED_POWER, CUT_IN, RATED_SPEED, CUT_OUT = 1, 4, 14, 25  # MW, then m/s
KEPT_EACH_HOUR = 0.998
PART_LOAD, PART_LOAD_LOSS = 0.2, 0.05  # shares of the converter's rating, and of the power up to that load


def build(
    budget: float | None = 20e6,
    battery: bool = True,
    steps: int = 9,
    battery_step: float = 1.5,
    starting_charge: float = 0.5,
    usable_share: float = 0.8,
    c_rate: float = 0.25,
    efficiency: float = 0.95,
    non_convex: bool = False,
) -> pyo.ConcreteModel:
    """The model. Each size is 0 to `steps` steps, and `budget` caps the investment unless it is None.

    The battery's `usable_share` is centred on half charge; `efficiency` holds for each direction.
    `non_convex` forbids charging and discharging at once, and adds a part-load loss.
    """
    lowest = (1 - usable_share) / 2
    if not lowest - 1e-9 <= starting_charge <= 1 - lowest + 1e-9:
        raise hr.InputError(f"starting_charge: it must lie in the usable {lowest:g} to {1 - lowest:g}.")
    m = pyo.ConcreteModel("hub")
    add_mean_day(m)
    add_design(m, budget, steps, battery_step)
    if not battery:
        m.steps["battery"].setub(0)
    add_generation(m)
    add_battery(m, usable_share, c_rate)
    if non_convex:
        add_converter(m, c_rate * m.size["battery"], c_rate * battery_step * steps)
    add_battery_balance(m, min(max(starting_charge - lowest, 0), usable_share), efficiency)
    add_balances(m)
    add_cost(m)
    return m


def add_mean_day(m: pyo.ConcreteModel) -> None:
    days, weights = hr.read_scenarios(HERE / "days.csv", scenario="day", index=["hour"])
    mean = days.mul(weights, axis=0).sum()
    m.hours = pyo.RangeSet(24)
    for name in ("irradiance_w_m2", "wind_m_s", "load_mw", "import_price"):
        values = {t: float(mean[f"{name}[{t}]"]) for t in m.hours}
        m.add_component(name, pyo.Param(m.hours, initialize=values, mutable=True))


def add_design(m: pyo.ConcreteModel, budget: float | None, steps: int, battery_step: float) -> None:
    """Equations 4.2, 4.3, 4.9 to 4.12 and 4.16. Sizes are in m², turbines and MWh."""
    units = hr.read_table(HERE / "technologies.csv", text=["technology"]).set_index("technology").T.to_dict()
    units["battery"]["step"] = battery_step
    m.technologies = pyo.Set(initialize=list(units))
    m.step = pyo.Param(m.technologies, initialize=lambda m, u: units[u]["step"])
    m.steps = pyo.Var(m.technologies, within=pyo.NonNegativeIntegers, bounds=(0, steps))
    m.size = pyo.Var(m.technologies, within=pyo.NonNegativeReals)
    m.whole_steps = pyo.Constraint(m.technologies, rule=lambda m, u: m.size[u] == m.step[u] * m.steps[u])
    m.investment = pyo.Expression(expr=sum(units[u]["unit_cost"] * m.size[u] for u in m.technologies))
    if budget is not None:
        m.budget = pyo.Constraint(expr=m.investment / 1e6 <= budget / 1e6)

    @m.Expression(m.technologies)
    def yearly_cost(m, u):
        annuity = INTEREST_RATE / (1 - (1 + INTEREST_RATE) ** -units[u]["lifetime"])
        return annuity * (1 + units[u]["upkeep"]) * units[u]["unit_cost"] * m.size[u]


def add_generation(m: pyo.ConcreteModel) -> None:
    """Equations 4.20 to 4.22. The power curve is a formula of the uncertain wind speed."""
    area = m.step["pv"] * m.steps["pv"]  # one m² yields too little to be a well-scaled coefficient

    @m.Expression(m.hours)
    def solar(m, t):
        return PV_EFFICIENCY * m.irradiance_w_m2[t] / 1e6 * area

    @m.Expression(m.hours)
    def wind(m, t):
        speed = m.wind_m_s[t]
        rising = (speed**3 - CUT_IN**3) / (RATED_SPEED**3 - CUT_IN**3)
        turning = pyo.Expr_if(speed < RATED_SPEED, rising, pyo.Expr_if(speed <= CUT_OUT, 1, 0))
        return RATED_POWER * pyo.Expr_if(speed < CUT_IN, 0, turning) * m.size["wind"]


def add_battery(m: pyo.ConcreteModel, usable: float, c_rate: float) -> None:
    """Equations 4.24 to 4.30, with `add_battery_balance`. `stored` lies above the lowest charge."""
    m.stored = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.charge = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.discharge = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    size = m.size["battery"]
    m.full = pyo.Constraint(m.hours, rule=lambda m, t: m.stored[t] <= usable * size)
    m.charge_rate = pyo.Constraint(m.hours, rule=lambda m, t: m.charge[t] <= c_rate * size)
    m.discharge_rate = pyo.Constraint(m.hours, rule=lambda m, t: m.discharge[t] <= c_rate * size)


def add_converter(m: pyo.ConcreteModel, rating: pyo.Expression, largest: float) -> None:
    """Not in the thesis, and its figures are illustrative. `largest` is the most that the rating can be.

    The converter runs one way at a time. Only its power up to part load bears the loss, so that is concave:
    the `low` stretch must be full before the `high` one is used.
    """
    m.charging = pyo.Var(m.hours, within=pyo.Binary)
    m.only_in = pyo.Constraint(m.hours, rule=lambda m, t: m.charge[t] <= largest * m.charging[t])
    m.only_out = pyo.Constraint(m.hours, rule=lambda m, t: m.discharge[t] <= largest * (1 - m.charging[t]))

    m.low = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.high = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.above = pyo.Var(m.hours, within=pyo.Binary)
    m.power = pyo.Constraint(m.hours, rule=lambda m, t: m.low[t] + m.high[t] == m.charge[t] + m.discharge[t])
    m.low_end = pyo.Constraint(m.hours, rule=lambda m, t: m.low[t] <= PART_LOAD * rating)
    m.low_full = pyo.Constraint(
        m.hours, rule=lambda m, t: m.low[t] >= PART_LOAD * (rating - largest * (1 - m.above[t]))
    )
    m.high_used = pyo.Constraint(m.hours, rule=lambda m, t: m.high[t] <= largest * m.above[t])
    # The others imply this chord of the loss curve. It tightens the relaxation, and so every method's bounds.
    m.chord = pyo.Constraint(m.hours, rule=lambda m, t: PART_LOAD * m.high[t] <= (1 - PART_LOAD) * m.low[t])


def add_battery_balance(m: pyo.ConcreteModel, start: float, efficiency: float) -> None:
    """`start` is the share of the battery that is stored at midnight."""
    midnight = start * m.size["battery"]

    @m.Constraint(m.hours)
    def battery_balance(m, t):
        before = m.stored[t - 1] if t > 1 else midnight
        lost = PART_LOAD_LOSS * m.low[t] if hasattr(m, "low") else 0
        gained = efficiency * m.charge[t] - m.discharge[t] / efficiency - lost
        return m.stored[t] - KEPT_EACH_HOUR * before == gained

    m.periodic = pyo.Constraint(expr=m.stored[24] - midnight == 0)


def add_balances(m: pyo.ConcreteModel) -> None:
    """Equations 4.18 and 4.19. Imports serve only the load, so they cannot charge the battery."""
    m.served = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.imported = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.exported = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.load_balance = pyo.Constraint(m.hours, rule=lambda m, t: m.served[t] + m.imported[t] == m.load_mw[t])

    @m.Constraint(m.hours)
    def hub_balance(m, t):
        return m.solar[t] + m.wind[t] + m.discharge[t] == m.served[t] + m.exported[t] + m.charge[t]


def add_cost(m: pyo.ConcreteModel) -> None:
    """Equations 4.8 and 4.13, and the parts of the levelised cost (5.3) and the self-supplied share (5.4)."""
    day = sum(
        m.import_price[t] * m.imported[t] - TARIFF_EXPORTED * m.exported[t] - TARIFF_SERVED * m.served[t]
        for t in m.hours
    )
    m.cost = pyo.Objective(expr=sum(m.yearly_cost.values()) + DAYS_A_YEAR * day)
    m.yearly_solar = pyo.Expression(expr=DAYS_A_YEAR * sum(m.solar.values()))
    m.yearly_wind = pyo.Expression(expr=DAYS_A_YEAR * sum(m.wind.values()))
    m.yearly_imports = pyo.Expression(expr=DAYS_A_YEAR * sum(m.imported.values()))
    m.self_supplied_share = pyo.Expression(expr=sum(m.served[t] / m.load_mw[t] for t in m.hours) / 24)
    m.demand = pyo.Expression(m.hours, rule=lambda m, t: m.load_mw[t])
