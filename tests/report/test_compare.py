import re
import shutil

import pandas as pd
import pytest
from scipy import stats

from hedgerow_stages import open_results
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study


@pytest.fixture(scope="module")
def narrow(tiny_done, tmp_path_factory):
    """The finished study again, with one parameter selected."""
    folder = shutil.copytree(tiny_done, tmp_path_factory.mktemp("narrow") / "tiny")
    run_study(Study.open(folder, assignments=["select.top=1"]), "evaluate")
    shutil.rmtree(folder / "artifacts" / "report")
    return folder


def totals(folder, plan, column="total"):
    table = pd.read_parquet(folder / "artifacts/evaluate/outcomes.parquet")
    return table[(table["distribution"] == "uniform") & (table["design"] == plan)][column].to_numpy()


def test_a_new_selection_is_set_against_the_old(tiny_done, narrow, hedgerow, tmp_path):
    result = hedgerow("compare", tiny_done, narrow / "artifacts", "--html", tmp_path / "page.html")
    assert result.code == 0
    assert re.search(r"select\.top +auto +1\n", result.text)
    before, after = (
        set(open_results(each).table("select/selection.csv")["parameter"]) for each in (tiny_done, narrow)
    )
    dropped = re.search("B's selection drops (.*)", result.text)[1]
    assert {name for name in before if name in dropped} == before - after

    plans = open_results(narrow).table("evaluate/plans.csv")["design"]
    moves = {plan: totals(narrow, plan) - totals(tiny_done, plan) for plan in plans}
    plan, gaps = max(moves.items(), key=lambda move: abs(move[1].mean()) / (move[1].std() + 1e-6))
    half_width = stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)
    shown = re.search(
        rf" {re.escape(plan)} .* (\S+) ± (\S+)", result.text.partition("of each plan")[2]
    ).groups()
    assert abs(gaps.mean()) > half_width
    assert list(map(float, shown)) == pytest.approx([gaps.mean(), half_width], abs=0.5)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert " ± ".join(shown) in page
    assert 'id="plot-moves"' in page


def test_it_opens_with_the_plan_on_the_selection(tiny_done, narrow, hedgerow):
    text = hedgerow("compare", tiny_done, narrow).text
    opening = text[text.index("\nB: ") :].splitlines()[3]
    before, after = (totals(each, "saa-uniform", "shortfall") > 0 for each in (tiny_done, narrow))
    assert opening.startswith("The plan on the selection, saa-uniform, has a ")
    assert opening.endswith(f"Shortfall: {before.mean():.0%} of scenarios in A, and {after.mean():.0%} in B.")
    assert "saa-all (yardstick)" in text and not re.search("recommends? saa-(all|baseline)", text)


def test_other_scenarios_are_never_paired(tiny_done, tiny_copy, hedgerow):
    run_study(Study.open(tiny_copy, assignments=["evaluate.sampler=lhs"]), "evaluate")
    text = hedgerow("compare", tiny_done, "--study", tiny_copy).text
    assert "not evaluated on the same scenarios" in text
    assert "B less A" not in text


def test_a_run_equals_itself(tiny_done, hedgerow):
    text = hedgerow("compare", tiny_done, tiny_done).text
    assert "Both runs recommend the same design." in text
    assert "No setting or input file changed." in text


def test_unrelated_studies_can_be_set_side_by_side(tiny_done, awkward, hedgerow, tmp_path):
    result = hedgerow("compare", tiny_done, awkward, "--html", tmp_path / "page.html")
    assert result.code == 0
    assert "One run maximises and the other minimises." in result.text
    assert re.search(r"orders +– +100 \(70 to 130\)", result.text)
    assert "<script" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_what_holds_no_results_is_refused(tiny_done, tiny, hedgerow, tmp_path):
    for arguments, mend in (
        ([tiny], "hedgerow run"),
        (["HEAD", "--study", tmp_path], "in no DVC repository"),
        ([tiny_done, "--html", tmp_path / "absent" / "page.html"], "a folder that exists"),
    ):
        result = hedgerow("compare", tiny_done, *arguments)
        assert (result.code, mend in result.text) == (2, True)
