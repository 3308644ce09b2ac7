"""Old results are never shown as current: not by DVC, not by `hedgerow run`, not by any reader."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from hedgerow import HedgerowWarning, InputError
from hedgerow_stages import open_results
from hedgerow_stages.artifacts.stored import Stored

SHOP = """
import glob, os, pathlib
import pyomo.environ as pyo

sales = sum(float(pathlib.Path(name).read_text()) for name in glob.glob("*/*.txt") + glob.glob(".cache/*"))
m = pyo.ConcreteModel()
m.demand = pyo.Param(initialize=sales + float(os.environ.get("EXTRA", 0)), mutable=True)
m.order, m.extra = pyo.Var(bounds=(0, 9000)), pyo.Var(bounds=(0, None))
m.serve = pyo.Constraint(expr=m.order + m.extra >= m.demand)
m.cost = pyo.Objective(expr=3 * m.order + 8 * m.extra)
"""
# The first stages of a dvc.yaml as the first release wrote it.
FIRST_PIPELINE = """
stages:
  sync:
    cmd: hedgerow sync
    params:
      - params.yaml:
    deps: [model.py, uncertainty.csv]
    outs:
      - .hedgerow/synced:
          persist: true
  check:
    cmd: hedgerow stage check
    params: [model, smps, nominal.time_limit]
    deps: [.hedgerow/synced, model.py, uncertainty.csv]
    outs: [artifacts/check]
  nominal:
    cmd: hedgerow stage nominal
    params: [nominal]
    deps: [artifacts/check/problem.npz]
    outs: [artifacts/nominal]
