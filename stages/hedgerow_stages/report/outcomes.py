"""How each plan does on scenarios that it never saw."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report.answer import failures_note, tested_on
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import (
    as_percent,
    label_bars,
    label_points,
    name_axes,
    name_rows,
    outliers,
    plot_differences,
    plot_marks,
    rows_height,
)
from hedgerow_stages.report.blocks import Chart, Key, Panel, Table
from hedgerow_stages.report.colours import INK, MUTED, family_keys, marker_keys
from hedgerow_stages.report.numbers import number, percent
from hedgerow_stages.report.scores import score_table, selection_regret_table
from hedgerow_stages.report.words import capital, series


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    yield from (score_table(run, distribution) for distribution in run.distributions)
    if run.summary["mean"].notna().any():
        yield _costs(run)
        if len(run.plans) > 1:
            yield _risk(run)
            yield _regret(run)
    yield _shortfall(run)
    yield selection_regret_table(run)


def _colours(run: Artifacts, plans: Iterable[str]) -> list[str]:
    return [run.keys[plan].colour for plan in plans]


def _contenders(run: Artifacts) -> tuple[list[str], str]:
    """The plans, less any so far behind as to flatten a chart, and a sentence that names those."""
    regret = run.summary.groupby("design", sort=False)["regret_share"].max()
    far = list(regret.index[regret > max(1, 4 * regret[run.rivals].fillna(0).max())])
    note = f" Too far behind to draw: {series(far)}." if far else ""
    return [plan for plan in run.plans if plan not in far], note + failures_note(run)


def _costs(run: Artifacts) -> Chart:
    def draw(table: pd.DataFrame, axes: Axes) -> None:
        rows = np.arange(len(table))
        axes.hlines(rows, table["q05"], table["q95"], _colours(run, table.index), linewidth=1.2)
        axes.hlines(rows, table["q25"], table["q75"], _colours(run, table.index), linewidth=8)
        plot_marks(axes, table["mean"], size=4.5)
        axes.update_datalim([(run.summary["q05"].min(), 0), (run.summary["q95"].max(), 0)])
        name_rows(axes, list(table.index), bold=run.recommended)
        name_axes(axes, run.words.titled("objective"))

    height = rows_height(len(run.plans))
    panels = [Panel(capital(name), partial(draw, run.under(name)), height) for name in run.distributions]
    caption = "The bar holds the middle half of the scenarios, the line 90% of them, and the dot is the mean."
    if run.problem.shortfall.any():
        caption += (
            f" The penalty for {run.words.shortfall} is left out, which flatters a plan that falls short."
        )
    return Chart(
        "costs", f"The range of each plan's {run.words.objective}", caption + failures_note(run), panels
    )


def plot_plans(run: Artifacts, axes: Axes, x: pd.Series, y: pd.Series) -> None:
    """A mark for each plan, and a name where there is room. The first plans have the first claim on it."""
    for plan in reversed(x.index):
        key = run.keys[plan]
        size, edge = (9, INK) if plan == run.recommended else (7, "white")
        style = {"markersize": size, "markeredgecolor": edge, "markeredgewidth": 0.7}
        axes.plot(x[plan], y[plan], key.marker, color=key.colour, **style)  # type: ignore[arg-type]
    label_points(axes, x, y, list(x.index))


def off_the_chart(means: pd.Series, where: str = "the chart") -> str:
    """A sentence that names the plans that would have squeezed the others into a corner."""
    named = [f"{plan} (mean {number(mean)})" for plan, mean in means.items()]
    return f" Off {where}: {series(named, 4)}." if named else ""


def _risk(run: Artifacts) -> Chart:
    table = run.under().loc[run.by_interest]
    table = table.assign(std=run.settled(table["std"])).dropna(subset="mean")
    words, slack = run.words, run.problem.shortfall.any()
    far = {
        x: outliers(table[[x, y]].dropna(), [run.recommended]) if table[y].notna().any() else []
        for x, y in (("total_mean", "total_cvar"), ("mean", "std"))
    }
    note = "".join(
        off_the_chart(table.loc[plans, x], f"the {which} panel")
        for which, (x, plans) in zip(("first", "second"), far.items(), strict=True)
    ) + failures_note(run)

    def draw(x: str, y: str, label: str, axes: Axes) -> None:
        rows = table.drop(far[x]).dropna(subset=y)
        name_axes(axes, words.with_unit(f"Mean {words.objective}"), words.with_unit(label))
        if y == "std" and not rows[y].any():
            axes.set(ylim=(-0.1, 1), yticks=[0])
        plot_plans(run, axes, rows[x], rows[y])

    tail = f"Mean of the worst {percent(run.settings['evaluate.tail'])}"
    panels = [
        Panel(
            "The bad cases" + ", with penalty" * bool(slack),
            partial(draw, "total_mean", "total_cvar", tail),
            3.4,
        ),
        Panel(
            "The spread" + ", without penalty" * bool(slack),
            partial(draw, "mean", "std", "Standard deviation"),
            3.4,
        ),
    ]
    best = (
        "to the right, high in the first panel and low in the second"
        if run.problem.maximise
        else "at the lower left"
    )
    caption = f"On {tested_on(run)}. The best plans lie {best}. The recommended one is outlined."
    return Chart("risk", "Mean against risk", caption + note, panels, family_keys(run.plans))


def _by_distribution(
    run: Artifacts,
    plans: Sequence[str],
    column: str,
    write: Callable[[float], str],
    axes: Axes,
    limit: float = 0.0,
) -> None:
    """A bar to each plan's worst figure, with a mark for each distribution. Figures keep clear of `limit`."""
    wide = pd.DataFrame({name: run.under(name).loc[plans, column] for name in run.distributions}).clip(
        lower=0
    )
    rows, worst = np.arange(len(wide)), wide.max(axis=1)
    axes.hlines(rows, 0, worst, _colours(run, plans), linewidth=8)
    for name, key in zip(wide, _distribution_keys(run), strict=False):
        plot_marks(axes, wide[name], key.marker)
    labels = worst.map(write)
    if column != "failed_share":
        fails = run.summary.groupby("design")["failed_share"].max()[plans]
        labels += fails.map(lambda share: f", fails in {percent(share)}" if share else "")
    label_bars(axes, worst.fillna(0).clip(lower=limit), list(labels))
    name_rows(axes, plans, bold=run.recommended)


