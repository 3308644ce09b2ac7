"""Labels in every method: drawn evenly, never treated as numbers, and counted by intervals."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import hedgerow as hr
from hedgerow.screening.slopes import slope_ranking, solve_slopes
from weather import STEPS, model, optimum, uncertainty, years

YEARS = years()
LABELS = list(YEARS["year"].unique())


def compiled(folder, series=YEARS, nominal=""):
    return hr.from_pyomo(model(), ["size"], uncertainty(folder, series, nominal), shortfall=["unmet"])


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("years"))


@pytest.fixture(scope="module")
def runs(problem):
    scenarios = hr.sample(problem, 300)
    return scenarios, hr.solve_each(problem, scenarios)["objective"]


def test_each_stretch_of_a_sample_holds_every_year(problem):
    drawn = hr.sample(problem, 60)["weather"]
    assert all(set(drawn[start : start + 6]) == set(LABELS) for start in range(0, 60, 6))
    assert drawn[:7].equals(hr.sample(problem, 7)["weather"])


def test_weights_give_the_shares(tmp_path):
    weights = dict(zip(LABELS, [5, 2, 1, 1, 1, 0], strict=True))
    problem = compiled(tmp_path, YEARS.assign(weight=YEARS["year"].map(weights).where(YEARS["hour"] == 0)))
    assert hr.sample(problem, 100)["weather"].value_counts().to_dict() == {
        k: 10 * w for k, w in weights.items()
    }


def test_a_label_is_given_as_text_or_number_and_nothing_else_is_one(problem):
    solved = hr.solve_each(problem, pd.DataFrame({"weather": ["2006", 2006, 2006.0]}))
    assert solved["objective"].round(6).nunique() == 1
    for wrong in (1, 2006.5, None):
        with pytest.raises(hr.InputError, match="is no label of weather"):
            hr.solve_each(problem, pd.DataFrame({"weather": [wrong]}))


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_saa_is_the_extensive_forms_optimum(problem, method):
    scenarios = hr.sample(problem, 12)
    design = hr.saa(*hr.planner_input(problem, problem.parameter_names, scenarios), method=method, gap=1e-8)
    assert design.objective == pytest.approx(optimum(YEARS, scenarios))


def test_labels_that_look_like_positions_are_still_labels(tmp_path):
    series = years(["2", "0", "1"])
    problem = compiled(tmp_path, series)
    scenarios = hr.sample(problem, 6)
    design = hr.saa(problem, scenarios, cvar_weight=1, cvar_level=0.9, method="extensive", gap=1e-8)
    costs = [optimum(series, scenarios.iloc[[k]], design=design.values) for k in range(6)]
    assert design.scenarios["total"].tolist() == pytest.approx(costs)
    alone = np.mean([optimum(series, scenarios.iloc[[k]]) for k in range(6)])
    assert hr.stochastic_value(problem, scenarios).ws == pytest.approx(alone)


def stated_distances():
    parts = []
    for column in ("demand", "wind"):
        steps = YEARS[column].to_numpy().reshape(-1, STEPS)
        apart = abs(steps[:, None] - steps).mean(axis=2)
        parts.append(apart / apart.max())
    return np.mean(parts, axis=0)


def test_the_mean_scenario_has_the_most_central_year(problem):
    scenarios = pd.DataFrame({"weather": LABELS, "fuel": 5, "demand": 1})
    central = scenarios.iloc[[stated_distances().sum(axis=0).argmin()]]
    assert hr.stochastic_value(problem, scenarios).ev == pytest.approx(optimum(YEARS, central))


def test_dro_moves_probability_between_years_at_the_stated_distance(problem):
    scenarios = hr.grid_support(problem, ["weather"])
    assert scenarios["weather"].tolist() == LABELS
    design = hr.dro(problem, scenarios, 0.2, gap=1e-8)
    whole = scenarios.assign(fuel=5, demand=1)
    costs = [optimum(YEARS, whole.iloc[[k]], design=design.values) for k in range(6)]
    rows = np.kron(np.eye(6), np.ones(6))
    worst = linprog(-np.tile(costs, 6), [stated_distances().ravel()], [0.2], rows, np.full(6, 1 / 6))
    assert design.objective == pytest.approx(-worst.fun)
    shifts = hr.mean_shifts(problem, design, scenarios)
    assert shifts["shift"].idxmax() == f"weather={LABELS[np.argmax(costs)]}"
    assert hr.cross_validate_radius(problem, hr.sample(problem, 12), [0, 0.2], folds=3)["chosen"].sum() == 1


def test_reduction_keeps_each_years_share(problem):
    table, weights = hr.reduce_scenarios(hr.sample(problem, 120), 12)
    assert weights.groupby(table["weather"]).sum().tolist() == pytest.approx([1 / 6] * 6, abs=0.04)


def test_observed_tables_hold_labels(problem, tmp_path):
    (wide := tmp_path / "wide.csv").write_text("weather,fuel\n2006,4\n2009,6\n")
    (long := tmp_path / "long.csv").write_text("scenario,parameter,value\na,weather,2006\nb,weather,2009\n")
    for file in (wide, long):
        assert hr.read_scenarios(file, problem)[0]["weather"].tolist() == ["2006", "2009"]


@pytest.mark.parametrize(
    "plan",
    [
        lambda problem: hr.robust(problem, 1),
        lambda problem: hr.adjustable(problem, 1),
        lambda problem: hr.trust(problem, points=2, checks=4),
    ],
)
def test_robust_plans_say_that_they_hold_in_the_nominal_year_only(problem, plan):
    with pytest.warns(hr.HedgerowWarning) as caught:
        plan(problem)
    assert any(
        "do not cover weather" in str(each.message) and "= 2011" in str(each.message) for each in caught
    )


def test_morris_gives_the_mean_step_between_years(problem, tmp_path):
    two = compiled(tmp_path, YEARS[:12])
    costs = hr.solve_each(problem, pd.DataFrame({"weather": LABELS}))["objective"].to_numpy()
    effects = hr.morris(two, ["objective"], trajectories=4, parameters=["weather"])
    assert effects.mu_star.at["weather", "objective"] == pytest.approx(abs(costs[0] - costs[1]))
    assert effects.mu.isna().all(axis=None)
    step = np.mean([abs(a - b) for a, b in itertools.combinations(costs, 2)])
    effects = hr.morris(problem, ["objective"], trajectories=200, parameters=["weather"])
    assert effects.mu_star.at["weather", "objective"] == pytest.approx(step * 15 / 7, rel=0.15)


def test_slopes_rank_the_weather_though_it_has_no_slope(problem):
    scenarios = hr.sample(problem, 12)
    assert hr.slopes(problem, scenarios).isna().all().tolist() == [True, False, False]
    ranking = slope_ranking(problem, solve_slopes(problem, scenarios, None, 1)).set_index("parameter")
    assert ranking.at["weather", "mu_star"] > ranking.at["demand", "mu_star"] > 0


def test_the_ranking_does_not_depend_on_what_the_years_are_called(runs):
    scenarios, costs = runs
    scenarios = scenarios.assign(idle=pd.Categorical(np.random.default_rng(0).choice(list("abcdefgh"), 300)))
    renamed = scenarios.assign(weather=pd.Categorical(scenarios["weather"].astype(str).str[::-1]))
    first, second = (hr.rank(each, costs, repeats=2) for each in (scenarios, renamed))
    assert first.table.equals(second.table)
    assert "weather" in first.selected
    assert "idle" not in first.selected
    assert first.table.set_index("parameter").at["weather", "direction"] == 0


def test_a_surrogate_predicts_for_a_year_and_for_none_between(problem, runs, tmp_path):
    hr.fit_surrogate(*runs, problem=problem).save(tmp_path)
    surrogate = hr.Surrogate.load(tmp_path)
    asked = pd.DataFrame({"weather": [*LABELS, None]})
    truth = hr.solve_each(problem, asked.fillna("2011"))["objective"]
    assert surrogate.predict(asked)["prediction"].tolist() == pytest.approx(truth.tolist(), rel=0.08)
    assert surrogate.sobol(256).set_index("parameter").at["weather", "total"] > 0.2
    with pytest.raises(hr.InputError, match="is no label"):
        surrogate.predict({"weather": 2006.5})


def test_the_selection_grows_to_hold_the_weather(problem):
    grown = hr.grow_selection(problem, ["fuel"], hr.sample(problem, 12), hr.sample(problem, 24, seed=1))
    assert "weather" in set(grown.table["parameter"])


def seen(problem):
    return set(hr.sample(problem, 24)["weather"])


def test_held_out_years_are_in_no_planning_sample(problem, tmp_path):
    splits = [hr.split_series(problem, seed=seed) for seed in range(8)]
    for planning, test in splits:
        assert (len(seen(test)), seen(planning) | seen(test)) == (2, set(LABELS))
        assert "2011" in seen(planning) - seen(test)
        assert not seen(planning) & seen(test)
    assert len({frozenset(seen(test)) for _, test in splits}) > 1
    assert seen(hr.split_series(problem, [2006, "2010"])[1]) == {"2006", "2010"}
    for labels, message in (([2011, 2006], "is the nominal weather"), ([1999, 2006, 2007], "is no label")):
        with pytest.raises(hr.InputError, match=message):
            hr.split_series(problem, labels)
    with pytest.warns(hr.HedgerowWarning, match="3 series, too few to hold any out"):
        assert len(seen(hr.split_series(compiled(tmp_path, YEARS[:18]))[1])) == 3


def test_an_evaluation_counts_years(problem):
    design = hr.deterministic(problem)
    outcomes = hr.evaluate(problem, design, hr.sample(problem, 60))
    means = outcomes.groupby("weather")["total"].mean()
    assert hr.summarise(outcomes)["total_half_width"] == pytest.approx(2.5706 * means.sem(), rel=1e-4)


def test_intervals_cover_the_mean_of_all_years_as_often_as_they_say():
    """Four years of 50 rows each. Counting rows, about one interval in four would cover it."""
    random, which = np.random.default_rng(0), np.tile(np.arange(4), 50)
    zero = pd.DataFrame({"total": np.zeros(200), "weather": pd.Categorical.from_codes(which, list("abcd"))})
    covered = []
    for _ in range(250):
        totals = random.normal(size=4)[which] + random.normal(size=200)
        gap = hr.paired_difference(zero.assign(total=totals), zero)
        covered.append(abs(gap["mean"]) <= gap["half_width"])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.035)  # 2.5 standard errors
