"""Puts the report together: the answer, then the evidence."""

from dataclasses import dataclass, replace

from hedgerow.evaluation.comparison import short_share
from hedgerow_stages.report import (
    alternatives,
    answer,
    carriers,
    designs,
    inputs,
    outcomes,
    questions,
    record,
    robustness,
    stochastic,
)
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts
from hedgerow_stages.report.blocks import Chart, Section, Table
from hedgerow_stages.report.explanations import real_difference
from hedgerow_stages.report.numbers import MISSING, figure_and_error, number, percent
from hedgerow_stages.report.rendering import render
from hedgerow_stages.report.words import capital

# Charts on the workings of a method, which the page shows when asked.
_FOLDED = ("costs", "effects", "ranks", "morris", "slopes", "fit", "convergence")


@dataclass(frozen=True)
class Tile:
    """One of the few figures at the top of the page."""

    label: str
    figure: str
    note: str = ""


def report_page(run: Artifacts) -> str:
    found = answer.findings(run)
    return render(
        "report.html",
        title=run.title,
        headline=answer.headline(run),
        lede=answer.lede(run),
        tiles=[tile for make in (_mean, _improvement, _reliability) if (tile := make(run))],
        findings=[each for each in found if each.first or each.caution],
        reasons=[each for each in found if not (each.first or each.caution)],
        tested=answer.tested_on(run),
        decisions=designs.decisions(run),
        exact=run.exact,
        sections=sections(run),
    )


def sections(run: Artifacts) -> list[Section]:
    every = (
        Section.of("questions", "Before you build", questions.blocks(run)),
        Section.of("test", "The test", [*outcomes.blocks(run), *alternatives.blocks(run)]),
        Section.of("plans", "The plans", [*carriers.blocks(run), *designs.blocks(run)]),
        Section.of("inputs", "The parameters", [*inputs.blocks(run), *inputs.tables(run)]),
        Section.of("methods", "The methods", [*stochastic.blocks(run), *robustness.blocks(run)]),
        Section.of("record", "The record", record.blocks(run)),
    )
    return [replace(each, blocks=[*map(_folded, each.blocks)]) for each in every if each.blocks]


def _folded(block: Chart | Table) -> Chart | Table:
    return replace(block, folded=True) if isinstance(block, Chart) and block.name in _FOLDED else block


def _amount(run: Artifacts, label: str, value: float, half_width: float) -> Tile:
    figure, *error = figure_and_error(run.settled(value), half_width)
    return Tile(label, figure, run.words.amount(" ± ".join(["", *error])).strip())


def _mean(run: Artifacts) -> Tile:
    row = run.under().loc[run.recommended]
    label = f"Mean {run.words.objective}{', without penalties' * bool(run.summary['penalty'].any())}"
    tile = _amount(run, label, row["mean"], row["half_width"])
    return _noted(
        tile, *[f"where it works; fails in {percent(row['failed_share'])}"] * bool(row["failed_share"])
    )


def _noted(tile: Tile, *notes: str) -> Tile:
    return replace(tile, note="; ".join(filter(None, [tile.note, *notes])))


def _improvement(run: Artifacts) -> Tile | None:
    if run.recommended == DETERMINISTIC or not (gain := real_difference(run, *run.rivals))["pairs"]:
        return None
    label = f"{capital(run.words.objective)} against the deterministic plan"
    tile = _amount(run, label, abs(gain["mean"]), gain["half_width"])
    if gain["mean"]:
        tile = replace(tile, figure=f"{tile.figure} {'more' if gain['mean'] > 0 else 'less'}")
    doubts = ["where both work"] * bool(gain["left_out"]) + ["may be chance"] * (
        not gain["distinct"] and not run.exact
    )
    return _noted(tile, *doubts)


def _reliability(run: Artifacts) -> Tile:
    table = run.under()
    label, shares = capital(run.words.shortfall), short_share(table)
    if table.loc[run.rivals, "failed_share"].any():
        label += " or failure"
    elif answer.mostly_short(run):
        ours, theirs = (number(table["shortfall_mean"][plan], 3) for plan in (run.recommended, DETERMINISTIC))
        tile = Tile(f"Mean {run.words.shortfall}", ours, run.words.amount("", "shortfall").strip())
        rivals = [f"deterministic plan {theirs}"] * (run.recommended != DETERMINISTIC)
        return _noted(tile, *rivals, f"some in {percent(shares[run.recommended])} of scenarios")
    if not run.problem.shortfall.any():
        label, shares = "Can be operated in", 1 - table["failed_share"]
    rival = percent(shares[DETERMINISTIC])
    note = f"; deterministic plan {rival}" if run.recommended != DETERMINISTIC and rival != MISSING else ""
    return Tile(label, percent(shares[run.recommended]), f"of scenarios{note}")
