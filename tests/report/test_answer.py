"""The answer's figures, against the same worked out from the scenarios' own rows."""

import json
import math
import re

import pandas as pd
import pytest
from scipy import stats

from hedgerow.model.parameters import Parameter
from hedgerow_stages.report.answer import findings_text
from hedgerow_stages.report.artifacts import open_artifacts
from hedgerow_stages.report.numbers import interval, number, percent, regret_share, signed
from hedgerow_stages.report.options import Report
from hedgerow_stages.report.page import report_page
from hedgerow_stages.report.words import Words
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study


def read(folder, name):
    return (folder / "artifacts" / name).read_text(encoding="utf-8")


def outcomes(folder, column):
    table = pd.read_parquet(folder / "artifacts/evaluate/outcomes.parquet").query("distribution == 'uniform'")
    return table.pivot(index="scenario", columns="design", values=column)


def quoted(text, lead):
    return [float(part.replace(",", "")) for part in re.search(rf"{lead} (\S+) ± ([\d.,]+)", text).groups()]


def test_the_metrics_and_findings_follow_from_the_outcomes(tiny_done):
    metrics, text = json.loads(read(tiny_done, "metrics.json")), read(tiny_done, "report/findings.txt")
    plan, totals = metrics["recommended"], outcomes(tiny_done, "total")
    saving = totals["deterministic"] - totals[plan]
    regret = totals["saa-uniform"] - totals["saa-all"]
    assert metrics == {
        "recommended": json.loads(read(tiny_done, "evaluate/recommendation.json"))["design"],
        "objective": pytest.approx(totals[plan].mean(), rel=1e-5),
        "improvement": pytest.approx(saving.mean(), rel=1e-5),
        "shortfall_share": pytest.approx(outcomes(tiny_done, "shortfall")[plan].gt(0).mean()),
        "selection_regret": pytest.approx(regret.mean(), rel=1e-5, abs=1e-6),
        "selected": len(read(tiny_done, "select/selection.csv").splitlines()) - 1,
    }
    real = totals - outcomes(tiny_done, "penalty")
    saving = real["deterministic"] - real[plan]
    half_width = stats.t.ppf(0.975, len(saving) - 1) * saving.sem()
    assert quoted(text, "(?:That is|they differ by)") == pytest.approx(
        [abs(saving.mean()), half_width], abs=0.5
    )
    assert ("lower than the deterministic plan's" in text) == (saving.mean() > half_width)
    assert len(text.splitlines()) <= 10


def test_a_maximisation_speaks_of_profit_and_shows_its_failures(awkward):
    metrics, text = json.loads(read(awkward, "metrics.json")), read(awkward, "report/findings.txt")
    totals = outcomes(awkward, "total")
    loss = (totals["deterministic"] - totals[metrics["recommended"]]).dropna()
    assert metrics["improvement"] == pytest.approx(-loss.mean(), rel=1e-5)
    assert loss.mean() > 0
    assert re.search(f"In the {len(loss)} scenarios where both work, it is .* lower than", text)
    assert f"The deterministic plan fails in {100 * totals['deterministic'].isna().mean():g}%" in text
    assert "mean profit" in text
    assert not re.search("cost|shortfall|penalty", text, re.IGNORECASE)
    assert "shortfall_share" not in metrics


def test_a_study_with_one_unreliable_plan_says_so(tiny_copy):
    off = [f"{stage}.enabled=false" for stage in ("surrogate", "robust", "decide", "saa", "dro")]
    run_study(Study.open(tiny_copy, assignments=off))
    assert read(tiny_copy, "report/findings.txt").startswith("No plan is reliable enough.")
    page = read(tiny_copy, "report.html")
    assert 'id="plot-costs"' in page
    assert not any(part in page for part in ('id="methods"', 'id="plot-risk"', "Selection regret"))


def test_where_most_scenarios_fall_short_the_page_says_by_how_much(tiny_copy):
    off = [f"{stage}.enabled=false" for stage in ("surrogate", "robust", "decide", "saa", "dro")]
    table = tiny_copy / "uncertainty.csv"
    table.write_text(table.read_text().replace("demand,-30,30", "demand,0,90"))
    run_study(Study.open(tiny_copy, assignments=off))
    unmet = outcomes(tiny_copy, "shortfall")["deterministic"]
    assert unmet.gt(0).mean() > 0.5
    assert f"Its mean is {number(unmet.mean(), 3)}" in read(tiny_copy, "report/findings.txt")
    assert f"<strong>{number(unmet.mean(), 3)}</strong>" in read(tiny_copy, "report.html")


def test_plans_that_cannot_be_told_apart_are_named(tiny_copy):
    first = json.loads(read(tiny_copy, "metrics.json"))["recommended"]
    design = pd.read_csv(tiny_copy / "artifacts/evaluate/designs.csv").set_index("design").loc[first]
    twin = design.assign(design="twin")
    twin.pivot(index="design", columns="variable", values="value").to_csv(tiny_copy / "own.csv")
    run_study(Study.open(tiny_copy, assignments=["evaluate.designs=own.csv"]))
    assert re.search(r"twin</span>.*same design</td>", read(tiny_copy, "report.html"))
    assert re.search("cannot tell it from|The same design comes", read(tiny_copy, "report/findings.txt"))


