"""`dro`: the design with the best worst-case mean over the distributions near a reference.

Guevara, Babonneau, Homem-de-Mello and Moret (2020), A machine learning and distributionally robust
optimization framework for strategic energy planning under uncertainty.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing, refuse, require_number, warn
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic import risk
from hedgerow.planning.stochastic.ambiguity import distances
from hedgerow.planning.stochastic.facing import PlannerInput
from hedgerow.planning.stochastic.methods import Options, StochasticDesign, minimise
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.planning.stochastic.sweep import Task
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_table, scenario_weights

# A table of scenarios, alone, with its weights, or with those and a problem of its own.
Scenarios: TypeAlias = "pd.DataFrame | tuple[pd.DataFrame, Iterable[float] | None] | PlannerInput"


def dro(
    problem: Problem,
    scenarios: pd.DataFrame,
    radius: float,
    weights: Iterable[float] | None = None,
    support: pd.DataFrame | None = None,
    gap: float = 1e-4,
    jobs: int = 1,
    *,
    ambiguous: Iterable[str] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> StochasticDesign:
    """Plan against every distribution on `support` within Wasserstein distance `radius` of the scenarios.

    The support is by default the scenarios themselves. Distance is the mean of |difference| / range over the
    `ambiguous` parameters, by default the support's columns; if those map to weights, it is
    Σ weight · |difference|. The result's `scenarios` table is the worst distribution, a row a support point.
    Between two labels of a series, the distance is the mean |difference| of their steps as a share of the
    largest between any two, averaged over the file's columns.
    """
    references = {"scenarios": (scenarios, weights)}
    designs = dro_sweep(
        problem,
        references,
        [radius],
        support,
        gap,
        jobs,
        ambiguous=ambiguous,
        method=method,
        time_limit=time_limit,
    )
    return next(iter(designs.values()))


def dro_sweep(
    problem: Problem,
    references: Mapping[str, Scenarios],
    radii: Iterable[float],
    support: pd.DataFrame | None = None,
    gap: float = 1e-4,
    jobs: int = 1,
    *,
    ambiguous: Iterable[str] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> dict[tuple[str, float], StochasticDesign]:
    """`dro` for each (reference, radius), sharing Benders' cuts. `time_limit` is for each design.

    The support is by default all the references' scenarios, one table after another.
    """
    options, radii = Options(gap, jobs, method, time_limit), checked_radii(radii)
    weighted = with_weights(problem, references, "references")
    tables = [each.scenarios for each in weighted.values()]
    support = pooled(problem, tables) if support is None else support
    apart = dict(zip(weighted, distances(problem, tables, support, ambiguous), strict=True))
    shares = {name: scenario_weights(*each[1:]) for name, each in weighted.items()}
    _warn_of_unused(problem, tables, support)
    _require_reach({name: risk.smallest_radius(shares[name], apart[name]) for name in apart}, radii[0])
    pairs = [(name, radius) for radius in radii for name in weighted]
    points = scenario_array(problem, support, "support")
    scenario_set = {
        each.problem.digest: ScenarioSet(each.problem, points, support.index) for each in weighted.values()
    }
    tasks = [
        Task(
            scenario_set[weighted[name].problem.digest],
            risk.wasserstein(shares[name], apart[name], min(radius, max(apart[name].max(), 1.0))),
            {"radius": radius},
            f"Planning at radius {radius:.4g}{f' from {name}' if name else ''}." if len(pairs) > 1 else "",
        )
        for name, radius in pairs
    ]
    found = minimise("dro", tasks, options)
    designs = dict(zip(pairs, found, strict=True))
    return {(name, radius): designs[name, radius] for name in weighted for radius in radii}


def checked_radii(radii: Iterable[float]) -> list[float]:
    given = list(radii) if isinstance(radii, Iterable) else []
    if not given:
        raise InputError(f"radii: expected a list of one or more numbers, not {radii!r}.")
    for radius in given:
        require_number("radius", radius)
    return sorted({float(radius) for radius in given})


def with_weights(problem: Problem, tables: Mapping[str, Scenarios], place: str) -> dict[str, PlannerInput]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(
            f"{place}: expected a dict from names to tables of scenarios, such as {{'uniform': table}}."
        )
    given = {}
    for name, each in tables.items():
        pair = each if isinstance(each, tuple) else (each, None)
        own, (table, weights) = pair.problem if isinstance(pair, PlannerInput) else problem, pair[-2:]
        scenario_columns(problem, table)
        given[name] = PlannerInput(own, table, scenario_weights(table, weights))
    return given


def pooled(problem: Problem, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The tables' rows in one table. A parameter that one of them lacks is nominal there."""
    if len(tables) == 1:
        return tables[0]
    columns = np.unique(np.concatenate([scenario_columns(problem, table)[0] for table in tables]))
    values = np.vstack([scenario_array(problem, table)[:, columns] for table in tables])
    return scenario_table(problem, values, columns)


def _require_reach(smallest: Mapping[str, float], radius: float) -> None:
    refuse(
        [
            f"radius {radius:g} is below the smallest radius, {math.ceil(least * 1e6) / 1e6:g}, at which "
            f"{'the reference' if len(smallest) == 1 else repr(name)} reaches the support. "
            "Raise it, or let the scenarios be the support."
            for name, least in smallest.items()
            if radius < least - 1e-9
        ]
    )


def _warn_of_unused(problem: Problem, tables: list[pd.DataFrame], support: pd.DataFrame) -> None:
    given = np.concatenate([scenario_columns(problem, table)[0] for table in tables])
    if len(unused := np.setdiff1d(given, scenario_columns(problem, support, "support")[0])):
        names = listing(problem.parameter_names[column] for column in unused)
        warn(f"The support has no column for {names}, so the design is planned for their nominal values.")
