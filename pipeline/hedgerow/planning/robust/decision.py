"""`decide`: first feasibility, then optimality."""

from __future__ import annotations

import html
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import (
    SolveError,
    listing,
    require_choice,
    require_count,
    require_number,
    warn,
)
from hedgerow.evaluation.comparison import best_first
from hedgerow.model.problem import Problem
from hedgerow.planning.robust.budgets import FULL, Budget, Budgets, budget_label
from hedgerow.planning.robust.plan import Planner, RobustDesign, Unsolved, caveats
from hedgerow.planning.robust.protection import Pool, Protect
from hedgerow.planning.robust.representatives import medoids
from hedgerow.planning.robust.simulation import FIGURES, simulate
from hedgerow.planning.robust.sweeps import (
    NOMINAL,
    Attempt,
    cost_ladder,
    from_zero,
    solved,
    sweep,
    sweep_table,
)
from hedgerow.sampling.scenarios import scenario_weights
from hedgerow.solving.execution import current
from hedgerow.solving.tolerances import MIP_GAP

CRITERIA = {"cvar": "mean objective over the worst 5% of the scenarios", "mean": "mean objective"}
_SHOWN = [
    "design",
    "price_of_robustness",
    "violation_free",
    "violation_frozen",
    "mean",
    "std",
    "cvar",
    "accepted",
]


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """`design` is the recommended plan, `name` its name in `table`, and `reason` why it was chosen.

    `table` has a row for each pair of budgets that was tried, in order, and `designs` holds their plans.
    """

    design: RobustDesign
    name: str
    reason: str
    table: pd.DataFrame
    designs: dict[str, RobustDesign]

    def _simulated(self) -> pd.DataFrame:
        return self.table.loc[self.table["simulated"], _SHOWN]

    def __repr__(self) -> str:
        return f"{self.reason}\n{self._simulated().to_string(index=False, float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.reason)}</p>{self._simulated().to_html(index=False)}"


def decide(
    problem: Problem,
    scenarios: pd.DataFrame,
    tolerance: float = 0.02,
    *,
    weights: Iterable[float] | None = None,
    constraint_budgets: Sequence[Budget] = (0.5, 1, 2, 3, FULL),
    cost_budgets: Sequence[Budget] | None = None,
    representatives: int = 4,
    criterion: str = "cvar",
    protect: Protect = None,
    pool: Pool = None,
    parameters: Iterable[str] | None = None,
    gap: float = MIP_GAP,
    time_limit: float | None = None,
    jobs: int = 1,
) -> Decision:
    """Recommend a robust plan that falls short in at most the share `tolerance` of the `scenarios`.

    Section 4 of Moret, Babonneau, Bierlaire and Maréchal (2020), "Decision support for strategic energy
    planning". The constraint budget rises from 0 through `constraint_budgets` until the plan is within the
    tolerance. Then `cost_budgets` are swept (by default, from 1 to every parameter in the objective), and
    `representatives` of the designs are simulated. Each that fails is planned again, under ever higher
    constraint budgets. Of the plans within the tolerance, the best by `criterion` ("cvar" or "mean") is
    recommended.
    """
    require_number("tolerance", tolerance, 0, 1)
    require_count("representatives", representatives)
    require_choice("criterion", criterion, list(CRITERIA))
    planner = Planner.of(problem, protect, pool=pool, parameters=parameters, gap=gap, time_limit=time_limit)
    rungs = from_zero("constraint_budgets", constraint_budgets)
    costs = cost_ladder(planner, cost_budgets)
    for pair in (*((cost, 0) for cost in costs), *((0, rung) for rung in rungs)):
        planner.budget_sets(*pair)

    search = _Search(planner, scenarios, scenario_weights(scenarios, weights), tolerance, jobs)
    start, feasible = search.feasibility(rungs)
    if feasible and not problem.shortfall.any():
        start += search.improving(rungs[start:], criterion)
    failing = search.failing(
        search.optimality([Budgets(cost, rungs[start]) for cost in costs], representatives)
    )
    for rung in rungs[start + 1 :] if feasible else ():
        failing = search.failing(search.plan([Budgets(pair.cost, rung) for pair in failing], "repair"))
    return _recommend(search, criterion)


