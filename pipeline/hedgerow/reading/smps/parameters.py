"""The random numbers of a stoch file as a problem's parameters."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hedgerow.model.names import Name
from hedgerow.model.parameters import SPAN, Block, Parameter
from hedgerow.reading.smps.core import Core, Place
from hedgerow.reading.smps.stoch import Continuous, Discrete

_SUFFIXES = {"REPLACE": "", "ADD": "_shift", "MULTIPLY": "_factor"}


class Change(NamedTuple):
    """What one parameter does to one number of the core."""

    parameter: Parameter
    action: str
    place: Place


def changes_and_blocks(
    core: Core, variables: Sequence[Discrete | Continuous], *, integer_recourse: bool
) -> tuple[list[Change], list[Block]]:
    """A change for each random number, in the file's order, and the blocks that tie the discrete ones."""
    changes: list[Change] = []
    blocks = []
    for variable in variables:
        if isinstance(variable, Continuous):
            changes.append(Change(_continuous(variable), variable.action, variable.place))
        elif variable.places:
            positions = len(changes) + np.arange(len(variable.places))
            blocks.append(Block(positions, variable.outcomes, variable.probabilities))
            for parameter, place in zip(_discrete(variable, integer_recourse), variable.places, strict=True):
                changes.append(Change(parameter, variable.action, place))
    return list(_named(core, changes)), blocks


def _continuous(variable: Continuous) -> Parameter:
    first, second = variable.first, variable.second
    if variable.distribution == "uniform":
        return Parameter("", (first + second) / 2, first, second, distribution="uniform")
    deviation = math.sqrt(second)
    reach = deviation * SPAN / 2
    return Parameter("", first, first - reach, first + reach, distribution="normal", deviation=deviation)


def _discrete(variable: Discrete, integer_recourse: bool) -> Iterator[Parameter]:
    """Nominally the mean. Integer recourse may have no solution there, so it takes the nearest outcome."""
    outcomes = variable.outcomes
    lows, highs = outcomes.min(axis=0), outcomes.max(axis=0)
    nominals = np.einsum("s,sp->p", variable.probabilities, outcomes).clip(lows, highs)
    if integer_recourse:
        distances = (np.abs(outcomes - nominals) / np.where(highs > lows, highs - lows, 1)).sum(axis=1)
        nominals = outcomes[distances.round(12).argmin()]
    for nominal, low, high in zip(nominals.tolist(), lows.tolist(), highs.tolist(), strict=True):
        yield Parameter("", nominal, low, high, group=variable.group, distribution="discrete")


def _named(core: Core, changes: Sequence[Change]) -> Iterator[Change]:
    """Names such as rhs[DEMAND], cost[X], matrix[ROW,X] and upper_factor[X]."""
    seen: Counter[tuple[str, Place]] = Counter()
    for parameter, action, place in changes:
        kind, row, column = place
        if kind == "matrix" and row == core.objective:
            kind, row = "cost", ""
        seen[action, place] += 1
        repeat = f"_{seen[action, place]}" if seen[action, place] > 1 else ""
        name = Name.of(f"{kind}{_SUFFIXES[action]}{repeat}").at(*filter(None, (row, column)))
        yield Change(
            replace(parameter, name=name, stage="second", group=parameter.group or kind), action, place
        )
