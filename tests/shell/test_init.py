import shutil
from pathlib import Path

import pytest

from hedgerow.reading.tabular.tables import read_table
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.settings.loading import load_settings, read_document
from hedgerow_stages.study.study import Study

ABSTRACT = """
import pyomo.environ as pyo
from helpers import total

model = pyo.AbstractModel()
model.days = pyo.Param(within=pyo.PositiveIntegers)
model.T = pyo.RangeSet(model.days)
model.need = pyo.Param(model.T)
model.rent = pyo.Param(doc="Rent of a van")
model.spare = pyo.Param(default=3)
model.strict = pyo.Param(default=1)
model.fleet_size = pyo.Var(within=pyo.NonNegativeReals)
model.unmet = pyo.Var(model.T, within=pyo.NonNegativeReals)
model.cover = pyo.Constraint(
    model.T, rule=lambda m, t: m.fleet_size + m.unmet[t] >= m.need[t] if m.strict else pyo.Constraint.Skip
)
model.cost = pyo.Objective(rule=lambda m: m.rent * m.fleet_size + 50 * total(m.unmet))
"""
BLOCKS = """
from pathlib import Path
from pyomo.environ import *

def network(sites):
    Path("scratch.txt").write_text("4")
    m = ConcreteModel()
    m.plant = Block(sites)
    for plant in m.plant.values():
        plant.need = Param(initialize=float(Path("scratch.txt").read_text()), mutable=True)
        plant.size, plant.flow = Var(), Var(bounds=(plant.need, None))
        plant.limit = Constraint(expr=plant.flow <= plant.size)
    m.cost = Objective(expr=sum(3 * plant.size for plant in m.plant.values()))
    return m
"""
CONCRETE = """
import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.price = pyo.Param(initialize=5, mutable=True)
m.demand = pyo.Param(initialize=7)
m.order, m.sold = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, m.demand))
m.stock = pyo.Constraint(expr=m.sold <= m.order)
m.profit = pyo.Objective(expr=m.price * m.sold - 2 * m.order, sense=pyo.maximize)

if __name__ == "__main__":
    raise RuntimeError("the script part must not run")
"""


@pytest.mark.parametrize("example", ["swiss", "household", "hub", "park", "grid"])
def test_an_example_is_a_whole_study(tmp_path, hedgerow, example):
    folder = tmp_path / "mon étude"
    assert hedgerow("init", folder, "--example", example).code == 0
    assert "check" in read_document(folder / "dvc.yaml").value["stages"]
    assert all((folder / name).is_file() for name in ("model.py", "uncertainty.csv"))
    assert "analytics = false" in (folder / ".dvc" / "config").read_text()
    assert load_settings(folder / "params.yaml").model.file == "model.py"


def test_an_abstract_model_with_its_data_and_a_neighbour(tmp_path, hedgerow):
    (tmp_path / "vans.py").write_text(ABSTRACT)
    (tmp_path / "helpers.py").write_text("def total(variables):\n    return sum(variables.values())\n")
    (tmp_path / "vans.dat").write_text("param days := 2; param rent := 10; param need := 1 4 2 6;")
    folder = tmp_path / "study"
    code, text = hedgerow("init", folder, "--model", tmp_path / "vans.py")
    assert code == 0
    assert "counts, indices or flags: days." in text
    assert "reach no coefficient: spare, strict" in text
    table = read_table(folder / "uncertainty.csv", text=["label"])
    assert table[["parameter", "label"]].values.tolist() == [["need", ""], ["rent", "Rent of a van"]]
    model = load_settings(folder / "params.yaml").model
    assert (model.data, model.first_stage, model.shortfall) == ("../vans.dat", ("fleet_size",), ("unmet",))
    assert "Nominal objective: 60 " in hedgerow("check", folder).text

    (tmp_path / "helpers.py").write_text("def total(variables):\n    return 0 * sum(variables.values())\n")
    assert "Nominal objective: 0 " in hedgerow("run", folder, "--until", "check", "-v").text


