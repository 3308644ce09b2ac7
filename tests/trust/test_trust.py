"""The TRusT curve on small models, against answers worked out by hand or by brute force."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from models import newsvendor, ranges

# Supplier → the nominal and the worst price.
SUPPLIERS = {"spot": (1, 9), "indexed": (1.5, 5), "fixed": (4, 4)}


def contracts(maximise=False, accounts=False, integer=False):
    """Split a demand of 10 (8 to 12) between suppliers, by shares that are agreed beforehand."""
    m = pyo.ConcreteModel()
    m.price = pyo.Param(list(SUPPLIERS), mutable=True, initialize=lambda m, s: SUPPLIERS[s][0])
    m.demand = pyo.Param(mutable=True, initialize=10)
    m.share = pyo.Var(list(SUPPLIERS), bounds=(0, 1), domain=pyo.Integers if integer else pyo.Reals)
    m.buy, m.bill = pyo.Var(list(SUPPLIERS)), pyo.Var()
    m.split = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.agreed = pyo.Constraint(list(SUPPLIERS), rule=lambda m, s: m.buy[s] == m.demand * m.share[s])
    m.limit = pyo.Constraint(list(SUPPLIERS), rule=lambda m, s: m.buy[s] <= 100)
    cost = sum(m.price[s] * m.buy[s] for s in SUPPLIERS)
    if accounts:
        m.billing, cost = pyo.Constraint(expr=m.bill == cost), m.bill
    m.goal = pyo.Objective(expr=200 - cost if maximise else cost, sense=-1 if maximise else 1)
    table = ranges(demand=(8, 12), **{f"price[{s}]": (0.5, worst) for s, (_, worst) in SUPPLIERS.items()})
    return hr.from_pyomo(m, ["share"], table)


def pumps(low=30, high=100, nominal=50, least=0.5, smallest=0):
    """Two pumps, each off or between `least` and all of its size. The large one is cheaper for its size."""
    m = pyo.ConcreteModel()
    m.flow = pyo.Param(mutable=True, initialize=nominal)
    m.size = pyo.Var([0, 1], bounds=(smallest, 100))
    m.on, m.rate = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var([0, 1], bounds=(0, None))
    m.rules = pyo.ConstraintList()
    for k in m.size:
        m.rules.add(m.rate[k] <= m.size[k])
        m.rules.add(m.rate[k] <= 100 * m.on[k])
        m.rules.add(m.rate[k] >= least * (m.size[k] - 100 * (1 - m.on[k])))
    m.balance = pyo.Constraint(expr=sum(m.rate.values()) == m.flow)
    m.cost = pyo.Objective(expr=3 * m.size[0] + m.size[1] + 0.1 * sum(m.rate.values()))
    return hr.from_pyomo(m, ["size"], ranges(flow=(low, high)))


def costs(curve):
    return curve.table[["nominal", "worst_case"]].to_numpy()


@pytest.mark.parametrize("accounts", [False, True])
def test_the_curve_is_the_known_front_with_its_kink(accounts):
    curve = hr.trust(contracts(accounts=accounts), points=6)
    nominal, worst = costs(curve).T
    assert worst == pytest.approx(np.interp(nominal, [10, 15, 40], [108, 60, 48]))
    assert nominal[[0, -1]] == pytest.approx([10, 40])
    assert len(nominal) in (5, 6)
    assert costs(curve)[curve.table["kink"]].tolist() == [pytest.approx([15, 60])]
    assert curve.extremes.set_index("parameter")["role"].tolist() == ["demand", "price", "price", "price"]
    assert all(name.startswith("robust-trust") for name in curve.designs)


def test_a_maximisation_gives_the_mirrored_curve():
    least, most = hr.trust(contracts()), hr.trust(contracts(maximise=True))
    assert costs(most) == pytest.approx(200 - costs(least))
    assert most.table["kink"].tolist() == least.table["kink"].tolist()
    assert all(design.bound >= design.objective for design in most.designs.values())


def test_whole_designs_stand_once_each():
    assert costs(hr.trust(contracts(integer=True), points=12)) == pytest.approx(
        np.array([[10, 108], [15, 60], [40, 48]])
    )


def test_the_front_of_a_choice_is_that_of_brute_force_with_no_dominated_point():
    # (10, 30) and (19, 12) are weakly dominated, and no weighted sum finds (14, 19).
    options = [(10, 30), (10, 24), (14, 19), (15, 22), (16, 12), (19, 12)]
    m = pyo.ConcreteModel()
    m.storm, m.pick = pyo.Param(mutable=True, initialize=0), pyo.Var(range(len(options)), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.pick.values()) == 1)
    m.cost = pyo.Objective(
        expr=sum((a + 20 + (b - a + 10) * m.storm) * m.pick[k] for k, (a, b) in enumerate(options))
    )
    curve = hr.trust(hr.from_pyomo(m, ["pick"], ranges(storm=(0, 1))), points=12, gap=0)
    assert costs(curve) - [20, 30] == pytest.approx(np.array([(10, 24), (14, 19), (16, 12)]))


def test_a_price_that_is_paid_and_earned_is_guarded_at_both_ends():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(["buy", "sell"], mutable=True, initialize={"buy": 2.0, "sell": 1.5})
    m.made, m.buy, m.sell = pyo.Var(bounds=(0, 30)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.made + m.buy - m.sell == 10)
    m.cost = pyo.Objective(expr=1.2 * m.made + m.price["buy"] * m.buy - m.price["sell"] * m.sell)
    problem = hr.from_pyomo(m, ["made"], ranges(price=(0.5, 1.5)))
    curve = hr.trust(problem, points=4)
    ends = pd.DataFrame({"price": [0.5, 1.5]})
    worst = [hr.evaluate(problem, design, ends)["total"].max() for design in curve.designs.values()]
    assert curve.table["worst_case"].tolist() == pytest.approx(worst)
    assert costs(curve)[[0, -1]] == pytest.approx(np.array([[6, 21], [12, 12]]), rel=1e-6)


def test_omega_scales_the_demands_and_not_the_prices():
    curve = hr.trust(contracts(), points=2, omegas=[2, 0, 1, 6])
    first = curve.table.groupby("omega").first()
    assert first["worst_case"].tolist() == pytest.approx([90, 108, 126, 198])
    assert "robust-trust-1-omega-2" in curve.designs


def test_workers_do_not_change_the_curve():
    one, two = (hr.trust(contracts(), points=4, omegas=[0.5, 1], jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)


def unserved(problem, design, flows):
    return (hr.evaluate(problem, design, pd.DataFrame({"flow": flows}))["status"] != "optimal").sum()


@pytest.mark.parametrize("low", [20, 33.3])
def test_a_gap_between_least_loads_is_closed_however_thin(low):
    # The three operations allow sizes `low` and 100 − `low`, and nothing then serves flows just above `low`.
    problem, flows = pumps(low=low - 0.05), np.r_[np.linspace(low, 100, 60), low + np.linspace(0, 0.05, 10)]
    (paper,) = hr.trust(problem, checks=0).designs.values()
    curve = hr.trust(problem, checks=5)
    (design,) = curve.designs.values()
    assert unserved(problem, paper, flows) > 0
    assert unserved(problem, design, flows) == 0
    assert curve.table["added_scenarios"].item() > 0
    # A small pump of 100 / 3 is the least that leaves no gap, and a repair overshoots by at most its reach.
    assert 100 / 3 - 1e-6 <= design.values["size[0]"] <= 100 / 3 + 0.05 * (100 - low)


def test_a_gap_that_no_design_closes_is_an_error():
    with pytest.raises(hr.SolveError, match="infeasible"):
        hr.trust(pumps(low=0, smallest=40))


def test_exceed_lets_the_harshest_demand_be_overshot():
    problem = pumps(low=50, high=60, least=1.0)
    (exact,) = hr.trust(problem, checks=0).designs.values()
    (over,) = hr.trust(
        pumps(low=50, high=60, least=1.0, smallest=50), checks=0, exceed={"balance": ">="}
    ).designs.values()
    assert exact.values.tolist() == pytest.approx([10, 50])
    assert over.values.tolist() == pytest.approx([50, 50])


def test_demands_that_move_apart_are_served_too():
    m = pyo.ConcreteModel()
    m.weight = pyo.Param([0, 1], mutable=True, initialize=5.0)
    m.beam, m.tilt = pyo.Var(bounds=(0, None)), pyo.Var()
    m.torque = pyo.Constraint(expr=m.tilt == m.weight[0] - m.weight[1])
    m.left, m.right = pyo.Constraint(expr=m.tilt <= m.beam), pyo.Constraint(expr=-m.tilt <= m.beam)
    m.cost = pyo.Objective(expr=m.beam)
    problem = hr.from_pyomo(m, ["beam"], ranges(weight=(3, 7)).assign(each="yes"))
    (design,) = hr.trust(problem).designs.values()
    corners = pd.DataFrame(itertools.product([3, 7], repeat=2), columns=problem.parameter_names)
    assert design.objective == pytest.approx(4)
    assert (hr.evaluate(problem, design, corners)["status"] == "optimal").all()


def test_the_harsh_end_is_the_one_that_hurts_and_shortfall_is_barred():
    curve = hr.trust(newsvendor())
    assert curve.extremes.set_index("parameter").loc["demand", "harsh"] == 60
    assert [design.values["order"] for design in curve.designs.values()] == pytest.approx([160])
    assert costs(curve) == pytest.approx(np.array([[10, -250]]))


def test_shortfall_is_allowed_with_a_warning_where_no_design_can_do_without():
    m = pyo.ConcreteModel()
    m.demand, m.rain = pyo.Param(mutable=True, initialize=5), pyo.Param(mutable=True, initialize=2)
    m.well, m.dry = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, None))
    m.water = pyo.Constraint(expr=m.well + m.rain + m.dry >= m.demand)
    m.cost = pyo.Objective(expr=m.well + 10 * m.dry)
    problem = hr.from_pyomo(m, ["well"], ranges(demand=(4, 9), rain=(1, 3)), shortfall=["dry"])
    with pytest.warns(hr.HedgerowWarning, match="At omega 1, no design serves every demand"):
        curve = hr.trust(problem, omegas=[0.5, 1], points=2)
    assert curve.extremes["harsh"].tolist() == [9, 1]
    assert curve.table.groupby("omega")["secure"].all().tolist() == [True, False]
    assert costs(curve)[-1] == pytest.approx([6, 26])


def test_an_omega_with_no_curve_is_reported_and_the_others_stand():
    with pytest.warns(
        hr.HedgerowWarning, match=r"At omega 5, there is no curve.*balance at the harsh demands"
    ):
        curve = hr.trust(pumps(), omegas=[1, 5], checks=0)
    assert set(curve.table["omega"]) == {1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": 1}, "points"),
        ({"omegas": []}, "omegas"),
        ({"omegas": [-1]}, "omegas"),
        ({"exceed": {"splits": ">="}}, "Did you mean 'split'"),
        ({"exceed": {"split": ">"}}, "Write '>=' or '<='"),
        ({"exceed": {"limit": "<="}}, "no equality"),
        ({"exceed": ["split"]}, "a side for each"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.trust(contracts(), **options)


def test_the_worst_case_is_the_dearer_end_of_the_demand_for_each_design():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=10)
    m.order, m.spare, m.rushed = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.stock = pyo.Constraint(expr=m.order + m.rushed - m.spare == m.demand)
    m.cost = pyo.Objective(expr=m.order + 4 * m.rushed + 2 * m.spare)
    problem = hr.from_pyomo(m, ["order"], ranges(demand=(5, 20)))
    curve, ends = hr.trust(problem), pd.DataFrame({"demand": [5, 20]})
    worst = [hr.evaluate(problem, design, ends)["total"].max() for design in curve.designs.values()]
    assert curve.table["worst_case"].tolist() == pytest.approx(worst)
    # 80 − 3q at the high end meets 3q − 10 at the low end.
    assert worst[-1] == pytest.approx(35)


def test_a_time_limit_that_leaves_no_design_is_an_error():
    with pytest.raises(hr.SolveError, match="time limit"):
        hr.trust(contracts(), time_limit=0)
