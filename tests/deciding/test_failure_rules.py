"""Failure rules, against regions that are known."""

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from models import newsvendor


def table(count=1000, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).random((count, 8)), columns=list("abcdefgh"))


def test_a_newsvendor_fails_above_its_order():
    scenarios = hr.sample(problem := newsvendor(), 400)
    outcomes = hr.evaluate(problem, {"order": 130}, scenarios)
    rules = hr.failure_rules(scenarios, outcomes, labels={"demand": "Demand"}, units={"demand": "copies"})
    assert rules[["rule", "coverage", "density"]].to_numpy().tolist() == [["Demand above 130 copies", 1, 1]]
    at_one_price = hr.evaluate(problem, {"order": 130}, scenarios[["demand"]])  # a profit of 5 · demand − 400
    ((poor,),) = hr.failure_rules(scenarios, at_one_price, below=50)["conditions"]
    assert (poor.parameter, poor.below) == ("demand", pytest.approx(90, abs=1.5))  # the rows lie 0.5 apart
    stuck = outcomes.assign(status=np.where(scenarios["price"] > 6.5, "infeasible", "optimal"))
    assert list(hr.failure_rules(scenarios, stuck, failure="infeasible")["rule"]) == ["price above 6.5"]


def test_two_ways_to_fail_give_two_rules():
    x = table(3000)
    rules = hr.failure_rules(x, ((x["a"] > 0.6) & (x["b"] < 0.3)) | (x["c"] > 0.9))
    found = {frozenset(rule.split(" and ")) for rule in rules["rule"]}
    assert found == {frozenset(["a above 0.6", "b below 0.3"]), frozenset(["c above 0.9"])}
    assert rules["joint_coverage"].iloc[-1] == 1 and (rules["density"] == 1).all()


def test_labels_have_no_order_and_weights_count():
    x = table().assign(year=pd.Categorical([str(2000 + row % 10) for row in range(1000)]))
    fails = x["year"].isin(["2001", "2007"]) | (x["a"] > 0.9)
    rules = hr.failure_rules(x, fails, np.where(x["year"] == "2001", 6, 1)).set_index("rule")
    assert rules.loc["year is 2001 or 2007", "coverage"] == pytest.approx(7 / 7.8, abs=0.04)


def test_coverage_and_density_hold_on_fresh_rows():
    errors = []
    for seed in range(10):
        x, fresh = table(400, seed), table(5000, 99)
        fails, truly = (each["a"] + 0.5 * each["h"] > 1 for each in (x, fresh))
        rule = hr.failure_rules(x.drop(columns="h"), fails).iloc[0]
        inside = np.all([condition.holds(fresh) for condition in rule["conditions"]], axis=0)
        errors.append([rule["coverage"] - inside[truly].mean(), rule["density"] - truly[inside].mean()])
    assert (abs(np.mean(errors, axis=0)) < 0.05).all()


def test_idle_parameters_stay_out_of_the_rules():
    x = pd.DataFrame(np.random.default_rng(0).random((600, 150))).add_prefix("p")
    rules = hr.failure_rules(x.drop(columns="p1"), x["p0"] + x["p1"] > 1.5)
    assert {each.parameter for box in rules["conditions"] for each in box} == {"p0"}


def test_noise_and_rare_failures_give_no_rule():
    for seed in range(10):
        x = table(400, seed)
        with pytest.warns(hr.HedgerowWarning, match="No simple rule"):
            assert hr.failure_rules(x.drop(columns="a"), x["a"] > 0.7).empty
    with pytest.warns(hr.HedgerowWarning, match="Only 4 of 400 scenarios fail.*2,500"):
        rules = hr.failure_rules(x, x["a"].rank() > 396)
    assert rules.empty and {"rule", "coverage", "density"} <= set(rules)
    with pytest.raises(hr.InputError, match="rows are not those"):
        hr.failure_rules(x, (x["a"] > 0.5)[:10])
