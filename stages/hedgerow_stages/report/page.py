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
    record,
    robustness,
    stochastic,
)
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts
from hedgerow_stages.report.blocks import Section
from hedgerow_stages.report.numbers import MISSING, interval, percent, regret_share
from hedgerow_stages.report.rendering import render
from hedgerow_stages.report.words import capital


@dataclass(frozen=True)
class Tile:
    """One of the few figures at the top of the page."""

    label: str
    figure: str
    note: str = ""


def report_page(run: Artifacts) -> str:
    return render(
        "report.html",
        title=run.title,
        headline=answer.headline(run),
        lede=answer.lede(run),
        tiles=[tile for make in (_mean, _improvement, _reliability, _regret) if (tile := make(run))],
        findings=answer.findings(run),
        decisions=designs.decisions(run),
        exact=run.exact,
        sections=sections(run),
    )


def sections(run: Artifacts) -> list[Section]:
    every = (
        Section.of("test", "The test", [*outcomes.blocks(run), *alternatives.blocks(run)]),
        Section.of("plans", "The plans", [*carriers.blocks(run), *designs.blocks(run)]),
        Section.of("inputs", "The parameters", [*inputs.blocks(run), *inputs.tables(run)]),
        Section.of("methods", "The methods", [*stochastic.blocks(run), *robustness.blocks(run)]),
        Section.of("record", "The record", record.blocks(run)),
    )
    return [section for section in every if section.blocks]


def _amount(run: Artifacts, label: str, value: float, half_width: float) -> Tile:
    figure, sign, error = interval(run.settled(value), half_width).partition(" ± ")
    return Tile(label, figure, run.words.amount(sign + error).strip())


def _mean(run: Artifacts) -> Tile:
    row = run.under().loc[run.recommended]
    tile = _amount(run, f"Mean {run.words.objective}", row["total_mean"], row["total_half_width"])
    return _noted(
        tile, *[f"where it works; fails in {percent(row['failed_share'])}"] * bool(row["failed_share"])
    )


def _noted(tile: Tile, *notes: str) -> Tile:
    return replace(tile, note="; ".join(filter(None, [tile.note, *notes])))


def _improvement(run: Artifacts) -> Tile | None:
    gain = run.improvement()
    if run.recommended == DETERMINISTIC or not gain["pairs"]:
        return None
    word = "Gain over" if run.problem.maximise else "Saving against"
    label = f"{word if gain['mean'] >= 0 else 'Premium over'} deterministic"
    tile = _amount(run, label, abs(gain["mean"]), gain["half_width"])
    doubts = ["where both work"] * bool(gain["left_out"]) + ["may be chance"] * (
        not gain["distinct"] and not run.exact
    )
    return _noted(tile, *doubts)


def _reliability(run: Artifacts) -> Tile:
    table = run.under()
    label, shares = capital(run.words.shortfall), short_share(table)
    if table.loc[run.rivals, "failed_share"].any():
        label += " or failure"
    if not run.problem.shortfall.any():
        label, shares = "Can be operated in", 1 - table["failed_share"]
    rival = percent(shares[DETERMINISTIC])
    note = f"; deterministic {rival}" if run.recommended != DETERMINISTIC and rival != MISSING else ""
    return Tile(label, percent(shares[run.recommended]), f"of scenarios{note}")


def _regret(run: Artifacts) -> Tile | None:
    row = run.selection_regret
    if row is None:
        return None
    figure = regret_share(row["regret_share"], row["regret"], row["half_width"])
    tile = Tile(
        "Selection regret",
        figure,
        f"hedging {len(run.selected)} of {len(run.problem.parameters):,} parameters",
    )
    ours, theirs = (run.fails(plan, row["distribution"]) for plan in (row["design"], run.hedging("all")))
    failures = f"in {percent(ours)} of scenarios, against {percent(theirs)}"
    if ours > theirs:
        return _noted(replace(tile, figure="Fails more"), failures)
    chance = "cannot be told from zero" * bool(0 < abs(row["regret"]) <= row["half_width"])
    return _noted(tile, chance, f"where both work; fails {failures}" * bool(row["left_out"]))
