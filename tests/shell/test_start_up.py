"""A command loads only the libraries that it uses."""

import json
import os
import shutil
import subprocess
import sys

import pytest

PROBE = """
import json, sys
from hedgerow_stages.cli import main

try:
    main(sys.argv[1:])
except SystemExit as stop:
    assert not stop.code
modules = sorted(sys.modules)
from threadpoolctl import threadpool_info

threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
print(json.dumps([modules, threads]))
"""
LEARNING = {
    "xgboost",
    "optuna",
    "SALib",
    "sklearn",
    "matplotlib",
    "kmedoids",
    "dask",
    "dvc",
    "jinja2",
    "openpyxl",
}
NUMERIC = {"numpy", "scipy", "pandas", "pyomo", "highspy"}


def probe(*arguments):
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    command = [sys.executable, "-c", PROBE, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    modules, threads = json.loads(done.stdout.splitlines()[-1])
    return set(modules), threads


def test_help_loads_no_numeric_library():
    assert not probe("--help")[0] & (LEARNING | NUMERIC | {"pydantic"})


def test_a_run_with_nothing_to_do_loads_no_learning_library(tiny_copy):
    assert not probe("run", tiny_copy)[0] & LEARNING


@pytest.mark.parametrize("stage", ["saa", "trust"])
def test_a_stage_that_is_current_or_off_loads_no_numeric_library(tiny_copy, stage):
    shutil.rmtree(tiny_copy / "artifacts" / "trust")
    assert not probe("stage", stage, tiny_copy, "--checked")[0] & (LEARNING | NUMERIC)


@pytest.mark.parametrize("stage", ["solve", "saa", "evaluate"])
def test_a_solving_stage_loads_neither_pyomo_nor_learning(tiny_copy, stage):
    modules, threads = probe("stage", stage, tiny_copy)
    assert "highspy" in modules
    assert not modules & (LEARNING | {"pyomo"})
    assert set(threads) == {1}
