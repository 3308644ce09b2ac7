"""Nothing is lost or mixed when a run is stopped, shares its folder, or fills the disk."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from hedgerow import limits
from hedgerow.errors import HedgerowWarning, SolveError
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.running.checkpoint_folder import prune
from hedgerow_stages.study.study import Study

CHUNKS = 8
SOLVE = ["--until", "solve", "--set", f"sample.count={125 * CHUNKS}"]
# The command, made to wait once it has kept three chunks. A signal then comes at a known point.
STALLING = """
import signal, sys, time
from hedgerow.solving import checkpoints
from hedgerow_stages.cli import main

keep, kept = checkpoints.keep, []

def stall(key, arrays):
    keep(key, arrays)
    kept.append(key)
    if len(kept) == 3:
        print("stalled", flush=True)
        time.sleep(600)

checkpoints.keep = stall
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for a job in the background
main(sys.argv[1:])
"""


def files(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 1), ("SIGKILL", 2)])
def test_a_stopped_run_resumes_and_gives_the_same_bytes(tiny, tmp_path, hedgerow, name, jobs):
    checkpoints = tiny / ".hedgerow" / "checkpoints"
    assert hedgerow("run", tiny, *SOLVE, "--out", tmp_path / "whole").code == 0
    hedgerow("run", tiny, *SOLVE[2:], "--until", "sample")
    for file in checkpoints.iterdir():
        file.unlink()
    hedgerow("check", tiny, *SOLVE[2:])
    checks = set(checkpoints.glob("*.npz"))

    command = [sys.executable, "-c", STALLING, "run", tiny, *SOLVE, "--set", f"run.jobs={jobs}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            assert "stalled\n" in process.stdout
            rival = hedgerow("run", tiny)
            assert (rival.code, "Another run is writing" in rival.text) == (2, True)
        finally:
            process.send_signal(getattr(signal, name))
        if name == "SIGINT":
            assert process.stdout.read().startswith("Interrupted.")
            assert process.wait() == 130
    assert not (tiny / "artifacts" / "solve").exists()
    finished = {file: file.stat().st_ino for file in set(checkpoints.glob("*.npz")) - checks}
    assert len(finished) == 3

    assert hedgerow("run", tiny, *SOLVE).code == 0
    assert len(set(checkpoints.glob("*.npz")) - checks) == CHUNKS
    assert {file: file.stat().st_ino for file in finished} == finished  # none was solved and written again
    assert files(tiny / "artifacts") == files(tmp_path / "whole")


@pytest.mark.parametrize("files_that_fit", [0, 1, 4, 5])
def test_a_full_disk_leaves_the_earlier_artifacts(tiny, hedgerow, monkeypatch, files_that_fit):
    hedgerow("run", tiny, "--until", "check")
    before, room = files(tiny / "artifacts"), iter(range(files_that_fit))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    code, text = hedgerow("run", tiny, "--until", "check", "--set", "model.options.penalty=50")
    assert (code, "Out of disk space" in text) == (1, True)
    assert files(tiny / "artifacts") == before


def test_another_folder_is_not_locked(tiny, tmp_path, hedgerow):
    (tiny / "artifacts").mkdir()
    with FileLock(tiny / "artifacts" / ".lock"):
        assert hedgerow("stage", "check", tiny).code == 2
        assert hedgerow("stage", "check", tiny, "--out", tmp_path / "other").code == 0


def test_a_folder_of_the_users_is_never_replaced(tiny, hedgerow):
    (tiny / "check").mkdir()
    (tiny / "check" / "notes.txt").write_text("mine")
    code, text = hedgerow("check", tiny, "--out", tiny)
    assert (code, "notes.txt" in text) == (2, True)
    assert (tiny / "check" / "notes.txt").read_text() == "mine"


def test_a_later_format_is_neither_read_nor_overwritten(tiny, hedgerow):
    hedgerow("run", tiny, "--until", "check")
    manifest = tiny / "artifacts" / "check" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    for command in (["run", tiny], ["check", tiny], ["stage", "nominal", tiny]):
        code, text = hedgerow(*command)
        assert (code, "artifact format 99" in text, "Upgrade Hedgerow" in text) == (2, True, True)


def test_a_damaged_artifact_is_made_again(tiny, hedgerow):
    hedgerow("run", tiny, "--until", "nominal")
    before = files(tiny / "artifacts")
    for name in ("check/problem.npz", "nominal/manifest.json", "nominal/contents.json", "nominal/plans.csv"):
        for harm in (lambda file: file.write_bytes(b"{"), Path.unlink):
            harm(tiny / "artifacts" / name)
            assert hedgerow("run", tiny, "--until", "nominal").code == 0
            assert files(tiny / "artifacts") == before


def test_a_stage_without_its_inputs_says_how_to_make_them(tiny, hedgerow):
    code, text = hedgerow("stage", "solve", tiny)
    assert (code, "hedgerow run --until check" in text) == (2, True)
    assert "Did you mean 'solve'?" in hedgerow("stage", "slove", tiny).text


def test_failed_scenarios_are_rows_until_they_pass_the_share(tiny, hedgerow):
    model = tiny / "model.py"
    model.write_text(
        model.read_text().replace("    return m", "    m.unmet.setub(0)\n    m.oven.setub(115)\n    return m")
    )
    arguments = [
        "run",
        tiny,
        "--until",
        "solve",
        "--set",
        "sample.count=200",
        "--set",
        "morris.trajectories=0",
    ]
    code, text = hedgerow(*arguments, "--set", "run.max_failed_share=0.01")
    assert (code, "run.max_failed_share is 0.01" in text) == (1, True)
    assert hedgerow(*arguments, "--set", "run.max_failed_share=0.2").code == 0
    solve = Stored(tiny / "artifacts" / "solve")
    too_much = Stored(tiny / "artifacts" / "sample").table("scenarios.parquet")["demand[bread]"] > 125
    assert (solve.table("solved.parquet")["status"] == "infeasible").tolist() == too_much.tolist()
    assert f"{too_much.sum()} of 200 solves failed" in solve.warnings[0]


def test_timed_out_scenarios_point_to_the_time_limit(tiny):
    study = Study.open(tiny)
    with pytest.warns(HedgerowWarning, match="1 limit; rows 10"):
        study.require_solved(pd.DataFrame({"status": ["optimal"] * 10 + ["limit"]}), "Solves")
    with pytest.raises(SolveError, match=r"Raise run\.time_limit"):
        study.require_solved(pd.DataFrame({"status": ["optimal", "limit"]}), "Solves")


def test_pruning_drops_the_chunks_unused_longest_and_old_drafts(tmp_path):
    for hours, name in ((0, "new.partial"), (2, "a.npz"), (3, "old.partial"), (4, "b.npz"), (5, "c.npz")):
        (tmp_path / name).write_bytes(b"x" * 10)
        os.utime(tmp_path / name, (time.time() - 3600 * hours,) * 2)
    prune(tmp_path, most_bytes=45)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.npz", "b.npz", "new.partial"]


def test_a_table_reads_back_with_its_types(tmp_path):
    table = pd.DataFrame(
        {
            "name": ["1", "=A1", "NA"],
            "n": [1, 2, 3],
            "x[a,b]": [1.234, float("inf"), None],
            "on": [True, False, True],
        }
    )
    out = Output(tmp_path / "stage")
    out.table("table.csv", table.set_index("name"))
    out.table("empty.csv", table[:0])
    out.finish({"format": 1})
    pd.testing.assert_frame_equal(Stored(tmp_path / "stage").table("table.csv"), table)
    pd.testing.assert_frame_equal(Stored(tmp_path / "stage").table("empty.csv"), table[:0])


def test_the_limits_page_gives_each_limit():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    for name in filter(str.isupper, dir(limits)):
        assert f"| {getattr(limits, name):,} |" in page, name
