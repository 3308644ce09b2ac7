"""The state of a search: the best design, the bound, the clock and the log."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.solving import clock
from hedgerow.solving.batch import batch_size
from hedgerow.solving.checkpoints import Arrays
from hedgerow.solving.execution import current
from hedgerow.solving.neighbours import is_large
from hedgerow.solving.tolerances import MIP_GAP, STRICT

_HEADER = f"{'round':>6} {'bound':>17} {'value':>17} {'gap':>9} {'solves':>9} {'seconds':>8}"


@dataclass
class Progress:
    """Designs and costs are in the terms of the scenario set; `rounds` and the log are in the model's own."""

    scenarios: ScenarioSet
    gap: float
    time_limit: float | None = None
    silent: bool = False
    settled: bool = False  # the solver itself has closed the gap
    design: Floats = field(default_factory=lambda: np.empty(0))
    costs: Floats = field(default_factory=lambda: np.empty(0))  # the design's, in each scenario
    value: float = math.inf
    bound: float = -math.inf
    rounds: list[tuple[float, ...]] = field(default_factory=list)  # bound, value, gap, solves, relaxed
    started: float = field(default_factory=lambda: clock.now())
    reserve: float = 0.0  # the seconds that it will take to finish

    def aside(self) -> Progress:
        """For a silent search within this one's time."""
        return Progress(self.scenarios, self.gap, self.seconds_left, silent=True)

    def tolerance(self, value: float) -> float:
        """How far below `value` a bound may lie. A constant in the objective never widens it."""
        return self._share_of(min(abs(value), abs(value + self.scenarios.constant)))

    def _share_of(self, size: float) -> float:
        return max(max(self.gap, STRICT) * abs(size), STRICT) if math.isfinite(size) else 0.0

    @property
    def optimal(self) -> bool:
        return self.settled or self.value - self.bound <= self._share_of(self.value + self.scenarios.constant)

    @property
    def seconds_left(self) -> float | None:
        return None if self.time_limit is None else self.time_limit - (clock.now() - self.started)

    @property
    def quick(self) -> bool:
        """Whether the scenarios are few, small LPs. They are then solved past any limit, to show a design."""
        problem = self.scenarios.problem
        small = not is_large(len(problem.rows)) and not problem.integer_recourse.any()
        return small and len(self.scenarios) <= batch_size(problem)

    @property
    def last_moment(self) -> float:
        return math.inf if self.time_limit is None else self.started + (1 + clock.GRACE) * self.time_limit

    @property
    def late(self) -> bool:
        return (left := self.seconds_left) is not None and left <= self.reserve

    @property
    def done(self) -> bool:
        """A search that is late still goes on until it has a design."""
        closed = self.value - self.bound <= self.tolerance(self.value)
        return closed or (self.late and math.isfinite(self.value))

    @property
    def stalled(self) -> bool:
        """Whether a search has ended with more left open than rounding explains, as a big-M can make it."""
        near = self.value - self.bound <= 10 * MIP_GAP * abs(self.value) < math.inf
        return not (self.done or self.optimal or near)

    def offer(self, design: Floats, costs: Floats, value: float) -> None:
        if value < self.value:
            self.design, self.costs, self.value = design, costs, value
            self.bound = min(self.bound, value)

    def prove(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.value)

    def results(self) -> Arrays:
        """In the model's own terms."""
        return {
            "design": self.design * self.scenarios.design_units,
            "summary": np.r_[self.scenarios.totals(np.array([self.value, self.bound])), self.optimal],
            "totals": self.scenarios.totals(self.costs),
            "rounds": np.array(self.rounds, float),
        }

    def record(self, solves: int, estimate: float = math.inf) -> None:
        """Note a round. `estimate` is the value of a design that is not yet integer or fully priced."""
        relaxed, least = estimate < self.value - STRICT * abs(estimate), min(self.value, estimate)
        bound, value = self.scenarios.totals(np.array([min(self.bound, least), least])).tolist()
        gap = abs(value - bound) / (abs(value) or STRICT) if math.isfinite(value - bound) else math.inf
        self.rounds.append((bound, value, gap, solves, relaxed))
        if self.silent:
            return
        if len(self.rounds) == 1:
            current().log(_HEADER)
        mark, seconds = "r" if relaxed else " ", clock.now() - self.started
        figures = f"{bound:>17.10g} {value:>17.10g} {gap:>9.2e} {solves:>9} {seconds:>8.1f}"
        current().log(f"{len(self.rounds):>5}{mark} {figures}")
