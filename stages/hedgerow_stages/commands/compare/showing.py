"""A comparison in words and tables, for the terminal and as a page."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.commands.compare.changes import Move, Pair
from hedgerow_stages.report.answer import Finding
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import name_axes, name_rows, plot_differences, rows_height
from hedgerow_stages.report.blocks import Chart, Panel, Section, Table
from hedgerow_stages.report.designs import change, leading
from hedgerow_stages.report.numbers import counted, interval, number, percent, signed
from hedgerow_stages.report.rendering import render
from hedgerow_stages.report.words import capital, series
from hedgerow_stages.terminal import columns

_TERMINAL_ROWS, _TERMINAL_WIDTH = 30, 48


def comparison_text(pair: Pair) -> str:
    opening = [f"A: {pair.names[0]}", f"B: {pair.names[1]}", "", _headline(pair)]
    opening += [f"- {each.text} {each.detail}".rstrip() for each in _findings(pair)]
    tables = (_settings(pair), _ranges(pair), _plans(pair), _design(pair, 12))
    return "\n\n".join(["\n".join(opening), *(_table_text(table) for table in tables if table.rows)])


def comparison_page(pair: Pair) -> str:
    sections = (
        Section.of("changes", "What changed", [_settings(pair), _ranges(pair)]),
        Section.of("plans", "How the plans moved", [_plans(pair), _chart(pair), _design(pair, 500)]),
    )
    return render(
        "comparison.html",
        title=f"{pair.after.title}. A: {pair.names[0]}, B: {pair.names[1]}",
        headline=_headline(pair),
        findings=list(_findings(pair)),
        sections=[section for section in sections if section.blocks],
    )


def _headline(pair: Pair) -> str:
    """What the change did to the plan on the selection, or without one, to the recommended plan."""
    if (move := pair.selected) is None:
        return _recommended(pair)
    names = " in A and ".join(dict.fromkeys([move.before, move.after])) + " in B" * (
        move.before != move.after
    )
    return " ".join(
        [f"The plan on the selection, {names}, {_change(pair, move)}.", *_reliability(pair, move)]
    )


def _recommended(pair: Pair) -> str:
    move = pair.recommended[0]
    if move.difference == 0 and pair.moved(move).empty:
        return "Both runs recommend the same design."
    return f"The recommended plan {_change(pair, move)}."


def _change(pair: Pair, move: Move) -> str:
    """The rest of a sentence that starts with the plan."""
    words, where = pair.after.words, " where both work" * bool(move.left_out)
    if not pair.paired:
        return "cannot be compared scenario by scenario"
    if math.isnan(move.difference):
        return "works in none of the same scenarios in A and B"
    if move.difference == 0 and pair.moved(move).empty:
        return "is unchanged"
    if not move.distinct:
        return f"has a mean {words.objective} in B that cannot be told from A's{where}"
    size = words.amount(interval(abs(move.difference), move.half_width))
    return (
        f"has a {'higher' if move.difference > 0 else 'lower'} mean {words.objective} in B{where}, by {size}"
    )


def _reliability(pair: Pair, move: Move) -> Iterator[str]:
    topics = {"shortfall_share": capital(pair.after.words.shortfall), "failed_share": "No solved operation"}
    for column, topic in topics.items():
        before, after = (figures[column] for figures in pair.figures(move))
        if before > 0 or after > 0:
            yield f"{topic}: {percent(before)} of scenarios in A, and {percent(after)} in B."


def _named(run: Artifacts, plan: str) -> str:
    return f"{plan} (yardstick)" if plan in run.yardsticks else plan


def _findings(pair: Pair) -> Iterator[Finding]:
    move, words = pair.recommended[0], pair.after.words
    moved, before, after = (
        len(pair.moved(move)),
        _named(pair.before, move.before),
        _named(pair.after, move.after),
    )
    plans = f"A recommends {before}, and B {after}." if before != after else f"Both recommend {after}."
    plans += f" The two differ in {counted(moved, 'decision')}." * bool(moved)
    yield Finding("Recommended", f"{plans} {_recommended(pair)}" if pair.selected else plans)
    yield _difference(pair)
    told = pair.selected and (move.before, move.after) == (pair.selected.before, pair.selected.after)
    if not told and (said := " ".join(_reliability(pair, move))):
        yield Finding("Reliability", said, "That is for the recommended plans.")
    lists = {"adds": pair.came, "drops": pair.went}
    changes = [
        f"{verb} {series([words.label(each) for each in names], 12)}"
        for verb, names in lists.items()
        if names
    ]
    yield Finding(
        "Selection",
        f"B's selection {'; it '.join(changes)}." if changes else "Both select the same parameters.",
    )
    for name, run, other in zip("AB", pair.runs, reversed(pair.runs), strict=True):
        if run.stale:
            text = f"{name} was not run to its end. Out of date there: {series(run.stale)}."
            yield Finding("Out of date", text, caution=True)
        if not run.recommendation["qualified"]:
            yield Finding("Unreliable", f"No plan of {name} meets its limit on shortfall.", caution=True)
        if own := [_named(run, plan) for plan in run.plans if plan not in other.plans]:
            yield Finding(f"Only in {name}", f"Only {name} has {series(own, 12)}.")
    if pair.before.problem.digest != pair.after.problem.digest:
        yield Finding(
            "Model", "The model changed, so a difference is not due to the plans alone.", caution=True
        )
    if not pair.settings:
        yield Finding("Settings", "No setting or input file changed.")


def _difference(pair: Pair) -> Finding:
    words, first = pair.after.words, pair.recommended[0]
    means = [interval(row["total_mean"], row["total_half_width"]) for row in pair.figures(first)]
    where = " where it works" * any(row["failed_share"] for row in pair.figures(first))
    text = f"Its mean {words.objective}{where} is {words.amount(means[0])} in A and {means[1]} in B."
    if pair.before.problem.maximise != pair.after.problem.maximise:
        return Finding("Not paired", text, "One run maximises and the other minimises.", caution=True)
    if not pair.paired:
        why = (
            "They were not evaluated on the same scenarios, so there is no paired difference. "
            "Pairing needs the same seed, ranges and evaluate settings."
        )
        return Finding("Not paired", text, why, caution=True)
    gaps = [f"{signed(move.difference, move.half_width)} ({move.distribution})" for move in pair.recommended]
    detail = f"B less A, paired by scenario, with any penalty and 95% intervals: {series(gaps)}."
    if first.left_out:
        detail += f" That leaves out {counted(first.left_out, 'scenario')} in which one of them fails."
    if unpaired := [name for name in pair.after.distributions if name not in pair.paired]:
        detail += f" Under {series(unpaired)} they were not evaluated on the same scenarios."
    return Finding(capital(words.objective), text, detail)


def _settings(pair: Pair) -> Table:
    return Table(
        "Settings and files",
        "A file goes by the start of its hash.",
        ("Key", "A", "B"),
        pair.settings,
        (0, 1, 2),
    )


def _ranges(pair: Pair) -> Table:
    return Table("Uncertain parameters", "Nominal value and range.", ("Parameter", "A", "B"), pair.ranges)


def _plans(pair: Pair) -> Table:
    words, moves = pair.after.words, pair.shared
    figures = [pair.figures(move) for move in moves]

    def in_each(heading: str, column: str, write: Callable[[float], str]) -> dict[str, list[str]]:
        return {heading + run: [write(both[at][column]) for both in figures] for at, run in enumerate("AB")}

    cells: dict[str, Any] = {
        "Plan": [
            replace(pair.after.keys[move.after], label=_named(pair.after, move.after)) for move in moves
        ],
        **in_each("", "total_mean", partial(number, digits=5)),
    }
    if pair.paired:
        cells["B less A"] = [signed(move.difference, move.half_width) for move in moves]
    if any(run.problem.shortfall.any() for run in pair.runs):
        cells |= in_each("Short in ", "shortfall_share", percent)
    if any(run.summary["failed_share"].any() for run in pair.runs):
        cells |= in_each("Fails in ", "failed_share", percent)
    cells["Decisions moved"] = [f"{len(pair.moved(move)):,}" for move in moves]
    title = words.with_unit(f"Mean {words.objective} of each plan")
    return Table.of(title, f"With any penalty, on the {pair.distribution} scenarios.", cells)


def _design(pair: Pair, most: int) -> Table:
    table = pair.moved(pair.recommended[0])
    sizes = (table["after"] - table["before"]).abs().fillna(math.inf)
    rows = [
        (pair.after.words.titled(name), number(before), number(after), change(before, after))
        for name, before, after in table.loc[leading(sizes, most)].itertuples()
    ]
    cut = f": the largest {len(rows)} of {len(table):,} changes" if len(rows) < len(table) else ""
    return Table(f"The recommended design{cut}", "", ("Decision", "A", "B", "Change"), rows)


def _chart(pair: Pair) -> Chart:
    moves = [move for move in pair.shared if math.isfinite(move.difference)]

    def draw(axes: Axes) -> None:
        colours = [pair.after.keys[move.after].colour for move in moves]
        plot_differences(
            axes, [move.difference for move in moves], [move.half_width for move in moves], colours
        )
        name_rows(axes, [_named(pair.after, move.after) for move in moves], bold=pair.after.recommended)
        name_axes(axes, pair.after.words.with_unit(f"Mean {pair.after.words.objective}, B less A"))

    panels = (
        [Panel(capital(pair.distribution), draw, rows_height(len(moves)))]
        if any(move.difference for move in moves)
        else []
    )
    return Chart(
        "moves",
        "Paired differences",
        "Taken where the plan works in both runs. One whose 95% interval crosses zero may be chance.",
        panels,
    )


def _table_text(table: Table) -> str:
    cells = pd.DataFrame([table.header, *table.rows[:_TERMINAL_ROWS]]).map(lambda cell: _cut(str(cell)))
    for place in set(cells) - set(table.text):
        cells[place] = cells[place].str.rjust(cells[place].str.len().max())
    lines = columns(cells).splitlines()[1:]
    more = [f"and {len(table.rows) - _TERMINAL_ROWS:,} more"] * (len(table.rows) > _TERMINAL_ROWS)
    if any(len(str(cell)) > _TERMINAL_WIDTH for row in table.rows for cell in row):
        more.append("Long entries are cut here; --html shows them whole.")
    return "\n  ".join([table.title, *lines, *more])


def _cut(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _TERMINAL_WIDTH else f"{text[:20]}...{text[23 - _TERMINAL_WIDTH :]}"
