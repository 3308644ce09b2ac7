"""One small heat supply, as users of each framework would write it. Each text is a model's file."""

COMMON = """
DEFAULTS = {"capex": 900.0, "rate": 0.06, "life": 20.0, "fuel": 30.0, "efficiency": 0.8, "demand": 1.0}
LOAD = [40, 70, 55, 90]


def yearly(v):
    return v["capex"] * v["rate"] / (1 - (1 + v["rate"]) ** -v["life"])

"""

PULP = """
import pulp


def build(values):
    lp = pulp.LpProblem("heat", pulp.LpMaximize)
    size = lp.add_variable("size_boiler", 0, 40, "Integer")
    burn = lp.add_variable_dicts("burn", range(4), 0)
    unmet = lp.add_variable_dicts("unmet", range(4), 0)
    lp += 7 * values["demand"] - 5 * yearly(values) * size - pulp.lpSum(
        values["fuel"] * burn[t] + 200 * unmet[t] for t in range(4)
    )
    for t, load in enumerate(LOAD):
        lp += values["efficiency"] * burn[t] + unmet[t] >= load * values["demand"]
        lp += values["efficiency"] * burn[t] <= 5 * size, f"capacity {t}"
    return lp


def solve(values):
    lp = build(values)
    lp.solve(pulp.HiGHS(msg=False, gapRel=0))
    return lp.objective.value()
"""

PYOMO = """
import pyomo.environ as pyo


def build(values):
    m = pyo.ConcreteModel()
    m.t = pyo.RangeSet(0, 3)
    m.size = pyo.Var(bounds=(0, 200))
    m.burn, m.unmet = pyo.Var(m.t, bounds=(0, None)), pyo.Var(m.t, bounds=(0, None))
    m.capex = pyo.Var()
    m.invest = pyo.Constraint(expr=yearly(values) * m.size == m.capex)
    m.heat = pyo.Expression(m.t, rule=lambda m, t: values["efficiency"] * m.burn[t])
    m.serve = pyo.Constraint(m.t, rule=lambda m, t: m.heat[t] + m.unmet[t] >= LOAD[t] * values["demand"])
    m.limit = pyo.Constraint(m.t, rule=lambda m, t: m.heat[t] <= m.size)
    m.cost = pyo.Objective(expr=m.capex + sum(values["fuel"] * m.burn[t] + 200 * m.unmet[t] for t in m.t))
    return m


def solve(values):
    pyo.SolverFactory("appsi_highs").solve(m := build(values))
    return m.cost()
"""

HIGHSPY = """
import highspy


def build(values):
    h = highspy.Highs()
    h.silent()
    size = h.addVariable(ub=200, obj=yearly(values), name="size")
    for t, load in enumerate(LOAD):
        burn = h.addVariable(obj=values["fuel"], name=f"burn{t}")
        unmet = h.addVariable(obj=200, name=f"unmet{t}")
        h.addConstr(load * values["demand"] <= values["efficiency"] * burn + unmet)
        h.addConstr(values["efficiency"] * burn <= size)
    h.changeObjectiveOffset(values["fuel"] / 3)
    return h


def solve(values):
    (h := build(values)).run()
    return h.getObjectiveValue()
"""

OEMOF = """
import pandas as pd
from oemof import solph
from oemof.solph.components import Converter, GenericStorage, Sink, Source
from pyomo.environ import SolverFactory


def build(values):
    hours = pd.date_range("2030", periods=4, freq="h")
    system = solph.EnergySystem(timeindex=hours, infer_last_interval=True)
    gas, heat = solph.Bus("gas"), solph.Bus("heat, low")
    boiler = solph.Flow(nominal_capacity=solph.Investment(ep_costs=yearly(values), existing=5))
    system.add(
        gas,
        heat,
        Source("grid", outputs={gas: solph.Flow(variable_costs=values["fuel"])}),
        Source("shortage", outputs={heat: solph.Flow(variable_costs=200)}),
        Sink("town", inputs={heat: solph.Flow(fix=LOAD, nominal_capacity=values["demand"])}),
        Converter(
            "boiler",
            inputs={gas: solph.Flow()},
            outputs={heat: boiler},
            conversion_factors={heat: values["efficiency"]},
        ),
        GenericStorage(
            "tank",
            inputs={heat: solph.Flow()},
            outputs={heat: solph.Flow()},
            nominal_capacity=solph.Investment(ep_costs=yearly(values) / 9),
            loss_rate=0.02,
            outflow_conversion_factor=values["efficiency"],
        ),
    )
    return solph.Model(system)


def solve(values):
    model = build(values)
    del model.dual, model.rc
    SolverFactory("appsi_highs").solve(model)
    return model.objective()
"""

MOD = """
param capex; param rate; param life; param fuel; param efficiency; param demand;
set T := 1..4;
param load{t in T} := 40 + 17 * t mod 30;
var size >= 0, <= 200;
var burn{T} >= 0;
var unmet{T} >= 0;
minimize cost: capex * rate / (1 - (1 + rate) ^ (-life)) * size
    + sum{t in T} (fuel * burn[t] + 200 * unmet[t]);
s.t. serve{t in T}: efficiency * burn[t] + unmet[t] >= load[t] * demand;
s.t. limit{t in T}: burn[t] <= size / efficiency;
end;
"""

MATHPROG = """
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def glpsol(values, *options):
    (HERE / "heat.dat").write_text("".join(f"param {key} := {each!r};\\n" for key, each in values.items()))
    subprocess.run(["glpsol", "-m", "heat.mod", "-d", "heat.dat", *options], check=True, cwd=HERE)


def build(values):
    glpsol(values, "--check", "--wfreemps", "heat.mps")
    return HERE / "heat.mps"


def solve(values):
    glpsol(values, "-w", "heat.sol")
    return float(re.search(r"^s .* (\\S+)$", (HERE / "heat.sol").read_text(), re.M)[1])
"""

KINDS = {
    "pulp": (PULP, "size"),
    "pyomo": (PYOMO, "size"),
    "highspy": (HIGHSPY, "size"),
    "oemof": (OEMOF, ()),
    "mps": (MATHPROG, "size"),
    "lp": (MATHPROG.replace("--wfreemps", "--wlp").replace(".mps", ".lp"), "s*e"),
}


def write(folder, kind):
    (folder / "heat.mod").write_text(MOD)
    (folder / "heat.py").write_text(COMMON + KINDS[kind][0])
    return folder / "heat.py"
