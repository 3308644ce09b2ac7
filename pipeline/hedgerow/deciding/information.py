"""`value_of_information`: what learning a parameter before the design is fixed would save.

    value(θ) = min over x of E[total(x, ξ)] − E[ min over x of E[total(x, ξ) | θ] ]

The range of θ is cut into parts, and each part gets a design. Scenarios that shaped none of the designs then
meet their part's design and the single one. That gives a lower bound, which tightens with more parts.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.deciding.samples import Sample
from hedgerow.errors import HedgerowWarning, InputError, SolveError, listing, refuse, require_count, warn
from hedgerow.evaluation.comparison import difference
from hedgerow.evaluation.outcomes import by_row, evaluate_all
from hedgerow.model.names import Names, as_list
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.saa import saa
from hedgerow.sampling.scenarios import label_columns, scenario_array
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.each import solve_each
from hedgerow.solving.execution import current, using

FEWEST = 8  # scenarios
_LEADING, _MOST_PARTS, _MOST_EXACT_PARTS = 10, 10, 100
_FALSE_ALARMS = 0.002  # the chance of seeing a dependence where there is none
_COLUMNS = ("value", "half_width", "evpi", "evpi_half_width", "parts", "left_out")


class _Part(NamedTuple):
    """The scenarios that one design is planned on, and the held-out rows that meet it."""

    planning: Sample
    held: Mask


def value_of_information(
    problem: Problem,
    scenarios: pd.DataFrame | None = None,
    weights: Iterable[float] | None = None,
    *,
    parameters: Iterable[str] | Mapping[str, Iterable[str]] | None = None,
    parts: int | None = None,
    exact: bool = False,
    planned: int = 200,
    seed: int = 0,
    gap: float = 1e-4,
    jobs: int = 1,
    method: str = "auto",
    time_limit: float | None = None,
) -> pd.DataFrame:
    """For each parameter, the mean gain in the objective, penalty included, from knowing it in advance.

    `value` is a lower bound, with the `half_width` of its 95% interval. `evpi` is the gain from knowing
    everything. `left_out` counts the scenarios in which the informed or the single design has no operation;
    `failed_share` and `uninformed_failed_share` say how often each has none.

    `parameters` lists names, patterns or groups of the uncertainty table, or maps a name to the parameters
    that are learnt together. By default they are the ten that move the best design most. Each takes up to
    `parts` solves of `saa` on about `planned` scenarios, and the other scenarios test the designs. `exact`
    scenarios are the whole distribution, as are those that the problem lists if none are given.
    """
    sample = Sample.of(problem, scenarios, weights, exact)
    solver: dict[str, Any] = {"gap": gap, "jobs": jobs, "method": method, "time_limit": time_limit}
    require_count("planned", planned, 2)
    require_count("parts", 2 if parts is None else parts, 2)
    if len(sample) < FEWEST and not sample.exact:
        raise InputError(
            f"scenarios: {len(sample)} are too few to plan on some and test on others. Give a few hundred, "
            "or pass exact=True if these are the whole distribution."
        )
    groups = {} if parameters is None else learnt_together(problem, parameters, list(sample.table))
    problem = problem.over(scenario_array(problem, sample.table), jobs)
    foreseen = solve_each(problem, sample.table, jobs)
    if parameters is None:
        groups = {name: [name] for name in leading(problem, sample, foreseen)[:_LEADING]}
    ranks = _ranks(problem, sample)
    # Where a parameter is independent of the rest, each part can plan on the same values of the rest.
    free = {
        name: not (sample.exact or problem.rebuilt or _depends(ranks, own)) for name, own in groups.items()
    }
    rows, held_rows = _split(sample, planned if all(free.values()) else len(sample), seed)
    planning, held = sample.take(rows), sample.take(held_rows)
    count = parts or (_MOST_EXACT_PARTS if sample.exact else min(max(math.isqrt(len(rows)), 2), _MOST_PARTS))
    designs = _scaled_designs(problem, foreseen.iloc[rows])
    cut = {name: _parts(planning, held, own, count, free[name], designs) for name, own in groups.items()}

    single = saa(problem, *planning.merged(), **solver)
    (uninformed,) = evaluate_all(problem, [single], held.table, jobs, "Testing the single design")
    if not sample.series:
        uninformed = by_row(uninformed)
    informed = _informed(problem, held, cut, single.values, uninformed, solver)
    known = uninformed.assign(total=foreseen["objective"].to_numpy()[held_rows])
    perfect = _gain(problem, held, uninformed, known)
    figures = {
        name: _gain(problem, held, uninformed, outcomes)
        | {"evpi": perfect["value"], "evpi_half_width": perfect["half_width"], "parts": len(cut[name])}
        for name, outcomes in informed.items()
    }
    columns = [*_COLUMNS, "failed_share", "uninformed_failed_share"]
    table = pd.DataFrame(list(figures.values()), pd.Index(list(figures), name="parameter"), columns)
    if left_out := max([perfect["left_out"], *table["left_out"]]):
        warn(
            f"The value of information leaves out up to {left_out:,} of {len(held):,} scenarios, in which a "
            "design has no solved operation. Read it with `failed_share`."
        )
    return table.sort_values("value", ascending=False, kind="stable")


def learnt_together(
    problem: Problem,
    parameters: Iterable[str] | Mapping[str, Iterable[str]],
    given: Sequence[str],
    place: str = "parameters",
) -> dict[str, list[str]]:
    """Each row of the answer, with its parameters. They must be among the `given` ones."""
    names, groups = Names(problem.parameter_names), {}

    def members(patterns: Iterable[str]) -> list[str]:
        return [problem.parameter_names[at] for at in names.pick(patterns, place, "parameter")]

    if isinstance(parameters, Mapping):
        groups = {str(name): members(patterns) for name, patterns in parameters.items()}
    for word in () if isinstance(parameters, Mapping) else as_list(parameters):
        own = [each.name for each in problem.parameters if each.group == word and word not in names.positions]
        groups |= {word: own} if own else {name: [name] for name in members([word])}
    groups = {name: [each for each in own if each in given] for name, own in groups.items()}
    refuse([f"the scenarios have no column for '{name}'." for name, own in groups.items() if not own], place)
    return groups


def leading(problem: Problem, sample: Sample, foreseen: pd.DataFrame) -> list[str]:
    """The sample's parameters, by how much they explain of the designs that `solve_each` gave."""
    designs, explained = _scaled_designs(problem, foreseen), {}
    for name, cells in sample.table.items():
        bins = pd.factorize(cells)[0]
        if name not in label_columns(sample.table) and bins.max() >= 4:
            bins = np.searchsorted(np.quantile(cells, [0.25, 0.5, 0.75]), cells)
        sums = pd.DataFrame(designs).groupby(bins).sum()
        between = (sums**2).sum(axis=1) / np.bincount(bins)[sums.index]
        explained[name] = between.sum() - (len(sums) - 1) * (designs**2).sum() / len(designs)
    return sorted(explained, key=lambda name: -explained[name])


