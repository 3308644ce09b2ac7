"""Where the boosted ranking, Morris and the slopes agree, and where they differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

LEADING = 10
METHODS = ("xgboost", "morris", "slopes")


def leading(parameters: int) -> int:
    """How many count as leaders: the first ten, but at most half, or every method would agree."""
    return min(LEADING, (parameters + 1) // 2)


def agreement(rankings: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each parameter's rank and score by each of METHODS, and how many put it among their leaders.

    `leads_in` says which of the first two put it in their first ten. The columns of a method that is not
    given are empty.
    """
    given = {method: table.set_index("parameter") for method, table in rankings.items()}
    columns = {
        f"{column}_{method}": given[method][column] if method in given else pd.Series(dtype=float)
        for method in METHODS
        for column in ("rank", "score")
    }
    table = pd.DataFrame(columns).rename_axis("parameter").reset_index()
    leads = [(table[f"rank_{method}"] <= LEADING) & (table[f"score_{method}"] > 0) for method in METHODS]
    trees, morris, _ = leads
    table.insert(5, "leads_in", np.select([trees & morris, trees, morris], ["both", *METHODS[:2]], "neither"))
    first = leading(len(table))
    table["votes"] = sum(
        lead & (table[f"rank_{each}"] <= first) for lead, each in zip(leads, METHODS, strict=True)
    )
    return table.sort_values([f"rank_{method}" for method in METHODS], ignore_index=True)
