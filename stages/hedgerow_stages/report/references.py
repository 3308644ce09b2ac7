"""How much each method's plan depends on the distribution that it assumes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report.answer import failures_note
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import as_percent, label_bars, name_axes, name_rows, rows_height
from hedgerow_stages.report.blocks import Chart, Panel
from hedgerow_stages.report.colours import FAMILIES, family_of, marker_keys
from hedgerow_stages.report.numbers import number, percent
from hedgerow_stages.report.words import series


def blocks(run: Artifacts) -> Iterator[Chart]:
    if len(table := run.table("evaluate/distances.csv")):
        yield _dependence(run, table)


def _dependence(run: Artifacts, table: pd.DataFrame) -> Chart:
    """A row for each method and radius, with its two plans that lie furthest apart."""
    costed = table["cost_moved"].any()  # or else the design costs nothing of itself
    moved = "cost_moved" if costed else "distance"
    table = table.assign(label=[_label(*each) for each in zip(table["method"], table["radius"], strict=True)])
    pairs = table.loc[table.groupby("label", sort=False)[moved].idxmax()]
    tested = table.set_index(["distribution", "design", "against"]).sort_index()
    colours = [FAMILIES[family_of(run.plans[plan])].colour for plan in pairs["design"]]
    keys = marker_keys(f"Tested on {name}" for name in run.distributions)
    labels, rows = list(pairs["label"]), np.arange(len(pairs))

    def designs(axes: Axes) -> None:
        lengths = run.settled(pairs[moved].to_numpy()) if costed else pairs[moved].round(9)
        axes.barh(rows, lengths, 0.6, color=colours)
        label_bars(axes, lengths, [number(each, 3) if costed else percent(each) for each in lengths])
        name_rows(axes, labels)
        if not costed:
            as_percent(axes.xaxis)
        name_axes(
            axes, run.words.with_unit("First-stage cost moved") if costed else "Mean change in the design"
        )

    def costs(axes: Axes) -> None:
        for place, (name, key) in enumerate(zip(run.distributions, keys, strict=False)):
            found = tested.loc[name].reindex(pd.MultiIndex.from_frame(pairs[["design", "against"]]))
            size, reach = found["mean"].abs(), found["half_width"]
            heights = rows + 0.6 * (place - (len(keys) - 1) / 2) / len(keys)
            axes.hlines(heights, (size - reach).clip(lower=0), size + reach, colours)
            axes.scatter(size, heights, 22, colours, marker=key.marker, zorder=3, clip_on=False)
        name_rows(axes, labels)
        axes.set_xlim(left=0)
        name_axes(axes, run.words.with_unit(f"Difference in mean {run.words.objective}"))

    height = rows_height(len(pairs), 0.4)
    panels = [
        Panel("How far the design moves", designs, height),
        Panel(f"How far the tested {run.words.objective} moves", costs, height),
    ]
    references = list(dict.fromkeys(table[["first", "second"]].to_numpy().ravel()))
    caption = (
        f"Each method planned under {series(references)} distributions, and each row compares "
        f"{'those two plans' if len(references) == 2 else 'its two plans that lie furthest apart'}. "
        "Near zero, it hardly matters which you assume. "
        "Means include any penalty, and lines are 95% intervals."
    ) + failures_note(run)
    return Chart("references", "Does the assumed distribution matter?", caption, panels, keys)


def _label(method: str, radius: float) -> str:
    return method.upper() + (f", radius {number(radius)}" if pd.notna(radius) else "")
