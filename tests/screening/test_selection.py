import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.screening.selection import baseline, select
from hedgerow.screening.targets import default_targets, stress_targets
from models import newsvendor, ranges


@pytest.fixture(scope="module")
def problem():
    m = pyo.ConcreteModel()
    m.rent, m.need = pyo.Param(initialize=1, mutable=True), pyo.Param("abcd", initialize=1, mutable=True)
    m.size, m.extra = pyo.Var("wxyz", bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.serve = pyo.Constraint(expr=sum(m.size.values()) + m.extra >= sum(m.need.values()))
    m.cost = pyo.Objective(expr=m.rent * sum(m.size.values()) + 2 * m.extra)
    return hr.from_pyomo(m, ["size"], ranges(rent=(0, 2), need=(0, 2)).assign(each=["", "yes"]))


def table(floor, **scores):
    names = [name if name == "rent" else f"need[{name}]" for name in scores]
    columns = {"parameter": names, "rank": range(1, len(names) + 1), "score": scores.values()}
    return pd.DataFrame(columns).assign(floor=floor, target="size")


RANKINGS = {
    "design": table(0.05, rent=0.5, a=0.3, b=0.16, c=0.04, d=0.0),
    "stress": table(0.001, d=0.9, a=0.095, c=0.005, b=0.0, rent=0.0),
}


def picks(problem, **options):
    return [
        name.removeprefix("need[").removesuffix("]")
        for name in select(problem, RANKINGS, **options)["parameter"]
    ]


def test_auto_takes_from_both_lists_what_is_above_floor_and_threshold(problem):
    selection = select(problem, RANKINGS)
    assert picks(problem) == ["d", "a", "b"]
    assert selection["strength"].tolist() == pytest.approx([0.9, 0.6, 0.32])
    assert selection["reason"][1].startswith("number 2 in the design ranking")
    assert picks(problem, threshold=0.001) == ["d", "a", "b", "c"]


def test_top_keep_and_drop(problem):
    assert picks(problem, top=2) == ["d", "a"]
    assert picks(problem, top=2, drop="need[a]") == ["d", "b"]
    assert picks(problem, top=1, keep=["rent", "need[b]", "need[d]"]) == ["d", "b", "rent"]
    assert "no better than noise" in select(problem, RANKINGS, top=9)["reason"].iloc[-1]


def test_first_stage_parameters_are_picked_only_on_request(problem):
    selection = select(problem, RANKINGS, first_stage=True)
    assert selection.set_index("parameter")["stage"].head(2).to_dict() == {
        "need[d]": "second",
        "rent": "first",
    }


def test_a_selection_is_never_empty(problem):
    with pytest.warns(hr.HedgerowWarning, match="No parameter clearly matters"):
        assert picks(problem, threshold=1) == ["d"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["rnt"], "drop": ["need[e]"]}, "2 problems"),
        ({"keep": ["need[a]"], "drop": ["need"]}, r"both name need\[a\]"),
        ({"drop": ["need"]}, "No parameter is left"),
        ({"top": "all"}, "'auto' or an integer"),
        ({"top": 0}, "at least 1"),
    ],
)
def test_bad_options_are_refused(problem, options, message):
    with pytest.raises(hr.InputError, match=message):
        select(problem, RANKINGS, **options)


def test_the_baseline_ignores_the_objective_and_the_first_stage(problem):
    importance = pd.concat([RANKINGS["design"], RANKINGS["stress"].assign(target="objective")])
    assert baseline(problem, importance, top=2)["parameter"].tolist() == ["need[a]", "need[b]"]


def test_default_targets_skip_constants_and_copies(problem):
    sizes = {"size[w]": [0, 5, 0, 5], "size[x]": [1, 3, 1, 3], "size[y]": 4, "size[z]": [7, 7, 8, 9]}
    assert default_targets(problem, pd.DataFrame({"status": "optimal", **sizes})) == [
        "objective",
        "size[w]",
        "size[z]",
    ]


def test_the_stress_run_learns_from_infeasible_scenarios():
    status = ["optimal"] * 25 + ["infeasible"] * 5 + ["limit"]
    outcomes = pd.DataFrame({"status": status, "total": 5.0, "penalty": 1.0, "shortfall": 0.0})
    targets = stress_targets(outcomes)
    assert targets.count().to_dict() == {"cost": 25, "infeasible": 30}
    assert targets.sum().to_dict() == {"cost": 100, "infeasible": 5}


def test_regret_matches_the_newsvendor_formula():
    problem = newsvendor()
    scenarios, validation = hr.sample(problem, 300, sampler="sobol"), hr.sample(problem, 2000, seed=1)
    trace = hr.trace_regret(
        problem, [["price"], ["demand"], ["demand", "price"]], scenarios, validation, limit=0.02
    )
    # Demand is uniform on 60..160. At the mean price 5.5 the best order is its (7.5 - 3) / 7.5 quantile, 120.
    # Blind to demand, the plan orders 100, and loses 7.5 / 100 * 20² / 2.
    assert trace["regret"][0] == pytest.approx(15, abs=2 * trace["half_width"][0])
    assert trace["within_limit"].tolist() == [False, True]
