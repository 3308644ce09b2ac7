"""Benders' subproblems: each scenario's operation under a fixed design."""

import math
from dataclasses import dataclass

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.cuts import Cuts
from hedgerow.planning.stochastic.frame import Statuses
from hedgerow.planning.stochastic.futures import Futures, design_rows, failure
from hedgerow.solving.batch import MOST_NUMBERS, Batch, numbers_a_scenario
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.cold import solve_program
from hedgerow.solving.conflict import elastic
from hedgerow.solving.program import Program
from hedgerow.solving.warm import solve_batch

_FEASIBILITY_CUTS_A_CHUNK = 5


@dataclass(frozen=True, eq=False)
class _Operations:
    status: np.ndarray
    costs: Floats
    slopes: Floats
    bases: Mask
    violations: dict[
        int, tuple[float, Floats]
    ]  # of some infeasible scenarios: the least total, and its slope


class Recourse:
    """The scenarios' costs at the designs tried so far, with the cuts and bases that they left."""

    def __init__(self, futures: Futures, jobs: int) -> None:
        self.futures, self.jobs = futures, jobs
        self.cuts = Cuts(len(futures), int(futures.problem.first_stage.sum()))
        self.solves = 0
        self.statuses: Statuses = {}  # of the last scenario that a master held
        self._costs: dict[bytes, Floats] = {}
        self._bases: Mask | None = None

    def feasible_in(self, scenarios: Ints) -> list[Floats]:
        """The designs that are known to have an operation in each of these scenarios."""
        return [
            np.frombuffer(design)
            for design, costs in self._costs.items()
            if np.isfinite(costs[scenarios]).all()
        ]

    def known(self, design: Floats) -> Floats:
        """The design's cost in each scenario: infinite if it has no operation, NaN until it is solved."""
        return self._costs.setdefault(design.tobytes(), np.full(len(self.futures), np.nan))

    def solve(self, design: Floats, scenarios: Ints) -> None:
        problem, values, bases = self.futures.problem, self.futures.values, self._bases
        parts = chunks_of(problem, scenarios)
        chunks = [(values[part], design, None if bases is None else bases[part]) for part in parts]
        for part, found in zip(parts, run_chunks(_operate, problem, chunks, jobs=self.jobs), strict=True):
            self._learn(part, design, found)

    def _learn(self, part: Ints, design: Floats, found: _Operations) -> None:
        for k in np.flatnonzero(~np.isin(found.status, ("optimal", "infeasible"))):
            raise failure(f"The operation in scenario {self.futures.labels[part[k]]}", found.status[k])
        solved = found.status == "optimal"
        self.solves += len(part)
        self.cuts.add(part[solved], design, found.costs[solved], found.slopes[solved])
        self.known(design)[part[solved]] = found.costs[solved]
        for at, (violation, slope) in found.violations.items():
            self.cuts.feasibility.append((int(part[at]), slope, (slope * design).sum() - violation))
            self.known(design)[part[at]] = np.inf
        if self._bases is None or self._bases.shape[1] != found.bases.shape[1]:
            self._bases = np.zeros((len(self.futures), found.bases.shape[1]), bool)
        self._bases[part[solved]] = found.bases[solved]


def chunks_of(problem: Problem, scenarios: Ints) -> list[Ints]:
    """An even number of chunks, whatever the number of workers, which would otherwise change the result."""
    count = len(scenarios)
    numbers = count * numbers_a_scenario(problem)
    pairs = math.ceil(max(math.sqrt(count / 100), numbers / MOST_NUMBERS / 2))
    return np.array_split(scenarios, min(2 * pairs, count)) if count else []


def _operate(problem: Problem, chunk: tuple[Floats, Floats, Mask | None]) -> _Operations:
    scenarios, design, bases = chunk
    first = problem.first_stage
    batch = Batch.of(problem, scenarios).fixing(first, design)
    ours = design_rows(problem)  # the master meets these, and a nudged design need not
    batch.row_lower[:, ours], batch.row_upper[:, ours] = -np.inf, np.inf
    found = solve_batch(batch, fixed=first, bases=bases)
    infeasible = np.flatnonzero(found.status == "infeasible")[:_FEASIBILITY_CUTS_A_CHUNK]
    violations = {int(k): _violation(batch.program(k), first) for k in infeasible}
    slopes = batch.reduced_costs(found.duals)[:, first]
    return _Operations(found.status, found.objective, slopes, found.bases, violations)


def _violation(program: Program, first: Mask) -> tuple[float, Floats]:
    """The least total by which the rows must be broken, and its slope in the design."""
    least = solve_program(elastic(program), feasibility=1e-9)
    if least.status != "optimal":  # bounds cross, which no design can mend
        return 1.0, np.zeros(first.sum())
    return least.objective, -(least.duals @ program.matrix)[first]
