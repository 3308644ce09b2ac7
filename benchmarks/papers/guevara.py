"""Guevara, Babonneau, Homem-de-Mello and Moret (2020), A machine learning and distributionally robust
optimization framework for strategic energy planning under uncertainty."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.papers.moret import UNMET
from benchmarks.papers.tables import beside, capacities, designs, published
from hedgerow_stages.study.study import Study


def tables(study: Study) -> Iterator[str]:
    outcomes = study.stored("evaluate").table("outcomes.parquet")
    outcomes["cost"] = outcomes["total"] - outcomes["penalty"]
    outcomes["unmet"] = 100.0 * ~(outcomes["unmet_heat"] <= UNMET)
    outcomes["imports"] = outcomes["electricity_imports"] / 1000

    def means(column: str) -> pd.DataFrame:
        return outcomes.pivot_table(column, "design", "distribution", sort=False).rename_axis("Plan")

    costs, count = means("cost"), f"on {study.settings.evaluate.count:,} scenarios"
    theirs = published("guevara-2").astype(
        float
    )  # they leave out what exists already, so only differences compare
    theirs = (theirs - theirs.loc["deterministic"]).map("{:,.0f}".format)
    title = f"table 2, mean cost without penalty less the deterministic plan's, MCHF a year, {count}"
    yield beside(title, costs - costs.loc["deterministic"], theirs, 0)
    yield beside(f"table 3, % with heat unmet, {count}", means("unmet"), published("guevara-3-unmet"), 2)
    yield beside(
        "table 3, electricity imports, TWh a year", means("imports"), published("guevara-3-imports"), 2
    )

    if (rank := study.stored("rank")).has("fit.csv"):
        fit = rank.table("fit.csv").set_index("target")[["rmse", "mae", "r2"]]
        yield beside(f"table 4, from {study.settings.sample.count:,} solves", fit, published("guevara-4"), 3)
        five = study.stored("select").table("baseline.csv")["parameter"]
        yield f"figure 3, the five that lead on capacities\n\n{', '.join(five)}"

    electricity = ["CCGT", "Coal", "PV", "Wind", "New dams", "New river", "CHP"]
    built = capacities(designs(study, "evaluate"))[electricity].rename_axis("Plan")
    yield beside("figures 1 and 4, GW. The paper plots these, and prints no figures", built, None, 2)
    moved = study.stored("evaluate").table("distances.csv")
    moved.index = pd.Index(moved["design"].str.replace(r"-\w+", "", n=1, regex=True), name="Plans")
    table = moved.pivot(columns="distribution", values="mean").abs().loc[moved.index.unique()]
    table.insert(0, "First-stage cost moved", moved["cost_moved"].groupby(level=0).first())
    yield beside(
        "figure 4, between the two references' plans, then their means with penalty, MCHF a year",
        table,
        None,
        0,
    )
    if (saa := study.stored("saa")).has("gap.csv"):
        gap = saa.table("gap.csv").iloc[-1]
        yield f"appendix B.1, the optimality gap on {gap['scenarios']:,} scenarios\n\n{gap['gap']:.2%} (0.3%)"
