"""`slopes`: the optimum's derivative in every parameter, from one solve's duals.

By the envelope theorem it is the derivative of the Lagrangian, with the values x, the duals y and the reduced
costs z held at the optimum:

    L = cost·x + offset − y·(matrix·x − binding row limits) − z·(x − binding bounds)

Mean |slope| × range stands in for Morris's μ*, as in Sobol' and Kucherenko (2009), "Derivative based global
sensitivity measures and their link with global sensitivity indices".
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Mask
from hedgerow.design import Design
from hedgerow.errors import InputError, listing, warn
from hedgerow.evaluation.given import design_values
from hedgerow.model.derivatives import gradient
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import scenario_array, scenario_weights
from hedgerow.sampling.series import as_range
from hedgerow.solving.batch import Batch, in_batches
from hedgerow.solving.checkpoints import Arrays, code_of, key_of
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.each import chunk_size
from hedgerow.solving.execution import current
from hedgerow.solving.memory import Memory
from hedgerow.solving.program import Status
from hedgerow.solving.tolerances import STRICT
from hedgerow.solving.warm import Solutions, solve_batch

WITH_INTEGERS = (
    "The slopes are those of the LP with the integers held at their optimal values, so they miss the jumps "
    "where an integer changes."
)
_CHUNK_DESIGNS, _CHUNK_OPERATIONS = 8, 32

Given: TypeAlias = Design | pd.Series | Mapping[str, float]


class Sloped(NamedTuple):
    """`table` is scenario × parameter. `integers` tells whether any were held."""

    table: pd.DataFrame
    status: pd.Series
    integers: bool
    swaps: Floats  # scenario × series: the effect of another label, as `_swaps` gives it


class _Chunk(NamedTuple):
    scenarios: Floats
    design: Floats | None
    relax: bool
    time_limit: float | None


def slopes(
    problem: Problem,
    scenarios: pd.DataFrame,
    design: Given | None = None,
    jobs: int = 1,
    *,
    relax: bool = False,
) -> pd.DataFrame:
    """Scenario × parameter: the derivative of the objective, in the model's sign, from one solve each.

    The objective is that of `solve_each`, or with a `design` the total of `evaluate`. At a kink, the slope
    lies between those of the two sides. With integers it is that of the LP at the optimum's integer values,
    and a warning says so; `relax` takes the linear relaxation's instead. A scenario that is not optimal keeps
    its row, as NaN, and is named in a warning. So is a series' column NaN, as labels have no order.
    """
    found = solve_slopes(problem, scenarios, design, jobs, relax)
    if found.integers:
        warn(WITH_INTEGERS)
    if note := failures(found.status):
        warn(f"{note} Their slopes are NaN.")
    return found.table


def solve_slopes(
    problem: Problem, scenarios: pd.DataFrame, design: Given | None, jobs: int, relax: bool = False
) -> Sloped:
    if reason := why_no_slopes(problem):
        raise InputError(f"{reason} Morris and the boosted ranking need none.")
    values, limit = scenario_array(problem, scenarios), current().time_limit
    held = None if design is None else design_values(problem, design)
    most = _CHUNK_DESIGNS if design is None else _CHUNK_OPERATIONS
    size = min(most, chunk_size(problem))
    chunks = [
        _Chunk(values[at : at + size], held, relax, limit) for at in range(0, max(len(values), 1), size)
    ]
    keys = None
    if current().checkpoints is not None:
        keys = [
            key_of("slopes", code_of("screening"), problem.digest, _labels(problem), *chunk)
            for chunk in chunks
        ]
    sizes = [len(chunk.scenarios) for chunk in chunks]
    parts = run_chunks(_solve_chunk, problem, chunks, jobs=jobs, label="Slopes", sizes=sizes, keys=keys)
    table, status = (np.concatenate([part[name] for part in parts]) for name in ("slopes", "status"))
    swaps, table[:, list(problem.series)] = table[:, list(problem.series)], np.nan
    return Sloped(
        pd.DataFrame(table, scenarios.index, problem.parameter_names),
        pd.Series(status, scenarios.index, name="status"),
        not relax and bool((problem.integer & ~(problem.first_stage & (design is not None))).any()),
        swaps,
    )


def why_no_slopes(problem: Problem) -> str:
    """Empty if the problem has slopes."""
    lead = "Slopes need each of the model's numbers as a formula of the parameters"
    return f"{lead}, but {problem.rebuilt}." if problem.rebuilt else ""


def failures(status: pd.Series) -> str:
    """A sentence on the scenarios that have no optimum, if there are any."""
    if (failed := status[status != Status.OPTIMAL]).empty:
        return ""
    counts = listing(f"{count:,} {name}" for name, count in failed.value_counts().items())
    rows = listing(failed.index, 5)
    return f"{len(failed):,} of {len(status):,} scenarios have no optimum ({counts}; rows {rows})."


def slope_ranking(problem: Problem, found: Sloped, weights: Iterable[float] | None = None) -> pd.DataFrame:
    """Best first, over the solved scenarios. A slope times its range is an elementary effect, as in Morris.

    `mu_star` is the effect's mean size, `mu` its mean and `sigma` its standard deviation. The `score` is a
    parameter's share of the sum of the squares of `mu_star`.
    """
    effects = found.table.to_numpy() * (problem.high - problem.low)
    effects[:, list(problem.series)] = found.swaps
    known = np.isfinite(effects)
    shares = scenario_weights(found.table, weights)[:, None] * known
    shares /= shares.sum(axis=0).clip(min=np.finfo(float).tiny)
    effects[~known] = 0.0
    mu = (shares * effects).sum(axis=0)
    sizes = {
        "mu_star": (shares * abs(effects)).sum(axis=0),
        "mu": mu,
        "sigma": np.sqrt((shares * (effects - mu) ** 2).sum(axis=0)),
    }
    noise = STRICT * sizes["mu_star"].max(initial=0.0)
    table = pd.DataFrame({name: np.where(abs(size) > noise, size, 0.0) for name, size in sizes.items()})
    table.loc[list(problem.series), ["mu", "sigma"]] = np.nan
    return ranked_by(table.assign(parameter=problem.parameter_names, target="objective"), "mu_star")


def ranked_by(ranking: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table of `slope_ranking`, scored and ordered by this column."""
    squares = ranking[column].fillna(ranking["mu_star"]) ** 2  # a series has no other
    table = ranking.assign(score=squares / (squares.sum() or 1.0))
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    table["rank"] = np.arange(1, len(table) + 1)
    return table[["parameter", "rank", "score", "mu_star", "mu", "sigma", "target"]]


