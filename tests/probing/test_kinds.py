"""Each kind of model against its own framework's solve."""

import runpy
import shutil

import pandas as pd
import pytest

import hedgerow as hr
from probing.kinds import KINDS, MOD, write

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")


def opened(folder, kind):
    if kind in ("mps", "lp") and not shutil.which("glpsol"):
        pytest.skip("glpsol is not installed")
    names = runpy.run_path(str(write(folder, kind)))
    ranges = pd.DataFrame(names["DEFAULTS"].items(), columns=["parameter", "nominal"])
    return names, ranges.assign(low_percent=-30, high_percent=20)


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_the_frameworks_own(tmp_path, kind):
    names, ranges = opened(tmp_path, kind)
    problem = hr.from_function(names["build"], KINDS[kind][1], ranges, jobs=2)
    scenarios = hr.sample(problem, 4)
    theirs = [names["solve"](values) for values in scenarios.to_dict("records")]
    assert problem.rebuilt is None
    assert hr.solve_each(problem, scenarios)["objective"].tolist() == pytest.approx(theirs, rel=1e-6)


def test_a_full_budget_is_the_worst_corner(tmp_path):
    names, ranges = opened(tmp_path, "highspy")
    ranges.loc[ranges["parameter"] == "efficiency", ["low_percent", "high_percent"]] = 0
    problem = hr.from_function(names["build"], "size", ranges)
    worst = {each.name: each.low if each.name == "life" else each.high for each in problem.parameters}
    plan = hr.robust(problem, cost_budget="full", constraint_budget="full")
    assert plan.objective == pytest.approx(names["solve"](worst), rel=1e-6)


def test_the_cost_split_and_outputs_see_through_accounting(tmp_path):
    names, ranges = opened(tmp_path, "pyomo")
    problem = hr.from_function(
        names["build"], "size", ranges, shortfall="unmet", outputs=["heat[3]", "burn[0]"]
    )
    outcome = hr.evaluate(problem, {"size": 60}, pd.DataFrame({"life": [15.0]})).iloc[0]
    assert outcome["first_stage"] == pytest.approx(60 * names["yearly"](names["DEFAULTS"] | {"life": 15}))
    assert outcome[["shortfall", "heat[3]", "burn[0]"]].tolist() == pytest.approx([40, 60, 50])


def test_glpk_maximises_through_an_lp_file_and_is_refused_through_mps(tmp_path):
    profit = MOD.replace("minimize cost: ", "maximize cost: 9 * fuel - (").replace("t]);", "t]));")
    names, ranges = opened(tmp_path, "lp")
    (tmp_path / "heat.mod").write_text(profit)
    plan = hr.deterministic(hr.from_function(names["build"], "size", ranges))
    assert plan.objective == pytest.approx(names["solve"](names["DEFAULTS"]), rel=1e-9)
    names, ranges = opened(tmp_path, "mps")
    (tmp_path / "heat.mod").write_text(profit)
    with pytest.raises(hr.InputError, match=r"heat\.mod maximises.*--wlp"):
        hr.from_function(names["build"], "size", ranges)


def test_a_failing_program_is_quoted(tmp_path):
    names, ranges = opened(tmp_path, "lp")
    (tmp_path / "heat.mod").write_text(MOD.replace("param fuel;", "param fuel <= 35;"))
    with pytest.raises(hr.InputError, match=r"(?s)cannot be built at .*fuel = 3[56].*not <= 35"):
        hr.from_function(names["build"], "size", ranges)


def test_a_name_a_prefix_or_a_pattern_picks_variables():
    import pulp

    def build(values):
        lp = pulp.LpProblem()
        names = ("size_1", "size_1_a", "size_10", "sizeable", "a_size")
        lp += pulp.lpSum(values["p"] * lp.add_variable(name, 0, 1) for name in names)
        return lp

    def picked(pattern):
        ranges = pd.DataFrame({"parameter": ["p"], "nominal": 1, "low": 1, "high": 1})
        return set(hr.from_function(build, pattern, ranges).first_stage_names)

    assert picked("size_1") == {"size_1"}
    assert picked("size") == {"size_1", "size_1_a", "size_10"}
    assert picked("*size") == {"a_size"}
    with pytest.raises(hr.InputError, match=r"no variable 'sise_10'\. Did you mean 'size_10'"):
        picked("sise_10")
