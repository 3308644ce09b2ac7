import warnings

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.model.derivatives import gradient
from hedgerow.model.formulas import FUNCTIONS, Tape, apply
from hedgerow.screening.slopes import slope_ranking, solve_slopes
from hedgerow_stages import open_results
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study
from models import newsvendor, random_model, ranges, swiss


def differences(problem, scenarios, design=None, step=1e-5):
    """Central differences of the optimum, found by solving again."""

    def optimum(table):
        if design is None:
            return hr.solve_each(problem, table)["objective"]
        return hr.evaluate(problem, design, table)["total"]

    return pd.DataFrame(
        {
            name: (
                optimum(scenarios.assign(**{name: column + step}))
                - optimum(scenarios.assign(**{name: column - step}))
            )
            / (2 * step)
            for name, column in scenarios.items()
        }
    )


@pytest.mark.parametrize("integers", [0, 3])
def test_slopes_are_the_finite_differences_of_random_models(integers):
    compared = 0
    for seed in range(7):
        problem = random_model(seed, integers)[1]
        scenarios = hr.sample(problem, 6, seed=seed)
        solved = hr.solve_each(problem, scenarios).query("status == 'optimal'")
        designs = [None, *(row[problem.first_stage_names] for _, row in solved.head(1).iterrows())]
        for design in designs:
            rows = scenarios if design is None else scenarios.drop(solved.index[0])  # its own is a kink
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", hr.HedgerowWarning)
                found = hr.slopes(problem, rows, design)
            expected = differences(problem, rows, design)
            np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)
            compared += expected.notna().all(axis=1).sum()
    assert compared > 15


def test_the_newsvendor_by_hand():
    scenarios = pd.DataFrame({"demand": [80.0, 120.0], "price": [5.0, 6.0]}, index=["low", "high"])
    free, held = hr.slopes(newsvendor(), scenarios), hr.slopes(newsvendor(), scenarios, {"order": 100})
    assert free.index.tolist() == ["low", "high"] and free.columns.tolist() == ["demand", "price"]
    np.testing.assert_allclose(free, [[5 - 3, 80], [6 - 3, 120]])
    np.testing.assert_allclose(held, [[5, 80], [-2, 100]])
    assert hr.slopes(newsvendor(), scenarios[:0]).shape == (0, 2)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_function_has_its_derivative(function):
    tape, random = Tape(3), np.random.default_rng(0)
    a, b, c = map(tape.parameter, range(3))
    count = 3 if function == "if" else getattr(FUNCTIONS[function], "nin", 1)
    first = apply("less", a, b) if function == "if" else a * b + 1.0 * (function == "acosh")
    apply(function, *[first, 2 * c - a, a / c][:count])
    atoms, points = tape.freeze(), random.uniform(0.2, 0.9, (8, 3))
    points[:, 2] += 0.5
    weights = random.normal(size=(atoms.count, 8))
    changes = [atoms.evaluate(points + step) - atoms.evaluate(points - step) for step in 1e-6 * np.eye(3)]
    expected = np.transpose([(weights * change).sum(axis=0) / 2e-6 for change in changes])
    np.testing.assert_allclose(gradient(atoms, points, weights), expected, rtol=1e-5, atol=1e-7)


def plant(domain=pyo.Reals, unit=1.0):
    """A capped size that must cover the demand, with an accounting variable and an annuity."""
    m = pyo.ConcreteModel()
    m.rate, m.demand, m.cap = (pyo.Param(initialize=value, mutable=True) for value in (0.05, 7.5, 12))
    m.size, m.spent = pyo.Var(domain=domain, bounds=(0, m.cap)), pyo.Var()
    m.made = pyo.Var(bounds=(0, None))
    m.books = pyo.Constraint(expr=m.size * 100 * m.rate / (1 - (1 + m.rate) ** -20) - m.spent == 0)
    m.room = pyo.Constraint(expr=m.made <= m.size)
    m.serve = pyo.Constraint(expr=unit * m.demand == unit * m.made)
    m.cost = pyo.Objective(expr=(m.spent + 2 * m.made) / unit)
    return hr.from_pyomo(m, ["size"], ranges(rate=(0.02, 0.08), demand=(5, 10), cap=(11, 13)))


