"""How far a design is from the optimum under the whole distribution, and not just on its own sample.

Mak, Morton and Wood (1999), Monte Carlo bounding techniques for determining solution quality in stochastic
programs.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.errors import require_choice, require_count, require_number, warn
from hedgerow.evaluation.outcomes import evaluate
from hedgerow.model.names import as_list
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.methods import StochasticDesign
from hedgerow.planning.stochastic.saa import saa
from hedgerow.sampling.samplers import sample


@dataclass(frozen=True)
class GapEstimate:
    """Objectives are in the model's own sign, and gaps are shares of `value`.

    `bound` is the mean of the replications' proven bounds, and `value` the design's mean on a fresh sample.
    The true optimum lies from `low` to `high` with the stated `confidence`. `gap` compares the design with
    each replication on its own scenarios, and the true gap is under `gap_limit` with that confidence.
    `failed` counts the scenarios in which the design has no operation; any makes the gap infinite.
    """

    scenarios: int
    replications: int
    confidence: float
    bound: float
    bound_half_width: float
    value: float
    value_half_width: float
    low: float
    high: float
    gap: float
    gap_limit: float
    failed: int

    def __repr__(self) -> str:
        return (
            f"gap {self.gap:.3%}, under {self.gap_limit:.3%} with {100 * self.confidence:g}% confidence; "
            f"optimum from {self.low:,.7g} to {self.high:,.7g} "
            f"({self.replications} × {self.scenarios:,} scenarios)"
        )


def estimate_gap(
    problem: Problem,
    design: Design | pd.Series,
    count: int,
    distribution: str = "uniform",
    seed: int = 0,
    *,
    replications: int = 10,
    evaluation: int = 10_000,
    confidence: float = 0.95,
    parameters: Iterable[str] | None = None,
    jobs: int = 1,
    **options: Any,
) -> GapEstimate:
    """Solve `replications` fresh samples of `count` scenarios, and test the design on `evaluation` more.

    Only `parameters` vary, by default all. `options` go to `saa`: gap, method and time_limit.
    """
    _check(count, replications, evaluation, confidence, options)
    draw = partial(sample, problem, distribution=distribution, seed=seed, parameters=_kept(parameters))
    samples = [draw(count, stream=f"replication {k} of {count}") for k in range(replications)]
    bounds = np.array(
        [problem.sign * saa(problem, each, jobs=jobs, start=design, **options).bound for each in samples]
    )
    *paired, fresh = (
        problem.sign * evaluate(problem, design, each, jobs)["total"].to_numpy()
        for each in (*samples, draw(evaluation, stream=f"gap of {count}"))
    )
    bound, bound_margin = _mean_and_margin(bounds, (1 + confidence) / 2)
    value, value_margin = _mean_and_margin(fresh, (1 + confidence) / 2)
    gap, gap_margin = _mean_and_margin(np.mean(paired, axis=1) - bounds, confidence)
    failed = int(np.isnan(paired).sum() + np.isnan(fresh).sum())
    if failed:
        gap = math.inf
        warn(f"The design has no operation in {failed:,} fresh scenarios, so its optimality gap is infinite.")
    low, high = sorted((problem.sign * (bound - bound_margin), problem.sign * (value + value_margin)))
    shares = (
        max(each, 0.0) / max(abs(value), 1e-9) if each < math.inf else each
        for each in (gap, gap + gap_margin)
    )
    ends = (problem.sign * bound, bound_margin, problem.sign * value, value_margin, low, high)
    return GapEstimate(count, replications, confidence, *ends, next(shares), next(shares), failed)


def saa_to_gap(
    problem: Problem,
    target: float,
    distribution: str = "uniform",
    seed: int = 0,
    *,
    count: int = 50,
    most: int = 6400,
    replications: int = 10,
    evaluation: int = 10_000,
    confidence: float = 0.95,
    parameters: Iterable[str] | None = None,
    sampler: str = "random",
    jobs: int = 1,
    **options: Any,
) -> tuple[StochasticDesign, list[GapEstimate]]:
    """Double the sample, from `count` up to `most` scenarios, until the design's `gap_limit` meets `target`.

    Gives the last design, and the estimate at each size. Each estimate has samples of its own.
    """
    require_number("target", target)
    _check(count, replications, evaluation, confidence, options)
    require_count("most", most, least=count)
    kept, design, estimates = _kept(parameters), None, []
    sizes: dict[str, Any] = {"replications": replications, "evaluation": evaluation, "confidence": confidence}
    while True:
        scenarios = sample(
            problem, count, distribution, seed, sampler=sampler, stream="planning", parameters=kept
        )
        design = saa(problem, scenarios, jobs=jobs, start=design, **options)
        estimates.append(
            estimate_gap(
                problem, design, count, distribution, seed, parameters=kept, jobs=jobs, **sizes, **options
            )
        )
        if (limit := estimates[-1].gap_limit) <= target:
            return design, estimates
        if count == most:
            warn(f"With {most:,} scenarios the gap is under {limit:.3%}, not {target:.3%}. Allow more.")
            return design, estimates
        count = min(2 * count, most)


def _check(
    count: int, replications: int, evaluation: int, confidence: float, options: dict[str, Any]
) -> None:
    require_count("count", count)
    require_count("replications", replications, least=2)
    require_count("evaluation", evaluation, least=2)
    require_number("confidence", confidence, 0.5, 0.999999)
    for name in options:
        require_choice("option", name, ("gap", "method", "time_limit"))


def _kept(parameters: Iterable[str] | None) -> list[str] | None:
    return None if parameters is None else as_list(parameters)


def _mean_and_margin(values: Floats, level: float) -> tuple[float, float]:
    """The mean, infinite if a value is missing, and its standard error times Student's t at `level`."""
    if not np.isfinite(values).all():
        return -math.inf if np.isneginf(values).any() else math.inf, 0.0
    error = values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean()), float(stdtrit(len(values) - 1, level) * error)
