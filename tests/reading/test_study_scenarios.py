"""What each stream of a study is given."""

import numpy as np
import pandas as pd
import pytest

from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

CORE = """NAME N
ROWS
 N COST
 L STOCK
 L DEMAND
COLUMNS
 ORDER COST 1 STOCK -1
 SELL COST -3 STOCK 1
 SELL DEMAND 1
RHS
 RHS DEMAND 20
ENDATA
"""
TIME = "TIME\nPERIODS\n ORDER COST NOW\n SELL STOCK LATER\nENDATA\n"
STOCH = """STOCH
INDEP DISCRETE
 RHS DEMAND 10 0.5
 RHS DEMAND 30 0.3
 RHS DEMAND 50 0.2
 SELL COST -2.5 0.5
 SELL COST -3.5 0.5
ENDATA
"""


def checked(folder, *assignments):
    lines = []
    study = Study.open(folder, assignments=assignments, say=lines.append)
    run_study(study, "check")
    return study, lines


@pytest.fixture
def observed(tiny):
    def observed(rows, *assignments):
        problem = checked(tiny)[0].problem
        levels = np.random.default_rng(0).random((rows, 2))
        table = pd.DataFrame(problem.low[:2] + levels * (problem.high - problem.low)[:2])
        table.columns = problem.parameter_names[:2]
        table.assign(weight=1 + levels[:, 0]).to_csv(tiny / "seen.csv", index=False)
        return *checked(tiny, "observed.table=seen.csv", *assignments), table.columns[0]

    return observed


@pytest.fixture
def listed(tmp_path):
    for name, text in {"n.cor": CORE, "n.tim": TIME, "n.sto": STOCH}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "params.yaml").write_text("smps: n.cor\nrun: {jobs: 1}\n")
    return tmp_path


def test_only_the_evaluation_sees_the_held_out_rows(observed):
    study, _, name = observed(400)
    held = set(study.scenarios(1000, "evaluation", "uniform")[0][name])
    assert len(held) == 100
    for stream, count, rows in [
        ("screening", 1000, 300),
        ("stress", 50, 50),
        ("planning", 20, 20),
        ("validation", 999, 300),
    ]:
        table, weights = study.scenarios(count, stream, "uniform")
        assert list(table.columns) == study.problem.parameter_names
        assert (table[name].nunique(), weights.sum()) == (rows, pytest.approx(1))
        assert held.isdisjoint(table[name])


def test_parameters_that_the_table_lacks_are_drawn(observed):
    study, lines, name = observed(5, "observed.held_out=0")
    table, weights = study.scenarios(20, "planning", "triangular")
    assert table.nunique().tolist() == [5, 5, 20, 20, 20, 20]
    assert not study.source.is_exact(*study.scenarios(20, "evaluation", "uniform"))
    alone, merged = study.scenarios(20, "planning", "triangular", parameters=[name])
    assert (len(alone), alone[name] @ merged) == (5, pytest.approx(table[name] @ weights))
    assert study.source.distributions(["uniform", "normal"]) == ["uniform", "normal"]
    drawn, weights = study.scenarios(300, "screening", "uniform")
    assert (drawn[name].nunique(), weights) == (300, None)
    assert "too few to screen" in lines[-1]


def test_listed_scenarios_come_whole_with_their_probabilities(listed):
    study, _ = checked(listed)
    assert study.source.distributions(["uniform", "normal"]) == ["stated"]
    assert study.scenarios(2, "evaluation", "stated")[1].tolist() == pytest.approx(
        [0.25, 0.25, 0.15, 0.15, 0.1, 0.1]
    )
    table, weights = study.scenarios(2, "planning", "stated", parameters=["rhs"])
    assert dict(zip(table["rhs[DEMAND]"], weights, strict=True)) == pytest.approx({10: 0.5, 30: 0.3, 50: 0.2})


def test_too_many_listed_scenarios_are_sampled_openly(listed):
    study, lines = checked(listed, "observed.most_listed=5")
    table, weights = study.scenarios(2000, "planning", "stated")
    assert (len(table), weights) == (2000, None)
    assert table["rhs[DEMAND]"].mean() == pytest.approx(24, abs=1)
    assert "6 scenarios: too many to list" in lines[-1]


def test_the_whole_pipeline_runs_on_smps_files(listed, hedgerow):
    small = "morris.trajectories=2 sample.count=50 stress.count=50 tune.enabled=false rank.repeats=1"
    small += " surrogate.enabled=false dro.radii=0.1 dro.validation=0"
    result = hedgerow("run", listed, *(f"--set={setting}" for setting in small.split()))
    assert result.code == 0, result.text
    artifacts = listed / "artifacts"
    assert "rhs[DEMAND]" in list(pd.read_csv(artifacts / "select" / "selection.csv")["parameter"])
    summary = pd.read_csv(artifacts / "evaluate" / "summary.csv", index_col="design")
    # At a mean price of 3, an order of 30 sells 20 on average, and one of 24 (the mean demand) sells 17.
    assert summary.loc[["saa-all", "deterministic"], "mean"].tolist() == pytest.approx([30 - 60, 24 - 51])
    assert (artifacts / "report.html").is_file()
