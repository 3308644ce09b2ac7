"""What the plans decide: their first stages side by side, and how they operate."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow.model.names import Name, Names, family
from hedgerow_stages.report.answer import tested_on
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts
from hedgerow_stages.report.axes import fitted, name_axes, name_rows, name_steps, rows_height
from hedgerow_stages.report.blocks import Chart, Panel, Row, Table
from hedgerow_stages.report.colours import MUTED, series_keys
from hedgerow_stages.report.numbers import counted, decimals, number, signed

_ROWS, _FIRST_ROWS, _ACROSS = 12, 8, 3


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    yield _side_by_side(run)
    yield _every_design(run)
    yield from _outputs(run)
    if len(profiles := run.table("evaluate/profiles.csv")):
        for place, (title, rows) in enumerate(profiles.groupby("profile", sort=False), 1):
            yield _profile(run, "profile" if place == 1 else f"profile-{place}", str(title), rows)


def featured(run: Artifacts) -> pd.DataFrame:
    """The designs, cut to the variables of `report.variables`."""
    picked = Names(list(run.designs.index))
    rows = dict.fromkeys(row for pattern in run.options.variables for row in picked.find(pattern))
    return run.designs.iloc[list(rows)] if rows else run.designs


def leading(sizes: pd.Series, count: int) -> list[str]:
    """The variables of largest size. Components differ in unit, so each is ranked by itself."""
    sizes = sizes[sizes > 0]
    components = sizes.index.map(_component)
    turn = sizes.groupby(components).rank(method="first", ascending=False)
    # A component gets places in proportion to its size, and one at least.
    order = (turn - 1) / sizes.groupby(components).transform("size")
    chosen = sizes[order.sort_values(kind="stable").index[:count]]
    groups = chosen[sizes.index.intersection(chosen.index, sort=False)].groupby(_component, sort=False)
    return [name for _, group in groups for name in group.sort_values(ascending=False, kind="stable").index]


def decisions(run: Artifacts) -> Table:
    """The recommended design, for the top of the page."""
    table = featured(run)[run.rivals]
    used = table.ne(0).any(axis=1)
    ours, theirs = table[run.recommended], table[DETERMINISTIC]
    changes = (ours - theirs).abs().where(~np.isclose(ours, theirs, rtol=1e-5), 0)
    names, caption = list(table.index[used]), "" if used.all() else "Decisions that are zero are left out."
    if len(names) > _FIRST_ROWS:
        names = leading(changes if changes.any() else ours.abs(), _FIRST_ROWS)
        which = f"changes, of {changes.gt(0).sum():,}" if changes.any() else f"values, of {used.sum():,}"
        caption = f"The largest {which}. The full design is under “The plans”."
    cells = table.loc[names].map(number)
    header = ("Decision", "This plan", "Deterministic plan")[: 1 + len(run.rivals)]
    return Table("What to build", caption, header, _grouped(run, cells))


def _grouped(run: Artifacts, cells: pd.DataFrame) -> list[tuple[str, ...]]:
    """The rows, under a heading for each component."""
    rows: list[tuple[str, ...]] = []
    for component, group in cells.groupby(_component, sort=False):
        heading, labels = _headed(run, list(group.index))
        rows += [(heading or "Others",)] * bool(component or rows)
        rows += [(label, *values) for label, values in zip(labels, group.to_numpy(), strict=True)]
    return rows


def _headed(run: Artifacts, names: Sequence[str]) -> tuple[str, list[str]]:
    """What some variables have in common, as a heading, and what tells each from the others."""
    words, (component, *others) = run.words, {_component(name) for name in names}
    if others or not component:
        return "", [words.titled(name) for name in names]
    if len({words.unit(name) for name in names}) == 1:
        return words.with_unit(words.label(component), names[0]), [words.entry(name) for name in names]
    return words.label(component), [words.with_unit(words.entry(name), name) for name in names]


def change(before: float, after: float) -> str:
    """Cut at the same place as the two values."""
    if np.isclose(before, after, rtol=1e-5):
        return ""
    return signed(round(after - before, decimals(max(abs(before), abs(after)), 4)) or after - before)


def _component(name: str) -> str:
    """Variables without an index are taken together."""
    return family(name) if Name.of(name).labels else ""


def _side_by_side(run: Artifacts) -> Chart:
    table = featured(run)
    sizes, spans = table.abs().max(axis=1), table.max(axis=1) - table.min(axis=1)
    spans = spans.where(spans > 1e-5 * sizes, 0)
    used = list(table.index[sizes > 0])
    parts = _panel_parts(used if len(used) <= _ROWS else leading(spans if spans.any() else sizes, _ROWS))
    panels = []
    for names in parts:
        heading, labels = _headed(run, names)
        panels.append(
            Panel(heading, partial(_bars, run, table.loc[names], labels), rows_height(len(run.plans) + 1))
        )
    caption = (
        "Each decision has its own scale. Where the bars differ, the way of hedging changes the decision."
    )
    if (shown := sum(map(len, parts))) < len(used):
        caption += (
            f" Shown are {shown} of {len(used):,}, chosen by their {'spread' if spans.any() else 'size'}."
        )
    return Chart("designs", "The plans side by side", caption, panels)


def _panel_parts(names: Sequence[str]) -> list[list[str]]:
    """A few variables of one component for each panel. No component gets a second before each has one."""
    groups = [list(group) for _, group in pd.Series(names).groupby(list(map(_component, names)), sort=False)]
    starts = [(start, place) for place, group in enumerate(groups) for start in range(0, len(group), _ACROSS)]
    kept = sorted(sorted(starts)[: _ROWS // _ACROSS], key=starts.index)
    return [groups[place][start : start + _ACROSS] for start, place in kept]


def _bars(run: Artifacts, table: pd.DataFrame, labels: Sequence[str], axes: Axes) -> None:
    """A column of bars for each variable, under its label."""
    rows, colours = np.arange(len(run.plans)), [key.colour for key in run.keys.values()]
    name_rows(axes, list(run.plans), bold=run.recommended)
    headings = [fitted(label, 10 if label.isupper() else 12, 3) for label in labels]
    for place, (heading, values) in enumerate(zip(headings, table.to_numpy(), strict=True)):
        axes.hlines(
            rows, place, place + 0.9 * abs(values) / abs(values).max(), colours, linewidth=11, alpha=0.45
        )
        axes.text(place, -0.7, heading, size=8, va="bottom", color=MUTED)
        for row, value in enumerate(values):
            axes.text(place + 0.04, row, number(value), size=8, va="center")
    axes.set(xlim=(0, _ACROSS), xticks=[], ylim=(len(rows) - 0.5, -2.7))
    axes.spines["bottom"].set_visible(False)


def _every_design(run: Artifacts) -> Table:
    table = run.designs[run.designs.ne(0).any(axis=1)]
    unused = len(run.designs) - len(table)
    caption = f"Left out, as zero in every plan: {counted(unused, 'variable')}." if unused else ""
    return _by_plan(run, "Every plan's full design", caption, table, folded=True)


def _outputs(run: Artifacts) -> Iterator[Table]:
    table = run.table("evaluate/outputs.csv")
    table = table[table["distribution"] == run.distributions[0]]
    for kind, title, what in (
        ("ratio", "Key ratios", "Ratios of means"),
        ("output", "The model's outputs", "Means"),
    ):
        means = table[table["kind"] == kind]
        wide = means.pivot(index="name", columns="design", values="mean")
        wide = wide.reindex(index=means["name"].unique(), columns=list(run.plans))
        yield _by_plan(run, title, f"{what} over {tested_on(run)}.", wide, folded=kind == "output")


def _by_plan(run: Artifacts, title: str, caption: str, table: pd.DataFrame, folded: bool) -> Table:
    """A table of name × plan, turned if that makes it narrower."""
    table = table[run.by_interest]
    names, plans = [run.words.titled(name) for name in table.index], [run.keys[plan] for plan in table]
    if 0 < len(names) < len(plans):
        rows: list[Row] = [(plan, *map(number, table[plan.label])) for plan in plans]
        return Table(title, caption, ("Plan", *names), rows, folded=folded, marked=run.recommended)
    cells = [(name, *map(number, values)) for name, values in zip(names, table.to_numpy(), strict=True)]
    return Table(title, caption, ("", *plans), cells, folded=folded)


def _profile(run: Artifacts, name: str, title: str, table: pd.DataFrame) -> Chart:
    names = list(table["series"].unique())
    keys = dict(zip(names, series_keys([run.words.label(each) for each in names]), strict=True))
    units = {run.words.unit(each) for each in names}

    def draw(rows: pd.DataFrame, axes: Axes) -> None:
        steps = {step: place for place, step in enumerate(rows["step"].unique())}
        for series, line in rows.groupby("series", sort=False):
            key = keys[series]
            axes.plot(
                line["step"].map(steps),
                line["value"],
                color=key.colour,
                marker=key.marker,
                markersize=3,
                linewidth=1.3,
                markevery=len(steps) // 30 + 1,
            )
        name_steps(axes, [run.words.label(str(step)) for step in steps])
        axes.update_datalim([(0, table["value"].min()), (0, table["value"].max())])
        name_axes(axes, "", next(iter(units)) if len(units) == 1 else "")

    plans = [plan for plan in run.rivals if plan in set(table["design"])]
    scenarios = table.loc[table["design"] == plans[0], "scenario"].unique()[:2]
    table = table[table["scenario"].isin(scenarios)]
    groups = dict(list(table.groupby(["scenario", "design"])))
    panels = [
        Panel(f"{plan}, scenario {scenario}", partial(draw, groups[scenario, plan]), 2.6)
        for scenario in scenarios
        for plan in plans
        if (scenario, plan) in groups
    ]
    caption = "How the design is operated in the likeliest test scenarios. All panels share one scale."
    return Chart(name, title, caption, panels, list(keys.values()))
