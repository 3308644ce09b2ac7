"""Observed scenarios: reading a weighted table of them, and holding some back."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.errors import InputError, listing, refuse, require_count, require_number, warn
from hedgerow.model.names import Name, Names, as_list, family, respelt
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem
from hedgerow.model.scenario_columns import label_positions
from hedgerow.reading.tabular.entries import read_entries, without_remarks, without_summaries
from hedgerow.reading.tabular.tables import TableSource, missing_columns, numbers
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import scenario_columns, scenario_table, scenario_weights

Weighted: TypeAlias = tuple[pd.DataFrame, pd.Series]

_WEIGHTS = ("weight", "probability")


def read_scenarios(
    source: TableSource,
    problem: Problem | None = None,
    *,
    scenario: str | None = None,
    weight: str | None = None,
    index: Iterable[str] = (),
    ignore: Iterable[str] = (),
) -> Weighted:
    """A scenario table and its weights, which sum to 1.

    A wide table has a column for each parameter; a long one has the columns `parameter` and `value`.
    `scenario` names the column of labels, by default "scenario", and `weight` that of weights, by default
    "weight" or "probability". Columns named in `index` hold indices: with `index=["hour"]`, the column `load`
    gives `load[1]`, `load[2]` and so on. Given a `problem`, names and ranges are checked against it.
    """
    index, ignore, label = as_list(index), as_list(ignore), scenario or "scenario"
    parameters = problem.parameter_names if problem else []
    stems = list(dict.fromkeys(map(family, parameters))) if index else parameters
    series = {each.name: each for each in (problem.parameters if problem else ()) if each.labels}
    expected = [*([weight] if weight else _WEIGHTS), "value", *stems]
    table = read_entries(source, label, expected=expected, text=["parameter", *index, *ignore, *series])
    place, long = table.attrs["place"], "parameter" in table
    if scenario and table.attrs["row_names"]:  # they do not stand in for a column that was named
        table = table.drop(columns=label)
    required = [*index, *ignore, *filter(None, [weight, scenario]), *[label] * bool(long or index)]
    refuse(missing_columns(table, dict.fromkeys(required)), place)
    if table.empty:
        raise InputError(f"{place}: the table has no scenarios. Give each a row under the header.")

    table = without_summaries(_with_positions(table, series), label, ["parameter"])
    weight = weight or next((name for name in _WEIGHTS if name in table and name not in stems), None)
    given = ["value"] if long else _value_columns(table, [label, weight, *index, *ignore], stems)
    labels = _labels(table, label, isinstance(source, pd.DataFrame))
    scenarios = _spread(table, labels, given, ["parameter"] * long + index, problem)
    if problem:
        columns = pd.Index(parameters).get_indexer(scenarios.columns)
        scenarios = scenario_table(problem, scenarios.to_numpy(), columns, scenarios.index)
        _warn_outside_ranges(problem, scenarios, place)
    return scenarios, _weights(table, labels, weight, scenarios)


def split_scenarios(
    scenarios: pd.DataFrame, weights: Iterable[float] | None = None, *, held_out: float = 0.25, seed: int = 0
) -> tuple[Weighted, Weighted]:
    """The scenarios to plan on and those held out, each with weights that sum to 1.

    `held_out` is a share of the rows. They are drawn with equal chances, so both parts stand for the whole.
    Rows of weight 0 are in neither.
    """
    require_number("held_out", held_out, 0, 1)
    require_count("seed", seed, least=0)
    probabilities = scenario_weights(scenarios, weights)
    rows = generator(seed, "held out").permutation(np.flatnonzero(probabilities))
    if len(rows) < 2 or held_out in (0, 1):
        raise InputError(
            f"held_out: a share of {held_out:g} cannot split {len(rows)} scenarios in two. "
            "It takes at least two scenarios, and a share above 0 and below 1."
        )
    count = min(max(round(held_out * len(rows)), 1), len(rows) - 1)
    kept, held = np.sort(rows[count:]), np.sort(rows[:count])
    return weighted(scenarios.iloc[kept], probabilities[kept]), weighted(
        scenarios.iloc[held], probabilities[held]
    )


def weighted(scenarios: pd.DataFrame, weights: Iterable[float] | None) -> Weighted:
    return scenarios, pd.Series(scenario_weights(scenarios, weights), scenarios.index, name="weight")


def _with_positions(table: pd.DataFrame, series: dict[str, Parameter]) -> pd.DataFrame:
    """The table with each label of a series as its position."""
    for name, parameter in series.items():
        if "parameter" in table and "value" in table:
            own, cells = table["parameter"] == name, table["value"].astype(object)
            cells[own] = label_positions(parameter, cells[own], table.attrs["place"])
            table = table.assign(value=cells)
        elif name in table:
            table = table.assign(**{name: label_positions(parameter, table[name], table.attrs["place"])})
    return table


def _labels(table: pd.DataFrame, column: str, indexed: bool) -> pd.Index:
    """The scenario of each row: its label, else a DataFrame's own index, else its position."""
    if column not in table:
        return pd.Index(table.index if indexed and table.index.is_unique else range(len(table)))
    _require_filled(table, [column])
    return pd.Index(table[column], name="scenario")


def _require_filled(table: pd.DataFrame, columns: Sequence[str]) -> None:
    faults = [
        f"row {row}, column '{column}': the cell is empty. Fill it in on every row."
        for column in columns
        for row in table.index[table[column] == ""]
    ]
    refuse(faults, table.attrs["place"])


