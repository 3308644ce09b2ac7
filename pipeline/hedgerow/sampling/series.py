"""Series in scenarios: drawing their labels evenly, holding some out, and how far apart they are."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, listing, refuse, require_count, require_number, warn
from hedgerow.model.parameters import Block, Parameter
from hedgerow.model.problem import Problem
from hedgerow.sampling.samplers import generator, sample
from hedgerow.sampling.scenarios import scenario_array

# An interval over labels takes two of them, and so does a plan across them.
_FEWEST = 2


def split_series(
    problem: Problem, held_out: float | Iterable[object] = 0.25, *, seed: int = 0
) -> tuple[Problem, Problem]:
    """The problem to plan on and that to test on, whose samples share no label of any series.

    `held_out` lists labels, or is a share of each series' labels, drawn with equal chances. The nominal label
    is always planned on. A share holds out at least two and leaves at least two: a series with fewer than
    four is the same in both problems, with a warning.
    """
    require_count("seed", seed, least=0)
    if not problem.series:
        raise InputError("held_out: the problem has no series. Name a file in the column 'series'.")
    if isinstance(held_out, numbers.Real):
        require_number("held_out", held_out, 0, 1)
        held = [_drawn(problem.parameters[at], b, float(held_out), seed) for at, b in problem.series.items()]
    else:
        held = _named(problem, [held_out] if isinstance(held_out, str) else list(held_out))  # type: ignore[arg-type]
    pairs = list(zip(problem.series.values(), held, strict=True))
    planning = replace(
        problem,
        blocks=tuple(_part(block, ~own) for block, own in pairs),
        held_out=tuple(_part(block, own) for block, own in pairs if own.any()),
    )
    return planning, for_test(planning)


def for_test(problem: Problem) -> Problem:
    """The problem whose series take their held-out labels, where they have any."""
    held = {int(block.parameters[0]): block for block in problem.held_out}
    blocks = tuple(held.get(int(block.parameters[0]), block) for block in problem.blocks)
    return replace(problem, blocks=blocks, held_out=()) if held else problem


def labels_in(problem: Problem, block: Block) -> list[str]:
    return [problem.parameters[block.parameters[0]].labels[at] for at in _positions(block)]


def _positions(block: Block) -> Ints:
    return block.outcomes[:, 0].astype(int)


def _part(block: Block, kept: Mask) -> Block:
    shares = block.probabilities[kept]
    return replace(block, outcomes=block.outcomes[kept], probabilities=shares / shares.sum())


def _drawn(parameter: Parameter, block: Block, share: float, seed: int) -> Mask:
    count = len(block.probabilities)
    if share and count < 2 * _FEWEST:
        warn(
            f"{parameter.name} has {count} series, too few to hold any out: plans are tested on those that "
            f"they were made for, which flatters them. List at least {2 * _FEWEST}."
        )
    if not share or count < 2 * _FEWEST:
        return np.zeros(count, bool)
    free = np.flatnonzero(_positions(block) != parameter.nominal)
    drawn = generator(seed, f"held out {parameter.name}").permutation(free)
    return np.isin(np.arange(count), drawn[: min(max(round(share * count), _FEWEST), count - _FEWEST)])


def _named(problem: Problem, labels: list[object]) -> list[Mask]:
    held, faults = [], []
    for at, block in problem.series.items():
        parameter = problem.parameters[at]
        positions = [each for each in map(parameter.position, labels) if each is not None]
        held.append(own := np.isin(_positions(block), positions))
        if parameter.nominal in positions:
            faults.append(
                f"{parameter.shown(parameter.nominal)} is the nominal {parameter.name}, which plans see. "
                "Name another in the uncertainty table's column 'nominal'."
            )
        elif own.all():
            faults.append(f"no {parameter.name} is left to plan on. Name fewer.")
        elif not own.any():
            warn(f"No {parameter.name} is held out: plans are tested on those that they were made for.")
        elif own.sum() < _FEWEST:
            warn(f"One held-out {parameter.name} is too few for an interval. Hold out at least {_FEWEST}.")
    series = [problem.parameters[at] for at in problem.series]
    known = listing(each for one in series for each in one.labels)
    faults += [
        f"'{label}' is no label of a series. They are {known}."
        for label in labels
        if all(one.position(label) is None for one in series)
    ]
    refuse(faults, "held_out")
    return held


def even_count(problem: Problem, count: int) -> int:
    """The nearest count in which each label of the longest series stands equally often, and at least once."""
    most = max((len(block.probabilities) for block in problem.series.values()), default=1)
    return most * max(math.floor(count / most + 0.5), 1)


def even_sample(
    problem: Problem, count: int, distribution: str, seed: int, *, sampler: str, stream: str
) -> tuple[pd.DataFrame, Floats | None]:
    """About `count` scenarios that hold every label, however rare, with weights unless those are equal."""
    series = problem.series
    even = [replace(b, probabilities=np.full(len(b.outcomes), 1 / len(b.outcomes))) for b in series.values()]
    count = even_count(problem, count)
    table = sample(
        replace(problem, blocks=tuple(even)), count, distribution, seed, sampler=sampler, stream=stream
    )
    values, weights = scenario_array(problem, table), np.ones(count)
    for at, block in series.items():
        which = np.searchsorted(block.outcomes[:, 0], values[:, at])
        weights *= block.probabilities[which] / np.bincount(which)[which]
    return table, None if np.allclose(weights / weights[0], 1) else weights / weights.sum()


def label_distances(block: Block, also: Floats) -> Floats:
    """Label × label, from 0 to 1: the mean over the inputs of their mean |difference| over the steps.

    Each input's is a share of its largest between two of the block's labels and those in `also`.
    """
    assert block.distances is not None
    used = np.union1d(_positions(block), also.astype(int))
    largest = block.distances[:, used][:, :, used].max(axis=(1, 2))
    moving = largest > 0
    return np.asarray(
        (block.distances[moving] / largest[moving, None, None]).sum(axis=0) / (moving.sum() or 1)
    )


def as_range(count: int) -> float:
    """The range of so many evenly spread numbers, over the mean |difference| of two of them."""
    return 3 * (count - 1) / (count + 1)


def mean_scenario(problem: Problem, values: Floats, weights: Floats) -> Floats:
    """Labels have no mean, so a series takes that of its labels here which is nearest to the others."""
    mean = (weights[:, None] * values).sum(axis=0)
    for at, block in problem.series.items():
        present, which = np.unique(values[weights > 0, at].astype(int), return_inverse=True)
        apart = label_distances(block, present)[np.ix_(present, present)]
        mean[at] = present[(apart @ np.bincount(which, weights[weights > 0])).round(12).argmin()]
    return np.asarray(mean)
