"""Each plan under each label of a series, such as each weather year."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import name_axes, name_rows, rows_height
from hedgerow_stages.report.blocks import Chart, Key, Panel, Table
from hedgerow_stages.report.numbers import decimals, fixed
from hedgerow_stages.report.series import not_covered, tested_labels

_MOST_DRAWN, _MOST_PLANS = 40, 5


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if not run.has("evaluate/series.csv"):
        return
    for number, (name, rows) in enumerate(run.table("evaluate/series.csv").groupby("parameter", sort=False)):
        title = f"Each plan in each {run.words.label(str(name))}"
        yield _chart(run, "series" + f"-{number + 1}" * bool(number), title, rows)
        yield _table(run, title, rows)


def _wide(run: Artifacts, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Label × plan. The held-out labels come first, and say so."""
    rows = rows.sort_values("held_out", ascending=False, kind="stable")
    rows = rows.assign(label=rows["label"].mask(rows["held_out"], rows["label"] + " (held out)"))
    wide = rows.pivot(index="label", columns="design", values=column)
    return wide.reindex(index=rows["label"].unique(), columns=run.by_interest)


def _chart(run: Artifacts, name: str, title: str, rows: pd.DataFrame) -> Chart:
    totals, shortfalls = (_wide(run, rows, column)[:_MOST_DRAWN] for column in ("total", "shortfall"))
    ranked = run.under().drop(index=run.yardsticks)["regret"].sort_values(kind="stable").index
    of_each_method = ranked.to_series().groupby(lambda plan: run.plans[plan]["method"], sort=False).first()
    methods = {run.plans[plan]["method"] for plan in run.rivals}
    plans = [*run.rivals, *of_each_method.drop(index=methods, errors="ignore")][:_MOST_PLANS]

    def draw(table: pd.DataFrame, label: str, axes: Axes) -> None:
        places = np.arange(len(table))
        axes.hlines(places, table[plans].min(axis=1), table[plans].max(axis=1), "0.85", linewidth=1)
        for plan, shift in zip(plans, np.linspace(-0.05, 0.05, len(plans)) * (len(plans) - 1), strict=True):
            key = run.keys[plan]
            axes.plot(table[plan], places + shift, key.marker, color=key.colour, markersize=5)
        name_rows(axes, list(table.index))
        name_axes(axes, run.words.titled(label))

    height = rows_height(len(totals), 0.27)
    panels = [Panel(run.words.label("objective"), partial(draw, totals, "objective"), height)]
    if shortfalls[plans].gt(0).any(axis=None):
        panels.append(Panel(run.words.label("shortfall"), partial(draw, shortfalls, "shortfall"), height))
    caption = f"The best plan of each method, with the other parameters nominal. {tested_labels(run)}"
    if totals[plans].isna().any(axis=None):
        caption += " A plan has no mark where it has no solved operation."
    if (count := rows["label"].nunique()) > _MOST_DRAWN:
        caption += f" The table has the other {count - _MOST_DRAWN}."
    return Chart(
        name, title, f"{caption} {not_covered(run)}".rstrip(), panels, [run.keys[each] for each in plans]
    )


def _table(run: Artifacts, title: str, rows: pd.DataFrame) -> Table:
    totals, statuses, shortfalls = (_wide(run, rows, column) for column in ("total", "status", "shortfall"))
    places = decimals(totals.abs().max(axis=None), 5)

    def cell(label: str, plan: str) -> str:
        if (status := statuses.at[label, plan]) != "optimal":
            return str(status)
        return "* " * bool(shortfalls.at[label, plan] > 0) + fixed(totals.at[label, plan], places)

    lines: list[tuple[str | Key, ...]] = [
        (run.keys[plan], *(cell(label, plan) for label in totals.index)) for plan in run.plans
    ]
    caption = f"{run.words.titled('objective')}, penalty included, with the other parameters nominal."
    caption += f" A * marks {run.words.shortfall}." * bool(shortfalls.gt(0).any(axis=None))
    return Table(
        f"{title}, in figures", caption, ("Plan", *totals.index), lines, folded=True, marked=run.recommended
    )
