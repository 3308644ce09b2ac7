import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from robust.brute_force import ranges
from robust.examples import bakery, model_with, workshop

SERVE = {"serve": ">="}


def test_an_uncertain_equality_needs_a_side():
    for protect in (None, ["serve"]):
        with pytest.raises(hr.InputError, match=r"equality serve\[0\], serve\[1\] holds.*'serve': '>='"):
            hr.robust(bakery(), 0, 1, protect)


def test_an_equality_is_no_obstacle_while_its_data_stay_nominal():
    # Flour at 1.6 adds 30; fewer loaves a sack would add only 100 / 1.6 − 50.
    assert hr.robust(bakery(), 1).objective == pytest.approx(3 * 100 + 1.6 * 100 / 2)
    assert hr.robust(bakery(), 0, 1, parameters=["loaves"]).objective == pytest.approx(350)


def test_a_side_lets_supply_exceed_demand_and_the_rest_is_logged():
    lines = []
    with hr.running(log=lines.append):
        design = hr.robust(bakery(), 0, 1, SERVE)
    assert design.solution[["x[0]", "x[1]", "oven"]].tolist() == pytest.approx([50, 75, 125])
    assert design.unguarded == ("larder",)
    assert lines == ["These hold uncertain data and are not guarded, so they stay nominal: larder."]


@pytest.mark.filterwarnings("ignore:The robust plan promises 4, yet")
def test_the_other_side_guards_against_the_low_end():
    m = model_with(1, room=10.0)
    m.goods = pyo.Objective(expr=m.x[0] * 1, sense=pyo.maximize)
    m.fill = pyo.Constraint(expr=2 * m.x[0] == m.room)
    assert hr.robust(hr.from_pyomo(m, ["x"], ranges([("room", 8, 13)])), 0, 1, {"fill": "<="}).objective == 4


@pytest.mark.filterwarnings("ignore:The robust plan leans")
@pytest.mark.parametrize("budgets", [(1, 0), (2, 0), (0, 1), (1.5, 0.5), ("full", "full")])
def test_accounting_variables_change_nothing(budgets):
    direct, booked = (hr.robust(bakery(accounts=accounts), *budgets, "*") for accounts in (False, True))
    assert booked.objective == pytest.approx(direct.objective)
    assert booked.objective > 350
    assert booked.unguarded == direct.unguarded == ()


def test_a_definition_that_protect_names_is_guarded_not_written_out():
    design = hr.robust(bakery(accounts=True), 0, 1, {"weigh": ">="}, parameters=["loaves"])
    assert design.solution["sacks"] == pytest.approx(100 / 1.6)
    assert design.guards["row"].tolist() == ["objective", "weigh"]


def test_a_plan_that_leans_on_shortfall_warns():
    with pytest.warns(hr.HedgerowWarning, match=r"leans on shortfall: 13 in all, in unmet\["):
        assert hr.robust(bakery(), 0, 1, "*").shortfall == pytest.approx(125 - 70 * 1.6)


def test_bounds_are_guarded_by_default_or_by_name():
    problem = workshop()
    assert hr.robust(problem, 0, 1, parameters=["orders"]).values["x[0]"] <= 6 + 1e-9
    assert hr.robust(problem, 0, 1, ["x[0]"]).values["x[0]"] <= 6 + 1e-9
    assert hr.robust(problem, 0, 1, ["timber"]).unguarded == ("labour", "x[0]")


def test_a_ranged_row_is_guarded_on_both_sides_unless_one_is_named():
    problem = workshop()
    assert hr.robust(problem, 0, 1, ["labour"]).guards["side"].tolist() == ["", ">=", "<="]
    assert hr.robust(problem, 0, 1, {"labour": "<="}).guards["side"].tolist() == ["", "<="]