def test_a_module_level_model_in_the_study_folder(tmp_path, hedgerow, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shop.py").write_text(CONCRETE)
    code, text = hedgerow("init", ".", "--model", "shop.py")
    assert code == 0
    assert "Param(..., mutable=True): demand" in text
    assert "Nominal objective: 21 " in hedgerow("check").text
    assert Study.open(Path()).problem.parameter_names == ["price"]


DEPOTS = """
import pyomo.environ as pyo

m = pyo.ConcreteModel()
sites = [1, 2, 3]


def param(value, domain=pyo.Reals):
    return pyo.Param(*[sites] * isinstance(value, dict), initialize=value, within=domain, mutable=True)


m.shifts, m.wanted, m.most, m.n_days = param(3, pyo.PositiveIntegers), param(2), param(4), param(365)
m.reaches, m.rent = param({1: 1, 2: 0, 3: 1}), param({1: 4, 2: 5, 3: 6})
m.kept, m.efficiency, m.loss = param(0.95, pyo.PercentFraction), param(0.98), param(0.92)
m.made, m.taken, m.demand = param(7.5), param(7.5), param(10)
m.open, m.vans = pyo.Var(sites, within=pyo.Binary), pyo.Var(within=pyo.Integers, bounds=(1, m.most))
for name in ("finished", "border_flow", "lostSales", "heat_lost", "watershed", "slack", "flow"):
    m.add_component(name, pyo.Var(bounds=(0, None)))
m.pick = pyo.Constraint(expr=sum(m.open.values()) <= m.wanted)
m.out, m.into = pyo.Constraint(expr=m.flow == m.made), pyo.Constraint(expr=m.flow == m.taken)
m.room = pyo.Constraint(expr=m.finished <= m.shifts * m.kept * sum(m.reaches[i] * m.open[i] for i in sites))
m.heat = pyo.Constraint(expr=m.heat_lost == m.finished / (1 - m.loss))
m.serve = pyo.Constraint(expr=m.efficiency * m.finished + m.border_flow + m.lostSales >= m.demand)
running = m.finished + m.watershed + 9 * m.border_flow + 20 * m.lostSales
m.cost = pyo.Objective(expr=sum(m.rent[i] * m.open[i] for i in sites) + m.vans + m.n_days * running)
"""


def test_a_draft_varies_only_what_can_vary(tmp_path, hedgerow):
    (tmp_path / "depots.py").write_text(DEPOTS)
    code, text = hedgerow("init", tmp_path, "--model", tmp_path / "depots.py")
    assert code == 0
    assert "flags: shifts, n_days, reaches, most, wanted." in text
    assert "reach no coefficient: loss, made, taken." in text
    table = read_table(tmp_path / "uncertainty.csv").set_index("parameter")
    assert table["high_percent"].to_dict() == {"rent": 10, "kept": 5.26, "efficiency": 2.04, "demand": 10}
    model = load_settings(tmp_path / "params.yaml").model
    assert (model.first_stage, model.shortfall) == (("open",), ("lostSales",))
    code, text = hedgerow("check", tmp_path)
    assert (code, "trial scenarios" in text) == (0, False)


def test_init_never_overwrites(tiny, hedgerow):
    before = {file.name: file.read_bytes() for file in tiny.iterdir()}
    for source in (["--example", "hub"], ["--model", tiny / "model.py"]):
        code, text = hedgerow("init", tiny, *source)
        assert (code, "never overwrites" in text) == (2, True)
    assert {file.name: file.read_bytes() for file in tiny.iterdir()} == before

    (tiny / "params.yaml").unlink()
    assert "Kept your own uncertainty.csv" in hedgerow("init", tiny, "--model", tiny / "model.py").text
    assert (tiny / "uncertainty.csv").read_bytes() == before["uncertainty.csv"]


def test_a_failed_init_leaves_nothing(tmp_path, hedgerow):
    (tmp_path / "empty.py").write_text("x = 1")
    assert "holds no Pyomo model" in hedgerow("init", tmp_path / "a", "--model", tmp_path / "empty.py").text
    assert "Did you mean 'swiss'?" in hedgerow("init", tmp_path / "a", "--example", "swis").text
    assert not (tmp_path / "a").exists()


def test_without_git_dvc_is_told_so(tmp_path, hedgerow, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert hedgerow("init", tmp_path).code == 0
    assert "no_scm = true" in (tmp_path / ".dvc" / "config").read_text()


def test_smps_files_stand_in_for_a_model(tmp_path, hedgerow):
    (tmp_path / "a.cor").write_text(
        "NAME a\nROWS\n N cost\n L most\n G need\nCOLUMNS\n x cost 1 most 1\n x need 1\n y cost 3 need 1\n"
        "RHS\n rhs most 9 need 2\nENDATA\n"
    )
    (tmp_path / "a.tim").write_text("TIME a\nPERIODS\n x most one\n y need two\nENDATA\n")
    (tmp_path / "a.sto").write_text("STOCH a\nINDEP DISCRETE\n rhs need 1 0.5\n rhs need 5 0.5\nENDATA\n")
    (tmp_path / "params.yaml").write_text("smps: a.cor\n")
    assert "Nominal objective: 3 " in hedgerow("check", tmp_path).text
    assert list(Stored(tmp_path / "artifacts" / "check").manifest["files"]) == ["a.cor", "a.sto", "a.tim"]


def test_a_function_with_arguments_blocks_and_a_scratch_file(tmp_path, hedgerow):
    (tmp_path / "plants.py").write_text(BLOCKS)
    start = ["init", tmp_path, "--model", tmp_path / "plants.py"]
    assert "needs 'sites'" in hedgerow(*start).text
    assert hedgerow(*start, "--option", "sites=[a, b]").code == 0
    assert "Nominal objective: 24 " in hedgerow("check", tmp_path).text
    study = Study.open(tmp_path)
    assert study.problem.first_stage_names == ["plant[a].size", "plant[b].size"]
    assert study.problem.parameter_names == ["plant[a].need", "plant[b].need"]
    assert list(study.stored("check").manifest["files"]) == ["plants.py", "uncertainty.csv"]
