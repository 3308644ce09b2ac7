"""A series: its labels have no order, and bounds and intervals count them."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr

PEAKS = dict(zip(range(2001, 2007), (30, 80, 10, 60, 90, 40), strict=True))


@pytest.fixture
def problem(tmp_path):
    rows = [(year, hour, peak / hour) for year, peak in PEAKS.items() for hour in (1, 2)]
    pd.DataFrame(rows, columns=["year", "hour", "need"]).to_csv(tmp_path / "years.csv", index=False)
    m = pyo.ConcreteModel()
    m.need = pyo.Param([1, 2], initialize=10, mutable=True)
    m.size, m.unmet = pyo.Var(bounds=(0, None)), pyo.Var([1, 2], bounds=(0, None))
    m.serve = pyo.Constraint([1, 2], rule=lambda m, hour: m.size + m.unmet[hour] >= m.need[hour])
    m.cost = pyo.Objective(expr=m.size + 4 * sum(m.unmet.values()))
    table = pd.DataFrame({"parameter": ["weather"], "series": [str(tmp_path / "years.csv")]})
    return hr.from_pyomo(m, ["size"], table, shortfall=["unmet"])


def test_many_rows_of_few_years_confirm_no_target(problem):
    with pytest.warns(hr.HedgerowWarning, match="6 labels of weather are too few"):
        design = hr.reliable(problem, hr.sample(problem, 48), share=0.2)
    assert not design.confirmed and design.values["size"] >= 80


def test_to_learn_the_year_is_to_learn_everything(problem):
    few, many = (hr.value_of_information(problem, hr.sample(problem, n)).iloc[0] for n in (12, 48))
    assert many["value"] == pytest.approx(many["evpi"]) and many["value"] > 0 and many["parts"] == 3
    assert few["half_width"] > 0 and many["half_width"] > 0.25 * many["value"]