@pytest.mark.parametrize("unit", [1.0, 1e-7, 1e7])
def test_slopes_pass_through_accounting_variables_in_any_units(unit):
    scenarios = hr.sample(plant(), 4)
    expected = differences(plant(), scenarios)
    np.testing.assert_allclose(unit * hr.slopes(plant(unit=unit), scenarios), expected, rtol=1e-6, atol=1e-6)


def test_integers_are_held_and_it_says_so():
    problem, scenario = plant(pyo.Integers), pd.DataFrame({"demand": [7.5]})
    with pytest.warns(hr.HedgerowWarning, match="integers held"):
        assert hr.slopes(problem, scenario)["demand"][0] == pytest.approx(2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert hr.slopes(problem, scenario, {"size": 9})["demand"][0] == pytest.approx(2)
        assert hr.slopes(problem, scenario, relax=True)["demand"][0] == pytest.approx(2 + 8.0242587)


def test_a_failed_scenario_keeps_its_row_and_is_named():
    scenarios = pd.DataFrame({"demand": [6.0, 9.0, 6.0], "cap": [12.0, 12.0, 7.0]}, index=list("abc"))
    with pytest.warns(hr.HedgerowWarning, match=r"2 of 3 .*2 infeasible; rows b, c"):
        found = hr.slopes(plant(), scenarios, {"size": 8})
    assert found.isna().all(axis=1).tolist() == [False, True, True]
    ranking = slope_ranking(plant(), solve_slopes(plant(), scenarios, {"size": 8}, 1)).set_index("parameter")
    assert ranking.loc["demand", "mu_star"] == pytest.approx(2 * 5)


def test_a_model_that_is_built_for_each_scenario_says_why_it_has_none():
    def build(values):
        m = pyo.ConcreteModel()
        m.size, m.made = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(values["demand"], None))
        m.room = pyo.Constraint(expr=m.made <= m.size)
        m.cost = pyo.Objective(expr=(3 if values["demand"] > 8 else 2) * m.size)
        return m

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hr.HedgerowWarning)
        problem = hr.from_function(build, ["size"], ranges(demand=(5, 10)).assign(nominal=7))
    with pytest.raises(hr.InputError, match="Slopes need each of the model's numbers as a formula"):
        hr.slopes(problem, hr.sample(problem, 2))


def test_the_swiss_slopes_predict_a_small_move_of_all_parameters_whatever_the_workers():
    problem = swiss()
    scenarios = hr.sample(problem, 10)
    move = 1e-6 * (hr.sample(problem, 10, seed=1) - scenarios)
    found = hr.slopes(problem, scenarios, relax=True)
    ends = [hr.solve_each(problem, scenarios + side * move, relax=True)["objective"] for side in (1, -1)]
    np.testing.assert_allclose((found * move).sum(axis=1), (ends[0] - ends[1]) / 2, rtol=1e-3)
    pd.testing.assert_frame_equal(found, hr.slopes(problem, scenarios, jobs=2, relax=True), check_exact=True)


def test_a_study_on_slopes_alone_has_a_whole_report(tiny):
    lean = ["select.method=slopes", "sample.enabled=false", "morris.trajectories=0", "dro.enabled=false"]
    study = Study.open(
        tiny,
        assignments=[
            *lean,
            "decide.enabled=false",
            "robust.enabled=false",
            "evaluate.distributions=[uniform]",
        ],
    )
    run_study(study)
    with pytest.warns(hr.HedgerowWarning, match="out of date"):  # params.yaml lacks the assignments
        results = open_results(tiny)
    assert set(study.selected) >= {"demand[bread]", "demand[cake]"} and "rent[cake]" not in study.selected
    assert not any(study.stored(name).enabled for name in ("solve", "stress", "tune", "rank", "surrogate"))
    assert len(study.stored("report").table("inputs.csv")) == 6
    assert "slopes" in results.plots and "The selection holds" in repr(results)


def test_the_report_shows_where_the_three_agree(tiny_done):
    table = open_results(tiny_done).table("select/agreement.csv").set_index("parameter")
    assert table.loc["demand[bread]", "votes"] == 3
    assert "Where the rankings agree" in (tiny_done / "artifacts" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "settings", [["sample.enabled=false"], ["select.method=slopes", "slopes.enabled=false"]]
)
def test_a_method_that_is_switched_off_is_refused_at_once(tiny, hedgerow, settings):
    result = hedgerow("check", tiny, *(f"--set={each}" for each in settings))
    assert result.code == 2 and "enabled is false" in result.text
