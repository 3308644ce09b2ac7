"""A Markdown table of our figures, each with the published one in brackets."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from hedgerow_stages.study.study import Study


def published(name: str) -> pd.DataFrame:
    """A table from a paper, as text, so that it keeps the digits that were printed."""
    file = Path(__file__).parent / "published" / f"{name}.csv"
    return pd.read_csv(file, dtype=str, comment="#").pipe(lambda table: table.set_index(table.columns[0]))


def beside(
    title: str, ours: pd.DataFrame, theirs: pd.DataFrame | None, places: int | Mapping[str, int]
) -> str:
    """`places` are the decimals: for every column, or for those that have other than 2."""
    theirs = (pd.DataFrame() if theirs is None else theirs).reindex_like(ours)

    def cell(row: str, column: str) -> str:
        digits, other = places if isinstance(places, int) else places.get(column, 2), theirs.at[row, column]
        return f"{ours.at[row, column]:z,.{digits}f}" + (f" ({other})" if pd.notna(other) else "")

    lines = [[str(ours.index.name or ""), *ours], ["---"] * (1 + ours.shape[1])]
    lines += [[str(row), *(cell(row, column) for column in ours)] for row in ours.index]
    return f"{title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def designs(study: Study, stage: str, file: str = "designs.csv") -> pd.DataFrame:
    """Plan × variable."""
    table = study.stored(stage).table(file)
    return table.pivot(index="design", columns="variable", values="value").loc[table["design"].unique()]


def capacities(values: pd.DataFrame) -> pd.DataFrame:
    """Swiss designs in the papers' groups, GW."""
    groups = {
        "CCGT": "CCGT.*",
        "Coal": "COAL_.*",
        "PV": "PV",
        "Wind": "WIND",
        "New dams": "NEW_HYDRO_DAM",
        "New river": "NEW_HYDRO_RIVER",
        "Boilers": ".*_BOILER_.*",
        "CHP": ".*COGEN_.*",
        "Heat pumps": ".*_HP_ELEC",
        "Solar heat": "DEC_SOLAR",
        "Geothermal": "DHN_DEEP_GEO",
    }
    return pd.DataFrame(
        {name: values.filter(regex=rf"^F\[{units}\]$").sum(axis=1) for name, units in groups.items()}
    )
