"""A small power system in a few weather years, and its optimum by SciPy alone."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import linprog

STEPS = 6
PRICES = {"wind": 9.0, "gas": 4.0}
SHED = 30.0


def years(labels=("2011", "2006", "2009", "2007", "2010", "2008"), seed=0):
    random = np.random.default_rng(seed)
    parts = [
        pd.DataFrame(
            {
                "year": label,
                "hour": range(STEPS),
                "demand": (random.uniform(60, 100) * random.uniform(0.7, 1.3, STEPS)).round(1),
                "wind": (random.uniform(-0.2, 1, STEPS) * random.uniform(0.5, 1)).clip(0).round(2),
            }
        )
        for label in labels
    ]
    return pd.concat(parts, ignore_index=True)


def uncertainty(folder, series=None, nominal="", name="years.csv"):
    """The weather, a price, and a factor on the demand."""
    if series is not None:
        series.to_csv(folder / name, index=False)
    (folder / "uncertainty.csv").write_text(
        f"parameter,series,nominal,low,high\nweather,{name},{nominal},,\nfuel,,5,3,7\ndemand,,1,0.9,1.1\n"
    )
    return folder / "uncertainty.csv"


def model(values=None):
    """Without `values`, its own series are flat, and so none of the years."""
    values = values or {"fuel": 5.0, "demand": [50.0] * STEPS, "wind": [0.5] * STEPS}
    m = pyo.ConcreteModel()
    m.hours = pyo.RangeSet(0, STEPS - 1)
    m.fuel = pyo.Param(initialize=values["fuel"], mutable=True)
    m.demand = pyo.Param(m.hours, initialize=dict(enumerate(values["demand"])), mutable=True)
    m.wind = pyo.Param(
        m.hours, initialize=dict(enumerate(values["wind"])), mutable=True, within=pyo.UnitInterval
    )
    m.size = pyo.Var(list(PRICES), within=pyo.NonNegativeReals)
    m.blown, m.burnt, m.unmet = (pyo.Var(m.hours, within=pyo.NonNegativeReals) for _ in range(3))
    m.balance = pyo.Constraint(m.hours, rule=lambda m, t: m.demand[t] == m.blown[t] + m.burnt[t] + m.unmet[t])
    m.turbines = pyo.Constraint(m.hours, rule=lambda m, t: m.blown[t] <= m.wind[t] * m.size["wind"])
    m.engines = pyo.Constraint(m.hours, rule=lambda m, t: m.burnt[t] <= m.size["gas"])
    operation = sum(m.fuel * m.burnt[t] + SHED * m.unmet[t] for t in m.hours)
    m.cost = pyo.Objective(expr=sum(price * m.size[unit] for unit, price in PRICES.items()) + operation)
    return m


def optimum(series, scenarios, weights=None, design=None):
    """The extensive form's value, for a table with the columns weather, fuel and demand."""
    count = len(scenarios)
    weights = np.full(count, 1 / count) if weights is None else np.asarray(weights)
    cost, eye = [list(PRICES.values())], np.eye(STEPS)
    equal, demands, limits = np.zeros((count, STEPS, 2 + 3 * STEPS * count)), [], []
    for k, row in enumerate(scenarios.itertuples()):
        year = series[series["year"] == str(row.weather)]
        cost.append(weights[k] * np.repeat([0, row.fuel, SHED], STEPS))
        start = 2 + 3 * STEPS * k
        equal[k, :, start : start + 3 * STEPS] = np.hstack([eye] * 3)
        demands.append(year["demand"].to_numpy() * row.demand)
        for unit, available in enumerate((year["wind"].to_numpy(), 1.0)):
            limits.append(rows := np.zeros_like(equal[k]))
            rows[:, unit], rows[:, start + unit * STEPS : start + (unit + 1) * STEPS] = -available, eye
    bounds = [(0, None)] * equal.shape[2]
    bounds[:2] = bounds[:2] if design is None else [(size, size) for size in design]
    upper = np.vstack(limits)
    return linprog(
        np.concatenate(cost), upper, np.zeros(len(upper)), np.vstack(equal), np.concatenate(demands), bounds
    ).fun