@dataclass
class _Search:
    """The plans tried so far, each with the phase that first tried it, and the figures of those simulated."""

    planner: Planner
    scenarios: pd.DataFrame
    weights: Floats
    tolerance: float
    jobs: int
    attempts: dict[str, Attempt] = field(default_factory=dict)
    phases: dict[str, str] = field(default_factory=dict)
    figures: dict[str, dict[str, float]] = field(default_factory=dict)
    stands_for: dict[str, str] = field(default_factory=dict)

    def feasibility(self, rungs: list[Budget]) -> tuple[int, bool]:
        """The first rung whose plan is within the tolerance, and True; else the nearest, and False."""
        shares = {}
        for number, rung in enumerate(rungs):
            for name in self.plan([Budgets(0, rung)], "feasibility"):
                if not self.failing([name]):
                    return number, True
                shares[number] = self.figures[name]["violation_free"]
            if isinstance(nominal := self.attempts[NOMINAL.name].result, Unsolved):
                raise SolveError(nominal.reason)
        return min(shares, key=shares.__getitem__), False

    def improving(self, rungs: list[Budget], criterion: str) -> int:
        """How many rungs past the first each do better than the last.

        In a model that names no shortfall, unmet demand shows only as cost, and the tolerance is met at once.
        """
        pairs = [Budgets(0, rung) for rung in rungs]
        for climbed, (lower, higher) in enumerate(pairwise(pairs)):
            if not self.plan([higher], "feasibility") or self.failing([higher.name]):
                return climbed
            before, after = (self.figures[pair.name][criterion] for pair in (lower, higher))
            if self.planner.problem.sign * (before - after) <= MIP_GAP * abs(before):
                return climbed
        return len(pairs) - 1

    def optimality(self, pairs: list[Budgets], count: int) -> list[str]:
        """Sweep the pairs, and name the representatives."""
        self.stands_for = medoids(self.planner.problem, self.plan(pairs, "optimality"), count)
        return list(dict.fromkeys(self.stands_for.values()))

    def plan(self, pairs: list[Budgets], phase: str) -> dict[str, RobustDesign]:
        new = sweep(self.planner, [pair for pair in pairs if pair.name not in self.attempts], jobs=self.jobs)
        self.attempts |= new
        self.phases |= dict.fromkeys(new, phase)
        return solved({pair.name: self.attempts[pair.name] for pair in pairs})

    def failing(self, names: Collection[str]) -> list[Budgets]:
        """Simulate these plans, and give the budgets of those past the tolerance."""
        designs = solved({name: self.attempts[name] for name in names if name not in self.figures})
        self.figures |= simulate(self.planner.problem, designs, self.scenarios, self.weights, self.jobs)
        shares = {name: self.figures[name]["violation_free"] for name in names}
        for name in designs:
            current().log(f"{name} falls short in {shares[name]:.1%} of the scenarios")
        return [self.attempts[name].budgets for name in names if shares[name] > self.tolerance]

    def table(self) -> pd.DataFrame:
        table = sweep_table(self.attempts, self.planner.problem.sign)
        names = table["design"]
        table.insert(1, "phase", names.map(self.phases))
        table["representative"] = [self.stands_for.get(name, "") for name in names]
        table["simulated"] = names.isin(list(self.figures))
        table = table.join(pd.DataFrame.from_dict(self.figures, orient="index")[list(FIGURES)], on="design")
        return table.assign(accepted=table["violation_free"] <= self.tolerance)


def _recommend(search: _Search, criterion: str) -> Decision:
    problem, table = search.planner.problem, search.table()
    simulated = table[table["simulated"]].set_index("design")
    scores = {"short": simulated["violation_free"], "failed_share": simulated["failed_share"]}
    ranking = pd.DataFrame(scores).assign(regret=problem.sign * simulated[criterion])
    name = best_first(ranking, search.tolerance)[0]
    refused = table[table["status"] == "error"]
    for note, names in refused.groupby("note", sort=False)["design"]:
        warn(f"Left out of the decision: {listing(names, 3)}. {note}")
    designs = solved(search.attempts)
    reason = _reason(simulated, name, search.attempts[name].budgets, search.tolerance, criterion)
    if not simulated.at[name, "accepted"]:
        warn(f"{reason} Guard more rows or parameters, or raise the tolerance.")
    for caveat in caveats(problem, designs[name]):
        warn(f"The recommended plan {caveat}")
    return Decision(designs[name], name, reason, table.assign(recommended=table["design"] == name), designs)


def _reason(simulated: pd.DataFrame, name: str, budgets: Budgets, tolerance: float, criterion: str) -> str:
    plan, nominal, accepted = simulated.loc[name], simulated.loc[NOMINAL.name], simulated["accepted"].sum()
    chosen = (
        f"cost budget {budget_label(budgets.cost)} and constraint budget {budget_label(budgets.constraint)}"
    )
    limit = f"in at most {100 * tolerance:g}% of the scenarios"
    tried = f"{len(simulated)} simulated plan{'s' * (len(simulated) > 1)}"
    why = (
        f"{accepted} of {tried} fell short {limit}. Among those, the plan with "
        f"{chosen} has the best {CRITERIA[criterion]}: {plan[criterion]:,.6g}."
        if accepted
        else f"No plan fell short {limit}. The plan with {chosen} comes nearest."
    )
    if name == NOMINAL.name:
        return f"{why} It is the deterministic plan, and falls short in {plan['violation_free']:.1%}."
    return (
        f"{why} It falls short in {plan['violation_free']:.1%}, against {nominal['violation_free']:.1%} "
        f"for the deterministic plan, and its price of robustness is {plan['price_of_robustness']:,.4g}."
    )
