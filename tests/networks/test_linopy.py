"""linopy models, against linopy's own solve."""

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow.reading.readers import read_model

linopy = pytest.importorskip("linopy")
RANGES = pd.DataFrame(
    {
        "parameter": ["price", "wear", "demand"],
        "nominal": [9, 1.2, 1],
        "low": [6, 1, 0.5],
        "high": [12, 1.5, 1.5],
    }
)


def bakery(values):
    """A profit, with integers, a mask, scaled parts, a term twice, odd labels and a lone variable."""
    m = linopy.Model()
    sites, days = (
        pd.Index(["St. Gallen", "a,b"], name="site"),
        pd.date_range("2030-01-01", periods=3, name="day"),
    )
    ovens = m.add_variables(0, 4, coords=[sites], name="ovens", integer=True)
    opened = pd.DataFrame([[True, True, False], [True, True, True]], sites, days)
    sold = m.add_variables(0, coords=[sites, days], name="sold", mask=opened, scaling=8.0)
    advert = m.add_variables(binary=True, name="advert")
    m.add_constraints(sold + sold <= 20 / values["wear"] * ovens, name="capacity", mask=opened, scaling=0.25)
    m.add_constraints(
        sold.sum("site") - 5 * advert <= pd.Series([30, 50, 20], days) * values["demand"], name="demand"
    )
    m.add_objective(values["price"] * sold.sum() - 90 * ovens.sum() - 40 * advert, sense="max")
    m.objective.scaling = 0.5
    return m


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_random_scenarios_have_linopys_objective():
    problem = hr.from_function(bakery, ["ovens"], RANGES)
    scenarios = hr.sample(problem, 2, seed=3)
    models = [bakery(values) for values in scenarios.to_dict("records")]
    for model in models:
        model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
    assert problem.rebuilt is None
    assert [name.labels for name in problem.first_stage_names] == [("St. Gallen",), ("a,b",)]
    assert "sold[St. Gallen,2030-01-02]" in problem.columns
    assert "sold[St. Gallen,2030-01-03]" not in problem.columns
    expected = [model.objective.value for model in models]
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(expected, rel=1e-6)


def test_what_is_not_linear_is_refused_by_name():
    m = linopy.Model()
    x = m.add_variables(0, 1, coords=[pd.Index(np.arange(3), name="i")], name="weights")
    m.add_variables(1, 2, name="flow", semi_continuous=True)
    m.add_sos_constraints(x, sos_type=2, sos_dim="i")
    m.add_objective((x * x).sum())
    with pytest.raises(hr.InputError, match=r"(?s)quadratic.*semi-continuous.*flow.*ordered sets.*weights"):
        read_model(m)
