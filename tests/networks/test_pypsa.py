"""Networks, against PyPSA's own solve of a network that is made with the scenario's numbers.

PyPSA takes seconds to build even the smallest model, so each network has many features, and is read at one
random scenario. The test of a whole study probes one.
"""

import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow.model.builder import Builder
from hedgerow.reading.bulk import compile_bulk
from hedgerow.reading.network.assets import shedding
from hedgerow.reading.network.files import copy_of, network_bytes, network_from_bytes, open_network, quietly
from hedgerow.reading.network.source import NetworkModel
from hedgerow.reading.readers import read_model
from small_networks import COMMITTED, MESHED, ODD, committed, meshed, simple, solved, table, tank_follows_chp

pypsa = pytest.importorskip("pypsa")
SHARED = Path(__file__).parents[3] / "shared" / "networks"
# Both sides solve to tolerances of 1e-7.
SAME = 1e-6


@pytest.fixture(scope="module")
def network():
    return meshed()


@pytest.fixture(scope="module")
def model(network):
    return NetworkModel.of(network, table(MESHED), extra_functionality=tank_follows_chp)


@pytest.fixture(scope="module")
def problem(model):
    names = [parameter.name for parameter in model.inputs.parameters]
    return plain(model(dict(zip(names, drawn(MESHED).values(), strict=True))))


def plain(bulk):
    return compile_bulk(Builder([]), bulk, first_stage=bulk.first_stage, shortfall=bulk.shortfall)


def drawn(ranges):
    return dict(
        zip(ranges, np.random.default_rng(1).uniform(*zip(*ranges.values(), strict=True)), strict=True)
    )


def test_a_random_scenario_has_pypsas_objective(problem):
    own = meshed(*drawn(MESHED).values())
    expected = solved(own, extra_functionality=tank_follows_chp)
    assert own.objective_constant > 0
    assert hr.deterministic(problem).objective == pytest.approx(expected, rel=SAME)


def test_a_static_entry_takes_values_and_the_rest_are_factors(model):
    typed_line = 10 * 0.301  # its length times its type's reactance
    assert [each.nominal for each in model.inputs.parameters] == pytest.approx(
        [100, 1, 1, 1, typed_line, 0.4, 0.9, 200]
    )


def test_the_first_stage_is_the_active_extendable_capacities(problem):
    assets = {name.labels[0]: name.parts[0][0] for name in problem.first_stage_names}
    assert assets == {
        ODD: "generators",
        "0": "lines",
        "CHP": "links",
        "tank": "stores",
        "dam": "storage_units",
    }


def test_the_users_network_is_left_as_it_was(network, problem):
    assert network.equals(meshed())
    assert network.lines.at["0", "type"]


def test_a_plan_as_a_network_has_the_evaluated_operation(problem):
    design = hr.deterministic(problem)
    outcome = hr.evaluate(problem, design, pd.DataFrame(index=[0])).iloc[0]
    own = network_from_bytes(network_bytes(hr.to_pypsa(design, meshed(*drawn(MESHED).values()))))
    assert own.generators.at[ODD, "p_nom"] == pytest.approx(design.values.iloc[0])
    assert solved(own) == pytest.approx(outcome["recourse"] + outcome["penalty"], rel=SAME)
    kilowatts = own.generators_t.p[["low load shedding", "heat load shedding"]].sum(axis=1)
    assert outcome["shortfall"] == pytest.approx(kilowatts @ own.snapshot_weightings["generators"] / 1000)
    assert outcome["shortfall"] > 1


def test_commitment_modules_and_periods():
    values = drawn(COMMITTED)
    problem = plain(NetworkModel.of(committed(), table(COMMITTED))(values))
    expected = solved(committed(*values.values()), multi_investment_periods=True)
    design = hr.deterministic(problem)
    assert design.objective == pytest.approx(expected, rel=SAME)
    assert list(design.values.index) == [
        f"generators.{each}" for each in ("p_nom[blocks]", "p_nom[wind]", "n_mod[blocks]")
    ]
    assert hr.to_pypsa(design.values + 1e-7, committed()).generators.at["blocks", "p_nom"] % 25 == 0


@pytest.mark.parametrize(("name", "wind"), [("model-energy", "wind"), ("scigrid-de", "Wind Onshore")])
def test_a_slice_of_a_public_network(name, wind):
    if not (file := SHARED / f"{name}.nc").exists():
        pytest.skip(f"PyPSA's example network {name}.nc is not in ../shared/networks")
    own = open_network(file)
    with quietly():
        own.set_snapshots(own.snapshots[:2])
    own.snapshot_weightings["objective"] = 4380.0
    ranges = {"loads.p_set": (0.9, 1), f"generators.p_max_pu[carrier={wind}]": (0.7, 1)}
    values = drawn(ranges)
    problem = plain(NetworkModel.of(own, table(ranges))(values))
    demand, factor = values.values()
    own.loads_t.p_set *= demand
    own.generators_t.p_max_pu[own.generators.index[own.generators["carrier"] == wind]] *= factor
    assert hr.deterministic(problem).objective == pytest.approx(solved(own), rel=SAME)