def wells():
    """Two days' water from three wells, each of which may give 4 less than its 10."""
    m = pyo.ConcreteModel()
    m.water = pyo.Param("abc", [1, 2], initialize=10.0, mutable=True)
    m.draw = pyo.Var("abc", [1, 2], domain=pyo.NonNegativeReals)
    m.limit = pyo.Constraint("abc", [1, 2], rule=lambda m, w, t: m.draw[w, t] <= m.water[w, t])
    m.total = pyo.Objective(expr=sum(m.draw.values()), sense=pyo.maximize)
    return hr.from_pyomo(m, ["draw"], ranges([(f"water[{w},{t}]", 6, 12) for w in "abc" for t in (1, 2)]))


@pytest.mark.parametrize(
    ("pool", "budget", "lost"),
    [
        (None, 1, 6),
        ({"all": "limit"}, 1, 1),
        ({"all": "limit"}, 2.5, 2.5),
        ({"all": "limit"}, "full", 6),
        ({"day": "limit[*,?]"}, 1, 2),
        ({"day": ["limit[a,?]", "limit[b,?]"]}, 1, 4),
    ],
)
def test_pooled_rows_share_one_budget(pool, budget, lost):
    design = hr.robust(wells(), 0, budget, pool=pool)
    assert design.objective == pytest.approx(60 - 4 * lost)
    assert design.values.max() <= 10 + 1e-9


def test_pooled_equalities_take_their_side_from_protect():
    design = hr.robust(bakery(), 0, 1, SERVE, pool={"bread": "serve"})
    assert design.values["oven"] == pytest.approx(115)
    assert design.worst[["row", "parameter"]].to_numpy().tolist() == [["bread", "demand[1]"]]
    with pytest.raises(hr.InputError, match=r"pool: give a side.*serve\[0\], serve\[1\]"):
        hr.robust(bakery(), 0, 1, pool={"bread": "serve"})


def test_an_infeasible_budget_names_the_rows_at_odds():
    m = model_with(1, need=5.0, room=6.0)
    m.cost = pyo.Objective(expr=m.x[0] * 1)
    m.enough, m.fits = pyo.Constraint(expr=m.x[0] >= m.need), pyo.Constraint(expr=m.x[0] <= m.room)
    problem = hr.from_pyomo(m, ["x"], ranges([("need", 4, 6), ("room", 5, 7)]))
    assert hr.robust(problem, 0, 0.5).objective == pytest.approx(5.5)
    with pytest.raises(hr.SolveError, match=r"within the bounds: (enough, fits|fits, enough)\. Lower"):
        hr.robust(problem, 0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protect": {"serv": ">="}}, "no constraint or variable 'serv'. Did you mean 'serve'"),
        ({"protect": {"serve": ">"}}, "the side of 'serve' is '>'"),
        ({"pool": ["serve"]}, "pool: expected a name for each pool"),
        ({"pool": {"bread": "sevre"}}, "pool 'bread': there is no constraint 'sevre'"),
        ({"parameters": ["flower"]}, "no parameter 'flower'. Did you mean 'flour'"),
        ({"gap": -1}, "gap: expected a number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.robust(bakery(), **options)


def test_frozen_operation_keeps_the_plan_and_recomputes_the_accounts():
    problem = bakery(accounts=True)
    design = hr.robust(problem, 0, 0.5, SERVE)
    scenarios = pd.DataFrame(
        {"demand[0]": [40, 48, 50], "demand[1]": [60, 60, 70], "flour": [1, 2, 1]}, list("abc")
    )
    frozen = hr.evaluate_frozen(problem, design, scenarios)
    assert frozen.index.tolist() == list("abc")
    assert frozen["violated"].tolist() == [0, 1, 2]
    assert frozen["violation"].tolist() == pytest.approx([0, 3, 5])
    assert frozen["total"].tolist() == pytest.approx([112.5 * 3.5, 112.5 * 4, 112.5 * 3.5])
    with pytest.raises(hr.InputError, match="design: expected what"):
        hr.evaluate_frozen(problem, hr.deterministic(problem), scenarios)
