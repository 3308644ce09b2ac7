"""The recipe for a planner in docs/architecture.md, followed from outside the package."""

import re
import runpy
from pathlib import Path

import pytest

from hedgerow_stages import open_results, registry
from hedgerow_stages.commands.dvc_file import pipeline

RECIPE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")


@pytest.fixture
def margin(tmp_path, monkeypatch):
    registry.names()
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    module = tmp_path / "margin.py"
    module.write_text(re.search(r"^```py\n(.*?)^```", RECIPE, re.DOTALL | re.MULTILINE)[1])
    runpy.run_path(str(module))


def test_a_planner_from_outside_is_evaluated_and_reported(margin, tiny_copy, hedgerow):
    off = [f"--set={name}.enabled=false" for name in ("robust", "decide", "saa", "dro")]
    code, text = hedgerow("run", tiny_copy, "--set", "margin.share=0.25", *off)
    assert (code, "margin: Build a margin" in text, "rank: up to date" in text) == (0, True, True)
    with pytest.warns(UserWarning, match="margin.share"):  # which params.yaml does not hold
        results = open_results(tiny_copy)
    designs = results.table("evaluate/designs.csv").pivot(index="variable", columns="design", values="value")
    assert designs["with-margin"].tolist() == pytest.approx((1.25 * designs["deterministic"]).tolist())
    plan = results.table("evaluate/plans.csv").set_index("design").loc["with-margin"]
    assert (plan["method"], plan["role"], plan["share"]) == ("margin", "candidate", 0.25)
    assert results.table("evaluate/summary.csv").query("design == 'with-margin'")["total_mean"].notna().all()
    page = (tiny_copy / "artifacts" / "report.html").read_text(encoding="utf-8")
    assert "with-margin" in page and "adds a margin to the deterministic design" in page
    assert "artifacts/margin/contents.json" in pipeline()["stages"]["evaluate"]["deps"]
