import pytest

from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

# Each is legal in a name or a label, and means something to HTML, Jinja or matplotlib's mathtext.
MARKUP = "<script>alert(1)</script> {{ 7 * 7 }}"
DOLLARS = r"$\bad{$ & 東京"

MODEL = """
import pyomo.environ as pyo


def build():
    m = pyo.ConcreteModel()
    m.shops, m.hours = pyo.RangeSet(300), pyo.RangeSet(4)
    m.price = pyo.Param(initialize=5.0, mutable=True)
    m.orders = pyo.Param(initialize=100.0, mutable=True)
    m.stock = pyo.Var(m.shops, bounds=(0, 1))
    m.sold = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.held = pyo.Constraint(expr=sum(m.sold.values()) <= sum(m.stock.values()))
    m.served = pyo.Constraint(m.hours, rule=lambda m, hour: m.sold[hour] == m.orders * hour / 10)
    m.revenue = pyo.Expression(expr=m.price * sum(m.sold.values()))
    cost = sum((1 + shop / 1000) * m.stock[shop] for shop in m.shops)
    m.profit = pyo.Objective(expr=m.revenue - cost, sense=pyo.maximize)
    return m
"""

PARAMS = f"""
title: '{MARKUP}'
model: {{file: model.py, first_stage: [stock], outputs: [revenue, sold]}}
run: {{jobs: 1}}
targets: {{'{DOLLARS}': 'stock[100]'}}
morris: {{trajectories: 2}}
sample: {{count: 100}}
stress: {{count: 100}}
tune: {{enabled: false}}
rank: {{repeats: 2}}
surrogate: {{enabled: false}}
robust: {{enabled: false}}
decide: {{enabled: false}}
saa: {{scenarios: 60, yardsticks: false, method: extensive, optimality: {{enabled: false}}}}
dro: {{enabled: false}}
evaluate:
  count: 40
  distributions: [uniform]
  max_shortfall_share: 0.1
  designs: designs.csv
  ratios: {{Revenue for each unit of profit: {{numerator: revenue, denominator: total}}}}
  profiles: {{'{MARKUP}': [sold]}}
report:
  unit: $ (in US$)
  labels: {{stock: '{DOLLARS}', sold: '{DOLLARS}'}}
"""


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A finished maximisation: no shortfall variables, infeasible scenarios, 300 decisions, 30 plans."""
    folder = tmp_path_factory.mktemp("awkward")
    names = [MARKUP, DOLLARS, "_hidden", *(f"own-{place}" for place in range(25))]
    designs = [",".join(["design", *(f"stock[{shop}]" for shop in range(1, 301))])]
    # The last holds too little for any scenario.
    for name, shops in zip(names, [*range(200, 92, -4), 10], strict=True):
        designs.append(",".join([name, *("1" * shops + "0" * (300 - shops))]))
    files = {
        "model.py": MODEL,
        "params.yaml": PARAMS,
        "designs.csv": "\n".join(designs),
        "uncertainty.csv": "parameter,low,high,label,source\n"
        f"price,4,6,{MARKUP},{MARKUP}\norders,70,130,{DOLLARS},\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    run_study(Study.open(folder))
    return folder
