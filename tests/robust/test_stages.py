import json

import pandas as pd
import pytest

from hedgerow.errors import HedgerowWarning
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.running.runner import run_stages
from hedgerow_stages.stages import decide, robust
from hedgerow_stages.study.study import Study

# Demand must be met exactly, from a capacity of at most 11. The second row cannot be guarded.
FILES = {
    "p.cor": """NAME P
ROWS
 N COST
 L ROOM
 E EXACT
 G LEAST
COLUMNS
    SIZE COST 1 ROOM -1
    MAKE COST 2 ROOM 1
    MAKE EXACT 1 LEAST 1
RHS
    RHS EXACT 10 LEAST 9
BOUNDS
 UP BND SIZE 11
ENDATA
""",
    "p.tim": "TIME P\nPERIODS\n    SIZE COST ONE\n    MAKE ROOM TWO\nENDATA\n",
    "p.sto": """STOCH P
INDEP DISCRETE
    RHS EXACT 9 0.5
    RHS EXACT 11 0.5
    RHS LEAST 7 0.5
    RHS LEAST 11 0.5
ENDATA
""",
    "params.yaml": "smps:\n  core: p.cor\nrun:\n  jobs: 1\n",
}


def run_unscreened(folder, step, *assignments):
    """Run one step on all parameters, and give a reader of its tables."""
    name = step.__name__.rpartition(".")[2]
    study = Study.open(folder, assignments=[f"{name}.parameters=all", *assignments])
    run_stages(study, ["check"])
    out = Output(study.artifacts / name)
    step.run(study, out)
    out.finish({})
    kinds = {"cost_budget": str, "constraint_budget": str}
    return lambda table: pd.read_csv(study.artifacts / name / f"{table}.csv", dtype=kinds)


@pytest.fixture
def exact(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_default_plans_and_sweeps(tiny):
    table = run_unscreened(tiny, robust)
    plans, sweep = table("plans").set_index("design"), table("sweep")
    assert plans.index.tolist() == [
        *(f"robust-cost-{c}-rows-{r}" for c, r in ("01", "11", "22")),
        "worst-case",
    ]
    # Bread: 130 baked at 3 + 1.4. Cake: 52 baked at 6 + 4.2.
    assert plans.at["worst-case", "objective"] == pytest.approx(130 * 4.4 + 52 * 10.2)
    assert sweep.query("constraint_budget == '0'")["cost_budget"].tolist() == list("01234")
    assert sweep.query("cost_budget == '0'")["objective"].tolist() == pytest.approx([720, 828, 936, 936, 936])
    assert set(table("sweep_designs")["variable"]) == {"oven[bread]", "oven[cake]", "output"}
    assert set(table("worst").query("design == 'worst-case'")["parameter"]) >= {"demand[cake]", "rent[cake]"}
    assert table("unguarded").empty


def test_budgets_by_group_come_from_the_settings(tiny):
    table = run_unscreened(tiny, robust, "robust.plans=[{cost_budget: {rent: full, price: 0.5}}]")
    plan = table("plans").iloc[0]
    assert plan["design"] == "robust-cost-rent=full+price=0.5-rows-0"
    # Rent adds 1 for each of 40 cakes, which then cost 9 baked or bought. Half a move adds 20 on bread's
    # flour, 0.6 a cake baked or 1.8 a cake bought. Baking 33⅓ cakes keeps all three within 20.
    assert plan["objective"] == pytest.approx(720 + 40 + 20)


def test_what_cannot_be_guarded_or_solved_is_reported_and_the_stage_goes_on(exact):
    with pytest.warns(HedgerowWarning) as raised:
        table = run_unscreened(exact, robust, "robust.protect=[LEAST]")
    said = " ".join(str(each.message) for each in raised)
    assert "worst-case. The robust problem is infeasible." in said
    sweep = table("sweep").set_index("constraint_budget")
    assert sweep.loc[["0.5", "full"], "status"].tolist() == ["optimal", "infeasible", "infeasible"]
    assert "LEAST" in sweep.loc["full", "note"].iloc[0]
    assert table("plans").empty
    assert table("unguarded")["row"].tolist() == ["EXACT"]


def test_plans_that_would_exceed_an_equality_are_left_out_with_the_setting_that_brings_them_in(exact):
    with pytest.warns(HedgerowWarning, match=r"no plan .*worst-case.*robust.protect.*'EXACT': '>='"):
        table = run_unscreened(exact, robust)
    assert table("plans").empty
    assert table("sweep").query("status == 'optimal'")["constraint_budget"].tolist() == ["0"]


def test_a_plan_that_guards_nothing_is_left_out(tiny):
    table = run_unscreened(tiny, robust, "robust.protect=[capacity]")
    assert "robust-cost-0-rows-1" not in set(table("plans")["design"])
    assert table("unguarded")["row"].tolist() == ["serve[bread]", "serve[cake]"]


def test_decide_says_when_no_budget_helps(exact):
    with pytest.warns(HedgerowWarning, match="No plan fell short in at most 2%"):
        run_unscreened(exact, decide)
    assert json.loads((exact / "artifacts/decide/decision.json").read_text())["accepted"] is False


def test_decide_recommends_a_plan_on_the_selection(tiny, hedgerow):
    assert hedgerow("run", tiny, "--until", "decide").code == 0
    folder = tiny / "artifacts" / "decide"
    decision = json.loads((folder / "decision.json").read_text())
    assert decision["accepted"] and decision["violation_free"] <= decision["tolerance"]
    designs, swept = pd.read_csv(folder / "designs.csv"), pd.read_csv(folder / "sweep_designs.csv")
    assert set(designs["design"]) == {"robust-decided"}
    assert designs["value"].tolist() == swept.loc[swept["design"] == decision["design"], "value"][:2].tolist()


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("robust.protect=[serv]", "robust.protect: there is no constraint or variable 'serv'"),
        ("robust.pool={a: [serv]}", "robust.pool 'a': there is no constraint 'serv'"),
        ("decide.cost_budgets=[{prise: 1}]", "decide.cost_budgets: no parameter is in the group 'prise'"),
        ("robust.constraint_budgets=[-1]", "robust.constraint_budgets[0]"),
    ],
)
def test_check_refuses_unknown_names(tiny, hedgerow, assignment, message):
    result = hedgerow("check", tiny, "--set", assignment)
    assert result.code == 2
    assert message in " ".join(result.text.split())
