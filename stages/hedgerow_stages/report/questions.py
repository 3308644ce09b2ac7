"""The evidence on what reliability costs, what is worth knowing, and when the plans fail."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from hedgerow.deciding.discovery import Condition
from hedgerow.deciding.targets import falls_short
from hedgerow.evaluation.comparison import short_share
from hedgerow_stages.report.answer import failures_note, tested_on
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import as_percent, name_axes, name_steps, outliers, plot_dots
from hedgerow_stages.report.blocks import Chart, Key, Panel, Row, Table
from hedgerow_stages.report.colours import FAINT, INK, MUTED, SERIES, family_keys
from hedgerow_stages.report.explanations import Rule, failure_name, rules_of
from hedgerow_stages.report.numbers import MISSING, interval, number, percent
from hedgerow_stages.report.outcomes import off_the_chart, plot_plans

_POINTS = 250
_FAILS, _HOLDS = Key("Fails", SERIES[7], "o"), Key("Does not", FAINT, "o")
_RANKS = {
    "Rank for moving the design": ("rank/ranking.csv", "slopes/ranking.csv"),
    "Rank for hurting the deterministic plan": ("rank/stress_ranking.csv", "slopes/stress_ranking.csv"),
    "Morris rank": ("morris/ranking.csv",),
}


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if len(run.plans) > 1 and run.under()["mean"].notna().any() and short_share(run.under()).any():
        yield _reliability(run)
    if run.has("explain/information.csv"):
        yield _information(run)
    if run.has("explain/failures.csv"):
        yield _scatter(run)
        yield _rules(run)


def _reliability(run: Artifacts) -> Chart:
    target, words = run.json("reliable/target.json"), run.words
    by_mean, frontier = target.get("kind") == "mean", run.table("explain/frontier.csv")

    def level(table: pd.DataFrame) -> pd.Series:
        return table["shortfall_mean"] if by_mean else short_share(table)

    table = run.under().loc[run.by_interest].dropna(subset="mean")
    far = outliers(table[["mean"]], run.rivals)
    shown = table.drop(far)

    def draw(axes: Axes) -> None:
        levels = np.r_[level(shown), level(frontier) if len(frontier) else [], target.get("limit", 0)]
        top = levels.max() or 1.0
        least = 10.0 ** np.floor(np.log10(max(levels[levels > 0].min(initial=top), top / 300)))
        axes.set_xscale("symlog", linthresh=least, linscale=0.5)
        axes.set_xticks([0, *(least * 10.0**k for k in range(5))])
        axes.set_xlim(-0.2 * least, max(1.6 * top, 1.2 * least))
        if len(frontier):
            axes.plot(level(frontier), frontier["mean"], ".-", color=FAINT, linewidth=1.2, zorder=1)
        if target:
            axes.axvline(target["limit"], color=MUTED, linestyle=":", linewidth=1)
        if by_mean:
            axes.xaxis.set_major_formatter(lambda value, _: number(value))
        else:
            as_percent(axes.xaxis)
        often = f"Scenarios with {words.shortfall}" if run.problem.shortfall.any() else "Scenarios that fail"
        x = words.with_unit(f"Mean {words.shortfall}", "shortfall") if by_mean else often
        name_axes(axes, x, words.with_unit(f"Mean real {words.objective}"))
        plot_plans(run, axes, level(shown), shown["mean"])

    corner = "upper" if run.problem.maximise else "lower"
    caption = f"Every plan on {tested_on(run)}, without any penalty. The best lie at the {corner} left."
    if len(frontier):
        caption += " The grey line joins the cheapest designs found for each level."
    caption += " The dotted line is your target." if target else " Set reliable.share to plan for a target."
    caption += off_the_chart(table.loc[far, "mean"]) + failures_note(run)
    return Chart(
        "reliability", "What reliability costs", caption, [Panel("", draw, 3.6)], family_keys(run.plans)
    )


def _information(run: Artifacts) -> Table:
    table, places = run.table("explain/information.csv"), {}
    for title, paths in _RANKS.items():
        if len(ranking := next((run.table(path) for path in paths if run.has(path)), pd.DataFrame())):
            places[title] = {name: str(place) for place, name in enumerate(ranking["parameter"], 1)}
    columns = {
        "Learnt before building": [*map(run.words.label, table["parameter"]), "Everything (EVPI)"],
        run.words.with_unit("Worth"): [
            *map(interval, table["value"], table["half_width"]),
            interval(table["evpi"].iloc[0], table["evpi_half_width"].iloc[0]),
        ],
        **{
            title: [*(own.get(name, MISSING) for name in table["parameter"]), ""]
            for title, own in places.items()
        },
    }
    caption = (
        "The gain from planning again once a parameter is known, with any penalty. Each is a lower bound. "
        f"It need not follow the screening: a {run.words.objective} that no design changes "
        "is worth nothing to know."
    )
    if table["left_out"].any():
        columns["Then fails in"] = [*map(percent, table["failed_share"]), ""]
        caption += " It is taken where the informed and the uninformed plan both work."
        caption += f" The uninformed one fails in {percent(table['uninformed_failed_share'].iloc[0])}."
    return Table.of("What is worth finding out", caption, columns)


def _rules(run: Artifacts) -> Table:
    rows: list[Row] = []
    for _, row in run.table("explain/failures.csv").query("share > 0").iterrows():
        lead = run.keys[row["design"]], failure_name(run, row), percent(row["share"])
        found = [
            (rule.text, percent(round(rule.coverage, 2)), percent(round(rule.density, 2)))
            for rule in rules_of(run, row["design"], row["kind"])
        ]
        for place, cells in enumerate(found or [(f"No rule. {row['reason']}", "", "")]):
            rows.append((*(("", "", "") if place else lead), *cells))
    caption = (
        "Coverage is the share of the failures that a rule holds. Density is the share of its scenarios that "
        "fail. Both are measured on scenarios that did not make the rule."
    )
    header = ("Plan", "Failure", "In", "Rule", "Coverage", "Density")
    return Table("Every failure rule", caption, header, rows, (0, 1, 3), folded=True)


def _scatter(run: Artifacts) -> Chart:
    """For each plan, the first way of failing that has a rule."""
    panels = {}
    for _, row in run.table("explain/failures.csv").iterrows():
        if row["design"] not in panels and (rules := rules_of(run, row["design"], row["kind"])):
            whose = "Recommended" if row["design"] == run.recommended else "Deterministic"
            title = f"{whose} plan. {failure_name(run, row)}"
            panels[row["design"]] = Panel(title, partial(_plot_rules, run, row, rules))
    caption = "Each dot is a test scenario, and each box a rule, as far as these two axes show it."
    return Chart("failures", "When the plans fail", caption, list(panels.values()), [_FAILS, _HOLDS])


def _plot_rules(run: Artifacts, failure: pd.Series, rules: list[Rule], axes: Axes) -> None:
    """Over the rules' first two parameters. If they have only one, over that and the outcome."""
    outcomes, sign, words = run.outcomes(failure["design"]), run.problem.sign, run.words
    real = outcomes["total"] - outcomes["penalty"]
    fails, kept = falls_short(outcomes), outcomes["status"].isin(["optimal", "infeasible"]).to_numpy()
    outcome, title = outcomes["shortfall"], words.titled("shortfall")
    if failure["kind"] == "objective":
        fails, kept = (sign * real > sign * failure["limit"]).to_numpy(), real.notna().to_numpy()
        outcome, title = real, words.titled("objective")
    elif outcome.isna().any():
        outcome, title = outcome.index.to_series(), "Scenario"
    scenarios = run.table("explain/scenarios.parquet").iloc[outcomes.index]
    names = list(dict.fromkeys(each.parameter for rule in rules for each in rule.conditions))[:2]
    names.sort(key=lambda name: pd.api.types.is_numeric_dtype(scenarios[name]))
    labels = {name: sorted(set(scenarios[name])) for name in names if scenarios[name].dtype == "category"}
    places = [
        np.searchsorted(labels[name], scenarios[name].astype(str)) if name in labels else scenarios[name]
        for name in names
    ]
    x, y = (np.asarray(each, float) for each in [*places, outcome][:2])
    drawn = kept & (np.cumsum(kept) <= _POINTS) | kept & fails & (np.cumsum(kept & fails) <= 25)
    for key, rows in ((_HOLDS, drawn & ~fails), (_FAILS, drawn & fails)):
        plot_dots(axes, x[rows], y[rows], key.colour, alpha=1)
    views = axes.get_xlim(), axes.get_ylim()
    for rule in rules:
        own = {each.parameter: each for each in rule.conditions}
        if own.keys() & set(names):
            across, up = (
                _spans(own.get(name), labels.get(name, []), *view)
                for name, view in zip([*names, ""], views, strict=False)
            )
            for (left, right), (low, high) in ((one, other) for one in across for other in up):
                axes.add_patch(
                    Rectangle((left, low), right - left, high - low, fill=False, color=INK, zorder=3)
                )
    axes.set(xlim=views[0], ylim=views[1])
    if names[0] in labels:
        name_steps(axes, labels[names[0]])
    if names[1:] and names[1] in labels:
        axes.set_yticks(range(len(labels[names[1]])), labels[names[1]])
    name_axes(axes, words.titled(names[0]), words.titled(names[1]) if names[1:] else title)


def _spans(
    condition: Condition | None, labels: list[str], low: float, high: float
) -> list[tuple[float, float]]:
    if condition and condition.labels:
        return [(place - 0.4, place + 0.4) for place, label in enumerate(labels) if label in condition.labels]
    return [(max(low, condition.above), min(high, condition.below)) if condition else (low, high)]