def _scaled_designs(problem: Problem, foreseen: pd.DataFrame) -> Floats:
    """Scenario × first-stage variable, centred. Each spreads as the root of what its own spread costs."""
    values = foreseen.iloc[:, 2 : 2 + problem.first_stage.sum()]
    values = (values - values.mean()).fillna(0).to_numpy(float)
    spreads, prices = values.std(axis=0), abs(problem.prices("first_stage")[problem.first_stage])
    stakes = prices * spreads if (prices * spreads).any() else (spreads > 0) * 1.0
    return np.asarray(values * np.sqrt(stakes) / np.where(spreads > 0, spreads, 1))


def _split(sample: Sample, planned: int, seed: int) -> tuple[Ints, Ints]:
    """At most `planned` rows to plan on. Those left over join the test, unless they share a plan's labels."""
    if sample.exact:
        return np.arange(len(sample)), np.arange(len(sample))
    rows, held = sample.halves(seed, sample.series)
    return rows[:planned], held if sample.series else np.union1d(held, rows[planned:])


def _ranks(problem: Problem, sample: Sample) -> pd.DataFrame:
    """Each column's ranks, so scaled that two columns' product is normal if they are independent."""
    values = pd.DataFrame(scenario_array(problem, sample.table), columns=problem.parameter_names)
    ranks, weights = values[list(sample.table)].rank(), sample.weights
    ranks -= weights @ ranks
    spreads = np.sqrt(weights @ ranks**2)
    ranks = ranks.loc[:, spreads > 1e-6] / spreads[spreads > 1e-6]
    return ranks.mul(np.sqrt(weights) / (weights**2).sum() ** 0.25, axis=0)


def _depends(ranks: pd.DataFrame, own: list[str]) -> bool:
    inside = ranks.columns.isin(own)
    scores = abs(ranks.loc[:, inside].to_numpy().T @ ranks.loc[:, ~inside].to_numpy())
    return bool(scores.size and scores.max() > -ndtri(_FALSE_ALARMS / 2 / scores.size))


