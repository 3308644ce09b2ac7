"""Results that are flat, empty or single-valued still make a report."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from hedgerow_stages.report.axes import finish, plot_histogram
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

MODEL = """import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.demand = pyo.Param(initialize=10.0, mutable=True)
m.order, m.extra = pyo.Var(bounds=(0, 99)), pyo.Var(bounds=(0, {most}))
m.serve = pyo.Constraint(expr=m.order + m.extra >= m.demand)
m.cost = pyo.Objective(expr={cost})
"""
OFF = ("tune", "surrogate", "robust", "decide", "saa", "dro")
SETTINGS = {
    "model": {"file": "model.py", "first_stage": ["order"]},
    "run": {"jobs": 1},
    "morris": {"trajectories": 0},
    "sample": {"count": 50},
    "stress": {"count": 50},
    "rank": {"repeats": 1},
    "select": {"top": 1},
    "evaluate": {"count": 1, "distributions": ["uniform"]},
} | {stage: {"enabled": False} for stage in OFF}


@pytest.mark.parametrize(
    ("cost", "most", "more", "said"),
    [
        ("m.order", 0, {}, "No plan is reliable enough"),
        ("0 * m.order", 99, {"dro": {"scenarios": 3, "validation": 1}}, "Nothing explains these results"),
        ("1e-9 * (5 * m.order + m.demand)", 99, {}, r"Mean cost\s+1\.\d+e-08"),
    ],
    ids=["the one plan always fails", "no objective", "a design of zeros at a tiny cost"],
)
def test_a_study_of_one_parameter_and_one_test_scenario(tmp_path, cost, most, more, said):
    (tmp_path / "model.py").write_text(MODEL.format(cost=cost, most=most))
    (tmp_path / "uncertainty.csv").write_text("parameter,low,high\ndemand,10,13\n")
    (tmp_path / "params.yaml").write_text(json.dumps(SETTINGS | more))
    run_study(Study.open(tmp_path))
    text = re.sub(r"<[^>]*>", " ", (tmp_path / "artifacts" / "report.html").read_text(encoding="utf-8"))
    assert re.search(said, text)
    assert not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.parametrize("value", [0.0, 1e-13, 7.0, -16_543.21, 3e17])
def test_values_that_differ_by_rounding_are_one_bar_on_a_readable_axis(value):
    values = np.array([value, value * (1 + 4e-16), value, np.nan])
    bars, line = Figure().subplots(2)
    plot_histogram(bars, values, [0.2, 0.3, 0.5, 0], "red")
    line.plot(values * [1, 1 + 1e-12, 1, 1], [1, 2, 3, 4])
    assert [bar.get_height() for bar in bars.patches] == pytest.approx([0] * 10 + [1] + [0] * 10)
    for axes in (bars, line):
        finish(axes)
        labels = [label.get_text() for label in axes.get_xticklabels()]
        assert len(set(labels)) == len(labels) > 1
