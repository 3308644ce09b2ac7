"""Draws a chart: as SVG for a page, or as a matplotlib figure for Python."""

import functools
import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from hedgerow_stages.report.axes import ROW_NAME, finish
from hedgerow_stages.report.blocks import Chart, Panel
from hedgerow_stages.report.colours import FAINT, INK, MUTED, RULE

# Inches, by the number of columns. Either is narrow enough to keep its text readable on a phone.
_WIDTHS = {2: 4.3, 3: 3.6}
_LINE = 12  # points
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a $ in a user's name is a dollar
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "grid.color": RULE,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 5,
    "svg.fonttype": "none",
}


class ShownFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def chart_figure(chart: Chart) -> Figure:
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    height = rows * (max(panel.height for panel in chart.panels) + 0.3)
    legend = 0.25 * math.ceil(len(chart.keys) / (2 * columns))
    with _styled():
        figure = ShownFigure((columns * _WIDTHS[chart.columns], height + legend + 0.4), layout="constrained")
        figure.suptitle(chart.title, fontweight="bold", fontsize=11)
        for place, panel in enumerate(chart.panels, 1):
            _draw(panel, figure.add_subplot(rows, columns, place)).set_title(textwrap.fill(panel.title, 40))
        if chart.keys:
            marks = [Line2D([], [], color=key.colour, marker=key.marker, linestyle="") for key in chart.keys]
            labels = [key.label for key in chart.keys]
            figure.legend(marks, labels, loc="outside lower center", ncols=2 * columns, frameon=False)
    return figure


def panel_svg(chart: Chart, place: int) -> str:
    """The same panel always gives the same text, and its ids meet no other panel's."""
    panel, text = chart.panels[place], io.StringIO()
    with _styled({"svg.hashsalt": f"{chart.name}-{place}"}):
        figure = Figure((_WIDTHS[chart.columns], panel.height), dpi=72, frameon=False)
        canvas = FigureCanvasSVG(figure)
        _fit_margins(_draw(panel, figure.add_axes((0.15, 0.15, 0.83, 0.83))), *figure.bbox.size)
        canvas.print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r"<[^>]*>", _lean, re.sub(r">\s+<", "><", svg))
    return re.sub(r'<use [^>]*( style="[^"]*")/>(?:<use [^>]*\1/>){2,}', _styled_once, svg)


def _styled_once(marks: re.Match[str]) -> str:
    return f"<g{marks[1]}>{marks[0].replace(marks[1], '')}</g>"


def _fit_margins(axes: Axes, width: float, height: float) -> None:
    """Make room for the labels, in points. Matplotlib's own layout would double a page's time."""
    low, high = sorted(axes.get_ylim())
    ticks = axes.yaxis.get_major_formatter().format_ticks(
        [at for at in axes.get_yticks() if low <= at <= high]
    )
    names = [text.get_text() for text in axes.texts if text.get_gid() == ROW_NAME]
    lines = sorted((line for label in (*ticks, *names) for line in label.split("\n")), key=len)
    labels = 10 + max((_length(line) for line in lines[-3:]), default=0)
    left = labels + _LINE * len(axes.get_ylabel().splitlines())
    bottom = 20 + _LINE * len(axes.get_xlabel().splitlines())
    across, up = width - left - 14, height - bottom - 6
    axes.set_position((left / width, bottom / height, across / width, up / height))
    axes.xaxis.set_label_coords(0.5, -19 / up)
    axes.yaxis.set_label_coords(-labels / across, 0.5)


@functools.lru_cache(maxsize=1024)
def _length(text: str) -> float:
    return float(text_to_path.get_text_width_height_descent(text, FontProperties(size=9), ismath=False)[0])


def _lean(tag: re.Match[str]) -> str:
    """A tag without what a page does not need: groups' ids, the font, no turn, and all but two decimals."""
    idle = r'^<g id="[^"]*"|; font-family: [^;"]*| transform="rotate\(-?0 [^")]*\)"'
    text = re.sub(idle, lambda m: "<g" * m[0].startswith("<"), tag[0])
    text = re.sub(r' d="[^"]*"', lambda m: re.sub(r"\s*([MLCQz])\s*", r"\1", m[0]), text)
    return re.sub(r"(\.\d\d)\d+", r"\1", " ".join(text.split()))


def _draw(panel: Panel, axes: Axes) -> Axes:
    panel.draw(axes)
    finish(axes)
    return axes


@contextmanager
def _styled(extra: dict[str, Any] | None = None) -> Iterator[None]:
    with style.context(["default", _STYLE, extra or {}]), warnings.catch_warnings():
        # The browser's fonts draw the text, and have the letters that matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield
