"""`adjustable`: the design whose worst cost over a budget set is least, when the operation may adapt."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.arrays import Floats
from hedgerow.design import Design, first_stage_series, no_design
from hedgerow.errors import SolveError, require_count, require_number, warn
from hedgerow.model.problem import Problem
from hedgerow.planning.adjustable.adversary import NONE, SET, VERTICES, Adversary, Worst
from hedgerow.planning.robust.budgets import Budget, BudgetSet, budget_label
from hedgerow.planning.stochastic.stacking import stack
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving import clock
from hedgerow.solving.batch import Batch, problem_units
from hedgerow.solving.epigraph import with_highest_cost
from hedgerow.solving.execution import current
from hedgerow.solving.lazy import solve_lazily
from hedgerow.solving.pieces import Pieces
from hedgerow.solving.program import Solution
from hedgerow.solving.tolerances import PRECISION

_PROOFS = {
    SET: "The worst case is proven over the whole set",
    VERTICES: "The worst case is proven over the set's vertices only",
    NONE: "The worst case comes from a search and is not proven",
}


@dataclass(frozen=True, eq=False, repr=False)
class AdjustableDesign(Design):
    """`objective` is the design's cost in `worst`, the worst scenario found. `bound` is always proven.

    `proof` says over what no scenario is worse: "set", "vertices" or "none", and `caveat` says so in words.
    With "none", a `status` that would be "optimal" is "unproven". `scenarios` are those that shaped the
    design, and `history` has a row a round.
    """

    proof: str
    caveat: str
    worst: pd.Series
    scenarios: pd.DataFrame
    history: pd.DataFrame

    def _headline(self) -> str:
        return f"{super()._headline()}. {self.caveat}"


def adjustable(
    problem: Problem,
    budget: Budget = 0,
    *,
    parameters: Iterable[str] | None = None,
    most_vertices: int = 2000,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> AdjustableDesign:
    """The design with the best worst case, when the operation adapts to the scenario.

    Zeng and Zhao (2013), "Solving two-stage robust optimization problems using a column-and-constraint
    generation method".

    At most `budget` of the `parameters` (default: all) are at an end of their range at once. Each round plans
    for the scenarios so far, each with its own operation, and then adds the worst scenario for that design.

    With a continuous operation whose costs and coefficients are certain, the result is exact for a set of any
    size. Otherwise it is exact over the set's vertices, if they are at most `most_vertices`, and beyond that
    it rests on a search. After `time_limit` seconds the best design of a finished round is returned.
    """
    problem.require_formulas("An adjustable robust plan")
    budgets = BudgetSet.of(problem, budget, parameters)
    require_count("most_vertices", most_vertices, 0)
    limits.require_within(most_vertices, limits.LISTED_SCENARIOS, "most_vertices", "Give fewer.")
    require_count("seed", seed, 0)
    require_number("gap", gap, 0, 1)
    require_number("time_limit", time_limit or 0)
    deadline = clock.after(time_limit)
    design = _generate(Adversary(problem, budgets, most_vertices, deadline, seed, jobs), gap)
    if design.status == "limit":
        warn(f"The adjustable plan for budget {budget_label(budget)} stopped at a gap of {design.gap:.2%}.")
    if design.proof == NONE:
        warn(f"The adjustable plan for budget {budget_label(budget)}: {design.caveat}")
    return replace(design, settings={"budget": budget_label(budget)})


def _generate(adversary: Adversary, gap: float) -> AdjustableDesign:
    problem, pieces, integer = adversary.problem, Pieces.of(adversary.problem), set[int]()
    scenarios, bound, closed, rounds = problem.nominal[None], -math.inf, False, []
    best: tuple[Floats, Worst] | None = None
    for number in itertools.count(1):
        solved = _master(problem, scenarios, pieces, integer, gap / 4, adversary.seconds_left())
        bound = max(bound, solved.bound)
        if not len(solved.values):
            break
        design = solved.values[: problem.first_stage.sum()]
        enough = _within(bound, gap, problem_units(problem).cost)
        try:
            with clock.until(adversary.deadline):
                worst = adversary.worst(design, enough, scenarios)
        except clock.OutOfTime:
            break
        rounds.append((number, problem.sign * bound, problem.sign * worst.cost))
        current().log(f"round {number:3}  bound {rounds[-1][1]:14,.8g}  worst {rounds[-1][2]:14,.8g}")
        if worst.cost < math.inf and (best is None or _supersedes(worst, best[1], enough)):
            best = design, worst
        trusted = best is not None and (best[1] is worst or best[1].proof != NONE)
        closed = best is not None and trusted and best[1].cost <= enough
        if closed or adversary.seconds_left() <= 0 or (scenarios == worst.scenario).all(axis=1).any():
            break
        scenarios = np.vstack([scenarios, worst.scenario])
    if best is None or best[1].cost == -math.inf:
        mend = (
            "Allow more time"
            if adversary.seconds_left() <= 0
            else "Look for very large or small coefficients"
        )
        raise SolveError(f"No design was found that has an operation in its worst scenario. {mend}.")
    history = pd.DataFrame(rounds, columns=["round", "bound", "worst"]).set_index("round")
    return _result(problem, *best, bound, closed, scenarios, history)


def _supersedes(new: Worst, old: Worst, enough: float) -> bool:
    """A cost that is not proven may be too low, so only proven costs are compared."""
    return old.proof == NONE or new.cost <= enough or (new.proof != NONE and new.cost < old.cost)


def _within(bound: float, gap: float, unit: float) -> float:
    """The highest cost that `bound` shows to be within the gap."""
    room = max(gap * abs(bound) / (1 + gap), PRECISION * max(abs(bound), unit))
    return bound + room if bound > -math.inf else bound


def _master(
    problem: Problem, scenarios: Floats, pieces: Pieces, integer: set[int], gap: float, seconds: float
) -> Solution:
    """min η  s.t.  η ≥ the cost in each scenario. The design comes first among the values."""
    batch = Batch.of(problem, scenarios)
    stacked = stack([batch.program(k) for k in range(len(batch))], problem.first_stage)
    program = with_highest_cost(stacked.program, stacked.costs, stacked.offsets)
    design = np.arange(len(program.cost)) < problem.first_stage.sum()
    lazy = pieces.in_copies(stacked.columns, len(design))
    solved = solve_lazily(program, design, lazy, integer, gap=gap, time_limit=seconds)
    if solved.status not in ("optimal", "limit"):
        rows = [problem.rows[row] for row in stacked.origins[:, 1]]
        raise no_design("The adjustable problem", solved.status, stacked.program, rows)
    return solved


def _result(
    problem: Problem,
    design: Floats,
    worst: Worst,
    bound: float,
    closed: bool,
    scenarios: Floats,
    history: pd.DataFrame,
) -> AdjustableDesign:
    if worst.proof == NONE and not worst.doubt:
        worst = replace(worst, doubt="the rounds stopped early")
    return AdjustableDesign(
        values=first_stage_series(problem, design),
        objective=problem.sign * worst.cost,
        bound=problem.sign * min(bound, worst.cost),
        status="limit" if not closed else "unproven" if worst.proof == NONE else "optimal",
        method="adjustable",
        proof=worst.proof,
        caveat=_PROOFS[worst.proof] + f", as {worst.doubt}" * bool(worst.doubt) + ".",
        worst=pd.Series(worst.scenario, pd.Index(problem.parameter_names, name="parameter"), name="value"),
        scenarios=scenario_table(problem, scenarios),
        history=history,
    )
