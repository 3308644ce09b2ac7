"""Workers, checkpoints and a real Dask cluster on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
import tracemalloc
from contextlib import contextmanager

import psutil
import pytest

import hedgerow as hr
from hedgerow.solving import checkpoints, each, workers
from hedgerow.solving.chunks import run_beside, run_chunks
from hedgerow.solving.cluster import disconnect
from models import newsvendor, swiss


@pytest.fixture(params=["fork", "spawn"])
def started_by(request, monkeypatch):
    if request.param == "fork" and sys.platform != "linux":
        pytest.skip("workers are forks only on Linux")
    monkeypatch.setattr(workers, "can_fork", lambda: request.param == "fork")
    workers.release()


def test_any_number_of_workers_gives_the_same_bytes(started_by):
    problem, scenarios = swiss(), hr.sample(swiss(), 300)
    design = hr.deterministic(problem)
    assert hr.evaluate(problem, design, scenarios, jobs=2).equals(hr.evaluate(problem, design, scenarios))


def dying_task(times):
    def task(folder, chunk):
        with (folder / str(chunk)).open("a") as record:
            record.write("x")
        if chunk == 2 and len((folder / "2").read_text()) <= times:
            os._exit(1)
        return chunk * 10

    return task


def test_a_killed_worker_loses_only_its_chunk(tmp_path, started_by):
    assert run_chunks(dying_task(1), tmp_path, range(6), jobs=2) == [0, 10, 20, 30, 40, 50]
    assert [(tmp_path / str(chunk)).read_text() for chunk in range(6)] == ["x", "x", "xx", "x", "x", "x"]


def test_a_chunk_that_always_kills_its_worker_is_an_error(tmp_path):
    with pytest.raises(hr.SolveError, match="died 3 times"):
        run_chunks(dying_task(9), tmp_path, range(4), jobs=2)


def test_two_chunks_run_at_once_and_a_fault_here_stops_the_worker(tmp_path):
    def meeting(folder, name):
        (folder / name).write_text(str(os.getpid()))
        deadline = time.monotonic() + 60
        while len(list(folder.iterdir())) < 2 or name == "endless":
            assert time.monotonic() < deadline
            time.sleep(0.02)
        if name == "faulty":
            raise hr.SolveError(name)
        return os.getpid()

    (first := tmp_path / "first").mkdir()
    here, there = run_beside(meeting, first, "own", "other")
    assert here == os.getpid() != there
    (second := tmp_path / "second").mkdir()
    with pytest.raises(hr.SolveError, match="faulty"):
        run_beside(meeting, second, "faulty", "endless")
    assert not psutil.pid_exists(there)  # the idle worker was taken again


def test_finished_chunks_are_not_solved_again(tmp_path, monkeypatch):
    problem, solved, solve = newsvendor(), [], each.solve_chunk
    scenarios = hr.sample(problem, 400)
    expected = hr.solve_each(problem, scenarios)
    monkeypatch.setattr(
        each, "solve_chunk", lambda p, chunk: solved.append(len(chunk.values)) or solve(p, chunk)
    )

    def interrupt(label, done, total):
        if done == 250:
            raise KeyboardInterrupt

    with hr.running(checkpoints=tmp_path):
        with pytest.raises(KeyboardInterrupt), hr.running(progress=interrupt):
            hr.solve_each(problem, scenarios)
        assert hr.solve_each(problem, scenarios).equals(expected)
        assert sum(solved) == 400
        for file in tmp_path.iterdir():
            file.write_bytes(file.read_bytes()[:100])
        assert hr.solve_each(problem, scenarios).equals(expected)


def test_checkpoints_outlast_an_edit_that_cannot_change_a_solve(tmp_path, monkeypatch):
    library = shutil.copytree(checkpoints._LIBRARY, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(checkpoints, "_LIBRARY", library)
    monkeypatch.setattr(checkpoints, "code_of", checkpoints.code_of.__wrapped__)
    keys = [checkpoints.key_of(1)]
    for folder in ("screening", "solving", "model"):
        (library / folder / "__init__.py").write_text("edited = True")
        keys.append(checkpoints.key_of(1))
    assert keys[0] == keys[1] and len(set(keys)) == 3


# The user's own solver threads are there when the workers start. Ctrl-C comes at once.
INTERRUPTED = """
import os, signal, sys, threading, time
import highspy
from hedgerow.solving import workers
from hedgerow.solving.chunks import run_beside

