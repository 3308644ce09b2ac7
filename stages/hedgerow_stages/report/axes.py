"""The few kinds of axes that the charts share."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from hedgerow.arrays import Floats
from hedgerow_stages.report.colours import FAINT, INK, MUTED, SERIES, WASH
from hedgerow_stages.report.numbers import number

ROW_NAME = "row-name"
_FLAT = 1e-9  # values that differ by less than this share differ by rounding
_FEWEST_ROWS, _BINS = 3, 21
_LETTER, _LINE, _MARK = 4.9, 10.5, 4.0  # points that a label's text takes up, and a mark's radius
_SIZES = (0.9, 1.0, 1.08)
_OFFSETS = [
    (side * across, up)
    for across, up in ((7, 0), *((9 + 3 * step, way * 11 * step) for step in range(1, 5) for way in (1, -1)))
    for side in (1, -1)
]


def rows_height(count: int, pitch: float = 0.21) -> float:
    return 0.6 + pitch * max(count, _FEWEST_ROWS)


def name_rows(axes: Axes, labels: Sequence[str], *, bold: str = "", lines: int = 1) -> None:
    """One row for each label, the first at the top and at height 0. Texts draw much faster than ticks."""
    beside = offset_copy(axes.get_yaxis_transform(), axes.get_figure(root=True), x=-5, units="points")
    for row, label in enumerate(labels):
        weight = "bold" if label == bold else "normal"
        axes.text(
            0,
            row,
            fitted(label, 24, lines),
            transform=beside,
            ha="right",
            va="center",
            size=8.5,
            weight=weight,
            gid=ROW_NAME,
        )
        if label == bold:
            axes.axhspan(row - 0.5, row + 0.5, color=WASH, linewidth=0, zorder=0)
    axes.set_yticks([])
    axes.set_ylim(max(len(labels), _FEWEST_ROWS) - 0.4, -0.6)


def name_steps(axes: Axes, labels: Sequence[str]) -> None:
    """Evenly spaced steps from 0 along the x axis, with as many of their labels as fit."""
    texts = [fitted(label, 14) for label in labels]
    every = math.ceil(len(texts) * (max(map(len, texts), default=0) + 2) / 48) or 1
    axes.set_xticks(range(0, len(texts), every), texts[::every])


def fitted(label: str, width: int, lines: int = 1) -> str:
    """A label that is too long loses its middle, since names often differ only at the end."""
    label = " ".join(label.split())
    # As a hyphen does, an underscore offers a place to break.
    pieces = textwrap.wrap(label.replace("_", "_\t"), width, expand_tabs=False, replace_whitespace=False)
    wrapped = [label] if len(label) <= width else [piece.replace("\t", "") for piece in pieces]
    if len(wrapped) <= lines:
        return "\n".join(wrapped)
    if lines > 1:
        return f"{wrapped[0]}\n{fitted(label[len(wrapped[0]) :], width, lines - 1)}"
    return f"{label[: width // 2 - 1]}…{label[-(width // 2) :]}"


def name_axes(axes: Axes, x: str, y: str = "") -> None:
    axes.set_xlabel(fitted(x, 36, 2))
    axes.set_ylabel(fitted(y, 36, 2))


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda share, _: f"{number(round(100 * share, 10), 6)}%")


def label_bars(axes: Axes, ends: ArrayLike, texts: Sequence[str]) -> None:
    """Write each row's figure after its bar."""
    lengths = np.nan_to_num(np.asarray(ends, float))
    after = offset_copy(axes.transData, axes.get_figure(root=True), x=5, units="points")
    for row, (end, text) in enumerate(zip(lengths, texts, strict=True)):
        axes.text(end, row, text, transform=after, va="center", size=8, color=MUTED)
    axes.set_xlim(0, 1.22 * lengths.max() or 1)


def plot_differences(axes: Axes, means: ArrayLike, half_widths: ArrayLike, colours: Sequence[str]) -> None:
    """A row for each difference, with its interval and a line at zero."""
    middle, reach, rows = np.asarray(means), np.asarray(half_widths), np.arange(len(colours))
    axes.axvline(0, color=FAINT, linewidth=1)
    axes.hlines(rows, middle - reach, middle + reach, colours)
    axes.scatter(middle, rows, 22, colours, zorder=3)


def plot_dots(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str = SERIES[0], alpha: float = 0.5) -> None:
    axes.plot(x, y, "o", color=colour, markersize=3.4, alpha=alpha, markeredgewidth=0)


def plot_marks(axes: Axes, x: ArrayLike, marker: str = "o", size: float = 4.0) -> None:
    """A hollow mark in each row."""
    hollow: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "markeredgewidth": 0.8}
    axes.plot(x, np.arange(np.size(x)), marker, markersize=size, clip_on=False, **hollow)


