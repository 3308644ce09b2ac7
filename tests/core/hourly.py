"""A small model with the shape of an hourly one: a few capacities, and a store that links the steps."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr

STEPS = 60
RANGES = {"demand": (0.8, 1.3), "wind": (0.7, 1.1), "fuel": (0.5, 2.0), "price": (0.6, 1.5)}


def hourly(shedding=True, maximise=False, modules=False, room=None):
    random, steps = np.random.default_rng(1), range(STEPS)
    need, breeze = (50 + 30 * random.random(STEPS)).tolist(), (random.random(STEPS) ** 2).tolist()
    m = pyo.ConcreteModel()
    for name in RANGES:
        m.add_component(name, pyo.Param(initialize=1.0, mutable=True))
    m.size = pyo.Var(
        ["wind", "gas", "store"], domain=pyo.NonNegativeIntegers if modules else pyo.NonNegativeReals
    )
    m.use = pyo.Var(["wind", "gas", "store"], steps, bounds=(0, None))
    m.shed = pyo.Var(steps, bounds=(0, 200 * shedding))
    m.limit, m.balance = pyo.ConstraintList(), pyo.ConstraintList()
    for t in steps:
        m.limit.add(m.use["wind", t] <= m.wind * breeze[t] * m.size["wind"])
        m.limit.add(m.size["gas"] >= m.use["gas", t])
        m.limit.add(m.use["store", t] - 4 * m.size["store"] <= 0)
        drawn = 0.98 * m.use["store", (t - 1) % STEPS] - m.use["store", t]
        m.balance.add(m.use["wind", t] + m.use["gas", t] + drawn + m.shed[t] >= m.demand * need[t])
    if room:
        m.room = pyo.Constraint(expr=m.size["wind"] + 2 * m.size["store"] == room)
    cost = 60 * m.price * m.size["wind"] + 40 * m.size["gas"] + 25 * m.size["store"]
    cost += sum(5 * m.fuel * m.use["gas", t] + 90 * m.shed[t] for t in steps)
    m.objective = pyo.Objective(expr=9e4 - cost, sense=pyo.maximize) if maximise else pyo.Objective(expr=cost)
    table = pd.DataFrame(
        [(name, *ends) for name, ends in RANGES.items()], columns=["parameter", "low", "high"]
    )
    return hr.from_pyomo(m, ["size"], table, shortfall=["shed"])
