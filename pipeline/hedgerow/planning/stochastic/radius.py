"""Chooses among DRO designs on scenarios that they were not planned on, and describes them."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints
from hedgerow.design import Design
from hedgerow.errors import InputError, require_count
from hedgerow.evaluation.comparison import best_first
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.names import as_list
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.ambiguity import smallest_radius
from hedgerow.planning.stochastic.dro import Scenarios, checked_radii, dro_sweep, with_weights
from hedgerow.planning.stochastic.methods import StochasticDesign
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_weights


def worst_regret(
    problem: Problem, designs: Mapping[Any, Design], validation: Mapping[str, Scenarios], jobs: int = 1
) -> pd.DataFrame:
    """A row for each design under each validation distribution; `chosen` marks the least `worst_regret`.

    `regret` is how much worse a design's `mean` total is than the best design's, on the scenarios that all
    can run in. A design with a larger `failed_share` than another is not chosen.
    """
    if not designs:
        raise InputError("designs: expected a dict with at least one design.")
    tables = []
    for name, (own, scenarios, weights) in with_weights(problem, validation, "validation").items():
        totals = _totals(own, list(designs.values()), scenarios, jobs)
        scores = _scores(problem, totals, scenario_weights(scenarios, weights))
        tables.append(scores.assign(design=list(designs), distribution=name))
    table = pd.concat(tables).rename_axis("position").sort_index(kind="stable")
    worst = table.groupby("position")[["failed_share", "regret"]].max()
    table = table.assign(worst_regret=worst["regret"], chosen=table.index == _best(worst))
    columns = ["design", "distribution", "mean", "failed_share", "regret", "worst_regret", "chosen"]
    return table[columns].reset_index(drop=True)


def cross_validate_radius(
    problem: Problem,
    scenarios: pd.DataFrame,
    radii: Iterable[float],
    weights: Iterable[float] | None = None,
    support: pd.DataFrame | None = None,
    *,
    folds: int = 5,
    seed: int = 0,
    ambiguous: Iterable[str] | None = None,
    jobs: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """A row a radius: how designs do in the fold that they were planned without. `chosen` marks the best.

    `mean`, `failed_share` and `regret` are as in `worst_regret`. A radius below a fold's smallest is raised
    to it. `options` go to `dro_sweep`: gap, method and time_limit. Rows with one label share a fold.
    """
    scenario_columns(problem, scenarios)
    probabilities = scenario_weights(scenarios, weights)
    scenarios, probabilities = scenarios[probabilities > 0], probabilities[probabilities > 0]
    radii = checked_radii(radii)
    require_count("folds", folds, least=2)
    if len(scenarios) < folds:
        raise InputError(f"folds: {folds} folds need as many scenarios, and there are {len(scenarios)}.")
    ambiguous = ambiguous if ambiguous is None or isinstance(ambiguous, Mapping) else as_list(ambiguous)
    units = _units(problem, scenarios)
    folds = min(folds, units.max() + 1)
    fold = (generator(seed, "folds").permutation(units.max() + 1) % folds)[units]
    totals = np.empty((len(radii), len(scenarios)))
    for held in (fold == k for k in range(folds)):
        table, kept = scenarios[~held], probabilities[~held]
        least = (
            0.0 if support is None else smallest_radius(problem, table, support, kept, ambiguous=ambiguous)
        )
        reachable = [max(radius, least) for radius in radii]
        designs = dro_sweep(
            problem, {"": (table, kept)}, reachable, support, ambiguous=ambiguous, jobs=jobs, **options
        )
        totals[:, held] = _totals(
            problem, [designs["", radius] for radius in reachable], scenarios[held], jobs
        )
    scores = _scores(problem, totals, probabilities)
    return pd.DataFrame({"radius": radii}).join(scores).assign(chosen=scores.index == _best(scores))


def design_distances(problem: Problem, designs: Mapping[tuple[str, float], Design]) -> pd.DataFrame:
    """How far apart the designs of each two references are at each radius, for the result of `dro_sweep`.

    `distance` is the mean, over the variables that any design uses, of |difference| / the largest value.
    `cost_moved` weights each |difference| by the variable's first-stage cost.
    """
    values = pd.DataFrame({key: design.values for key, design in designs.items()})
    largest, prices = values.abs().max(axis=1), abs(problem.prices("first_stage")[problem.first_stage])
    rows = []
    for (first, radius), (second, other) in itertools.combinations(designs, 2):
        if radius == other:
            moved = (designs[first, radius].values - designs[second, radius].values).abs()
            shares = (moved / largest)[largest > 1e-6]
            rows.append(
                (radius, first, second, shares.mean() if len(shares) else 0.0, (moved * prices).sum())
            )
    return pd.DataFrame(rows, columns=["radius", "first", "second", "distance", "cost_moved"])


def mean_shifts(
    problem: Problem,
    design: StochasticDesign,
    scenarios: pd.DataFrame,
    weights: Iterable[float] | None = None,
    support: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """What a DRO design fears: each parameter's `reference_mean` and `worst_mean`.

    `shift` is their difference as a share of the range. The tables are those that `dro` was given. A series
    has a row for each label, such as `weather=2006`, whose mean is that label's probability.
    """
    points = scenarios if support is None else support
    if len(points) != len(design.scenarios):
        raise InputError(f"support: the design has {len(design.scenarios)} points, not {len(points)}.")
    features = _features(problem, scenario_columns(problem, scenarios)[0])
    names, columns, labels, spans = (np.array([each[k] for each in features]) for k in range(4))

    def measured(table: pd.DataFrame) -> Floats:
        values = scenario_array(problem, table)[:, columns.astype(int)]
        return np.where(labels < 0, values, values == labels)

    before, after = (
        (shares[:, None] * measured(table)).sum(axis=0)
        for table, shares in (
            (scenarios, scenario_weights(scenarios, weights)),
            (points, design.scenarios["probability"].to_numpy()),
        )
    )
    shift = (after - before) / np.where(spans > 0, spans, np.nan)
    index = pd.Index(names.tolist(), name="parameter")
    return pd.DataFrame({"reference_mean": before, "worst_mean": after, "shift": shift}, index)


def _features(problem: Problem, columns: Ints) -> list[tuple[str, int, float, float]]:
    """What has a mean: its name, its parameter, the label that it stands for or else -1, and its range."""
    features = []
    for at in columns.tolist():
        each = problem.parameters[at]
        if at in problem.series:
            features += [
                (f"{each.name}={each.shown(k)}", at, k, 1.0) for k in problem.series[at].outcomes[:, 0]
            ]
        else:
            features.append((each.name, at, -1.0, each.high - each.low))
    return features


def _units(problem: Problem, scenarios: pd.DataFrame) -> Ints:
    """Each row's label in the series that has most, or its own number if no series has two."""
    values = scenario_array(problem, scenarios)
    codes = (pd.factorize(values[:, at])[0] for at in problem.series)
    return max((each for each in codes if each.any()), key=np.max, default=np.arange(len(values)))


def _totals(problem: Problem, designs: list[Design], scenarios: pd.DataFrame, jobs: int) -> Floats:
    """Design × scenario; NaN where there is no operation."""
    return np.array([each["total"] for each in evaluate_all(problem, designs, scenarios, jobs, "Validating")])


def _scores(problem: Problem, totals: Floats, weights: Floats) -> pd.DataFrame:
    failed = np.isnan(totals)
    common = ~failed.any(axis=0) & (weights > 0)
    means = (
        np.average(totals[:, common], 1, weights[common]) if common.any() else np.full(len(totals), np.nan)
    )
    regret = problem.sign * means - (problem.sign * means).min()
    return pd.DataFrame({"mean": means, "failed_share": (failed * weights).sum(axis=1), "regret": regret})


def _best(scores: pd.DataFrame) -> int:
    return int(best_first(scores.assign(short=0.0))[0])
