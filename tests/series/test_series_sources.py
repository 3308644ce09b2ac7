"""Series from each source and in each form of file, against optima that SciPy or PyPSA find."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
import weather
from hedgerow.diagnosis.guard import guard
from hedgerow.diagnosis.undefined import undefined_formulas
from hedgerow.model.storage import problem_from_bytes, problem_to_bytes
from hedgerow.reading.network.parameters import Inputs
from hedgerow.reading.pyomo_model.compiler import PyomoSource
from hedgerow.reading.series import read_series
from hedgerow.reading.uncertainty import read_uncertainty
from weather import model, optimum, uncertainty, years

YEARS = years()


def compiled(table, source=None):
    return hr.from_pyomo(source or model(), ["size"], table, shortfall=["unmet"])


def agrees(problem, series=YEARS):
    scenarios = hr.sample(problem, 6, seed=3)
    expected = [optimum(series, scenarios.iloc[[k]]) for k in range(len(scenarios))]
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(expected, rel=1e-8)


def test_a_pyomo_param_takes_each_year_and_a_factor_on_top(tmp_path):
    problem = compiled(uncertainty(tmp_path, YEARS))
    agrees(problem_from_bytes(problem_to_bytes(problem)))
    assert problem.atoms.count == 1 + 3 + 2 * 6  # however many steps there are


@pytest.mark.parametrize(("cell", "label"), [("", "2011"), ("2009", "2009")])
def test_the_nominal_year_is_the_named_one_or_else_the_first(tmp_path, cell, label):
    nominal = pd.DataFrame({"weather": [label], "fuel": 5, "demand": 1})
    design = hr.deterministic(compiled(uncertainty(tmp_path, YEARS, cell)))
    assert design.objective == pytest.approx(optimum(YEARS, nominal))


def test_pyomo_itself_agrees_and_the_model_is_left_as_it_was(tmp_path):
    source = PyomoSource(own := model(), ["size"], uncertainty(tmp_path, YEARS), ["unmet"], build=model)
    assert guard(source, hr.deterministic(source.problem)) == 3
    assert not source.route
    assert pyo.value(own.demand[0]) == 50


def test_a_series_that_is_baked_into_a_model_is_read_by_building_it_again(tmp_path):
    def baked():
        m = model()
        m.del_component(m.turbines)
        m.turbines = pyo.Constraint(m.hours, rule=lambda m, t: m.blown[t] <= m.wind[t].value * m.size["wind"])
        return m

    agrees(PyomoSource(baked(), ["size"], uncertainty(tmp_path, YEARS), ["unmet"], build=baked).problem)


def test_slices_of_an_abstract_model_with_a_profit_and_odd_labels(tmp_path):
    m = pyo.AbstractModel()
    m.days = pyo.Set(initialize=["Mon", "Tue", "Wed"])
    m.visits = pyo.Param(m.days, ["shop", "web"], initialize=1.0)
    m.stock, m.sold = pyo.Var(bounds=(0, 99)), pyo.Var(m.days, bounds=(0, None))
    m.wanted = pyo.Constraint(m.days, rule=lambda m, d: m.sold[d] <= m.visits[d, "web"] + m.visits[d, "shop"])
    m.held = pyo.Constraint(m.days, rule=lambda m, d: m.sold[d] <= m.stock)
    m.profit = pyo.Objective(
        rule=lambda m: sum(k * m.sold[d] for k, d in enumerate(m.days, 1)), sense=pyo.maximize
    )
    rows = ["1.10,Mon,1", "1.10,Tue,0", "1.10,Wed,0", "1.1,Mon,0", "1.1,Wed,5", "1.1,Tue,0"]
    (tmp_path / "weeks.csv").write_text("\n".join(['week,day,"visits[*,web]"', *rows]))
    problem = hr.from_pyomo(
        m, ["stock"], pd.DataFrame({"parameter": ["mood"], "series": [tmp_path / "weeks.csv"]})
    )
    solved = hr.solve_each(problem, pd.DataFrame({"mood": ["1.10", "1.1"]}))
    assert solved["objective"].tolist() == pytest.approx([6 + 1, 6 + 3 * 5])


def test_a_function_is_given_arrays_and_keeps_the_fast_route(tmp_path):
    def build(values):
        assert values["weather"] in set(YEARS["year"])
        assert values["demand"].shape == (weather.STEPS,)
        return model(values)

    with pytest.warns(hr.HedgerowWarning, match="change nothing in the model: Wind"):
        problem = hr.from_function(build, ["size"], uncertainty(tmp_path, YEARS.assign(Wind=YEARS["wind"])))
    assert problem.rebuilt is None
    agrees(problem)


def test_a_function_that_clips_in_other_years_only_is_built_for_each_scenario(tmp_path):
    cap, calm = 1.02 * YEARS["demand"].max(), YEARS.groupby("year")["demand"].max().idxmin()
    assert 1.1 * YEARS.loc[YEARS["year"] == calm, "demand"].max() < cap
    with pytest.warns(hr.HedgerowWarning, match="built for each scenario.*weather"):
        problem = hr.from_function(
            lambda values: model(values | {"demand": values["demand"].clip(max=cap)}),
            ["size"],
            uncertainty(tmp_path, YEARS, calm),
        )
    peak = YEARS.loc[YEARS["demand"].idxmax(), "year"]
    scenario = pd.DataFrame({"weather": [peak], "fuel": 5, "demand": 1.1})
    clipped = YEARS.assign(demand=YEARS["demand"].clip(upper=cap / 1.1))
    assert hr.saa(problem, scenario).objective == pytest.approx(optimum(clipped, scenario))


def test_two_series_are_drawn_and_set_independently(tmp_path):
    YEARS.drop(columns="demand").to_csv(tmp_path / "wind.csv", index=False)
    YEARS.drop(columns="wind")[:18].to_csv(tmp_path / "load.csv", index=False)
    (table := tmp_path / "u.csv").write_text("parameter,series\nblowing,wind.csv\nusing,load.csv\n")
    mixed = YEARS[-6:].assign(demand=YEARS["demand"][6:12].to_numpy())
    expected = optimum(mixed, pd.DataFrame({"weather": ["2008"], "fuel": 5, "demand": 1}))
    for problem in (compiled(table), hr.from_function(lambda v: model(v | {"fuel": 5}), ["size"], table)):
        assert problem.rebuilt is None
        solved = hr.solve_each(problem, pd.DataFrame({"blowing": [2008], "using": [2006]}))
        assert solved["objective"][0] == pytest.approx(expected)


def test_a_network_has_pypsas_objective_in_a_year(tmp_path):
    pypsa = pytest.importorskip("pypsa")

    def network(demand, **wind):
        n = pypsa.Network()
        n.set_snapshots(range(weather.STEPS))
        n.add("Bus", "bus")
        n.add("Load", "town", bus="bus", p_set=demand)
        n.add("Load", "mill", bus="bus", p_set=7.0)
        n.add("Generator", "wind", bus="bus", p_nom_extendable=True, capital_cost=9, **wind)
        n.add("Generator", "gas", bus="bus", p_nom_extendable=True, capital_cost=4, marginal_cost=5)
        return n

    names = {"demand": "loads.p_set[town]", "wind": "generators.p_max_pu[wind]"}
    YEARS[:12].rename(columns=names).to_parquet(tmp_path / "years.parquet")
    (table := tmp_path / "u.csv").write_text("parameter,series,low,high\nweather,years.parquet,,\n")
    problem = hr.from_pypsa(network(1.0), uncertain=table)
    own = network(YEARS["demand"][6:12].to_numpy(), p_max_pu=YEARS["wind"][6:12].to_numpy())
    own.optimize(log_to_console=False, include_objective_constant=False)
    solved = hr.solve_each(problem, pd.DataFrame({"weather": [2006]}))
    assert problem.rebuilt is None
    assert solved["objective"][0] == pytest.approx(own.objective)

    # PyPSA takes seconds for each build, so a factor is followed only as far as the network.
    table.write_text(table.read_text() + "loads.p_set[town],,0.9,1.1\n")
    inputs = Inputs.of(scaled := network(1.0), read_uncertainty(table))
    inputs.apply(scaled, {"weather": "2006", "loads.p_set[town]": 1.07})
    assert scaled.loads_t.p_set["town"].tolist() == pytest.approx((1.07 * YEARS["demand"][6:12]).tolist())


def hours(spelling):
    return YEARS.assign(hour=YEARS["hour"].map(dict(enumerate(spelling))))


def shuffled(table):
    return table.sample(frac=1, random_state=1)


FORMS = {
    "shuffled": lambda file: shuffled(YEARS).to_csv(file, index=False),
    "pandas' index": lambda file: YEARS.to_csv(file),
    "floats": lambda file: YEARS.astype(float).to_csv(file, index=False),
    "semicolons": lambda file: YEARS.to_csv(file, sep=";", decimal=",", index=False),
    "workbook": lambda file: YEARS.astype({"year": int}).to_excel(file, index=False, engine="openpyxl"),
    "parquet": lambda file: shuffled(YEARS).astype({"year": int}).to_parquet(file),
    "parquet's index": lambda file: YEARS.set_index(["year", "hour"]).to_parquet(file),
    "t10": lambda file: shuffled(hours(f"t{k}" for k in range(7, 13))).to_csv(file, index=False),
    "clock": lambda file: shuffled(hours(f"{k}:30" for k in range(7, 13))).to_csv(file, index=False),
    "dates": lambda file: shuffled(hours(pd.date_range("2001-01-31 21:00", periods=6, freq="h"))).to_parquet(
        file
    ),
    "autumn": lambda file: shuffled(
        hours(pd.date_range("2021-10-31 01:30", periods=6, freq="30min", tz="Europe/Zurich"))
    ).to_csv(file, index=False),
    "day first": lambda file: hours(["30.1.", "31.1.", "1.2.", "2.2.", "3.2.", "4.2."]).to_csv(
        file, index=False
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_same_series(tmp_path, form):
    FORMS[form](file := tmp_path / "years.xlsx")
    series = read_series("weather", file)
    assert list(series.columns) == ["demand", "wind"]
    assert sorted(series.labels) == sorted(set(YEARS["year"]))
    for label, steps in zip(series.labels, series.columns["demand"], strict=True):
        assert steps.tolist() == YEARS.loc[YEARS["year"] == label, "demand"].tolist()


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (YEARS.drop(index=8), "year 2006 has 5 steps, and 2011 has 6"),
        (YEARS.replace({"hour": {3: 2}}), "row 5: year 2011 already has the hour 2"),
        (YEARS[YEARS["hour"] < 5], "has 5 steps under each label, but demand has 6 entries"),
        (YEARS.rename(columns={"wind": "wnd"}), "column 'wnd'.*no such Param.*'wind'"),
        (YEARS.assign(wind=YEARS["wind"].mask(YEARS.index == 7)), "row 9, column 'wind': the cell is empty"),
        (
            YEARS.assign(wind=YEARS["wind"].mask(YEARS.index == 7, 1.5)),
            r"weather = 2006 takes wind\[1\] to 1.5",
        ),
        (YEARS.assign(weight=YEARS["hour"]), "weight of 2011.* differs between rows"),
        (YEARS[["year", "demand"]], "expected a column of labels, one of steps"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, series, message):
    with pytest.raises(hr.InputError, match=message):
        compiled(uncertainty(tmp_path, series))


def test_a_series_takes_no_range_no_unknown_nominal_and_no_correlation(tmp_path):
    with pytest.raises(hr.InputError, match="'nominal' is '1999', which is no label"):
        compiled(uncertainty(tmp_path, YEARS, "1999"))
    with pytest.raises(hr.InputError, match="a series has no range"):
        compiled(pd.DataFrame({"parameter": ["weather"], "series": [tmp_path / "years.csv"], "low": [1]}))
    pairs = pd.DataFrame({"first": ["weather"], "second": ["fuel"], "correlation": [0.5]})
    with pytest.raises(hr.InputError, match="no order"):
        hr.from_pyomo(model(), ["size"], uncertainty(tmp_path, YEARS), correlation=pairs)


def test_a_division_by_zero_in_one_year_is_found(tmp_path):
    m = model()
    m.reserve = pyo.Constraint(expr=m.size["gas"] >= 1 / m.wind[0])
    series = YEARS.assign(wind=np.where(YEARS.index == 12, 0, 0.5))
    assert "undefined at weather = 2009" in undefined_formulas(compiled(uncertainty(tmp_path, series), m))[0]
