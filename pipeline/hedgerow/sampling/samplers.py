"""`sample`: seeded scenarios for a problem's parameters."""

import warnings
import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import require_choice, require_count
from hedgerow.model.parameters import DISTRIBUTIONS
from hedgerow.model.problem import Problem
from hedgerow.sampling.distributions import quantiles
from hedgerow.sampling.scenarios import scenario_table

SAMPLERS = ("random", "lhs", "sobol")


def sample(
    problem: Problem,
    count: int,
    distribution: str = "uniform",
    seed: int = 0,
    *,
    sampler: str = "random",
    stream: str = "",
    parameters: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Draw `count` scenarios: a row a scenario, a column a parameter.

    Samples under different `stream` names are independent. With the "random" and "sobol" samplers, a larger
    sample starts with the smaller one. `parameters` keeps some of the columns, and changes none of them.
    A series' labels are stratified: from the first row on, each stands about as often as its weight says.
    """
    require_count("count", count)
    require_count("seed", seed, least=0)
    require_choice("distribution", distribution, DISTRIBUTIONS)
    require_choice("sampler", sampler, SAMPLERS)
    names = problem.parameter_names
    limits.require_sample_fits(count, len(names), sampler)
    kept = problem.pick(parameters)
    values = _levels(count, len(names), sampler, generator(seed, stream))
    if problem.correlation is not None:
        _couple(values, problem.correlation)
    for block in problem.blocks:
        if (first := int(block.parameters[0])) in problem.series:
            outcomes = _stratified(block.probabilities, count, generator(seed, f"{stream} {names[first]}"))
        else:
            outcomes = np.searchsorted(np.cumsum(block.probabilities)[:-1], values[:, first])
        values[:, block.parameters] = block.outcomes[outcomes]
    for index in kept:
        if (parameter := problem.parameters[index]).distribution != "discrete":
            values[:, index] = quantiles(parameter, distribution, values[:, index])
    return scenario_table(problem, values if parameters is None else values[:, kept], kept)


def generator(seed: int, stream: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(stream.encode()),)))


def _levels(count: int, width: int, sampler: str, random: np.random.Generator) -> Floats:
    if sampler == "random" or width == 0:
        levels = random.random((count, width))
    else:
        from scipy.stats import qmc

        engine = qmc.Sobol(width, rng=random) if sampler == "sobol" else qmc.LatinHypercube(width, rng=random)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # any count is allowed
            levels = engine.random(count)
    return np.clip(levels, 1e-12, 1 - 1e-12, out=levels)


def _stratified(probabilities: Floats, count: int, random: np.random.Generator) -> Ints:
    """Outcomes in the order in which they fall due: once in each stretch of 1 / probability, at random."""
    rounds = int((count + len(probabilities)) * probabilities.max()) + 2
    due = (np.arange(rounds)[:, None] + random.random((rounds, len(probabilities)))) / probabilities
    return np.argsort(due, axis=None, kind="stable")[:count] % len(probabilities)


def _couple(levels: Floats, rank_correlation: Floats) -> None:
    """Give the columns their rank correlations in place, through a Gaussian copula."""
    coupled = np.flatnonzero((rank_correlation != 0).sum(axis=0) > 1)
    pearson = 2 * np.sin(np.pi * rank_correlation[np.ix_(coupled, coupled)] / 6)
    values, vectors = np.linalg.eigh(pearson)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    root /= np.linalg.norm(root, axis=0)
    # einsum, unlike BLAS, rounds each row the same way whatever the number of rows.
    levels[:, coupled] = ndtr(np.einsum("si,ij->sj", ndtri(levels[:, coupled]), root))
