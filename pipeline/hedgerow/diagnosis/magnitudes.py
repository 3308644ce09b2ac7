"""The sizes of a problem's nominal numbers, and those that are likely to mislead a solver."""

import numpy as np
import pandas as pd

from hedgerow.diagnosis.structure import COUNTS
from hedgerow.model.problem import Problem
from hedgerow.model.reach import sections
from hedgerow.solving.batch import Batch
from hedgerow.solving.big_m import LOOSE, looseness
from hedgerow.solving.tolerances import STRICT

WIDEST_SPAN = 1e10


def magnitudes(problem: Problem) -> pd.DataFrame:
    """For each kind of number: the smallest and largest, 0 and infinity apart, and where they stand."""
    found = []
    for section in sections(problem):
        size = abs(section.coefficients.nominal)
        entries = np.flatnonzero((size > 0) & np.isfinite(size))
        if len(entries) and section.coefficients is not problem.offset:
            for entry in entries[[size[entries].argmin(), size[entries].argmax()]]:
                found.append((COUNTS[section.kind], size[entry], section.describe(problem, entry)))
    extremes = pd.DataFrame(found, columns=["kind", "size", "at"]).sort_values("size", kind="stable")
    return extremes.groupby("kind", as_index=False).agg(
        smallest=("size", "first"),
        largest=("size", "last"),
        smallest_at=("at", "first"),
        largest_at=("at", "last"),
    )


def scaling_faults(problem: Problem) -> list[str]:
    faults = []
    for row in magnitudes(problem).itertuples():
        if row.kind == "coefficients" and row.smallest <= STRICT:
            faults.append(
                f"Badly scaled: {row.smallest_at} is {row.smallest:.3g}, which a solver treats as 0 "
                "unless a change of units mends it. Hedgerow tries one, but choose better units if you can."
            )
        elif row.largest > WIDEST_SPAN * row.smallest:
            faults.append(
                f"Badly scaled: {row.smallest_at} is {row.smallest:.3g} and {row.largest_at} is "
                f"{row.largest:.3g}. Solves may be slow or inexact. Choose units that bring them closer."
            )
    return faults + _big_m(problem)


def _big_m(problem: Problem) -> list[str]:
    batch = Batch.of(problem, problem.nominal[np.newaxis])
    ratios = looseness(batch.in_units().program(0), batch.units.typical)
    return [
        f"Badly scaled: the binary {problem.columns[batch.columns[entry]]} has the coefficient "
        f"{abs(batch.entries[0, entry]):.3g} in {problem.rows[batch.rows[entry]]}, so it may count as 0 and "
        "still let something through. Use the tightest limit that is valid."
        for entry in np.flatnonzero(ratios > LOOSE)[:1]
    ]
