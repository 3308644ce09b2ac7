"""The page as a browser sees it, and its plots from Python."""

import html
import json
import os
import re
import shutil
import subprocess

import matplotlib
import pytest
from matplotlib.text import Text

from hedgerow import InputError
from hedgerow_stages import open_results
from hedgerow_stages.running.runner import run_stages
from hedgerow_stages.study.study import Study

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --enable-logging=stderr"
)
# The report runs no script, so a page around it does the measuring: in a desk's width, and in a phone's.
MEASURE = """<script>
const measure = frame => {
  const page = frame.contentDocument, panels = [...page.querySelectorAll(".panel svg")];
  page.querySelectorAll("details").forEach(each => each.open = true);
  const texts = [...page.querySelectorAll(".panel text")].map(text => text.getBoundingClientRect());
  return {
    requests: frame.contentWindow.performance.getEntriesByType("resource").map(each => each.name),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    panels: panels.length,
    drawn: panels.filter(svg => svg.getBoundingClientRect().width > 280 && svg.getBBox().height > 50).length,
    cut: texts.filter(box => box.left < 0 || box.right > page.documentElement.clientWidth).length,
    scripts: page.scripts.length,
  };
};
onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(measure));
};
</script>"""


def page_of(folder):
    return (folder / "artifacts" / "report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")
def test_a_browser_draws_every_figure_offline_and_without_errors(tiny_done, awkward, tmp_path):
    reports = [(folder / "artifacts/report.html").as_uri() for folder in (tiny_done, awkward)]
    frames = [f'<iframe src="{uri}" width="{width}"></iframe>' for uri in reports for width in (1200, 390)]
    (tmp_path / "frames.html").write_text(MEASURE + "".join(frames), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    done = subprocess.run(
        [*command, (tmp_path / "frames.html").as_uri()], capture_output=True, timeout=300, check=True
    )
    assert b":CONSOLE" not in done.stderr
    views = json.loads(re.search(rb"<body>(.*)</body>", done.stdout, re.DOTALL)[1])
    assert len(views) == len(frames)
    for view in views:
        assert view.pop("drawn") == view.pop("panels") > 12
        assert view == {"requests": [], "overflow": 0, "cut": 0, "scripts": 0}


def test_the_page_is_small_and_refers_only_to_itself(tiny_done, awkward):
    for page in map(page_of, (tiny_done, awkward)):
        ids = re.findall(r' id="([^"]*)"', page)
        links = set(re.findall(r'(?:href="|src="|url\()([^")]*)', page)) - {"data:,"}
        assert len(ids) == len(set(ids))
        assert links <= {f"#{name}" for name in ids}
        assert not re.search(r"\b(nan|inf|None)\b", re.sub("<[^>]*>", " ", page))
        assert len(page.encode()) < 1_500_000


def test_names_stay_text(awkward):
    page = page_of(awkward)
    drawn = [html.unescape(text) for text in re.findall(r"<text[^>]*>([^<]*)</text>", page)]
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7 * 7 }}" in page
    assert {r"$\bad{$ & 東京", "Profit ($ (in US$))", "_hidden"} <= set(drawn)
    assert "<script" not in open_results(awkward)._repr_html_()


def test_each_plan_has_one_colour_of_its_own(awkward):
    marks = set(re.findall(r'fill="(#\w+)"/></svg>(own-\d+|deterministic|saa-uniform)<', page_of(awkward)))
    assert len(marks) == len({colour for colour, _ in marks}) == len({plan for _, plan in marks}) == 27


def test_the_same_artifacts_give_the_same_bytes_whatever_the_user_s_style(tiny_done, tiny_copy):
    with matplotlib.rc_context({"font.size": 20, "text.usetex": True, "svg.fonttype": "path"}):
        run_stages(Study.open(tiny_copy), ["report"])
    assert page_of(tiny_copy) == page_of(tiny_done)


def test_python_has_the_report_s_plots_and_tables(tiny_done):
    results = open_results(tiny_done)
    assert results.plots == re.findall(r'id="plot-([^"]*)"', page_of(tiny_done))
    wanted = "costs risk regret shortfall designs gains effects ranks morris fit budgets decision radii worst"
    assert set(wanted.split()) <= set(results.plots)
    means = results.table("evaluate/summary.csv").query("distribution == 'uniform'")["mean"]
    assert list(results.plot("costs").axes[0].lines[0].get_xdata()) == list(means)
    assert (tiny_done / "artifacts/report/findings.txt").read_text(encoding="utf-8").strip() in repr(results)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_figure_keeps_dollars_when_it_is_shown_later(awkward):
    figure = open_results(awkward / "artifacts").plot("profile")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert r"$\bad{$ & 東京" in [text.get_text() for text in figure.findobj(Text)]


def test_the_panels_of_a_profile_share_one_scale(awkward):
    assert len({axes.get_ylim() for axes in open_results(awkward).plot("profile").axes}) == 1


def test_wrong_names_are_refused_with_the_mend(tiny_done, tiny):
    with pytest.raises(InputError, match="Did you mean 'costs'"):
        open_results(tiny_done).plot("cost")
    with pytest.raises(InputError, match="hedgerow run"):
        open_results(tiny)
