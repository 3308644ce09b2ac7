"""Studies of a function: drafting them, and running one whose model is rebuilt."""

import io
import shutil
import sys

import pandas as pd
import pytest

from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.commands.init.drafting import Given, draft_files
from hedgerow_stages.study.study import Study
from probing.kinds import write

SHOP = """
import highspy

{head}
    h = highspy.Highs()
    order = h.addVariable(ub=200, obj={cost}, name="order")
    for day in range(2):
        unmet = h.addVariable(obj=9, name=f"unmet_{{day}}")
        h.addConstr(order + unmet >= {demand} + day)
    return h
"""
SMALL = """
model: {file: model.py, first_stage: [order], shortfall: [unmet]}
run: {jobs: 2}
morris: {trajectories: 2}
sample: {count: 50}
stress: {count: 50}
tune: {enabled: false}
explain: {enabled: false}
rank: {repeats: 2}
surrogate: {enabled: false}
select: {tolerance: null}
saa: {scenarios: 8, value: false, optimality: {enabled: false}}
dro: {scenarios: 5, radii: [0.1], validation: 0}
evaluate: {count: 30, distributions: [uniform]}
"""
ASKS = {"head": "def build(values):", "cost": "values['cost']", "demand": "values['demand']"}


def started(hedgerow, file):
    drafted = hedgerow("init", file.parent / "study", "--model", file)
    assert drafted.code == 0, drafted.text
    checked = hedgerow("check", file.parent / "study")
    assert checked.code == 0, checked.text
    return Study.open(file.parent / "study").problem, checked.text


def test_a_draft_is_ready_to_run(tmp_path, hedgerow):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol is not installed")
    problem, said = started(hedgerow, write(tmp_path, "lp"))
    assert problem.first_stage_names == ["size"]
    assert problem.parameter_names == ["capex", "rate", "life", "fuel", "efficiency", "demand"]
    assert problem.shortfall.sum() == 4
    assert "Fast route" in said
    assert "by 3 builds and an earlier run" in hedgerow("check", tmp_path / "study").text


@pytest.mark.parametrize(
    ("parts", "table", "options"),
    [
        (ASKS | {"cost": "values.get('cost', 2)", "demand": "values.get('demand', 70)"}, "", {}),
        ({"head": "def make(cost=2.0, demand=70, n_days=2):", "cost": "cost", "demand": "demand"}, "", {}),
        (
            {
                "head": "BASE = {'cost': 2, 'demand': 70}\ndef build(values):\n    v = {**BASE, **values}",
                "cost": "v['cost']",
                "demand": "v['demand']",
            },
            "",
            {},
        ),
        (ASKS, "name;value\ncost;2\ndemand;70\nother;1", {}),
        (ASKS, "parameter,nominal,low,high\ncost,2,1,3\ndemand,70,50,90", {}),
        (ASKS, "", {"cost": 2, "demand": 70}),
    ],
)
def test_the_keys_and_nominal_values_are_found(tmp_path, parts, table, options):
    (tmp_path / "shop.py").write_text(SHOP.format(**parts))
    (tmp_path / "inputs.csv").write_text(table)
    files, notes = draft_files(tmp_path / "study", Given(tmp_path / "shop.py", None, None, [], options))
    drafted = pd.read_csv(io.BytesIO(files["uncertainty.csv"]), index_col="parameter")
    assert drafted["nominal"].to_dict() == {"cost": 2, "demand": 70}
    assert "first_stage is a guess: order." in " ".join(notes)
    assert "shortfall is a guess: unmet_*." in " ".join(notes)


def test_the_investments_of_an_oemof_model_are_its_first_stage(tmp_path):
    _, notes = draft_files(tmp_path / "study", Given(write(tmp_path, "oemof"), None, None, [], {}))
    assert "a guess: GenericInvestmentStorageBlock.invest, InvestmentFlowBlock.invest." in " ".join(notes)


def test_unknown_nominal_values_are_asked_for(tmp_path, hedgerow):
    (tmp_path / "shop.py").write_text(SHOP.format(**ASKS))
    result = hedgerow("init", tmp_path / "study", "--model", tmp_path / "shop.py")
    assert result.code == 2
    assert "nothing gives the nominal value of cost, demand" in " ".join(result.text.split())


def test_a_missing_framework_names_its_extra(tmp_path, hedgerow, monkeypatch):
    monkeypatch.setitem(sys.modules, "pulp", None)
    result = hedgerow("init", tmp_path / "study", "--model", write(tmp_path, "pulp"))
    assert "Install Hedgerow with its 'pulp' extra" in " ".join(result.text.split())


def test_a_rebuilt_model_runs_to_its_report_and_any_edit_counts(tmp_path, hedgerow):
    head = "from surge import surge\ndef build(values):"
    (tmp_path / "model.py").write_text(
        SHOP.format(**ASKS | {"head": head, "demand": "surge(values['demand'])"})
    )
    surge = "def surge(demand):\n    return max(demand, 60) + 5 * (demand == 89.5)\n"
    (tmp_path / "surge.py").write_text(surge)
    (tmp_path / "uncertainty.csv").write_text("parameter,nominal,low,high\ncost,2,1,3\ndemand,70,50,90")
    (tmp_path / "params.yaml").write_text(SMALL)
    result = hedgerow("run", tmp_path)
    assert result.code == 0, result.text
    assert "follows no smooth formula in demand" in " ".join(result.text.split())
    assert "robust, decide. These stages need formulas" in " ".join(result.text.split())
    outcomes = pd.read_parquet(tmp_path / "artifacts/evaluate/outcomes.parquet")
    assert {"saa", "dro"} <= {name.partition("-")[0] for name in outcomes["design"]}

    before = Stored(tmp_path / "artifacts/check").bytes("problem.npz")
    assert hedgerow("check", tmp_path).code == 0
    assert Stored(tmp_path / "artifacts/check").bytes("problem.npz") == before
    (tmp_path / "surge.py").write_text(surge.replace("5 *", "6 *"))
    assert "no longer the one" in hedgerow("stage", "stress", tmp_path, "-S", "seed=1").text
    assert hedgerow("check", tmp_path).code == 0
    assert Stored(tmp_path / "artifacts/check").bytes("problem.npz") != before
