"""Where the boosted ranking, Morris and the slopes agree, and where they differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

LEADING = 10
METHODS = ("xgboost", "morris", "slopes")


def agreement(rankings: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each parameter's rank and score by each of METHODS, and how many put it among their first ten.

    `leads_in` says which of the first two do. The columns of a method that is not given are empty.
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
    table["votes"] = sum(leads)
    return table.sort_values([f"rank_{method}" for method in METHODS], ignore_index=True)
