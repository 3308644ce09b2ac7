"""The household's screening (Moret and others, 2014) and the park's curve (Majewski and others, 2017)."""

from collections.abc import Iterator

import hedgerow as hr
from benchmarks.papers.tables import beside, published
from hedgerow_stages.study.study import Study


def household(study: Study) -> Iterator[str]:
    effects = (
        study.stored("morris")
        .table("effects.csv")
        .pivot(index="parameter", columns="target", values="mu_star")
    )
    leading = effects.nlargest(5, effects.columns.difference(["Boiler", "Heat pump"])[0])
    yield beside("figure 4 and table 8, Morris's μ*", leading, published("household-8"), 2)


def park(study: Study) -> Iterator[str]:
    curve = study.stored("trust").table("curve.csv")
    least = hr.deterministic(study.problem).objective
    table = curve[curve["omega"] == 1].set_index("design")[["nominal", "worst_case"]]
    table["Above deterministic, %"] = 100 * (table["nominal"] / least - 1)
    title = f"figure 4, k€ a year. Deterministic: {least:,.0f} (5,920). Best worst case: "
    title += f"{table['worst_case'].min():,.0f} (10,630). "
    title += f"Most above deterministic: {table.iloc[:, -1].max():.1f}% (1.2%)"
    yield beside(title, table, None, {"nominal": 0, "worst_case": 0})
