"""A case in docs/cases/examples.md: PyPSA's model-energy network in 14 weather years of Oahu.

`python -m benchmarks.oahu [FOLDER]` prints its costs. The folder, by default ../shared/networks, holds
model-energy.nc and oahu.parquet.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import hedgerow as hr

FOLDER = Path(__file__).parents[2] / "shared" / "networks"
MILDEST = 2017
_INPUTS = {
    "demand": "loads.p_set[demand]",
    "wind": "generators.p_max_pu[wind]",
    "solar": "generators.p_max_pu[solar]",
}


def compiled(folder: Path) -> hr.Problem:
    hourly = pd.read_parquet(folder / "oahu.parquet").reset_index()
    means = hourly.groupby([hourly["year"], hourly["hour"] // 3])[list(_INPUTS)].mean()
    with tempfile.TemporaryDirectory() as scratch:
        means.rename(columns=_INPUTS).to_parquet(file := Path(scratch, "years.parquet"))
        table = pd.DataFrame({"parameter": ["weather"], "series": [file], "nominal": [MILDEST]})
        return hr.from_pypsa(folder / "model-energy.nc", uncertain=table)


def main(folder: Path) -> None:
    if not all((folder / name).is_file() for name in ("model-energy.nc", "oahu.parquet")):
        print(f"Skipped: {folder} lacks model-energy.nc or oahu.parquet.")
        return
    problem = compiled(folder)
    planning, test = hr.split_series(problem)
    years, seen, unseen = (hr.grid_support(each, ["weather"]) for each in (problem, planning, test))
    plans = {f"{MILDEST} alone": hr.deterministic(problem), f"SAA on {len(seen)}": hr.saa(planning, seen)}
    plans[f"SAA on {len(years)}"] = hr.saa(problem, years, start=plans[f"SAA on {len(seen)}"])
    outcomes = {name: hr.evaluate(problem, design, years) for name, design in plans.items()}
    held = years["weather"].isin(unseen["weather"])

    totals = pd.DataFrame({name: each.set_index("weather")["total"] for name, each in outcomes.items()})
    figures = {
        "promised": pd.Series({name: design.objective for name, design in plans.items()}),
        "mean": totals.mean(),
        "held-out mean": totals[held.to_numpy()].mean(),
    }
    print(f"Millions a year. Held out: {', '.join(unseen['weather'])}.")
    print((pd.concat([totals, pd.DataFrame(figures).T]) / 1e6).round(3).to_string())
    print(pd.DataFrame({name: design.values for name, design in plans.items()}).round().to_string())
    mild, hedged, _ = (each[held] for each in outcomes.values())
    saving = hr.paired_difference(mild, hedged) / 1e6
    print(f"Saving in the held-out years: {saving['mean']:.1f} ± {saving['half_width']:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
