"""The three questions in a study, and on its report."""

import re

import pandas as pd
import pytest
from matplotlib.text import Annotation

from hedgerow_stages import open_results
from hedgerow_stages.report.axes import outliers
from hedgerow_stages.running.runner import run_stages
from hedgerow_stages.study.study import Study


@pytest.mark.filterwarnings("ignore:.* reads results that are out of date")
def test_a_target_s_plan_is_tested_and_the_first_screen_answers_each_question(tiny_copy):
    settings = ["reliable={share: 0.2, scenarios: 100}", "evaluate={count: 220, distributions: [uniform]}"]
    study = Study.open(tiny_copy, assignments=[*settings, "explain={top: 1, scenarios: 60}"])
    run_stages(study, ["reliable", "evaluate", "explain", "report"])
    target = study.stored("reliable").json("target.json")
    tested = study.stored("evaluate").table("summary.csv").set_index("design").loc["reliable"]
    assert target["confirmed"] and tested["shortfall_share"] < target["upper"] <= 0.2
    chosen = study.stored("reliable").table("frontier.csv")["chosen"]
    assert study.stored("explain").table("frontier.csv")["mean"][chosen].item() == pytest.approx(
        tested["mean"]
    )

    rules = (
        study.stored("explain").table("rules.csv").query("design == 'deterministic' and kind == 'shortfall'")
    )
    assert rules["parameter"].str.startswith("demand").all() and rules["above"].notna().all() and len(rules)
    page = (tiny_copy / "artifacts" / "report.html").read_text(encoding="utf-8")
    first = page[page.index("<body>") : page.index('<details class="why">')]
    for words in ("What to build", "without penalties", "Your target", "Find out first", "When it fails"):
        assert words in first
    assert not re.search("SAA|DRO|regret", first)
    assert 'id="plot-reliability"' in page and 'id="plot-failures"' in page


def test_a_target_that_cannot_be_planned_for_is_refused_early(tiny, hedgerow):
    result = hedgerow("check", tiny, "-S", "reliable.share=0.01", "-S", "model.shortfall=[]")
    assert result.code == 2 and "reliable.share" in result.text and "slack" in result.text


def test_outliers_leave_the_chart_and_names_do_not_overlap(tiny_done):
    points = pd.DataFrame({"x": [10, 11, 12, 13, 12.5, 11.5, 20, 60]}, index=list("abcdefgh"))
    assert outliers(points, ["a"]) == ["g", "h"] and outliers(points, ["g"]) == ["h"]
    figure = open_results(tiny_done).plot("risk")
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [super(Annotation, each).get_window_extent() for each in axes.findobj(Annotation)]
        assert len(boxes) > 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)