def test_a_plan_of_an_unknown_method_is_reported(tiny_done):
    run = open_artifacts(tiny_done)
    run.plans[run.recommended] = {"stage": "toy", "role": "candidate", "method": "dice"}
    assert "It was made by the method dice." in findings_text(run)
    assert "Other methods" in report_page(run)


BACKUP = """
import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.demand, m.avail = pyo.Param(initialize=100, mutable=True), pyo.Param(initialize=0.9, mutable=True)
m.base, m.peaker, m.burn = (pyo.Var(bounds=(0, None)) for _ in range(3))
m.up = pyo.Constraint(expr=m.burn <= m.avail * m.peaker)
m.serve = pyo.Constraint(expr=m.base + m.burn >= m.demand)
m.cost = pyo.Objective(expr=4 * m.base + m.peaker + 4 * m.burn)
"""


def test_a_selection_that_fails_more_is_never_called_better(tmp_path):
    (tmp_path / "model.py").write_text(BACKUP)
    (tmp_path / "uncertainty.csv").write_text("parameter,low,high\ndemand,50,150\navail,0.2,1\n")
    (tmp_path / "params.yaml").write_text("model: {file: model.py, first_stage: [base, peaker]}")
    settings = [
        *(
            f"{key}.enabled=false"
            for key in ("tune", "surrogate", "robust", "decide", "dro", "saa.optimality")
        ),
        *(
            f"{key}=100"
            for key in ("sample.count", "stress.count", "evaluate.count", "select.regret.validation")
        ),
        *("run.jobs=1", "morris.trajectories=0", "rank.repeats=1", "evaluate.distributions=[uniform]"),
    ]
    run_study(Study.open(tmp_path, assignments=[*settings, "select.drop=[avail]"]))
    text, metrics = read(tmp_path, "report/findings.txt"), json.loads(read(tmp_path, "metrics.json"))
    fails = outcomes(tmp_path, "total").isna().mean()
    assert metrics["selection_regret"] < 0 and metrics["recommended"] == "saa-uniform"
    assert metrics["selection_failed_share"] == fails["saa-uniform"] > fails["saa-all"] + 0.05
    assert f"The plan on the selection fails in {percent(fails['saa-uniform'])} of the scenarios" in text
    assert f"less the {percent(fails['saa-uniform'])} in which it fails" in text
    assert "not as good as the plan on everything" in text and "better" not in text

    run_study(Study.open(tmp_path, assignments=settings), "evaluate")
    selection = pd.read_csv(tmp_path / "artifacts/select/selection.csv")
    assert selection[["parameter", "ranking"]].iloc[-1].tolist() == ["avail", "loss"]
    assert pd.read_csv(tmp_path / "artifacts/evaluate/regret.csv").loc[0, ["regret", "failed"]].tolist() == [
        0,
        0,
    ]


def test_an_unknown_variable_is_refused_before_anything_runs(tiny, hedgerow):
    result = hedgerow("run", tiny, "--set", "report.variables=[ovens]")
    assert result.code == 2
    assert "report.variables" in result.text
    assert "Did you mean 'oven'" in result.text
    assert not (tiny / "artifacts" / "solve").exists()


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (interval(14836.27, 83.4), "14,836 ± 83"),
        (interval(0.123456, 0.00234), "0.1235 ± 0.0023"),
        (interval(664_064_915, 9_299_087), "664.1M ± 9.3M"),
        (signed(900, 250_000), "0.00M ± 0.25M"),
        (interval(381.8533, 0), "381.85"),
        (interval(2.5, math.nan), "2.5"),
        (number(1200.0), "1,200"),
        (number(-0.0), "0"),
        (number(3e-9), "3e-09"),
        (number(math.inf), "–"),
        (signed(0.2, 31), "0 ± 31"),
        (signed(12, 3), "+12.0 ± 3.0"),
        (percent(0.00001), "<0.01%"),
        (percent(-0.00003), "-0.003%"),
        (regret_share(-0.00002, -0.3, 0.8), "≈ 0"),
        (percent(0.9999), ">99.9%"),
        (percent(0.544), "54.4%"),
        (percent(1), "100%"),
    ],
)
def test_numbers(written, expected):
    assert written == expected


def test_labels_go_by_name_then_component_and_index():
    labels = {"size": "Capacity", "PV": "Solar", "size[ HP ]": "Heat pump"}
    inputs = [Parameter(f"load[{hour}]", 1, 0, 2, label="Load") for hour in (1, 2)]
    words = Words(Report(labels=labels, units={"size": "kW", "size[HP]": "MW"}), True, inputs)
    names = ["size[PV]", "size[HP]", "built[PV]", "built[HP]", "load[2]", "objective"]
    expected = ["Capacity: Solar (kW)", "Heat pump (MW)", "built: Solar", "built[HP]", "Load (2)", "Profit"]
    assert [words.titled(name) for name in names] == expected
