"""Which parameters matter: the evidence of the screening stages."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hedgerow.screening.agreement import leading
from hedgerow.screening.slopes import WITH_INTEGERS
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import (
    as_percent,
    label_points,
    name_axes,
    name_rows,
    plot_dots,
    plot_marks,
    rows_height,
)
from hedgerow_stages.report.blocks import Chart, Key, Panel, Table
from hedgerow_stages.report.colours import FAINT, INK, MUTED, SERIES
from hedgerow_stages.report.numbers import number, percent, range_of
from hedgerow_stages.report.words import capital, series

_LEADING, _PANELS, _PITCH = 12, 6, 0.28
_OTHER = "Other targets"
_RANKINGS = {"rank/": "What moves the best design", "rank/stress_": "What hurts the deterministic plan"}


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if run.has("select/selection.csv"):
        yield _selection(run)
    if len(trace := run.table("select/regret.csv")) or len(trace := run.table("select/rounds.csv")) > 1:
        yield _regret_trace(run, trace)
    if rankings := {path: title for path, title in _RANKINGS.items() if len(run.table(f"{path}ranking.csv"))}:
        yield _gains(run, rankings)
        yield _effects(run, rankings)
        yield _ranks(run, rankings)
    if len(run.table("morris/effects.csv")):
        yield _morris(run)
    if run.has("slopes/ranking.csv"):
        yield _slopes(run)
    if len(run.table("select/agreement.csv")):
        yield _agreement(run)
    if len(run.table("rank/predictions.parquet")):
        yield _fit(run)


def _selection(run: Artifacts) -> Table:
    known = {parameter.name: parameter for parameter in run.problem.parameters}
    rows = [
        (
            run.words.label(row.parameter),
            range_of(known[row.parameter]),
            capital(row.reason),
        )
        for row in run.table("select/selection.csv").itertuples()
    ]
    caption = "Most plans are hedged against these alone, strongest first. In the test, all parameters vary."
    caption = f"{caption} {run.json('select/verdict.json').get('verdict', '')}".rstrip()
    return Table(
        "The selected parameters",
        caption,
        ("Parameter", "Range", "Why"),
        rows,
        (0, 2),
        len(rows) > 2 * _LEADING,
    )


def _regret_trace(run: Artifacts, table: pd.DataFrame) -> Chart:
    def regret(axes: Axes) -> None:
        axes.errorbar(table["kept"], table["regret"], table["half_width"].fillna(0), color=INK, marker="o")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        name_axes(axes, "Parameters hedged", run.words.with_unit("Regret"))

    def share(column: str, axes: Axes) -> None:
        axes.plot(table["kept"], table[column], color=INK, marker="o")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        as_percent(axes.yaxis)
        name_axes(axes, "Parameters hedged", "Share of scenarios")

    panels = [Panel("Regret, with its 95% interval", regret)]
    if run.problem.shortfall.any():
        panels.append(Panel(run.words.label("shortfall"), partial(share, "shortfall_share")))
    caption = "Regret is the loss against a plan that hedges every parameter, on validation scenarios."
    if "failed_share" in table and table["left_out"].any():
        panels.append(Panel("No solved operation", partial(share, "failed_share")))
        caption += " It is taken where both work, so read it with the failures."
    return Chart("selection", "How many parameters are enough", caption, panels)


def _leaders(run: Artifacts, path: str) -> pd.DataFrame:
    """Those above the noise, and a few below it for contrast."""
    table = run.table(f"{path}ranking.csv").set_index("parameter")
    return table.head(int(np.clip(table["selected"].sum() + 3, _LEADING // 2, _LEADING)))


def _gains(run: Artifacts, rankings: dict[str, str]) -> Chart:
    scores = {}
    for path in rankings:
        table = run.table(f"{path}importance.csv")
        table = table.assign(target=table["target"].map(run.words.label))
        wide = table.pivot_table("score", "parameter", "target", "sum", sort=False)
        scores[path] = wide.reindex(_leaders(run, path).index).fillna(0)
    totals = pd.concat([each.sum() for each in scores.values()]).groupby(level=0, sort=False).sum()
    named = totals[totals > 0].nlargest(len(SERIES)).index
    keys = [Key(label, colour) for label, colour in zip(named, SERIES, strict=False)]
    others = [Key(_OTHER, FAINT)] if (totals > 0).sum() > len(keys) else []

    def draw(path: str, axes: Axes) -> None:
        table, start = scores[path], np.zeros(len(scores[path]))
        parts = [(key, table[key.label]) for key in keys if key.label in table]
        for key, part in [
            *parts,
            *((key, table.drop(columns=named, errors="ignore").sum(axis=1)) for key in others),
        ]:
            rows = np.flatnonzero(part > 1e-4)
            axes.barh(
                rows, part.iloc[rows], 0.66, start[rows], color=key.colour, edgecolor="white", linewidth=0.4
            )
            start += part.to_numpy()
        axes.axvline(_leaders(run, path)["floor"].iloc[0], color=MUTED, linestyle=":", linewidth=1)
        if start.max() <= 1e-4:
            axes.set_xlim(0, 1)
            axes.text(0.5, 0.5, "Nothing explains these results", transform=axes.transAxes, ha="center")
        name_rows(axes, [run.words.label(name) for name in table.index], lines=2)
        as_percent(axes.xaxis)
        name_axes(axes, "Share of the gain")

    caption = (
        "A longer bar explains more of the variation, and its colours say in which results. "
        "The dotted line is what pure noise scores."
    )
    panels = [
        Panel(title, partial(draw, path), rows_height(len(scores[path]), _PITCH))
        for path, title in rankings.items()
    ]
    return Chart("gains", "The leading parameters", caption, panels, [*keys, *others])


def _ranks(run: Artifacts, rankings: dict[str, str]) -> Chart:
    def draw(table: pd.DataFrame, axes: Axes) -> None:
        rows, colours = range(len(table)), np.where(table["selected"], INK, FAINT)
        axes.hlines(rows, table["rank_low"], table["rank_high"], colours.tolist())
        axes.scatter(table["median_rank"], rows, c=colours, zorder=3)
        name_rows(axes, [run.words.label(name) for name in table.index], lines=2)
        axes.set(xscale="log", xlim=(0.85, 1.2 * table["rank_high"].max()))
        axes.set_xticks([rank for rank in (1, 2, 5, 10, 30, 100, 300, 1000) if rank <= axes.get_xlim()[1]])
        name_axes(axes, "Rank: median, and 5% to 95%")

    tables = {title: _leaders(run, path) for path, title in rankings.items()}
    panels = [
        Panel(title, partial(draw, table), rows_height(len(table), _PITCH)) for title, table in tables.items()
    ]
    caption = (
        "The ranking was repeated on fresh splits of the runs. A short line is a rank that you can trust."
    )
    keys = [Key("Above the noise", INK, "o"), Key("Not above it", FAINT, "o")]
    return Chart("ranks", "How firm the ranking is", caption, panels, keys)


def _effects(run: Artifacts, rankings: dict[str, str]) -> Chart:
    def draw(rows: pd.DataFrame, parameter: str, target: str, axes: Axes) -> None:
        axes.axhline(0, color=FAINT, linewidth=1)
        plot_dots(axes, rows["value"], rows["shap"])
        name_axes(axes, run.words.titled(parameter), run.words.with_unit("Effect", target))

    panels = []
    for path in rankings:
        effects, leaders = run.table(f"{path}effects.parquet"), _leaders(run, path).query("selected")
        plan = " (deterministic plan)" if "stress" in path else ""
        for parameter, target in leaders["target"].head(_PANELS // len(rankings)).items():
            rows = effects[(effects["parameter"] == parameter) & (effects["target"] == target)]
            if len(rows):
                panels.append(
                    Panel(
                        f"{run.words.label(parameter)} → {run.words.label(target)}{plan}",
                        partial(draw, rows, parameter, target),
                        2.4,
                    )
                )
    caption = (
        "Each dot is one run: how far this parameter moved the result from its average (its SHAP value). "
        "A bend or a step is a threshold worth knowing."
    )
    return Chart("effects", "How the leading parameters act", caption, panels)


def _morris(run: Artifacts) -> Chart:
    def draw(rows: pd.DataFrame, target: str, axes: Axes) -> None:
        top = max(rows["mu_star"].max(), rows["sigma"].max())
        axes.plot([0, top], [0, top], color=FAINT, linestyle=":", linewidth=1)
        axes.plot(rows["mu_star"], rows["sigma"], "o", color=SERIES[0], markersize=4)
        name_axes(axes, run.words.with_unit("Mean size of the effect, μ*", target), "Its spread, σ")
        label_points(
            axes, rows["mu_star"], rows["sigma"], [run.words.label(name) for name in rows["parameter"][:6]]
        )

    effects = run.table("morris/effects.csv").query("mu_star > 0")
    panels = [
        Panel(run.words.label(target), partial(draw, rows.nlargest(40, "mu_star"), target))
        for target, rows in list(effects.groupby("target", sort=False))[:3]
    ]
    caption = (
        "It moves one parameter at a time, with no fitted model. Parameters on the right matter most. "
        "Near or above the dotted line, an effect is nonlinear or depends on other parameters."
    )
    return Chart("morris", "A second opinion: Morris screening", caption, panels)


def _slopes(run: Artifacts) -> Chart:
    def draw(table: pd.DataFrame, axes: Axes) -> None:
        rows = np.arange(len(table))
        axes.barh(rows, table["mu_star"], 0.66, color=SERIES[0])
        plot_marks(axes, table["sigma"])
        name_rows(axes, [run.words.label(name) for name in table["parameter"]], lines=2)
        name_axes(axes, run.words.with_unit("Slope × range"))

    titles = {"": f"On the best design's {run.words.objective}", "stress_": "On the deterministic plan's"}
    tables = {
        title: run.table(f"slopes/{prefix}ranking.csv").query("score > 0").head(_LEADING)
        for prefix, title in titles.items()
    }
    panels = [
        Panel(title, partial(draw, table), rows_height(len(table), _PITCH))
        for title, table in tables.items()
        if len(table)
    ]
    caption = (
        f"How far the {run.words.objective} would move over each parameter's range, at the slope that a "
        "solve's duals give. An effect with a wide spread depends on the scenario, so a plan can act on it."
    )
    summary = run.json("slopes/summary.json")
    caption += f" {WITH_INTEGERS}" * summary["integers"]
    caption += " These are the linear relaxation's." * bool(summary["relax"] and run.problem.integer.any())
    statuses = pd.concat(run.table(f"slopes/{prefix}status.parquet")["status"] for prefix in titles)
    if failed := (statuses != "optimal").sum():
        caption += f" Left out are {failed:,} of {len(statuses):,} solves, which have no optimum."
    keys = [Key("Mean size", SERIES[0]), Key("Spread over the scenarios", MUTED, "o")]
    return Chart("slopes", "What the duals say: slopes", caption, panels, keys)


def _agreement(run: Artifacts) -> Table:
    table = run.table("select/agreement.csv")
    methods = {
        title: method
        for method, title in {"xgboost": "Trees", "morris": "Morris", "slopes": "Slopes"}.items()
        if f"rank_{method}" in table and table[f"rank_{method}"].notna().any()
    }
    # A parameter with no effect has a rank only by the order of the table.
    ranks = pd.DataFrame(
        {title: table[f"rank_{each}"].where(table[f"score_{each}"] > 0) for title, each in methods.items()}
    )
    first = leading(len(table))
    leads = ranks <= first
    order = pd.DataFrame({"votes": -leads.sum(axis=1), "rank": ranks.mean(axis=1)})[leads.any(axis=1)]
    rows = [
        (
            run.words.label(table["parameter"][row]),
            *map(number, ranks.loc[row]),
            "All" if leads.loc[row].all() else series(list(leads.columns[leads.loc[row]])),
        )
        for row in order.sort_values(["votes", "rank"], kind="stable").index
    ]
    caption = (
        f"Each method's rank of every parameter that one of them puts in its first {first}. They agree on "
        f"{leads.all(axis=1).sum()} of these {len(rows)}, whose rank is then no artefact of one method."
    )
    if "Slopes" in methods:
        caption += f" Slopes explain only the {run.words.objective}; the others also explain the design."
    header = ("Parameter", *methods, "Leads in")
    return Table("Where the rankings agree", caption, header, rows, (0, len(header) - 1))


def _fit(run: Artifacts) -> Chart:
    def draw(rows: pd.DataFrame, target: str, axes: Axes) -> None:
        ends = [rows["actual"].min(), rows["actual"].max()]
        axes.plot(ends, ends, color=FAINT, linewidth=1)
        plot_dots(axes, rows["actual"], rows["predicted"])
        name_axes(axes, run.words.with_unit("Solved", target), "Predicted")

    fit = run.table("rank/fit.csv").set_index("target").query("flag != 'constant'")["r2"].dropna()
    points = dict(list(run.table("rank/predictions.parquet").groupby("target")))
    fit = fit[fit.index.isin(points)]
    shown = fit.index if len(fit) <= 3 else dict.fromkeys([fit.index[0], fit[1:].idxmax(), fit[1:].idxmin()])
    panels = [
        Panel(f"{run.words.label(target)}: R² {fit[target]:z.2f}", partial(draw, points[target], target), 2.6)
        for target in shown
    ]
    caption = (
        "The ranking comes from a surrogate of the model, tested here on runs that it never saw. "
        "Dots on the line are exact. A poorly fitted result counts for less in the ranking."
    )
    which = (
        f" Shown are the first of {len(fit)} results, and the best and worst fitted of the rest."
        if len(fit) > 3
        else ""
    )
    return Chart("fit", "How well the surrogate fits", caption + which, panels)


def tables(run: Artifacts) -> Iterator[Table]:
    """The screening's figures, for those who want them."""
    label = run.words.label
    rows = [
        (title, label(row.target), number(row.rmse, 3), number(row.mae, 3), number(row.r2, 3), row.flag)
        for path, title in _RANKINGS.items()
        for row in run.table(f"{path}fit.csv").itertuples()
    ]
    header = ("Ranking", "Result", "RMSE", "MAE", "R²", "Flag")
    yield Table("The fit of every result", "Errors on held-out runs.", header, rows, (0, 1, 5), folded=True)
    if len(sobol := run.table("surrogate/sobol.csv")):
        leading = pd.concat(each.nlargest(5, "total") for _, each in sobol.groupby("target", sort=False))
        shares = [
            (
                label(row.target),
                label(row.parameter),
                percent(max(row.first, 0)),
                percent(row.total),
                number(row.r2, 2),
            )
            for row in leading.itertuples()
        ]
        caption = "Each parameter's share of a result's variance, on the surrogate and no better than its R²."
        columns = ("Result", "Parameter", "Alone", "With others", "R²")
        yield Table("Sobol indices", caption, columns, shares, (0, 1), folded=True)
