"""One study through git and DVC: a sweep of experiments, their comparison, and a remote."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from hedgerow_stages import open_results


@pytest.fixture(autouse=True)
def _in_the_study(tiny_copy, tmp_path, monkeypatch):
    monkeypatch.chdir(tiny_copy)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("DVC_NO_ANALYTICS", "1")
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "Test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.org")


def call(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


git, dvc = partial(call, "git"), partial(call, sys.executable, "-m", "dvc")


@pytest.mark.skipif(shutil.which("git") is None, reason="git is not on PATH")
def test_a_sweep_of_the_selection_is_compared_and_shared(tiny_copy, tmp_path, hedgerow):
    params = tiny_copy / "params.yaml"
    # Each stage is a process of its own, so only one way of hedging is left on.
    settings = params.read_text().replace(
        "decide:\n", "robust:\n  enabled: false\ndecide:\n  enabled: false\n"
    )
    params.unlink()
    assert hedgerow("init", tiny_copy, "--model", "model.py").code == 0
    params.write_text(settings.replace("dro:\n", "explain:\n  enabled: false\ndro:\n  enabled: false\n"))
    assert hedgerow("sync").code == hedgerow("run").code == 0
    dvc("commit", "--force")
    git("add", "--all")
    git("commit", "--message", "Start")

    dvc("exp", "run", "--name", "top-2", "--set-param", "select.top=2", "select")
    dvc("exp", "run", "--name", "top-1", "--set-param", "select.top=1")
    changed = json.loads(dvc("metrics", "diff", "HEAD", "top-1", "--json"))["artifacts/metrics.json"]
    assert changed["selected"]["old"] > changed["selected"]["new"] == 1
    assert len(changed) <= 7
    shown = dvc("exp", "show", "--only-changed", "--drop", "^(artifacts|pipeline|stages)/", "--csv")
    assert all(word in shown for word in ("top-1", "top-2", "select.top"))
    assert len(shown.splitlines()[0].split(",")) < 16
    plots = json.loads(dvc("plots", "diff", "HEAD", "top-1", "--json", "--split"))
    assert not plots.get("errors")
    assert [sorted(plot[0]["revisions"]) for plot in plots["data"].values()] == [["HEAD", "top-1"]] * 3

    whole, partial_run = hedgerow("compare", "HEAD", "top-1").text, hedgerow("compare", "top-1", "top-2").text
    assert "select.top  auto  1" in whole
    assert "B less A" in whole
    assert "Out of date" not in whole
    assert "B's selection adds" in partial_run
    assert "B was not run to its end. Out of date there: saa and evaluate." in partial_run
    assert "dvc exp list" in hedgerow("compare", "top-3").text

    git("commit", "--all", "--message", "Select one")
    dvc("remote", "add", "--default", "--local", "shelf", tmp_path / "shelf")
    dvc("push")
    clone = tmp_path / "clone"
    git("clone", ".", str(clone))
    os.chdir(clone)
    assert "dvc fetch" in hedgerow("compare", "HEAD", "HEAD").text
    dvc("remote", "add", "--default", "--local", "shelf", tmp_path / "shelf")
    dvc("pull")
    assert (clone / "artifacts/report.html").read_bytes() == (
        tiny_copy / "artifacts/report.html"
    ).read_bytes()
    assert repr(open_results(clone)) == repr(open_results(tiny_copy))
    assert "No setting or input file changed." in hedgerow("compare", "HEAD").text
