"""A table of runs, checked and made ready to learn from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, listing, refuse, warn
from hedgerow.sampling.scenarios import label_columns, scenario_weights
from hedgerow.solving.program import STATUSES

Targets: TypeAlias = pd.DataFrame | pd.Series

FEWEST_RUNS = 20
TEST_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs that did not fail. A target that one of them lacks is NaN."""

    parameters: list[str]
    targets: list[str]
    labels: list[str]
    inputs: Floats  # run × parameter
    outcomes: Floats  # run × target
    weights: Floats  # with a mean of 1
    failed: int
    series: dict[int, list[str]] = field(default_factory=dict)  # an input is a position among these labels

    def known(self, target: int, rows: Ints) -> Ints:
        """Those of `rows` that have a value of the target."""
        return rows[np.isfinite(self.outcomes[rows, target])]

    def levels(self) -> Floats:
        """The inputs as ranks in (0, 1]. Trees see no difference, and single precision loses nothing.

        A series' levels only tell its labels apart: put them `by_effect` before their order is used.
        """
        return pd.DataFrame(self.inputs).rank(pct=True).to_numpy()

    @property
    def labelled(self) -> Mask:
        return np.isin(np.arange(len(self.parameters)), list(self.series))


def label_effects(codes: Ints, values: Floats, count: int) -> Floats:
    """Each label's mean of the known `values`, scaled to [0, 1]. One with none has the overall mean."""
    known = np.isfinite(values)
    means = pd.Series(values[known]).groupby(codes[known]).mean().reindex(range(count))
    means = means.fillna(values[known].mean() if known.any() else 0.0).to_numpy()
    return np.zeros(count) if is_constant(means) else np.asarray((means - means.min()) / np.ptp(means))


def by_effect(table: Floats, labelled: Mask, values: Floats, rows: Ints) -> Floats:
    """The table with each label replaced by its effect on the target in these rows.

    Cuts in that order are the best splits of the labels into two sets (Fisher, 1958).
    """
    table = table.copy() if labelled.any() else table
    for column in np.flatnonzero(labelled):
        distinct, codes = np.unique(table[:, column], return_inverse=True)
        table[:, column] = label_effects(codes[rows], values[rows], len(distinct))[codes]
    return table


def read_runs(scenarios: pd.DataFrame, targets: Targets, weights: Iterable[float] | None = None) -> Runs:
    """Pair the rows by index, and leave out, with a warning, each run that lacks an input or every target."""
    targets = _paired(scenarios, targets)
    solved = np.ones(len(targets), bool)
    if "status" in list(targets.columns) and targets["status"].isin(STATUSES).all(axis=None):
        solved, targets = (targets["status"] == "optimal").to_numpy(), targets.drop(columns="status")
    found = {
        name: pd.factorize(scenarios[name])
        for name in label_columns(scenarios)
        if scenarios.columns.is_unique
    }
    scenarios = scenarios.copy(deep=False)
    for name, (codes, _) in found.items():
        scenarios[name] = np.where(codes < 0, np.nan, codes)
    refuse(_faults(scenarios, "scenarios") + _faults(targets, "targets"))
    inputs, outcomes = _numbers(scenarios), _numbers(targets)
    kept = solved & np.isfinite(inputs).all(axis=1) & np.isfinite(outcomes).any(axis=1)
    weight = np.ones(len(kept)) if weights is None else scenario_weights(scenarios, weights)
    used, names = kept & (weight > 0), [str(name) for name in targets.columns]
    refuse(
        [
            f"'{name}' has a value in {count} complete runs, and at least {FEWEST_RUNS} are needed."
            for name, count in zip(names, np.isfinite(outcomes[used]).sum(axis=0), strict=True)
            if count < FEWEST_RUNS
        ],
        "targets",
    )
    if not kept.all():
        rows = listing(scenarios.index[~kept], 5)
        warn(
            f"{(~kept).sum():,} of {len(kept):,} runs failed or lack a value, and are left out: rows {rows}."
        )
    parameters, labels = list(map(str, scenarios.columns)), list(map(str, scenarios.index[used]))
    weight = weight[used] / weight[used].mean()
    inputs, series = inputs[used], {}
    for name, (_, distinct) in found.items():
        column = parameters.index(str(name))
        inputs[:, column], present = pd.factorize(inputs[:, column])
        series[column] = [str(distinct[int(code)]) for code in present]
    return Runs(parameters, names, labels, inputs, outcomes[used], weight, int((~kept).sum()), series)


def split(reserved: Mask, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Training and test rows, each in random order. The `reserved` rows are never tested on."""
    count, free = round(TEST_SHARE * len(reserved)), np.flatnonzero(~reserved)
    if len(free) < count:
        raise InputError(
            f"tuning: it has seen {reserved.sum():,} of these {len(reserved):,} runs, which leaves too few "
            "to test on. Tune on this whole table, and give each row an index label of its own."
        )
    test = random.permutation(free)[:count]
    return random.permutation(np.setdiff1d(np.arange(len(reserved)), test)), test


def is_constant(values: Floats) -> bool:
    """Whether the known values differ by no more than rounding."""
    known = values[np.isfinite(values)]
    return len(known) == 0 or bool(np.ptp(known) <= 1e-12 * np.abs(known).max())


def _paired(scenarios: pd.DataFrame, targets: Targets) -> pd.DataFrame:
    if isinstance(targets, pd.Series):
        targets = targets.to_frame("target" if targets.name is None else targets.name)
    for place, table in (("scenarios", scenarios), ("targets", targets)):
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"{place}: expected a DataFrame with a row a run, not {type(table).__name__}.")
    if targets.index.equals(scenarios.index):
        return targets
    if targets.index.is_unique and scenarios.index.is_unique and targets.index.isin(scenarios.index).all():
        return targets.reindex(scenarios.index)
    raise InputError(
        f"targets: its {len(targets):,} rows cannot be paired with the {len(scenarios):,} scenarios. "
        "Give the two tables the same index."
    )


def _faults(table: pd.DataFrame, place: str) -> list[str]:
    names = table.columns.map(str)
    faults = [f"{place}: the column '{name}' stands twice." for name in names[names.duplicated()]]
    for name, column in table.items():
        if column.dtype.kind not in "biuf" and pd.to_numeric(column, errors="coerce").isna().all():
            mend = "Leave it out, or turn it into numbers with pandas.get_dummies."
            mend += " If it holds labels, give it the dtype 'category'." * (place == "scenarios")
            faults.append(f"{place}: the column '{name}' holds no numbers. {mend}")
    return faults if len(names) else [f"{place}: the table has no columns."]


def _numbers(table: pd.DataFrame) -> Floats:
    """The table as floats, with NaN for a cell that is empty, infinite or a word such as 'failed'."""
    values = table.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)
