"""Fixtures for tests that run a whole study."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from hedgerow.solving import workers
from hedgerow_stages.cli import main
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

TINY = Path(__file__).parent / "shell" / "tiny"


class Result(NamedTuple):
    code: int
    text: str


def _copy_of_tiny(parent):
    return shutil.copytree(TINY, parent / "tiny", ignore=shutil.ignore_patterns("artifacts", ".*", "__*"))


@pytest.fixture(autouse=True)
def _no_patched_workers(request):
    """A worker that is forked during a test would carry its patches into the next."""
    yield
    if "monkeypatch" in request.fixturenames:
        workers.release()


@pytest.fixture
def tiny(tmp_path):
    """A fresh copy of a small study that has not run. Its nominal cost is 720."""
    return _copy_of_tiny(tmp_path)


@pytest.fixture(scope="session")
def tiny_done(tmp_path_factory):
    """The same study, run to its report. Tests share it, so they must not change it."""
    folder = _copy_of_tiny(tmp_path_factory.mktemp("done"))
    run_study(Study.open(folder))
    return folder


@pytest.fixture
def tiny_copy(tiny_done, tmp_path):
    """A copy of the finished study, free to change."""
    return shutil.copytree(tiny_done, tmp_path / "tiny")


@pytest.fixture
def hedgerow(capsys):
    """Runs the command in this process, and gives its exit code and all that it printed."""

    def command(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Result(stop.value.code, "".join(capsys.readouterr()))

    return command
