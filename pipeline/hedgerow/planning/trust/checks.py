"""Looks for demands in range that a design cannot serve.

Three operations do not rule them out. Demands need not move together, and with integer operation a demand can
fall between the full load of one unit and the least load of the next.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.stacking import stack
from hedgerow.planning.trust.extremes import Extremes
from hedgerow.solving import clock
from hedgerow.solving.batch import Batch, in_batches
from hedgerow.solving.cold import solve_program
from hedgerow.solving.execution import current
from hedgerow.solving.memory import Memory
from hedgerow.solving.pieces import Pieces
from hedgerow.solving.warm import solve_batch

_AT_ONCE = 50
_INTEGER_CORNERS = 4
_NARROWEST = 2.0**-14
_MOST_STRETCHES = 300


@dataclass(frozen=True, eq=False)
class Checks:
    """A scenario is given here by its shares: how far each demand has gone from mild to harsh."""

    problem: Problem
    extremes: Extremes
    pieces: Pieces
    count: int
    seed: int

    @property
    def stepwise(self) -> bool:
        """Whether the operation is integer, while the demands vary smoothly."""
        problem = self.problem
        return bool(problem.integer_recourse.any() and not self._discrete().any())

    def unserved(self, design: Floats) -> Floats | None:
        """The shares of a scenario in which no operation of the design was found, if there is one."""
        if not self.count or not self.extremes.demands.any():
            return None
        memory = Memory()
        for shares in self._candidates(design):
            if not (served := self._served(design, shares, memory)).all():
                return shares[np.argmin(served)]
        return None

    def failing_pieces(self, design: Floats, shares: Floats) -> Mask:
        """The pieces that fail by themselves in that scenario, or else all."""
        alone = np.eye(self.pieces.count, dtype=bool)
        failing = ~_solvable(self.pieces.only(self._batch(design, np.tile(shares, (len(alone), 1))), alone))
        return failing if failing.any() else ~failing

    def corners(self) -> Floats:
        """Random scenarios with every demand and price at an end. Integer operations are dear, so get few."""
        problem, extremes = self.problem, self.extremes
        count = min(self.count, _INTEGER_CORNERS if self.stepwise else _AT_ONCE)
        high = np.random.default_rng(self.seed).random((count, len(problem.parameters))) < 0.5
        prices = np.where(high, problem.high, problem.low)
        return np.unique(np.where(extremes.prices, prices, extremes.between(high.astype(float))), axis=0)

    def _candidates(self, design: Floats) -> Iterator[Floats]:
        """The two extremes, the line between them, then random corners and inner points in turn."""
        width = len(self.problem.parameters)
        yield np.array([np.ones(width), np.zeros(width)])
        if self.stepwise:
            yield from (np.full((1, width), share) for share in self._switches(design))
        random = np.random.default_rng(self.seed)
        for start in range(0, self.count, _AT_ONCE):
            shares = random.random((min(_AT_ONCE, self.count - start), width))
            at_end = self._discrete() | (np.arange(len(shares)) % 2 == 0)[:, None]
            yield np.where(at_end, shares.round(), shares)

    def _switches(self, design: Floats) -> Iterator[float]:
        """Halve each stretch from mild to harsh whose ends no one choice of integer values serves.

        A gap lies in such a stretch however thin it is, where random draws would miss it.
        """
        stretches = deque([(0.0, 1.0)])
        for _ in range(_MOST_STRETCHES):
            if not stretches:
                return
            start, end = stretches.popleft()
            if end - start > _NARROWEST and not self._one_choice_serves(design, np.array([[start], [end]])):
                yield (middle := (start + end) / 2)
                stretches += [(start, middle), (middle, end)]

    def _served(self, design: Floats, shares: Floats, memory: Memory) -> Mask:
        parts = in_batches(self.problem, shares)
        return np.concatenate([_solvable(self._batch(design, each), memory) for each in parts])

    def _one_choice_serves(self, design: Floats, shares: Floats) -> bool:
        clock.require_time()
        batch, shared = self._batch(design, shares), self.problem.first_stage | self.problem.integer
        both = stack([batch.program(0), batch.program(1)], shared).program
        return solve_program(both, time_limit=current().time_limit).status == "optimal"

    def _batch(self, design: Floats, shares: Floats) -> Batch:
        batch = Batch.of(self.problem, self.extremes.between(shares)).fixing(
            self.problem.first_stage, design, within=True
        )
        return replace(batch, cost=np.zeros_like(batch.cost))

    def _discrete(self) -> Mask:
        return self.extremes.demands & [each.distribution == "discrete" for each in self.problem.parameters]


def _solvable(batch: Batch, memory: Memory | None = None) -> Mask:
    """With no cost to prove, HiGHS's presolve settles an integer operation sooner than a warm search does."""
    limit = current().time_limit
    if not batch.integer.any():
        return solve_batch(batch, time_limit=limit, memory=memory).status == "optimal"
    served = np.zeros(len(batch), bool)
    for k in range(len(batch)):
        clock.require_time()
        served[k] = solve_program(batch.program(k), time_limit=limit).status == "optimal"
    return served
