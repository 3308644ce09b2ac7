"""The solver seam."""

import re
from pathlib import Path

import highspy
import pytest

import hedgerow as hr
from models import newsvendor

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("package", "home"), [("highspy", "highs.py")])
def test_one_module_imports_each_solver(package, home):
    sources = [path for folder in ("pipeline", "stages") for path in (ROOT / folder).rglob("*.py")]
    importing = re.compile(rf"^\s*(import|from) {package}\b", re.MULTILINE)
    assert [path.name for path in sources if importing.search(path.read_text("utf-8"))] == [home]


def test_the_users_own_thread_pool_works_before_and_after():
    def own_solve(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    for threads in (2, 3):
        design = hr.deterministic(newsvendor())
        assert (design.objective, design.status, type(design.status)) == (190, "optimal", str)
        assert own_solve(threads) == highspy.HighsStatus.kOk
    assert hr.deterministic(newsvendor()).objective == 190