def task(_, where):
    if where == "here":
        os.killpg(0, signal.SIGINT)
    time.sleep(60)

def solve(_, where):
    highspy.Highs.resetGlobalScheduler(True)
    return where

highs = highspy.Highs()
highs.silent()
highs.setOptionValue("threads", 3)
highs.addVar(0, 1)
highs.run()
signal.signal(signal.SIGINT, signal.default_int_handler)
if sys.argv[1] == "threaded":
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
assert workers.can_fork() == (sys.argv[1] == "alone")
assert run_beside(solve, None, 1, 2) == [1, 2]
workers.release()
try:
    run_beside(task, None, "here", "there")
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks, and signals a process group")
@pytest.mark.parametrize("process", ["alone", "threaded"])
def test_workers_start_beside_other_threads_and_are_silent_on_ctrl_c(process):
    command = [sys.executable, "-c", INTERRUPTED, process]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True, timeout=50)
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def cluster(folder):
    """A scheduler and two workers, started by Dask's own commands in a folder that holds no model."""
    from distributed import Client

    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *quiet]
    commands = [[*dask, "scheduler", "--port", str(port), *quiet], worker, worker]
    processes = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        disconnect()
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_bytes_and_survives_a_killed_worker(tmp_path):
    pytest.importorskip("distributed")
    problem, small = swiss(), newsvendor()
    scenarios, few, design = hr.sample(problem, 750), hr.sample(small, 300), hr.deterministic(problem)

    def others():
        effects = hr.morris(small, ["objective"], trajectories=60).mu_star
        return [hr.solve_each(small, few), effects, hr.saa(small, few, method="benders").values]

    with cluster(tmp_path) as (address, processes), hr.running(scheduler=address):
        remote = others()
        with hr.running(progress=lambda label, done, total: done and processes[1].kill()):
            remote.append(hr.evaluate(problem, design, scenarios))
        assert processes[1].poll() is not None
    local = [*others(), hr.evaluate(problem, design, scenarios)]
    assert [here.equals(there) for here, there in zip(local, remote, strict=True)] == [True] * 4


def test_a_worker_gets_the_problem_once_even_if_it_joins_late():
    distributed = pytest.importorskip("distributed")
    problem, place = newsvendor(), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

    def copy_in_use(shared, chunk):
        time.sleep(0.05)
        return os.getpid(), shared.__dict__.setdefault("arrived", time.time_ns())

    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **place) as local:
        with hr.running(scheduler=local.scheduler_address, log=lambda line: local.scale(2)):
            copies = run_chunks(copy_in_use, problem, list(range(4)))
            with local.get_client() as client:
                client.wait_for_workers(2, timeout=120)
                for _ in range(2):
                    copies += run_chunks(copy_in_use, problem, list(range(8)))
                    client.amm.run_once()  # it drops the spare copies of Dask's own data
        disconnect()
    assert len(set(copies)) == len(dict(copies)) == 2


def test_an_absent_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    with hr.running(scheduler=address), pytest.raises(hr.InputError, match="no Dask scheduler answers at"):
        hr.solve_each(newsvendor(), hr.sample(newsvendor(), 3))


def test_ten_times_the_scenarios_take_little_more_memory():
    problem, peaks = swiss(), []
    design = hr.deterministic(problem)
    for count in (125, 1250):
        scenarios = hr.sample(problem, count)
        tracemalloc.start()
        hr.evaluate(problem, design, scenarios)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
