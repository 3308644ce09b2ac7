"""How the robust plans were made: budget sweeps, the search for a safe budget, and the TRusT curve."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import as_percent, fitted, label_points, name_axes, name_steps
from hedgerow_stages.report.blocks import Chart, Key, Panel, Table
from hedgerow_stages.report.colours import FAINT, FAMILIES, INK, MUTED, series_keys
from hedgerow_stages.report.designs import featured
from hedgerow_stages.report.numbers import number

_ROBUST = FAMILIES["robust"].colour
_MOST_LINES = 9


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if len(run.table("robust/sweep.csv")):
        yield _budgets(run)
        yield _path(run)
        yield _sweep(run)
    if len(run.table("decide/sweep.csv")):
        yield _decision(run)
    if len(run.table("trust/curve.csv")):
        yield _trust(run)
    if len(worst := run.table("adjustable/worst.csv")):
        rows = [
            (run.keys[row.design], run.words.label(row.parameter), number(row.nominal), number(row.value))
            for row in worst.itertuples()
        ]
        caption = "The parameters that leave their nominal values in each plan's worst case."
        header = ("Plan", "Parameter", "Nominal", "Worst")
        yield Table("What the adjustable plans fear", caption, header, rows, (0, 1), folded=True)


def _budgets(run: Artifacts) -> Chart:
    sweep = run.table("robust/sweep.csv").astype({"cost_budget": str, "constraint_budget": str})
    lines = {
        "objective": Key("Guaranteed", _ROBUST, "^"),
        "nominal_objective": Key("At nominal values", INK, "o"),
    }

    def draw(rows: pd.DataFrame, budget: str, label: str, axes: Axes) -> None:
        for column, key in reversed(lines.items()):
            axes.plot(rows[column].to_numpy(), color=key.colour, marker=key.marker, markersize=4.5)
        name_steps(axes, list(rows[budget]))
        name_axes(axes, label, run.words.titled("objective"))

    panels = []
    for budget, other, what in (("cost", "constraint", "objective"), ("constraint", "cost", "constraints")):
        rows = sweep[sweep[f"{other}_budget"] == "0"].dropna(subset="objective")
        if len(rows) > 1:
            label = f"{budget.capitalize()} budget"
            panels.append(Panel(f"Guarding the {what}", partial(draw, rows, f"{budget}_budget", label)))
    caption = (
        "A budget is how many parameters may be at their worst at once. The guarantee holds within it. "
        "What the plan loses at nominal values is the price of that protection."
    )
    return Chart("budgets", "The price of robustness", caption, panels, list(lines.values()))


def _path(run: Artifacts) -> Chart:
    """The decisions and outputs that move most along the sweep of the cost budget."""
    sweep = run.table("robust/sweep.csv").astype({"cost_budget": str, "constraint_budget": str})
    rows = sweep[sweep["constraint_budget"] == "0"].dropna(subset="objective")
    table = run.table("robust/sweep_designs.csv").drop_duplicates(["design", "variable"])
    values = table.pivot(index="variable", columns="design", values="value").reindex(columns=rows["design"])
    values = values[values.std(axis=1) > 1e-6 * values.abs().max(axis=1).clip(lower=1e-3)]

    def draw(lines: pd.DataFrame, label: str, axes: Axes) -> None:
        keys = series_keys([fitted(run.words.label(name), 34) for name in lines.index])
        for key, line in zip(keys, lines.to_numpy(), strict=True):
            axes.plot(line, color=key.colour, marker=key.marker, markersize=3.5, label=key.label)
        axes.set_ylim(top=lines.max(axis=None) + 0.1 * len(keys) * np.ptp(lines.to_numpy()))
        axes.legend(axes.lines, [key.label for key in keys], loc="upper left", fontsize=7, frameon=False)
        name_steps(axes, list(rows["cost_budget"]))
        name_axes(axes, "Cost budget", label)

    panels = []
    for title, names, kinds in (
        ("The design", featured(run).index, 1),
        ("The outputs", run.problem.outputs, 3),
    ):
        if len(lines := values[values.index.isin(names)]):
            units = lines.index.map(run.words.unit)
            for unit in units.value_counts().index[:kinds]:
                alike = lines[units == unit]
                most = alike.diff(axis=1).abs().sum(axis=1).nlargest(_MOST_LINES).index
                panels.append(Panel(title, partial(draw, alike.loc[most], unit), 3.6))
    caption = "What changes most as more of the objective's parameters may be at their worst."
    return Chart(
        "path", "How the robust plan changes with its cost budget", caption, panels * (len(rows) > 2)
    )


def _sweep(run: Artifacts) -> Table:
    rows = [
        (
            str(row.cost_budget),
            str(row.constraint_budget),
            *map(partial(number, digits=5), (row.objective, row.nominal_objective)),
            number(run.settled(row.price_of_robustness)),
            row.status,
        )
        for row in run.table("robust/sweep.csv").itertuples()
    ]
    header = ("Cost budget", "Constraint budget", "Guaranteed", "At nominal", "Price", "Status")
    return Table(
        "Every pair of budgets",
        "A pair with no plan is missing from the chart.",
        header,
        rows,
        (0, 1, 5),
        folded=True,
    )


def _decision(run: Artifacts) -> Chart:
    sweep, decision = run.table("decide/sweep.csv"), run.json("decide/decision.json")
    ladder = sweep[sweep["phase"] == "feasibility"]
    tried = sweep[sweep["simulated"] & sweep["accepted"].eq(True)].dropna(subset=["mean", "std"])
    tried = tried.assign(std=run.settled(tried["std"])).sort_values(
        "recommended", ascending=False, kind="stable"
    )
    lines = {
        "violation_free": Key("Operation adapts", _ROBUST, "^"),
        "violation_frozen": Key("Operation as planned", FAINT, "o"),
    }

    def feasibility(axes: Axes) -> None:
        for column, key in reversed(lines.items()):
            axes.plot(ladder[column].to_numpy(), color=key.colour, marker=key.marker)
        axes.axhline(decision["tolerance"], color=MUTED, linestyle=":", linewidth=1)
        name_steps(axes, [str(budget) for budget in ladder["constraint_budget"]])
        as_percent(axes.yaxis)
        name_axes(axes, "Constraint budget", "Scenarios that fall short")

    def optimality(axes: Axes) -> None:
        edges = [INK if chosen else "white" for chosen in tried["recommended"]]
        axes.scatter(tried["mean"], tried["std"], 60, _ROBUST, marker="^", edgecolors=edges)
        name_axes(axes, run.words.with_unit(f"Mean {run.words.objective}"), "Standard deviation")
        label_points(
            axes, tried["mean"], tried["std"], [f"cost budget {budget}" for budget in tried["cost_budget"]]
        )

    panels = [Panel("First, protect until the dotted limit is met", feasibility)]
    panels += [Panel("Then choose among the plans that meet it", optimality)] * (len(tried) > 1)
    return Chart(
        "decision", f"How {decision['plan']} was found", decision["reason"], panels, list(lines.values())
    )


def _trust(run: Artifacts) -> Chart:
    table, words = run.table("trust/curve.csv"), run.words
    curves = dict(list(table.groupby("omega")))
    keys = series_keys([f"Ranges × {omega:g}" for omega in curves]) if len(curves) > 1 else []

    def curve(rows: pd.DataFrame, key: Key, axes: Axes) -> None:
        axes.plot(rows["nominal"], rows["worst_case"], color=key.colour, marker=key.marker)
        kinks = rows[rows["kink"]]
        axes.scatter(kinks["nominal"], kinks["worst_case"], 130, facecolors="none", edgecolors=INK)
        name_axes(axes, *(words.with_unit(f"{case} {words.objective}") for case in ("Nominal", "Worst-case")))

    def tested(axes: Axes) -> None:
        rows = table[table["evaluated"]]
        curve(rows, Key("", FAINT, ""), axes)
        colours = [run.keys[plan].colour for plan in rows["design"]]
        axes.scatter(rows["nominal"], rows["worst_case"], 40, colours, marker="^", zorder=3)
        label_points(axes, rows["nominal"], rows["worst_case"], list(rows["design"]))

    def scaled(axes: Axes) -> None:
        for rows, key in zip(curves.values(), keys, strict=True):
            curve(rows, key, axes)

    panels = [Panel("The plans that were tested", tested, 3.2)]
    panels += [Panel("With the ranges scaled", scaled, 3.2)] * bool(keys)
    caption = (
        "Along the TRusT curve, a better worst case is bought with a worse nominal outcome. "
        "A ring marks a kink: past it, further safety is much dearer."
    )
    return Chart("trust", "Nominal against worst case", caption, panels, keys)