def test_a_model_that_waits_is_read_with_what_the_user_added_and_is_never_dropped_unsaid():
    own = simple()
    with quietly():
        model = own.optimize.create_model()
        model.add_constraints(model["Generator-p_nom"].sum() >= 1000, name="reserve")
    assert hr.deterministic(plain(read_model(own))).values.sum() == pytest.approx(1000)
    with pytest.raises(hr.InputError, match=r"a new one lacks: reserve\..*extra_functionality"):
        hr.from_pypsa(own)


def test_shedding_is_told_by_name_and_added_only_where_it_lacks():
    own = simple()
    with quietly():
        own.add("Bus", ["farm", "mast"])
        own.add("Load", "farm", bus="farm", p_set=5)
        own.add(
            "Generator", ["watershed", "Vollast", "x", "lost_load"], bus="town", marginal_cost=[9, 9, 900, 0]
        )
    own.generators.at["x", "carrier"] = "load_shedding"
    assert shedding(NetworkModel.of(own, load_shedding=500).network) == ["x", "farm load shedding"]


def test_every_wrong_parameter_is_named_with_its_mend(network):
    faults = {
        "Generator.capital_cost": "Write 'generators'",
        "loads_t.p_set": "Write 'loads'",
        "generators.capitl_cost": "Did you mean 'capital_cost'",
        "generators.p_nom_opt": "a result",
        "generators.min_up_time": "no continuous number",
        "generators.marginal_cost[peker]": "Did you mean 'peaker'",
        "generators.efficiency[natural gas]": "[carrier=natural gas]",
        "generators.p_nom[carrier=gas]": "no generators have the carrier 'gas'",
        "generators.p_nom_max[peaker]": "no finite nominal",
        "price": "list.attribute[name]",
        "links.efficiency[CHP]": "already set",
    }
    ranges = table(dict.fromkeys(["links.efficiency", *faults], (0, 2)))
    with pytest.raises(hr.InputError) as caught:
        hr.from_pypsa(network, uncertain=ranges)
    for line, mend in zip(str(caught.value).splitlines()[1:], faults.values(), strict=True):
        assert mend in line


def test_what_is_not_supported_is_refused_by_name():
    curved, stochastic, stepped, loose = (copy_of(own) for own in [simple()] * 4)
    curved.generators.at["gas", "marginal_cost_quadratic"] = 0.1
    loose.generators.at["gas", "bus"] = "nowhere"
    with quietly():
        stochastic.set_scenarios(["dry", "wet"])
        stepped.add("Generator", "steps", bus="town", p_nom=10, marginal_cost={0.0: 0, 0.5: 10, 1.0: 20})
    for own, words in (
        (curved, "generators.marginal_cost_quadratic is set for gas"),
        (stochastic, r"already has scenarios \(dry, wet\)"),
        (stepped, "generators.marginal_cost is piecewise for steps"),
        (loose, "(?s)buses which are not defined.*gas"),
    ):
        with pytest.raises(hr.InputError, match=words):
            hr.from_pypsa(own)


def test_files_that_hold_no_network(tmp_path):
    (tmp_path / "text.nc").write_text("no network")
    for path, words in (("text.nc", "PyPSA cannot read it"), ("absent.nc", "no such file"), ("", "no buses")):
        with pytest.raises(hr.InputError, match=words):
            hr.from_pypsa(tmp_path / path)


def test_a_design_must_fit_the_network(network):
    with pytest.raises(hr.InputError, match=r"no links.p_nom\[CHPP\]. Did you mean"):
        hr.to_pypsa({"links.p_nom[CHPP]": 1}, network)
    with pytest.warns(hr.HedgerowWarning, match="left out: generators.status"):
        partly = hr.to_pypsa(pd.Series({"links.p_nom[CHP]": 7, "generators.status[a,0]": 1}), network)
    assert partly.links.at["CHP", "p_nom"] == 7
    assert partly.stores.at["tank", "e_nom_extendable"]


def test_a_saved_network_keeps_a_series_that_equals_the_default():
    own = simple()
    own.generators.at["gas", "p_max_pu"] = 0.5
    own.generators_t.p_max_pu["gas"] = 1.0
    saved = network_from_bytes(network_bytes(own))
    assert saved.get_switchable_as_dense("Generator", "p_max_pu")["gas"].eq(1).all()


def test_pypsa_does_not_set_up_the_users_logging(monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    simple()
    assert not logging.getLogger().handlers


def test_without_pypsa_the_core_imports_and_the_message_names_the_extra():
    code = "import sys, hedgerow; sys.modules.update(pypsa=None, linopy=None); hedgerow.from_pypsa('.')"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False).stderr
    assert "InputError" in said
    assert "'pypsa' extra" in said
