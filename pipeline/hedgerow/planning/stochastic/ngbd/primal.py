"""NGBD's primal problems: each scenario's true operation under a fixed design, a MILP of its own."""

import math
from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.design import failure
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.benders.subproblems import chunks_of
from hedgerow.planning.stochastic.scenario_set import ScenarioSet, operations
from hedgerow.solving.chunks import run_chunks, worker_count
from hedgerow.solving.program import Status
from hedgerow.solving.warm import solve_batch


class Costs(NamedTuple):
    """A design's true cost in each scenario lies between these. `upper` is NaN until it is solved."""

    lower: Floats
    upper: Floats


class Primal:
    """No true cost depends on the scenarios' probabilities, so those found serve every risk."""

    def __init__(self, scenarios: ScenarioSet, jobs: int) -> None:
        self.scenarios, self.jobs, self.solves = scenarios, jobs, 0
        # How far each scenario's true cost has lately been above its relaxation's.
        self.excess = np.zeros(len(scenarios))
        self.infeasible = np.zeros(len(scenarios), int)  # the designs that each scenario has ruled out
        self._costs: dict[bytes, Costs] = {}

    def costs(self, design: Floats) -> Costs:
        count = len(self.scenarios)
        return self._costs.setdefault(
            design.tobytes(), Costs(np.full(count, -np.inf), np.full(count, np.nan))
        )

    def solve(self, design: Floats, scenarios: Ints, gap: float, seconds: float | None) -> None:
        """Raise the design's `lower` costs and set its `upper` ones, in about `seconds` for them all."""
        problem, (lower, upper) = self.scenarios.problem, self.costs(design)
        parts = chunks_of(problem, scenarios)
        abreast = min(worker_count(self.jobs), len(parts))
        each = None if seconds is None else seconds * abreast / len(scenarios)
        chunks = [(self.scenarios.values[part], design, gap, each) for part in parts]
        results = run_chunks(_operate, problem, chunks, jobs=self.jobs)
        for part, (status, bounds, values) in zip(parts, results, strict=True):
            for k in np.flatnonzero(np.isin(status, (Status.UNBOUNDED, Status.ERROR))):
                raise failure(f"The operation in scenario {self.scenarios.labels[part[k]]}", status[k])
            solved, ruled_out = part[status == Status.OPTIMAL], part[status == Status.INFEASIBLE]
            upper[solved] = values[status == Status.OPTIMAL]
            self.excess[solved] = (self.excess[solved] + (upper[solved] - lower[solved]).clip(0)) / 2
            lower[solved] = np.maximum(lower[solved], bounds[status == Status.OPTIMAL])
            lower[ruled_out] = upper[ruled_out] = math.inf
            self.infeasible[ruled_out] += 1
        self.solves += len(scenarios)


def _operate(
    problem: Problem, chunk: tuple[Floats, Floats, float, float | None]
) -> tuple[np.ndarray, Floats, Floats]:
    """Each scenario's status, proven bound and cost."""
    scenarios, design, gap, seconds = chunk
    found = solve_batch(operations(problem, scenarios, design), time_limit=seconds, gap=gap)
    return found.status, found.bound, found.objective