def _parts(
    planning: Sample, held: Sample, own: list[str], count: int, free: bool, designs: Floats
) -> list[_Part]:
    """A part for each label, or each of few values; else for each of `count` stretches or clusters."""
    both = pd.concat([planning.table[own], held.table[own]])
    kinds = pd.factorize(pd.util.hash_pandas_object(both, index=False))[0]
    labelled = len(own) == 1 and label_columns(both)
    if labelled and not planning.exact:  # to learn a label is to learn its series, though no plan has seen it
        tests = [kinds[len(planning) :] == kind for kind in np.unique(kinds[len(planning) :])]
        return [_Part(_given(planning, held.take(rows), own), rows) for rows in tests]
    if not labelled and kinds.max() >= count and len(own) == 1:
        values, levels = both.iloc[:, 0].to_numpy(float), np.linspace(0, 1, count + 1)
        seen, met = values[: len(planning)], values[len(planning) :]
        edges = np.unique(np.quantile(seen, levels, weights=planning.weights, method="inverted_cdf"))
        stretch = np.searchsorted(edges[1:-1], met)
        # Neighbours both plan on their edge, so that no held-out value falls between what they saw.
        members = [(seen >= low) & (seen <= high) for low, high in pairwise(edges)]
        tests = [stretch == k for k in range(len(members))]
    else:
        if not labelled and kinds.max() >= count:
            kinds = _clusters(both, designs, min(count, _MOST_PARTS, len(planning)))
        members = [kinds[: len(planning)] == kind for kind in np.unique(kinds)]
        tests = [kinds[len(planning) :] == kind for kind in np.unique(kinds)]
    return [
        _Part(_given(planning, planning.take(rows), own) if free else planning.take(rows), met)
        for rows, met in zip(members, tests, strict=True)
        if rows.any() and met.any()
    ]


def _clusters(values: pd.DataFrame, designs: Floats, count: int) -> Ints:
    """By the design that a linear fit foresees from the values. `designs` are the first rows'."""
    from sklearn.cluster import KMeans

    inputs = pd.get_dummies(values).to_numpy(float)
    inputs = (inputs - inputs.mean(axis=0)) / np.maximum(inputs.std(axis=0), np.finfo(float).tiny)
    fitted = inputs @ np.linalg.lstsq(inputs[: len(designs)], designs)[0] if designs.any() else inputs
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        return np.asarray(KMeans(count, n_init=3, random_state=0).fit(fitted[: len(designs)]).predict(fitted))


def _given(planning: Sample, part: Sample, own: list[str]) -> Sample:
    """The planning rows, with the part's values in these columns. Each keeps its rank in the first."""
    order, source = (
        np.argsort(pd.factorize(each.table[own[0]], True)[0], kind="stable") for each in (planning, part)
    )
    levels = np.empty(len(planning))
    levels[order] = np.cumsum(planning.weights[order]) - planning.weights[order] / 2
    drawn = np.searchsorted(np.cumsum(part.weights[source])[:-1], levels)
    drawn[order[[0, -1]]] = 0, len(part) - 1
    table = planning.table.copy()
    for name in own:
        table[name] = part.table[name].array[source[drawn]]
    return replace(planning, table=table)


def _informed(
    problem: Problem,
    held: Sample,
    cut: dict[str, list[_Part]],
    single: pd.Series,
    uninformed: pd.DataFrame,
    solver: dict[str, Any],
) -> dict[str, pd.DataFrame]:
    """The totals when each held-out row meets the design of its part, or else the single one."""
    jobs = [(name, part) for name, parts in cut.items() for part in parts if len(parts) > 1]
    chunks = [(*part.planning.merged(), held.table[part.held]) for _, part in jobs]
    shared = problem, single, solver | {"jobs": 1}
    results = run_chunks(_plan_and_test, shared, chunks, jobs=solver["jobs"], label="Planning for each part")
    informed = {name: uninformed.copy() for name in cut}
    for (name, part), totals in zip(jobs, results, strict=True):
        if totals is not None:
            informed[name].loc[part.held, "total"] = totals
    if unfinished := [name for (name, _), totals in zip(jobs, results, strict=True) if totals is None]:
        warn(
            f"Some parts of {listing(dict.fromkeys(unfinished))} got no optimal design, and keep the single "
            "one. Their value may be higher than it seems."
        )
    return informed


def _plan_and_test(
    shared: tuple[Problem, pd.Series, dict[str, Any]], chunk: tuple[pd.DataFrame, Floats, pd.DataFrame]
) -> Floats | None:
    (problem, single, solver), (table, weights, held) = shared, chunk
    with using(replace(current(), log=lambda line: None)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "SAA was stopped", HedgerowWarning)
        try:
            design = saa(problem, table, weights, start=single, **solver)
        except SolveError:
            return None
    if design.status != "optimal":
        return None
    return np.asarray(evaluate_all(problem, [design], held, 1, "")[0]["total"], float)


def _gain(
    problem: Problem, held: Sample, uninformed: pd.DataFrame, informed: pd.DataFrame
) -> dict[str, float]:
    """Information can be ignored, so it is never worth less than nothing."""
    gap = difference(informed, uninformed, held.weights, held.exact)
    return {
        "value": float(np.maximum(-problem.sign * gap["mean"], 0.0)) + 0.0,
        "half_width": gap["half_width"],
        "left_out": gap["left_out"],
        "failed_share": held.weights[informed["total"].isna()].sum(),
        "uninformed_failed_share": held.weights[uninformed["total"].isna()].sum(),
    }
