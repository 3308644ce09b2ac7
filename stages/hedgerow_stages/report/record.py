"""The record of a run: failures and warnings, the ranges with their sources, settings and versions."""

import json
import math
from collections.abc import Iterator
from typing import Any

from hedgerow.solving.program import STATUSES
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.blocks import Table
from hedgerow_stages.report.methods import details_of, is_finished, method_of
from hedgerow_stages.report.numbers import number, percent
from hedgerow_stages.report.words import capital

_BATCHES = {
    "solve/solved.parquet": "Best design for each sampled scenario",
    "stress/outcomes.parquet": "Stress run of the deterministic plan",
    "slopes/status.parquet": "Slopes of the best design",
    "slopes/stress_status.parquet": "Slopes of the deterministic plan",
    "evaluate/outcomes.parquet": "Test of the plans",
}


def blocks(run: Artifacts) -> Iterator[Table]:
    yield Table(
        "Warnings", "Each result stands, with this caveat.", ("Stage", "Warning"), run.warnings, (0, 1)
    )
    yield _solves(run)
    yield _plans(run)
    yield _ranges(run)
    settings = [(key, setting_text(value)) for key, value in run.settings.items()]
    yield Table("Settings", "As each stage ran with them.", ("Key", "Value"), settings, (0, 1), folded=True)
    yield _versions(run)


def setting_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _solves(run: Artifacts) -> Table:
    rows = []
    for path, title in _BATCHES.items():
        if run.has(path):
            counts = run.table(path)["status"].value_counts()
            rows.append((title, *(f"{counts.get(status, 0):,}" for status in STATUSES)))
    if morris := run.json("morris/summary.json"):
        title = "Morris trajectories (any failure counts as an error)"
        rows.append((title, f"{morris['trajectories']:,}", "", "", "", f"{morris['failed']:,}"))
    caption = "A solve that is not optimal keeps its row in the artifacts, and is left out of means and fits."
    return Table("Solves", caption, ("Batch", *(status.capitalize() for status in STATUSES)), rows)


def _plans(run: Artifacts) -> Table:
    made = {plan: details for plan in run.plans if "status" in (details := details_of(run, plan))}
    rows = [
        (
            run.keys[plan],
            number(details.get("objective", math.nan), 5),
            percent(details.get("gap", math.nan)),
            details["status"],
            f"{capital(method_of(run, plan))}. {details.get('caveat', '')}",
        )
        for plan, details in made.items()
    ]
    caption = "Each method has its own objective, so these cannot be compared. The gap is to a proven bound."
    proven = all(map(is_finished, made.values()))
    header = ("Plan", "Objective", "Gap", "Status", "Method")
    return Table("How each plan was made", caption, header, rows, (0, 3, 4), folded=proven)


def _ranges(run: Artifacts) -> Table:
    order = {name: place for place, name in enumerate(run.selected)}
    parameters = sorted(run.problem.parameters, key=lambda each: order.get(each.name, len(order)))
    columns = {
        "Parameter": [each.name for each in parameters],
        "Low": ["" if each.labels else number(each.low) for each in parameters],
        "Nominal": [each.shown(each.nominal) if each.labels else number(each.nominal) for each in parameters],
        "High": ["" if each.labels else number(each.high) for each in parameters],
        "Hedged": ["yes" * (each.name in order) for each in parameters],
        **{
            field.capitalize(): [getattr(each, field) for each in parameters]
            for field in ("label", "group", "stage", "distribution", "classification", "source")
        },
    }
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    caption = "Every result rests on these ranges. A parameter that scales several entries is nominally 1."
    text = [at for at, title in enumerate(shown) if title not in ("Low", "Nominal", "High")]
    return Table.of("The uncertain parameters", caption, shown, text=text, folded=True)


def _versions(run: Artifacts) -> Table:
    manifests = [stored.manifest for name, stored in run.stages.items() if name != "report"]
    versions = dict.fromkeys(entry for manifest in manifests for entry in manifest["versions"].items())
    rows = [*versions, *((name, f"SHA-256 {digest[:12]}") for name, digest in run.files.items())]
    return Table("Versions and input files", "", ("Name", "Version"), rows, (0, 1), folded=True)