def _value_columns(table: pd.DataFrame, taken: Sequence[str | None], stems: Sequence[str]) -> list[str]:
    """The columns of a wide table that give parameters: not those of dates or remarks."""
    place = table.attrs["place"]
    given = [name for name in without_remarks(table, [*taken, *stems]) if name not in taken]
    if not given:
        raise InputError(f"{place}: no column is left to hold a parameter. It has: {listing(table.columns)}.")
    return given


def _spread(
    table: pd.DataFrame, labels: pd.Index, given: list[str], keys: list[str], problem: Problem | None
) -> pd.DataFrame:
    """Scenario × parameter. A row's `keys`, its parameter and index cells, say which parameters it gives."""
    _require_filled(table, keys)
    long, spelt = "parameter" in keys, Names(problem.parameter_names).spelt if problem else respelt
    rows, scenarios = labels.factorize()
    slots = np.zeros(len(table), int)
    entries: Sequence[tuple[str, ...]] = [()]
    if keys:
        cells = [table[key] for key in keys]
        if long:
            cells[0] = cells[0].map({text: spelt(text) for text in cells[0].unique()})
        slots, entries = pd.MultiIndex.from_arrays(cells).factorize()
    limits.require_sample_fits(len(scenarios), len(entries) * len(given))
    names = [
        [spelt(_name(*entry) if long else _name(column, *entry)) for entry in entries] for column in given
    ]
    columns = [name for each in names for name in each]
    if problem:
        _require_parameters(problem, columns, long, table.attrs["place"])
    _require_each_once(table, rows, slots, scenarios, names[0] if keys else [])
    spread = np.empty((len(scenarios), len(given), len(entries)))
    spread[rows, :, slots] = numbers(table, given)
    return pd.DataFrame(spread.reshape(len(scenarios), -1), scenarios.rename("scenario"), columns)


def _name(stem: str, *indices: str) -> str:
    return Name.of(stem).at(*indices) if indices else stem


def _require_parameters(problem: Problem, given: Sequence[str], long: bool, place: str) -> None:
    names = Names(problem.parameter_names)
    mend = " Give it a row of its own in the uncertainty table, or set each=yes on its Param's row."
    mend += "" if long else " Name any other column under `scenario`, `weight`, `index` or `ignore`."
    unknown = [name for name in given if name not in names.positions][:100]
    refuse(
        [
            f"'{name}' is no uncertain parameter.{names.suggest(name)}{mend * (name == unknown[0])}"
            for name in unknown
        ],
        place,
    )


def _require_each_once(
    table: pd.DataFrame, rows: np.ndarray, slots: np.ndarray, scenarios: pd.Index, names: Sequence[str]
) -> None:
    """Each scenario must give each key once. `names` holds a parameter of each key, if there are keys."""
    repeats = np.flatnonzero(pd.MultiIndex.from_arrays([rows, slots]).duplicated())[:100]
    mend = "Keep one row, or name under `index` the column that tells them apart."
    faults = [
        f"row {table.index[at]}: the scenario '{scenarios[rows[at]]}' already has "
        f"{names[slots[at]] if names else 'a row'}. {mend}"
        for at in repeats
    ]
    present = np.zeros((len(scenarios), len(names) or 1), bool)
    present[rows, slots] = True
    faults += [
        f"the scenario '{scenarios[row]}' has no row for {listing(np.array(names)[~present[row]], 4)}, "
        "which other scenarios give. Add it."
        for row in np.flatnonzero(~present.all(axis=1))[:100]
    ]
    refuse(faults, table.attrs["place"])


def _weights(table: pd.DataFrame, labels: pd.Index, column: str | None, scenarios: pd.DataFrame) -> pd.Series:
    """A scenario of several rows may state its weight on each, or on only one."""
    if column is None:
        return weighted(scenarios, None)[1]
    cells = pd.Series(numbers(table, [column], required=False)[:, 0], labels)
    stated = cells.groupby(level=0, sort=False).agg(["min", "max"])
    checks = {
        f"have no {column}": stated["min"].isna(),
        f"have a negative {column}": stated["min"] < 0,
        f"have rows that differ in {column}": stated["max"] > stated["min"],
    }
    rows = pd.Series(table.index, labels)[~labels.duplicated()]
    faults = [
        f"the scenarios that start in row {listing(rows[wrong])} {words}. Give each one number of at least 0."
        for words, wrong in checks.items()
        if wrong.any()
    ]
    refuse(faults or [f"every {column} is 0."] * int(stated["max"].sum() == 0), table.attrs["place"])
    if column == "probability" and abs((total := stated["max"].sum()) - 1) > 0.01:
        warn(f"{table.attrs['place']}: the probabilities sum to {total:g}, and are scaled to sum to 1.")
    return weighted(scenarios, stated["max"].to_numpy())[1]


def _warn_outside_ranges(problem: Problem, scenarios: pd.DataFrame, place: str) -> None:
    columns, values = scenario_columns(problem, scenarios, place)
    low, high = problem.low[columns], problem.high[columns]
    slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
    outside = (values.min(axis=0) < low - slack) | (values.max(axis=0) > high + slack)
    outside &= ~np.isin(columns, list(problem.series))
    if outside.any():
        warn(
            f"{place}: some values of {listing(scenarios.columns[outside])} lie outside the stated range. "
            "Morris and robust plans see only the range: widen it, or check the units."
        )
