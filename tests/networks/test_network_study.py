"""From a network to a report, with no Python."""

import itertools

import pandas as pd
import pytest

import hedgerow as hr
from hedgerow.reading.network.files import open_network, quietly
from hedgerow.reading.network.source import NetworkModel
from hedgerow_stages.commands.init.network_ranges import guessed_ranges
from hedgerow_stages.study.study import Study
from small_networks import committed, meshed, simple, solved

pytest.importorskip("pypsa")


def test_a_drafted_study_runs_as_it_stands(tmp_path, hedgerow):
    with quietly():
        simple().export_to_csv_folder(tmp_path / "network")
    folder = tmp_path / "study"
    drafted = hedgerow("init", folder, "--model", tmp_path / "network", "--minutes", 0.01)
    assert drafted.code == 0, drafted.text
    assert "guesses" in drafted.text
    assert "shed load at 10,000" in drafted.text
    ran = hedgerow("run", folder, "-S", "run.jobs=1", "-v")
    assert ran.code == 0, ran.text
    assert "gives the same results in" in ran.text

    study = Study.open(folder)
    evaluation, report = study.stored("evaluate"), folder / "artifacts" / "report.html"
    assert {"robust", "saa", "dro"} <= set(evaluation.table("plans.csv")["method"])
    assert "Capacities by carrier" in report.read_text(encoding="utf-8")

    designs = evaluation.table("designs.csv").pivot(index="variable", columns="design", values="value")
    problem, recommended = study.problem, designs[evaluation.json("recommendation.json")["design"]]
    nominal = hr.evaluate(
        problem, recommended, pd.DataFrame([problem.nominal], columns=problem.parameter_names)
    )
    operation = solved(open_network(folder / "artifacts" / "report" / "plan.nc"))
    assert operation == pytest.approx((nominal["total"] - nominal["first_stage"]).item(), rel=1e-6)

    # The worst case's promise holds at every corner, where supply must equal demand.
    ends = itertools.product(*zip(problem.low, problem.high, strict=True))
    corners = hr.evaluate(problem, designs["worst-case"], pd.DataFrame(ends, columns=problem.parameter_names))
    promised = study.stored("robust").table("plans.csv").set_index("design").at["worst-case", "objective"]
    assert corners["total"].max(skipna=False) == pytest.approx(promised, rel=1e-6)
    assert study.stored("robust").table("unguarded.csv").empty


def test_a_network_with_nothing_to_plan_is_told_so(tmp_path, hedgerow):
    network = simple()
    network.generators["p_nom_extendable"] = False
    with quietly():
        network.export_to_netcdf(tmp_path / "fixed.nc")
    result = hedgerow("init", tmp_path / "study", "--model", tmp_path / "fixed.nc")
    assert result.code == 2
    assert "Nothing in the network is extendable" in result.text


@pytest.mark.parametrize(
    ("make", "some"),
    [
        (
            meshed,
            {"generators.marginal_cost[carrier=natural gas]", "storage_units.inflow[dam]", "loads.p_set"},
        ),
        (committed, {"generators.overnight_cost[blocks]", "generators.capital_cost[wind]"}),
    ],
)
def test_guessed_ranges_can_be_read_back_and_leave_shedding_certain(make, some):
    network = make()
    inputs = NetworkModel.of(network, pd.DataFrame(guessed_ranges(network))).inputs
    assert some <= {parameter.name for parameter in inputs.parameters}
    assets = {each.asset for target in inputs.targets for each in target}
    assert not {"idle", "gone", "low load shedding"} & assets