def _solve_chunk(problem: Problem, chunk: _Chunk) -> Arrays:
    memory, batches = Memory(), in_batches(problem, chunk.scenarios)
    parts = [_solve_batch(problem, chunk._replace(scenarios=each), memory) for each in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _solve_batch(problem: Problem, chunk: _Chunk, memory: Memory) -> Arrays:
    batch, fixed = Batch.of(problem, chunk.scenarios), np.zeros_like(problem.integer)
    if chunk.relax:
        batch = batch.relaxed()
    if chunk.design is not None:
        batch, fixed = batch.fixing(problem.first_stage, chunk.design, within=True), problem.first_stage
    status, rows = np.full(len(batch), Status.OPTIMAL, "U10"), np.arange(len(batch))
    if (integer := batch.integer).any():
        best = solve_batch(batch, time_limit=chunk.time_limit)
        status[:], rows = best.status, np.flatnonzero(best.status == Status.OPTIMAL)
        batch = batch.take(rows).fixing(integer, best.values[rows][:, integer].round())
        fixed = fixed | integer
    table = np.full(chunk.scenarios.shape, np.nan)
    if len(rows):
        solved = solve_batch(batch, time_limit=chunk.time_limit, fixed=fixed, memory=memory)
        weights = _lagrangian(problem, batch, solved, fixed)
        table[rows] = problem.sign * gradient(problem.atoms, chunk.scenarios[rows], weights) + 0.0
        for at in problem.series:
            table[rows, at] = _swaps(problem, at, chunk.scenarios[rows], weights)
        status[rows] = solved.status
    table[status != Status.OPTIMAL] = np.nan
    return {"slopes": table, "status": status}


def _labels(problem: Problem) -> list[list[float]]:
    return [[*block.outcomes[:, 0], *block.probabilities] for block in problem.series.values()]


def _swaps(problem: Problem, at: int, scenarios: Floats, weights: Floats) -> Floats:
    """The mean size of the change in L when the series takes another label, scaled as in `morris`."""
    block, own = problem.series[at], problem.atoms.evaluate(scenarios)
    total, mass = np.zeros(len(scenarios)), np.zeros(len(scenarios))
    for label, probability in zip(block.outcomes[:, 0], block.probabilities, strict=True):
        swapped = np.where(np.arange(scenarios.shape[1]) == at, label, scenarios)
        total += probability * abs((weights * (problem.atoms.evaluate(swapped) - own)).sum(axis=0))
        mass += probability * (scenarios[:, at] != label)
    return total / np.where(mass > 0, mass, 1.0) * as_range(len(block.outcomes))


def _lagrangian(problem: Problem, batch: Batch, solved: Solutions, fixed: Mask) -> Floats:
    """Atom × scenario: each atom's weight in L. A fixed column's own bounds have no say."""
    x, y, matrix = solved.values, solved.duals, problem.matrix
    with np.errstate(invalid="ignore"):  # in a scenario that failed
        z = batch.reduced_costs(y) * ~fixed
    terms = (
        (problem.cost, x),
        (problem.offset, np.ones((len(batch), 1))),
        (problem.row_lower, y.clip(min=0)),
        (problem.row_upper, y.clip(max=0)),
        (problem.lower, z.clip(min=0)),
        (problem.upper, z.clip(max=0)),
    )
    moving = matrix.entries.moving
    weights: Floats = -matrix.entries.weights.T @ (y[:, matrix.rows[moving]] * x[:, matrix.columns[moving]]).T
    for vector, multipliers in terms:
        weights = weights + vector.weights.T @ multipliers[:, vector.moving].T
    return weights
