"""A bakery books oven hours before it knows the day's demand, and buys in what it cannot bake."""

import pyomo.environ as pyo

from hedgerow import read_table


def build(penalty=40.0):
    goods = read_table("goods.csv", text=["good"]).set_index("good")
    m = pyo.ConcreteModel()
    m.goods = pyo.Set(initialize=list(goods.index))
    for column in ("rent", "flour", "demand"):
        m.add_component(column, pyo.Param(m.goods, initialize=goods[column].to_dict(), mutable=True))
    m.price = pyo.Param(initialize=9.0, mutable=True)

    m.oven = pyo.Var(m.goods, bounds=(0, 500))
    m.baked = pyo.Var(m.goods, within=pyo.NonNegativeReals)
    m.bought = pyo.Var(m.goods, bounds=(0, 10))
    m.unmet = pyo.Var(m.goods, within=pyo.NonNegativeReals)

    m.capacity = pyo.Constraint(m.goods, rule=lambda m, g: m.baked[g] <= m.oven[g])
    m.serve = pyo.Constraint(m.goods, rule=lambda m, g: m.baked[g] + m.bought[g] + m.unmet[g] >= m.demand[g])
    m.output = pyo.Expression(expr=sum(m.baked.values()))
    m.cost = pyo.Objective(
        expr=sum(
            m.rent[g] * m.oven[g] + m.flour[g] * m.baked[g] + m.price * m.bought[g] + penalty * m.unmet[g]
            for g in m.goods
        )
    )
    return m
