"""How the stochastic plans were made: their worth, their radius, their fears and their convergence."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report import references
from hedgerow_stages.report.answer import failures_note
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import as_percent, name_axes, name_rows, plot_histogram, rows_height
from hedgerow_stages.report.blocks import Chart, Panel, Table
from hedgerow_stages.report.colours import FAINT, marker_keys
from hedgerow_stages.report.numbers import number, percent
from hedgerow_stages.report.words import capital

_FEARS = 10
_SMALLEST_GAP = 1e-6


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if len(run.table("saa/value.csv")):
        yield _value(run)
    yield _gap(run)
    yield from references.blocks(run)
    if len(run.table("dro/plans.csv")):
        yield _radii(run)
        yield _worst(run)
    yield _convergence(run)


def _value(run: Artifacts) -> Table:
    row, word = run.table("saa/value.csv").iloc[0], run.words.objective
    meanings = {
        "ev": ("EV", f"The {word} if the average scenario were certain"),
        "eev": ("EEV", f"The mean {word} of the design for that average"),
        "saa": ("SAA", f"The mean {word} of {row['design']}"),
        "ws": ("Wait and see", f"The mean {word} if each scenario were known in advance"),
        "vss": ("VSS", "The value of the stochastic solution: what planning for uncertainty gains"),
        "evpi": ("EVPI", "The value of perfect information: the most that a forecast could be worth"),
    }
    figures = {column: run.settled(row[column]) for column in meanings}
    rows = [
        (name, "infinite" if math.isinf(figures[column]) else number(figures[column], 5), meaning)
        for column, (name, meaning) in meanings.items()
    ]
    caption = "On the scenarios used for planning, with any penalty."
    if math.isinf(row["eev"]):
        caption += " The design for the average cannot be operated in some of them."
    return Table(
        "The value of the stochastic solution, and of information",
        caption,
        ("", run.words.unit() or "Value", "Meaning"),
        rows,
        (0, 2),
    )


def _gap(run: Artifacts) -> Table:
    rows = [
        (
            run.keys[row.design],
            f"{row.replications:,} × {row.scenarios:,}",
            f"{number(row.low, 5)} to {number(row.high, 5)}",
            percent(row.gap),
            percent(row.gap_limit),
            percent(row.confidence),
        )
        for row in run.table("saa/gap.csv").itertuples()
    ]
    header = ("Plan", "Scenarios", "True optimum", "Gap", "At most", "Confidence")
    caption = "A plan made on a sample may miss the true optimum. The gap estimates by how much."
    return Table("Was the sample large enough?", caption, header, rows)


def _radii(run: Artifacts) -> Chart:
    plans = run.table("dro/plans.csv").sort_values("radius", kind="stable")
    plans = plans.assign(tested=plans["design"].map(run.under()["total_mean"]))
    references = dict(list(plans.groupby("distribution", sort=False)))
    keys = marker_keys(f"Around {name}" for name in references)

    def draw(column: str, axes: Axes) -> None:
        for rows, key in zip(references.values(), keys, strict=True):
            axes.plot(rows["radius"], rows[column], color=FAINT)
            colours = [run.keys[plan].colour for plan in rows["design"]]
            axes.scatter(rows["radius"], rows[column], 45, colours, marker=key.marker, zorder=3)
        axes.update_datalim([(0, value) for value in plans[["objective", "tested"]].stack().dropna()])
        name_axes(axes, "Radius", run.words.titled("objective"))

    panels = [
        Panel("Planned for: the mean under the worst distribution", partial(draw, "objective")),
        Panel(f"Tested: the mean on {run.distributions[0]} scenarios", partial(draw, "tested")),
    ]
    caption = (
        "The radius is how far the true distribution may lie from the assumed one. "
        "If the tested mean stays flat as it grows, that insurance is nearly free."
    ) + failures_note(run)
    return Chart(
        "radii",
        "The price of doubting the distribution",
        caption,
        panels * (len(plans) > len(references)),
        keys,
    )


def _worst(run: Artifacts) -> Chart:
    """For the recommended plan; else for the one chosen on validation, or the most cautious."""
    fears, plans = run.table("dro/fears.csv"), run.table("dro/plans.csv")
    afraid = plans[plans["design"].isin(fears.loc[fears["shift"].abs() > 1e-6, "design"])]
    ranked = afraid.assign(ours=afraid["design"] == run.recommended).sort_values(
        ["ours", "chosen", "radius"], ascending=False
    )
    plan = next(iter(ranked["design"]), "")
    shifts = fears[fears["design"] == plan].set_index("parameter")["shift"]
    shifts = shifts[shifts.abs().nlargest(_FEARS).index]
    points = run.table("dro/worst.csv").query("design == @plan")

    def moved(axes: Axes) -> None:
        axes.barh(range(len(shifts)), shifts, 0.6, color=run.keys[plan].colour)
        axes.axvline(0, color=FAINT, linewidth=1)
        name_rows(axes, [run.words.label(name) for name in shifts.index], lines=2)
        as_percent(axes.xaxis)
        name_axes(axes, "Shift of the mean, in % of range")

    def totals(axes: Axes) -> None:
        plot_histogram(axes, points["total"], points["probability"], run.keys[plan].colour)
        as_percent(axes.yaxis)
        name_axes(axes, run.words.titled("objective"), "Probability")

    height = max(rows_height(len(shifts), 0.28), 2.6)
    panels = [
        Panel("Where the parameters move", moved, height),
        Panel(f"{capital(run.words.objective)} under that distribution", totals, height),
    ]
    caption = "The worst distribution within its radius, against the assumed one. The plan is built for it."
    return Chart("worst", f"What {plan} fears", caption, panels if plan else [])


def _convergence(run: Artifacts) -> Chart:
    def draw(histories: dict[str, pd.DataFrame], axes: Axes) -> None:
        for plan, rows in histories.items():
            key = run.keys[plan]
            gaps = rows["gap"].clip(lower=_SMALLEST_GAP)
            axes.plot(rows["round"], gaps, color=key.colour, marker=key.marker, markevery=[-1], linewidth=1.3)
        axes.set_yscale("log")
        axes.locator_params("x", integer=True)
        as_percent(axes.yaxis)
        name_axes(axes, "Round", "Gap")

    panels, keys = [], []
    for stage in ("saa", "dro"):
        if len(history := run.table(f"{stage}/history.csv")):
            rounds = history[np.isfinite(history["gap"])].groupby("design", sort=False)
            if histories := {str(plan): rows for plan, rows in rounds if len(rows) > 1}:
                panels.append(Panel(f"The {stage.upper()} plans", partial(draw, histories)))
                keys += [run.keys[plan] for plan in histories]
    caption = (
        "Benders' method closes the gap between its best plan and a proven bound. "
        "A jump is where integer variables are brought back in."
    )
    return Chart("convergence", "How the solves converged", caption, panels, keys)
