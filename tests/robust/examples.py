"""Small models for the robust tests."""

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from robust.brute_force import ranges


def model_with(count, *, bounds=(0, None), **nominal):
    """Variables x[0..count), and a mutable Param for each keyword: indexed if it is a list."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=bounds)
    for name, value in nominal.items():
        index = [range(len(value))] if isinstance(value, list) else []
        m.add_component(
            name, pyo.Param(*index, initialize=dict(enumerate(value)) if index else value, mutable=True)
        )
    return m


def workshop():
    """A maximisation with integers, a constant, a ranged row and an uncertain bound."""
    m = model_with(3, margin=[5.0, 4.0, 6.5], hours=2.0, stock=40.0, orders=9.0)
    m.x[2].domain = pyo.NonNegativeIntegers
    m.x[0].setub(m.orders)
    m.profit = pyo.Objective(
        expr=sum(m.margin[j] * m.x[j] for j in range(3)) - 2 * m.stock, sense=pyo.maximize
    )
    m.labour = pyo.Constraint(expr=(5, m.hours * (m.x[0] + m.x[1]) + 3 * m.x[2], m.stock + 2))
    m.timber = pyo.Constraint(expr=m.x[0] + 0.5 * m.x[1] + m.hours * m.x[2] <= m.stock / 2)
    table = [("margin[0]", 3, 6, "market"), ("margin[1]", 3.5, 5, "market"), ("margin[2]", 2, 7, "market")]
    table += [("hours", 1.5, 2.6, "shop"), ("stock", 30, 44, "shop"), ("orders", 6, 10, "shop")]
    return hr.from_pyomo(m, ["x"], ranges(table))


def random_model(seed, coefficient, *, free=False):
    """Four columns, three rows and four parameters; `coefficient(p, q)` makes each entry from two of them."""
    random = np.random.default_rng(seed)
    m = model_with(4, bounds=(-3 if free else 0, 3), p=random.uniform(1, 2, 4).tolist())

    def entry():
        first, second = random.choice(4, 2, replace=False).tolist()
        return float(random.normal()) * coefficient(m.p[first], m.p[second]) + float(random.normal())

    sense = pyo.maximize if seed % 2 else pyo.minimize
    m.goal = pyo.Objective(expr=sum(entry() * m.x[j] for j in range(4)) + entry(), sense=sense)
    m.row = pyo.Constraint(range(3), rule=lambda m, i: sum(entry() * m.x[j] for j in range(4)) <= 4 + m.p[i])
    table = [
        (f"p[{k}]", m.p[k].value * random.uniform(0.5, 1), m.p[k].value * random.uniform(1, 1.6), "ab"[k % 2])
        for k in range(4)
    ]
    return hr.from_pyomo(m, ["x"], ranges(table))


def fleet(*, merged=False):
    """Problem 3 of Moret et al. (2020): min Σ (a + b) · c · x. `merged` makes each product one parameter."""
    a, b, c = np.array([[0.10, 0.12, 0.09], [0.05, 0.04, 0.07], [100, 95, 97]])
    tops = {"a": a * [1.5, 1.3, 1.4], "b": b * [1.2, 1.6, 1.3], "c": c * [1.3, 1.2, 1.25]}
    nominal = {"a": a, "b": b, "c": c}
    if merged:
        nominal, tops = {"k": (a + b) * c}, {"k": (tops["a"] + tops["b"]) * tops["c"]}
    m = model_with(3, bounds=(0, 6), **{name: values.tolist() for name, values in nominal.items()})
    m.cost = pyo.Objective(
        expr=sum((m.k[j] if merged else (m.a[j] + m.b[j]) * m.c[j]) * m.x[j] for j in range(3))
    )
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 10)
    table = [(f"{name}[{j}]", nominal[name][j], tops[name][j], name) for name in nominal for j in range(3)]
    return hr.from_pyomo(m, ["x"], ranges(table))


def bakery(*, accounts=False):
    """Ovens are bought, and loaves baked for two shops. With `accounts`, cost goes through variables."""
    m = model_with(2, demand=[40.0, 60.0], flour=1.0, loaves=2.0)
    m.oven = pyo.Var(domain=pyo.NonNegativeReals)
    m.unmet = pyo.Var(range(2), domain=pyo.NonNegativeReals)
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= m.oven)
    m.serve = pyo.Constraint(range(2), rule=lambda m, j: m.x[j] + m.unmet[j] == m.demand[j])
    sacks = (m.x[0] + m.x[1]) / m.loaves
    if accounts:
        m.sacks, m.bill = pyo.Var(bounds=(0, 70)), pyo.Var()
        m.weigh = pyo.Constraint(expr=m.sacks == sacks)
        m.charge = pyo.Constraint(expr=m.bill == m.flour * m.sacks)
    else:
        m.larder = pyo.Constraint(expr=sacks <= 70)
    m.cost = pyo.Objective(
        expr=3 * m.oven + (m.bill if accounts else m.flour * sacks) + 20 * sum(m.unmet.values())
    )
    table = [("demand[0]", 30, 50), ("demand[1]", 45, 75), ("flour", 0.8, 1.6), ("loaves", 1.6, 2.2)]
    return hr.from_pyomo(m, ["oven"], ranges(table), shortfall=["unmet"])