"""

pytestmark = pytest.mark.skipif(shutil.which("git") is None, reason="git is not on PATH")


@pytest.fixture
def shop(tmp_path, monkeypatch, hedgerow):
    """A study in a repository of its own, whose nominal cost is 3 for each unit sold."""
    folder = tmp_path / "shop"
    (folder / "sales").mkdir(parents=True)
    (folder / "sales/2023.txt").write_text("100")
    (folder / "model.py").write_text(SHOP)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("DVC_NO_ANALYTICS", "1")
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "Test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.org")
    code, text = hedgerow("init", folder, "--model", "model.py")
    assert (code, "clone" in text) == (0, False)
    return folder


def call(*command, code=0):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == bool(code), done.stdout + done.stderr
    return done.stdout + done.stderr


def dvc(*arguments):
    """The stages that DVC started."""
    text = call(sys.executable, "-m", "dvc", *arguments)
    assert "WARNING" not in text or arguments[0] == "exp"  # an experiment warns of outputs not yet made
    return [line.split("'")[1] for line in text.splitlines() if line.startswith("Running stage")]


def cost():
    return Stored(Path("artifacts/nominal")).table("plans.csv")["objective"].item()


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.skipif(os.name == "nt", reason="makes a symbolic link")
def test_dvc_sees_every_input_of_the_model(shop, monkeypatch):
    owned = {name: Path(name).read_bytes() for name in ("params.yaml", "dvc.yaml")}
    Path("small").write_text("1")
    Path("large").write_text("2")
    Path("sales/link.txt").symlink_to("../small")
    assert (dvc("repro", "nominal"), cost()) == (["check", "nominal"], 303)
    # Each change adds its own digit, so one run shows that none is missed. The second run has only one.
    Path("sales/2024.txt").write_text("1000")
    Path(".cache").mkdir()
    Path(".cache/sales").write_text("20")
    Path("sales/link.txt").unlink()
    Path("sales/link.txt").symlink_to("../large")
    assert (dvc("repro", "nominal"), cost()) == (["check", "nominal"], 3 * 1122)
    monkeypatch.setenv("EXTRA", "8")
    assert (dvc("repro", "nominal"), cost()) == (["check", "nominal"], 3 * 1130)
    assert owned == {name: Path(name).read_bytes() for name in owned}

    Path("uncertainty.csv").rename("ranges.csv")
    edit("params.yaml", "uncertainty: uncertainty.csv", "uncertainty: ranges.csv")
    edit("params.yaml", "jobs: auto", "jobs: 1")
    assert dvc("repro", "nominal") == ["check"]


def test_an_experiment_reads_its_table_afresh(shop):
    Path("wide.csv").write_text("parameter,low,high\ndemand,50,150\n")
    for low in (50, 10):
        edit("wide.csv", "50,", f"{low},")
        call("git", "add", "--all")
        call("git", "commit", "--message", "Ranges")
        dvc("exp", "run", "check", "--set-param", "model.uncertainty=wide.csv")
        assert Stored(Path("artifacts/check")).table("parameters.csv")["low"].item() == low
        call("git", "checkout", ".")


def test_dvc_keeps_what_hedgerow_run_made_and_yields_to_it(shop, hedgerow):
    assert hedgerow("run", "--until", "nominal").code == 0
    with FileLock("artifacts/.lock"):
        for flags in ([], ["--single-item"]):
            assert "Another run is writing" in call(
                sys.executable, "-m", "dvc", "repro", *flags, "nominal", code=1
            )
            assert cost() == 300
    assert "nominal: up to date" in call(sys.executable, "-m", "dvc", "repro", "nominal")
    call("git", "add", "--all")
    assert "artifacts" not in call("git", "status", "--short")


def test_the_first_releases_pipeline_is_left_alone_and_never_stale(shop, hedgerow):
    Path("dvc.yaml").write_text(FIRST_PIPELINE)
    assert (dvc("repro", "nominal"), cost()) == (["sync", "check", "nominal"], 300)
    Path("sales/2024.txt").write_text("50")
    assert (dvc("repro", "nominal"), cost()) == (["sync", "check", "nominal"], 450)
    assert Path("dvc.yaml").read_text() == FIRST_PIPELINE
    assert hedgerow("sync").code == 0
    assert "synced" not in Path("dvc.yaml").read_text()


@pytest.mark.parametrize(
    ("title", "advice"),
    [
        ("2024-01-01", "Put it in quotes: '2024-01-01'"),
        ("Plan for ${year}", "Write '$ {'"),
        ("???", "missing value"),
    ],
)
def test_check_says_how_to_write_what_dvc_cannot_read(shop, hedgerow, title, advice):
    edit("params.yaml", "title: shop", f"title: {title}")
    code, text = hedgerow("check")
    assert (code, "line 2: title" in text, advice in text) == (2, True, True)
    assert hedgerow("run", "--until", "check").code == 0


def test_check_says_that_dvc_needs_utf_8(shop, hedgerow):
    Path("params.yaml").write_text(Path("params.yaml").read_text(encoding="utf-8"), encoding="utf-16")
    assert "DVC reads only UTF-8" in hedgerow("check").text


def test_init_names_a_model_that_a_clone_would_lack(shop, tmp_path, hedgerow):
    assert (
        "outside the study's git repository"
        in hedgerow("init", tmp_path / "apart", "--model", "model.py").text
    )
    assert "clone" not in hedgerow("init", "studies/deep", "--model", "model.py").text
    Path(".gitignore").write_text("model.py\n")
    assert "git ignores ../model.py" in hedgerow("init", "second", "--model", "model.py").text


def test_readers_notice_an_outdated_study(tiny_copy, hedgerow):
    readers = (["predict", tiny_copy], ["compare", tiny_copy, tiny_copy])
    assert not any("out of date" in hedgerow(*reader).text for reader in readers)
    edit(tiny_copy / "params.yaml", "count: 100", "count: 101")
    edit(tiny_copy / "model.py", "    return m", "    m.oven.setub(90)\n    return m")
    for reader in readers:
        assert "with model.py, sample.count as" in hedgerow(*reader).text
    assert hedgerow("check", tiny_copy).code == 0
    for reader in readers:
        assert re.search("are out of date: .*morris, .*sample, solve", hedgerow(*reader).text)
    with pytest.warns(HedgerowWarning, match="out of date"):
        assert "Out of date" in repr(open_results(tiny_copy))


@pytest.mark.parametrize("name", ["evaluate/summary.csv", "evaluate/outcomes.parquet", "saa/contents.json"])
@pytest.mark.parametrize("cut", [True, False])
def test_readers_name_a_file_that_is_cut_short_or_missing(tiny_copy, hedgerow, name, cut):
    file = tiny_copy / "artifacts" / name
    if cut:
        file.write_bytes(file.read_bytes()[:-40])
    else:
        file.unlink()
    for reader in (["compare", tiny_copy, tiny_copy], ["stage", "report", tiny_copy]):
        code, text = hedgerow(*reader)
        assert (code, str(file) in text, f"--until {file.parent.name}" in text) == (2, True, True)
    with pytest.raises(InputError, match="damaged" if cut else "missing"):
        open_results(tiny_copy)


def test_readers_notice_a_missing_stage(tiny_copy, hedgerow):
    shutil.rmtree(tiny_copy / "artifacts/saa")
    assert "out of date: saa, evaluate, explain must run" in hedgerow("compare", tiny_copy, tiny_copy).text
    next((tiny_copy / "artifacts/surrogate").glob("trees-*")).write_text("{")
    assert "--until surrogate" in hedgerow("predict", tiny_copy).text
