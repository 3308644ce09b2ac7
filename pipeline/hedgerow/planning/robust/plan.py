"""`robust`: one design and one operation that withstand every vertex of a budget set."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design, first_stage_series, no_design
from hedgerow.errors import SolveError, listing, require_number, warn
from hedgerow.evaluation.outcomes import NO_SHORTFALL, evaluate
from hedgerow.model.names import as_list, family
from hedgerow.model.problem import PARTS, Problem
from hedgerow.planning.robust.bertsimas_sim import Counterpart
from hedgerow.planning.robust.budgets import Budget, Budgets, BudgetSet
from hedgerow.planning.robust.protection import BOTH, Pool, Protect, Protection
from hedgerow.planning.robust.worst import worst_cases
from hedgerow.solving import clock
from hedgerow.solving.batch import problem_units
from hedgerow.solving.checkpoints import solve_once
from hedgerow.solving.execution import current
from hedgerow.solving.program import Program, Solution
from hedgerow.solving.tolerances import FEASIBILITY, MIP_GAP


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RobustDesign(Design):
    """A robust plan. `objective` is never better than its worst case within the cost budget.

    `solution` holds every variable. `nominal_objective` and `outputs` are the plan's at the nominal values,
    and `shortfall` is the sum of its shortfall variables. `worst` lists the parameters that are at their
    worst, for the objective and each guarded row. `guards` has a line for each of those: its value at nominal
    and at worst (for a row, by how much it is broken), and Bertsimas and Sim's bound on the chance that it
    does worse than planned. `unguarded` names the rows and bounds that hold uncertain data and stayed
    nominal.
    """

    solution: pd.Series
    nominal_objective: float
    outputs: pd.Series
    shortfall: float
    worst: pd.DataFrame
    guards: pd.DataFrame
    unguarded: tuple[str, ...]
    protection: Protection


class Unsolved(NamedTuple):
    """Why a pair of budgets gave no plan."""

    status: str
    reason: str


def robust(
    problem: Problem,
    cost_budget: Budget = 0,
    constraint_budget: Budget = 0,
    protect: Protect = None,
    *,
    parameters: Iterable[str] | None = None,
    pool: Pool = None,
    gap: float = MIP_GAP,
    time_limit: float | None = None,
) -> RobustDesign:
    """The best plan that holds with up to a budget's worth of parameters at either end of their ranges.

    After Bertsimas and Sim (2004), "The price of robustness", and Moret, Babonneau, Bierlaire and Maréchal
    (2020), "Decision support for strategic energy planning".

    `cost_budget` guards the objective and `constraint_budget` each row. Each is a number, "full", or a
    mapping from group to either. Only `parameters` (by default, all) leave their nominal values.

    `protect` names the constraints, and the variables' bounds, to guard: by default every inequality and
    bound. As a mapping it gives each a side: {"balance": ">="} lets the left side of an equality exceed the
    right. "*" is every inequality and bound, and each equality on the side that is proved safe; an uncertain
    equality with no such side is refused. `pool` maps names to lists of rows that are guarded only as a sum;
    a `?` index makes a pool for each value.
    """
    started = clock.now()
    planner = Planner.of(problem, protect, pool=pool, parameters=parameters, gap=gap, time_limit=time_limit)
    design = planner.plan(cost_budget, constraint_budget, clock.now() - started)
    if isinstance(design, Unsolved):
        raise SolveError(design.reason)
    if design.unguarded:
        current().log(unguarded_note(design.unguarded))
    for caveat in caveats(problem, design):
        warn(f"The robust plan {caveat}")
    return design


@dataclass(frozen=True, eq=False)
class Planner:
    """All that `robust` takes but the budgets."""

    problem: Problem
    protection: Protection
    parameters: list[str] | None
    gap: float
    time_limit: float | None

    @classmethod
    def of(
        cls,
        problem: Problem,
        protect: Protect = None,
        *,
        pool: Pool = None,
        parameters: Iterable[str] | None = None,
        gap: float = MIP_GAP,
        time_limit: float | None = None,
    ) -> Planner:
        problem.require_formulas("A robust plan")
        require_number("gap", gap)
        if time_limit is not None:
            require_number("time_limit", time_limit)
        names = None if parameters is None else as_list(parameters)
        return cls(problem, Protection.of(problem, protect, pool), names, gap, time_limit)

    def budget_sets(self, cost_budget: Budget, constraint_budget: Budget) -> tuple[BudgetSet, BudgetSet]:
        return (
            BudgetSet.of(self.problem, cost_budget, self.parameters, "cost_budget"),
            BudgetSet.of(self.problem, constraint_budget, self.parameters, "constraint_budget"),
        )

    def plan(
        self, cost_budget: Budget, constraint_budget: Budget, spent: float = 0.0
    ) -> RobustDesign | Unsolved:
        """The time limit counts the building of the counterpart, and the seconds already `spent`."""
        deadline = clock.after(self.time_limit) - spent
        costs, rows = self.budget_sets(cost_budget, constraint_budget)
        try:
            with clock.until(deadline):
                counterpart = Counterpart(self.problem, costs, rows, self.protection)
        except clock.OutOfTime:
            return Unsolved("limit", "The robust problem reached its time limit while it was being built.")
        program = counterpart.program()
        solved = solve_once(program, self.gap, clock.left(deadline))
        if not len(solved.values):
            return Unsolved(solved.status, _reason(counterpart, program, solved.status))
        return self._design(counterpart, solved, Budgets(cost_budget, constraint_budget).settings)

    def _design(self, counterpart: Counterpart, solved: Solution, settings: dict[str, str]) -> RobustDesign:
        problem = self.problem
        solution = pd.Series(solved.values[: len(problem.columns)] + 0.0, list(problem.columns), name="value")
        guards, worst = worst_cases(counterpart, solution.to_numpy())
        guards.loc[0, ["nominal", "worst"]] *= problem.sign
        return RobustDesign(
            values=first_stage_series(problem, solution.to_numpy()[problem.first_stage]),
            objective=problem.sign * solved.objective,
            bound=problem.sign * solved.bound,
            status=solved.status,
            method="robust",
            settings=settings,
            solution=solution,
            nominal_objective=float(guards.at[0, "nominal"]),
            outputs=_outputs(problem, solution.to_numpy()),
            shortfall=float(solution[problem.shortfall].sum()),
            worst=worst,
            guards=guards,
            unguarded=tuple(counterpart.unguarded),
            protection=self.protection,
        )


def caveats(problem: Problem, design: RobustDesign) -> list[str]:
    """What the user should know of this plan, each as the end of a sentence about it."""
    found = []
    if design.status != "optimal":
        found.append(f"is not proven best: the solve stopped at its limit, with a gap of {design.gap:.2%}.")
    if leaning := shortfalls(problem, design):
        found.append(
            f"leans on shortfall: {design.shortfall:,.4g} in all, in {listing(leaning, 3)}. "
            "Its guards are met by paying the penalty. Lower the constraint budget, or guard fewer rows."
        )
    sides = design.protection.rows
    if exceeded := [row for row in design.protection.named if problem.equality[row] and sides[row] != BOTH]:
        # The user vouches for these sides. The nominal scenario is in every budget set, so it tests them.
        total = evaluate(problem, design, pd.DataFrame(index=[0])).at[0, "total"]
        if (
            not problem.sign * (total - design.objective)
            <= 100 * MIP_GAP * abs(design.objective) + FEASIBILITY
        ):
            outcome = "has no solved operation" if np.isnan(total) else f"comes to {total:,.6g}"
            names = listing(dict.fromkeys(family(problem.rows[row]) for row in sorted(exceeded)))
            found.append(
                f"promises {design.objective:,.6g}, yet in the model as written it {outcome} at the nominal "
                f"values. A surplus in {names} is not harmless: take that side out of `protect`."
            )
    return found


def shortfalls(problem: Problem, design: RobustDesign) -> list[str]:
    """The shortfall variables that the plan uses, largest first."""
    used = problem.shortfall & (design.solution > NO_SHORTFALL * problem_units(problem).columns)
    return list(design.solution[used].sort_values(ascending=False, kind="stable").index)


def unguarded_note(names: Iterable[str]) -> str:
    counts = Counter(map(family, names))
    families = (f"{name} ({count})" if count > 1 else name for name, count in counts.items())
    return f"These hold uncertain data and are not guarded, so they stay nominal: {listing(families)}."


def _outputs(problem: Problem, solution: Floats) -> pd.Series:
    measures = problem.measures
    terms = measures.entries.nominal * np.append(solution, 1.0)[measures.columns]
    return pd.Series(np.bincount(measures.rows, terms)[len(PARTS) :], list(problem.outputs), name="value")


def _reason(counterpart: Counterpart, program: Program, status: str) -> str:
    reason = str(no_design("The robust problem", status, program, counterpart.row_names()))
    guarded = status == "infeasible" and len(counterpart.guards) > 1
    return f"{reason} Lower the constraint budget, or guard fewer rows." if guarded else reason
