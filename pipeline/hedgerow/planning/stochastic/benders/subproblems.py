"""Benders' subproblems, each a scenario's operation under a fixed design, and the cuts that they give.

An operation's integers are relaxed, so its cuts then only bound its cost from below.
No cut depends on the scenarios' probabilities, so one pool serves every radius and reference.
"""

import math

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.design import failure
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.scenario_set import ScenarioSet, net_batch, operations
from hedgerow.solving import clock
from hedgerow.solving.batch import MOST_NUMBERS, in_batches, numbers_a_scenario
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.cold import solve_program
from hedgerow.solving.conflict import elastic
from hedgerow.solving.linking import Linked, linking_columns
from hedgerow.solving.neighbours import is_large
from hedgerow.solving.program import Program, Status
from hedgerow.solving.tolerances import ROUNDING, STRICT
from hedgerow.solving.warm import solve_batch

_FEASIBILITY_CUTS_A_CHUNK = 5
_MOST_SHARING = 24  # scenarios; with more, a solve's cuts for the others cost more than the solve
_ROUGH = 1e-2  # the gap of a design that is only a start
_MOST_CELLS, _LEAST_DEPTH = 25_000_000, 4  # of the pool


class CutPool:
    """Scenario s costs at least `constants[d, s] + slopes[d, s] · x`, for every d.

    A scenario's oldest cut gives way to its newest when the pool is full.
    """

    def __init__(self, count: int, width: int) -> None:
        self._most = max(_MOST_CELLS // (count * (width + 1)), _LEAST_DEPTH)
        self.constants = np.full((_LEAST_DEPTH, count), -np.inf)
        self.slopes = np.zeros((_LEAST_DEPTH, count, width))
        self._made = np.zeros(count, int)
        # Scenario s has an operation only where slope · x ≤ limit: (s, slope, limit).
        self.feasibility: list[tuple[int, Floats, float]] = []

    def add(self, scenarios: Ints, design: Floats, costs: Floats, slopes: Floats) -> None:
        places = self._made[scenarios] % self._most
        if places.max(initial=0) == len(self.constants):
            more = min(len(self.constants) // 2, self._most - len(self.constants))
            self.constants = np.pad(self.constants, ((0, more), (0, 0)), constant_values=-np.inf)
            self.slopes = np.pad(self.slopes, ((0, more), (0, 0), (0, 0)))
        self.constants[places, scenarios] = costs - (slopes * design).sum(axis=1)
        self.slopes[places, scenarios] = slopes
        self._made[scenarios] += 1

    def cover(self, scenarios: Ints) -> bool:
        return bool(self._made[scenarios].all())

    def highest(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """Each scenario's least possible cost at the design, and the constant and slopes of that cut."""
        depth = max(self._made.max(), 1)
        heights = self.constants[:depth] + np.einsum("dsj,j->ds", self.slopes[:depth], design)
        at = heights.argmax(axis=0), np.arange(len(self._made))
        return heights[at], self.constants[at], self.slopes[at]


class Subproblems:
    """The scenarios' costs at the designs tried so far. Each scenario starts from its own last basis."""

    def __init__(self, scenarios: ScenarioSet, jobs: int) -> None:
        self.scenarios, self.jobs, self.solves = scenarios, jobs, 0
        self.seconds = 0.0
        self.cuts = CutPool(len(scenarios), int(scenarios.problem.first_stage.sum()))
        self._costs: dict[bytes, Floats] = {}
        self._bases = np.zeros((len(scenarios), 0), bool)

    def costs(self, design: Floats) -> Floats:
        """The design's cost in each scenario: infinite if it has no operation, NaN until it is solved."""
        return self._costs.setdefault(design.tobytes(), np.full(len(self.scenarios), np.nan))

    def feasible_in(self, scenarios: Ints) -> list[Floats]:
        """The designs that are known to have an operation in each of these scenarios."""
        return [
            np.frombuffer(key) for key, costs in self._costs.items() if np.isfinite(costs[scenarios]).all()
        ]

    def solve(self, design: Floats, scenarios: Ints) -> None:
        problem, known, started = self.scenarios.problem, self.costs(design), clock.now()
        if is_large(len(problem.rows)):  # each is a chunk of its own, and none but the first need start cold
            if len(scenarios) > 1 and not self._bases.any():
                self.solve(design, scenarios[:1])
                scenarios, started = scenarios[1:], clock.now()
            ready = self._bases.any(axis=1)
            self._bases[~ready] = self._bases[ready.argmax()]
        parts = chunks_of(problem, scenarios)
        chunks = [(self.scenarios.values[part], design, self._bases[part]) for part in parts]
        results = run_chunks(_operate, problem, chunks, jobs=self.jobs)
        for part, (status, costs, slopes, bases, violations, _) in zip(parts, results, strict=True):
            solved = status == Status.OPTIMAL
            for k in np.flatnonzero(~solved & (status != Status.INFEASIBLE)).tolist():
                raise failure(f"The operation in scenario {self.scenarios.labels[part[k]]}", status[k])
            self.cuts.add(part[solved], design, costs[solved], slopes[solved])
            known[part[solved]] = costs[solved]
            for k, violation, slope in violations:
                self.cuts.feasibility.append((int(part[k]), slope, (slope * design).sum() - violation))
                known[part[k]] = np.inf  # one without a cut stays unknown, so that it is solved again
            if self._bases.shape[1] != bases.shape[1]:
                self._bases = np.zeros((len(self.scenarios), bases.shape[1]), bool)
            self._bases[part[solved]] = bases[solved]
        self._share([each for *_, duals in results for each in duals])
        self.solves += len(scenarios)
        self.seconds += clock.now() - started

    def explore(self, weights: Floats) -> Floats | None:
        """A rough design for the mean scenario of a large model. Its search leaves every scenario cuts."""
        problem, first = self.scenarios.problem, self.scenarios.problem.first_stage
        batch = net_batch(problem, self.scenarios.mean(weights)[None]).relaxed()
        if 2 * (linking_columns(batch) & first).sum() < max(first.sum(), 1) or not batch.defined().all():
            return None
        rows, columns = batch.balance()
        if (found := Linked(first).explore(batch.scaled(rows, columns, order="C"), _ROUGH)) is None:
            return None
        design, basis, duals = found
        self._bases = np.tile(basis, (len(self.scenarios), 1))
        self._share([each / rows for each in duals])
        return design * columns[first]

    def _share(self, duals: list[Floats]) -> None:
        """Any duals bound any scenario's cost: Higle and Sen (1991), Stochastic decomposition.

        That pays where a solve is dear. The bound is the least of the Lagrangian over the columns' bounds.
        """
        problem, first = self.scenarios.problem, self.scenarios.problem.first_stage
        if not duals or len(self.scenarios) > _MOST_SHARING:
            return
        for part in in_batches(problem, np.arange(len(self.scenarios))):
            clock.require_time()
            batch = self.scenarios.batch(part)
            for k, scenario in enumerate(part):
                cuts = _lagrangian_cuts(batch.program(k), first, np.array(duals))
                for constant, slopes in zip(*cuts, strict=True):
                    if np.isfinite(constant):
                        self.cuts.add(scenario[None], 0 * slopes, constant[None], slopes[None])


def chunks_of(problem: Problem, scenarios: Ints) -> list[Ints]:
    """An even number of chunks, whatever the number of workers, which would otherwise change the result."""
    count = len(scenarios)
    if is_large(len(problem.rows)):
        return list(scenarios[:, None])
    pairs = math.ceil(max(math.sqrt(count / 100), count * numbers_a_scenario(problem) / MOST_NUMBERS / 2))
    return np.array_split(scenarios, min(2 * pairs, count)) if count else []


def _operate(
    problem: Problem, chunk: tuple[Floats, Floats, Mask]
) -> tuple[np.ndarray, Floats, Floats, Mask, list[tuple[int, float, Floats]], Floats]:
    """Each scenario's status, cost, slope and basis, some infeasible ones' violations, and duals to share."""
    (scenarios, design, bases), first = chunk, problem.first_stage
    batch = operations(problem, scenarios, design).relaxed()
    found = solve_batch(batch, fixed=first, bases=bases)
    infeasible = np.flatnonzero(found.status == Status.INFEASIBLE)[:_FEASIBILITY_CUTS_A_CHUNK].tolist()
    violations = [(k, *_violation(batch.program(k), first)) for k in infeasible]
    shared = found.duals[(found.status == Status.OPTIMAL) & is_large(len(problem.rows))]
    slopes = batch.reduced_costs(found.duals)[:, first]
    return found.status, found.objective, slopes, found.bases, violations, shared


def _lagrangian_cuts(program: Program, first: Mask, duals: Floats) -> tuple[Floats, Floats]:
    """A constant and slopes for each row of `duals`. It is −∞ if a column would gain without end."""
    prices = program.cost - duals @ program.matrix
    noise = ROUNDING * (abs(program.cost) + abs(duals) @ abs(program.matrix))
    kept = np.where((abs(prices) > noise) & ~first, prices, 0.0)
    constants = np.full(len(duals), program.offset)
    for each, lower, upper in (
        (duals, program.row_lower, program.row_upper),
        (kept, program.lower, program.upper),
    ):
        constants += (each * np.where(each > 0, lower, np.where(each < 0, upper, 0.0))).sum(axis=1)
    return constants, prices[:, first]


def _violation(program: Program, first: Mask) -> tuple[float, Floats]:
    """The least total by which the rows must be broken, and its slope in the design."""
    least = solve_program(elastic(program), feasibility=STRICT)
    if least.status != Status.OPTIMAL:  # bounds cross, which no design can mend
        return 1.0, np.zeros(first.sum())
    return least.objective, -(least.duals @ program.matrix)[first]