def _distribution_keys(run: Artifacts) -> list[Key]:
    return marker_keys(map(capital, run.distributions)) if len(run.distributions) > 1 else []


def _regret(run: Artifacts) -> Chart:
    plans, note = _contenders(run)

    def regret(axes: Axes) -> None:
        _by_distribution(run, plans, "regret_share", percent, axes)
        as_percent(axes.xaxis)
        name_axes(axes, "Distance from the best plan")

    def paired(axes: Axes) -> None:
        gaps = run.against(run.recommended).loc[plans]
        plot_differences(
            axes, run.settled(gaps["mean"]), run.settled(gaps["half_width"]), _colours(run, plans)
        )
        name_rows(axes, plans, bold=run.recommended)
        name_axes(axes, run.words.with_unit(f"Difference in mean {run.words.objective}"))

    height = rows_height(len(plans))
    panels = [
        Panel("Regret" + ", at its worst" * (len(run.distributions) > 1), regret, height),
        Panel(f"Against {run.recommended}, {run.distributions[0]}", paired, height),
    ]
    caption = "Regret is how far a plan falls behind the best one for the same distribution."
    if len(run.distributions) > 1:
        caption += " A short bar is a plan that does well whichever distribution is true."
    if not run.exact:
        caption += " A difference whose 95% interval crosses zero may be chance."
    return Chart("regret", "What a wrong choice loses", caption + note, panels, _distribution_keys(run))


def _shortfall(run: Artifacts) -> Chart:
    limit = run.recommendation["max_shortfall_share"]

    def share(column: str, axes: Axes) -> None:
        _by_distribution(run, list(run.plans), column, percent, axes, limit)
        axes.axvline(limit, color=MUTED, linestyle=":", linewidth=1, zorder=1)
        as_percent(axes.xaxis)
        name_axes(axes, "Share of scenarios")

    def size(axes: Axes) -> None:
        _by_distribution(run, list(run.plans), "shortfall_max", partial(number, digits=3), axes)
        name_axes(axes, run.words.titled("shortfall"))

    height, panels = rows_height(len(run.plans)), []
    if run.summary["shortfall_share"].gt(0).any():
        panels.append(
            Panel(f"{capital(run.words.shortfall)}: how often", partial(share, "shortfall_share"), height)
        )
        panels.append(Panel("How much, in the worst scenario", size, height))
    if run.summary["failed_share"].any():
        panels.append(Panel("No solved operation", partial(share, "failed_share"), height))
    caption = f"The dotted line is the most that a recommended plan may fall short or fail: {percent(limit)}."
    return Chart("shortfall", "How often each plan falls short", caption, panels, _distribution_keys(run))
