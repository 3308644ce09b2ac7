"""NGBD against the extensive form and brute force, on problems whose relaxation misleads."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic.ngbd import search
from hedgerow.solving import clock


def each(name, low, high):
    return pd.DataFrame({"parameter": [name], "low": [low], "high": [high], "each": ["yes"]})


def plants(seed):
    """Plants with a least load and a start-up cost. The seed picks the sense, the scale and the bounds."""
    random = np.random.default_rng(seed)
    complete, scale, sign = seed % 3 != 1, 10.0 ** random.integers(-3, 6), (-1) ** seed
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(4), initialize=1.0, mutable=True)
    factors = itertools.cycle([*m.p.values(), 1, 1, 1])

    def doubtful(low, high):
        return random.uniform(low, high) * next(factors)

    limits = [(0, 1), (-2, 3), (0, None if seed % 4 == 2 else 5)]
    m.x = pyo.Var(range(3), bounds=lambda m, j: limits[j], domain=pyo.Integers)
    m.size = pyo.Var(range(3))
    m.tie = pyo.Constraint(range(3), rule=lambda m, j: 2 * (m.x[j] - limits[j][0]) == 0.8 * m.size[j])
    m.space = pyo.Constraint(expr=doubtful(1, 2) * m.x[0] + m.p[0] * m.x[1] <= 5)
    m.on, m.y = pyo.Var(range(3), range(2), domain=pyo.Binary), pyo.Var(range(3), range(2), bounds=(0, None))
    m.lorries = pyo.Var(range(2), domain=pyo.NonNegativeIntegers, bounds=(0, None if complete else 0))
    m.spilt = pyo.Var(range(2), bounds=(0, None if complete else 1))
    m.rows = pyo.ConstraintList()
    for j, k in m.y:
        m.rows.add(m.y[j, k] <= doubtful(0.6, 1.2) * m.size[j])
        m.rows.add(m.y[j, k] <= 20 * m.on[j, k])
        m.rows.add(m.y[j, k] >= 0.4 * m.size[j] - 20 * (1 - m.on[j, k]))
    for k in range(2):
        m.rows.add(sum(m.y[:, k]) + 3 * m.lorries[k] - m.spilt[k] == doubtful(2, 9))
    cost = sum(doubtful(1, 3) * each for each in [*m.size.values(), *m.y.values(), *m.on.values()])
    cost += 25 * sum(m.lorries.values()) + sum(m.spilt.values()) - 30 * (seed % 5 == 0) * m.p[1]
    m.goal = pyo.Objective(expr=sign * scale * cost, sense=sign)
    return hr.from_pyomo(m, ["x", "size"], each("p", 0.5, 1.6))


def assert_agree(problem, plan):
    exact, found = plan(method="extensive", gap=1e-9), plan(method="ngbd", gap=1e-7)
    assert (found.status, found.algorithm) == ("optimal", "ngbd") and found.gap <= 1e-7
    assert found.objective == pytest.approx(exact.objective, rel=5e-7)
    bounds = found.history["bound"]
    assert (problem.sign * (bounds - exact.objective) <= 1e-7 * abs(exact.objective)).all()
    return found


@pytest.mark.parametrize("seed", range(6))
def test_saa_equals_the_extensive_form(seed):
    problem = plants(seed)
    scenarios, weights = hr.sample(problem, 4, seed=seed), np.array([1, 0, 2, 3])
    found = assert_agree(problem, lambda **options: hr.saa(problem, scenarios, weights, **options))
    totals = hr.evaluate(problem, found, scenarios[weights > 0])["total"]
    assert found.scenarios["total"][weights > 0].tolist() == pytest.approx(totals.tolist(), rel=2e-6)


@pytest.mark.parametrize("seed", [8, 9])
def test_cvar_and_dro_equal_the_extensive_form(seed):
    problem = plants(seed)
    scenarios, risk = hr.sample(problem, 3, seed=seed), {"cvar_weight": seed / 10, "cvar_level": 0.6}
    assert_agree(problem, lambda **options: hr.saa(problem, scenarios, **risk, **options))
    assert_agree(problem, lambda **options: hr.dro(problem, scenarios, 0.1, **options))


def test_workers_change_nothing():
    problem = plants(0)
    one, two = (hr.saa(problem, hr.sample(problem, 3), jobs=jobs, method="ngbd") for jobs in (1, 2))
    assert one.history.equals(two.history) and one.values.equals(two.values)


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
@pytest.mark.parametrize("ticks", [1, 30, 90])
def test_the_bound_holds_wherever_the_clock_stops(monkeypatch, ticks):
    problem = plants(4)
    scenarios = hr.sample(problem, 3)
    best = hr.saa(problem, scenarios, gap=1e-9, method="extensive").objective
    monkeypatch.setattr(clock, "now", itertools.count().__next__)
    design = hr.saa(problem, scenarios, method="ngbd", time_limit=ticks)
    assert design.status == "limit" and design.bound < best <= design.objective * (1 + 1e-9)
    assert hr.evaluate(problem, design, scenarios)["total"].mean() == pytest.approx(design.objective, 2e-5)


def pairs(most=7, domain=pyo.NonNegativeIntegers, price=1):
    """Guests and staff must fill tables of two exactly, which the relaxation cannot see."""
    m = pyo.ConcreteModel()
    m.guests = pyo.Param(initialize=4, mutable=True)
    m.staff, m.tables = pyo.Var(domain=domain, bounds=(0, most)), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.seat = pyo.Constraint(expr=2 * m.tables == m.guests + m.staff)
    m.cost = pyo.Objective(expr=price * m.staff + m.tables)
    return hr.from_pyomo(m, ["staff"], each("guests", 1, 9).drop(columns="each"))


def guests(**counts):
    return pd.DataFrame({"guests": counts}, dtype=float)


def test_a_design_that_only_the_relaxation_can_operate_is_passed_over():
    design = hr.saa(pairs(), guests(few=3, many=7), method="ngbd")
    assert (design.values["staff"], design.objective) == (1, pytest.approx(4))


@pytest.mark.parametrize("most", [7, None])
def test_the_scenarios_that_no_design_serves_are_named(most):
    with pytest.raises(hr.SolveError, match="scenario odd: seat; scenario even: seat"):
        hr.saa(pairs(most), guests(odd=3, even=4), method="ngbd")
    with pytest.raises(hr.SolveError, match=r"hold: scenario half: seat\."):
        hr.saa(pairs(most), guests(odd=3, half=4.5), method="ngbd")


def test_a_continuous_first_stage_is_refused_and_left_to_the_extensive_form():
    problem = pairs(domain=pyo.Reals)
    with pytest.raises(hr.InputError, match=r"finite steps.*staff is continuous"):
        hr.saa(problem, guests(few=3), method="ngbd")
    assert hr.saa(problem, guests(**{f"day {k}": 3 for k in range(400)})).algorithm == "extensive"


def test_auto_decomposes_many_scenarios_and_hands_over_if_that_is_slow(monkeypatch):
    problem, log = pairs(), []
    scenarios = pd.DataFrame({"guests": np.resize([3.0, 5, 9], 150)})
    assert hr.saa(problem, scenarios[:3]).algorithm == "extensive"
    design = hr.saa(problem, scenarios)
    monkeypatch.setattr(search._Search, "effort", property(lambda self: 1e9 * (self.primal.solves > 0)))
    with hr.running(log=log.append):
        handed = hr.saa(problem, scenarios)
    assert design.algorithm == "ngbd" and any("takes over" in line for line in log)
    assert (handed.status, handed.objective) == ("optimal", pytest.approx(design.objective, rel=1e-4))


@pytest.mark.parametrize("seed", range(3))
def test_the_boxes_around_a_design_hold_every_other_design_once(seed):
    lower, upper = np.array([0.0, -2, 1, 0]), np.array([1.0, 2, 1, 3])
    point = np.random.default_rng(seed).integers(lower, upper + 1).astype(float)

    def points(lower, upper):
        return list(itertools.product(*map(np.arange, lower, upper + 1)))

    found = [each for box in search._around(point, lower, upper) for each in points(*box)]
    assert sorted([*found, tuple(point)]) == points(lower, upper)