def plot_histogram(axes: Axes, values: ArrayLike, weights: ArrayLike, colour: str) -> None:
    """Of the finite values. If they are all the same, one bar stands in the middle."""
    known = np.isfinite(np.asarray(values, float))
    if known.any():
        shown = np.asarray(values, float)[known]
        span = _widened(shown.min(), shown.max())
        axes.hist(shown, _BINS, range=span, weights=np.asarray(weights)[known], color=colour, rwidth=0.9)


def outliers(points: pd.DataFrame, kept: Sequence[str]) -> list[str]:
    """The few rows, but for the `kept`, that lie further from the rest than the rest lie from each other."""
    far: dict[str, None] = {}
    for _, column in points.items():
        for values in (column.sort_values(), (-column).sort_values()):
            spans = values.to_numpy() - values.iloc[0]
            for count in range(len(values) - len(values) // 3, len(values)):
                apart = spans[count] > 2 * spans[count - 1] > _FLAT * values.abs().max()
                if apart and not values.index[count:].isin(kept).any():
                    far |= dict.fromkeys(values.index[count:])
                    break
    return list(far)


def label_points(axes: Axes, x: ArrayLike, y: ArrayLike, labels: Sequence[str]) -> None:
    """Name the points in turn, but for those whose name or line would cover a name, line or point."""
    axes.margins(0.09)
    _autoscale(axes)
    # The final layout is not known yet, so a name must be free at each of several sizes of the axes.
    room = np.outer(_SIZES, axes.bbox.size) * 72 / axes.figure.dpi
    data = np.column_stack([x, y]).astype(float)
    points = (axes.transData + axes.transAxes.inverted()).transform(data)[:, None] * room
    marks, names = [np.c_[point - _MARK, point + _MARK] for point in points], list[Floats]()
    for spot, point, label in zip(data, points, labels, strict=False):
        text = fitted(label, 26)
        for offset in _OFFSETS:
            size = np.array([_LETTER * len(text), _LINE])
            corner = point + offset - size * (offset[0] < 0, 0.5)
            box, steps = np.c_[corner, corner + size], np.linspace(0.1, 0.9, 9 * bool(offset[1]))
            line = [np.c_[point + way - 0.5, point + way + 0.5] for way in np.outer(steps, offset)]
            inside = (box[:, :2] >= 0).all() and (box[:, 2:] <= room + 4).all()
            if inside and _is_free([box], marks + names) and _is_free(line, names):
                _annotate(axes, text, spot, offset)
                names.append(box)
                marks += line
                break


def _is_free(boxes: Sequence[Floats], taken: Sequence[Floats]) -> bool:
    ours, theirs = np.reshape(boxes, (-1, 1, len(_SIZES), 4)), np.reshape(taken, (1, -1, len(_SIZES), 4))
    return not ((ours[..., :2] < theirs[..., 2:]) & (theirs[..., :2] < ours[..., 2:])).all(axis=-1).any()


def _annotate(axes: Axes, text: str, spot: Floats, offset: tuple[int, int]) -> None:
    """A name that is not right beside its point is tied to it by a line."""
    left = offset[0] > 0
    line = {
        "arrowstyle": "-",
        "color": FAINT,
        "linewidth": 0.7,
        "shrinkA": 1,
        "shrinkB": 3,
        "patchA": None,
        "relpos": (1 - left, 0.5),
    }
    axes.annotate(
        text,
        (spot[0], spot[1]),
        offset,
        textcoords="offset points",
        arrowprops=line if offset[1] else None,
        ha="left" if left else "right",
        va="center",
        size=8,
    )


def finish(axes: Axes) -> None:
    """Few ticks, in plain numbers, on each axis that a chart left as it was."""
    _autoscale(axes)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if isinstance(axis.get_major_locator(), ticker.AutoLocator):
            long = max(abs(low), abs(high)) >= 1e4 or abs(high - low) < 0.02 * abs(high)
            bins = 3 if long and axis is axes.xaxis else 5
            axis.set_major_locator(ticker.MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2))
        if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter | ticker.LogFormatter):
            axis.set_major_formatter(partial(_tick, abs(high - low)))
        axis.set_minor_locator(ticker.NullLocator())


def _autoscale(axes: Axes) -> None:
    """Fit the data, but never magnify its rounding."""
    axes.autoscale_view()
    for axis, limit in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axis.get_view_interval()
        if low < high and (span := _widened(low, high)) != (low, high):
            limit(*span)


def _widened(low: float, high: float) -> tuple[float, float]:
    if high - low > _FLAT * max(abs(low), abs(high)):
        return low, high
    reach = 0.05 * abs(high) or 1.0
    return high - reach, high + reach


def _tick(span: float, value: float, _: int | None) -> str:
    size, suffix = next(((s, x) for s, x in ((1e9, "bn"), (1e6, "M")) if abs(value) >= s), (1, ""))
    return number(value / size if abs(value) > _FLAT * span else 0, 8) + suffix
