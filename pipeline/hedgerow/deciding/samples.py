"""Weighted scenarios, and their split into those that shape a plan and those that judge it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, require_count
from hedgerow.model.problem import Problem
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import (
    label_columns,
    listed_scenarios,
    scenario_columns,
    scenario_table,
    scenario_weights,
)

_FEWEST_LABELS = 4  # two to plan across, and two for an interval


@dataclass(frozen=True, eq=False)
class Sample:
    """The `weights` are above 0 and sum to 1. An `exact` sample is the whole distribution.

    With `counts_labels`, a series' labels are themselves a sample of those that may come.
    """

    table: pd.DataFrame
    weights: Floats
    exact: bool = False
    counts_labels: bool = True

    @classmethod
    def of(
        cls, problem: Problem, scenarios: pd.DataFrame | None, weights: Iterable[float] | None, exact: bool
    ) -> Sample:
        """With no `scenarios`, all that the problem's source lists."""
        if scenarios is None:
            if weights is not None:
                raise InputError("weights: they belong to a table of scenarios, and none is given.")
            (scenarios, weights), exact = listed_scenarios(problem), True
        columns, values = scenario_columns(problem, scenarios)
        shares = scenario_weights(scenarios, weights)
        return cls(scenario_table(problem, values, columns, scenarios.index), shares, exact).take(shares > 0)

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Ints | Mask) -> Sample:
        return replace(
            self, table=self.table.iloc[rows], weights=self.weights[rows] / self.weights[rows].sum()
        )

    def merged(self) -> tuple[pd.DataFrame, Floats]:
        """The table and weights for a planner, which need solve equal rows only once."""
        kinds = pd.factorize(pd.util.hash_pandas_object(self.table, index=False))[0] if self.table.size else 0
        kinds = np.broadcast_to(kinds, len(self))
        first = np.unique(kinds, return_index=True)[1]
        return self.table.iloc[first], np.bincount(kinds, self.weights).astype(float)

    @property
    def series(self) -> str | None:
        """The series with the most labels here, if they are enough to hold some out."""
        counts = {
            name: self.table[name].nunique() for name in label_columns(self.table) if self.counts_labels
        }
        longest = max(counts, key=counts.__getitem__, default=None)
        return longest if longest is not None and counts[longest] >= _FEWEST_LABELS else None

    def halves(self, seed: int, series: str | None = None) -> tuple[Ints, Ints]:
        """The rows to plan on, in random order, and those held out. They share no label of the `series`."""
        require_count("seed", seed, least=0)
        rows = generator(seed, "halves").permutation(len(self))
        units = pd.factorize(self.table[series].iloc[rows])[0] if series else np.arange(len(self))
        planned = units < (units.max() + 1) // 2
        return rows[planned], np.sort(rows[~planned])
