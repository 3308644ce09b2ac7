"""A network's capacities, summed by carrier."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.axes import name_axes, name_rows, rows_height
from hedgerow_stages.report.blocks import Chart, Key, Panel, Table
from hedgerow_stages.report.colours import SERIES
from hedgerow_stages.report.numbers import number
from hedgerow_stages.report.words import capital

_EXISTING = ""  # the column that is no plan's
_MOST_PANELS = 6


def blocks(run: Artifacts) -> Iterator[Chart | Table]:
    if not run.has("check/capacities.csv") or (table := by_carrier(run)).empty:
        return
    yield from _chart(run, table)
    rows: list[tuple[str, ...]] = []
    for heading, group in table.groupby(level="heading", sort=False):
        rows.append((str(heading),))
        cells = group[[_EXISTING, *run.by_interest]].droplevel("heading").map(number)
        rows += [(run.words.label(str(carrier)), *values) for carrier, values in cells.iterrows()]
    header: tuple[str | Key, ...] = (
        "Carrier",
        "In the network",
        *(run.keys[plan] for plan in run.by_interest),
    )
    caption = (
        "Totals, with the assets that cannot be extended. "
        f"PyPSA opens the plan {run.recommended} from artifacts/report/plan.nc."
    )
    yield Table("Capacities by carrier, in figures", caption, header, rows)


def by_carrier(run: Artifacts) -> pd.DataFrame:
    """(Kind of asset, carrier) × plan. An asset that has no carrier goes by its name, if there are few."""
    assets = run.table("check/capacities.csv")
    planned = run.designs.reindex(assets["variable"]).set_axis(assets.index)
    decided = planned.notna().all(axis=1)
    sizes = planned.where(decided, assets["existing"], axis=0).assign(**{_EXISTING: assets["existing"]})
    carrier = assets["carrier"].fillna("")
    few = carrier.eq("").groupby(assets["component"]).transform("sum") <= len(SERIES)
    carrier = carrier.mask(carrier == "", assets["name"].where(few, "no carrier"))
    heading = assets["component"].str.replace("_", " ").map(capital) + " (" + assets["unit"] + ")"
    # A capacity that the operation chooses is no part of a plan, and one without limit is no size.
    shown = (decided | ~assets["extendable"]) & np.isfinite(sizes).all(axis=1)
    shown &= decided.groupby(heading).transform("any")
    keys = [heading.rename("heading")[shown], carrier.rename("carrier")[shown]]
    table = sizes[shown].groupby(keys, sort=False).sum()
    return table[table.ne(0).any(axis=1)]


def _chart(run: Artifacts, table: pd.DataFrame) -> Iterator[Chart]:
    """Past the colours that can be told apart, the least carriers of their panels are taken together."""
    table = table[list(run.plans)]
    table = table[table.gt(0).any(axis=1)]
    if table.empty:
        return
    size = table.max(axis=1)
    weight = (
        (size / size.groupby(level="heading").transform("sum")).groupby(level="carrier", sort=False).max()
    )
    named = weight.index if len(weight) <= len(SERIES) else weight.nlargest(len(SERIES) - 1).index
    table = table.rename(lambda carrier: carrier if carrier in named else "others", level="carrier")
    table = table.groupby(level=["heading", "carrier"], sort=False).sum()
    carriers = table.index.unique("carrier")
    keys = {each: Key(run.words.label(each), colour) for each, colour in zip(carriers, SERIES, strict=False)}

    def draw(sizes: pd.DataFrame, axes: Axes) -> None:
        name_rows(axes, list(run.plans), bold=run.recommended)
        start = np.zeros(len(run.plans))
        for (_, carrier), values in sizes.iterrows():
            axes.barh(np.arange(len(start)), values, 0.7, left=start, color=keys[carrier].colour)
            start = start + values.to_numpy()
        name_axes(axes, "")

    panels = [
        Panel(str(heading), partial(draw, group), rows_height(len(run.plans)))
        for heading, group in table.groupby(level="heading", sort=False)
    ]
    caption = "What each plan has in all, old and new. A link's capacity is measured at its input."
    yield Chart("carriers", "Capacities by carrier", caption, panels[:_MOST_PANELS], list(keys.values()))
