"""What planning on scenarios is worth, and what knowing the scenario would be.

Birge and Louveaux (2011), Introduction to Stochastic Programming, chapter 4.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.errors import SolveError, warn
from hedgerow.evaluation.outcomes import evaluate
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.saa import saa, weighted_set
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving.each import solve_each


@dataclass(frozen=True)
class StochasticValue:
    """Objectives are in the model's own sign; `vss` and `evpi` are gains, so never below 0.

    `ev` is the optimum at the mean scenario, `eev` the mean of that design over the scenarios, `saa` the best
    mean of any design, and `ws` (wait and see) the mean when each scenario gets a design of its own.
    `ev_design` is None if the mean scenario has no solution. In it, a series has its most central label.
    """

    ev: float
    eev: float
    saa: float
    ws: float
    vss: float
    evpi: float
    ev_design: Design | None

    def figures(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("ev", "eev", "saa", "ws", "vss", "evpi")}

    def __repr__(self) -> str:
        return ", ".join(f"{name.upper()} {figure:,.8g}" for name, figure in self.figures().items())


def stochastic_value(
    problem: Problem,
    scenarios: pd.DataFrame | None = None,
    weights: Iterable[float] | None = None,
    *,
    design: Design | None = None,
    jobs: int = 1,
) -> StochasticValue:
    """EV, EEV, wait-and-see, VSS and EVPI. `design` is `saa`'s answer on these scenarios, if known."""
    scenario_set, probabilities = weighted_set(problem, scenarios, weights)
    best = (
        design or saa(problem, scenarios, None if scenarios is None else probabilities, jobs=jobs)
    ).objective
    table = scenario_table(problem, scenario_set.values)[probabilities > 0]
    mean = scenario_table(problem, scenario_set.mean(probabilities)[None])
    probabilities = probabilities[probabilities > 0]
    ev_design, ev, eev = None, math.nan, math.nan
    try:
        ev_design = saa(problem, mean.set_axis(["mean"]), gap=1e-6)
    except SolveError as error:
        warn(f"EV, EEV and VSS are not defined, as the mean scenario has no solution. {error}")
    else:
        outcomes = evaluate(problem, ev_design, table, jobs)
        ev, eev = (
            ev_design.objective,
            _mean(problem, outcomes["status"], outcomes["total"], probabilities, "EEV"),
        )
    solved = solve_each(problem, table, jobs)
    ws = _mean(problem, solved["status"], solved["objective"], probabilities, "wait-and-see")
    vss, evpi = (max(problem.sign * gain, 0.0) for gain in (eev - best, best - ws))
    return StochasticValue(ev, eev, best, ws, vss, evpi, ev_design)


def _mean(problem: Problem, status: pd.Series, objective: pd.Series, weights: Floats, what: str) -> float:
    """An infeasible scenario is infinitely bad, and an unbounded one infinitely good."""
    if not (failed := status[status != "optimal"]).empty:
        warn(f"The {what} is not finite: {len(failed):,} of {len(status):,} scenarios are {failed.iloc[0]}.")
        return problem.sign * {"infeasible": math.inf, "unbounded": -math.inf}.get(failed.iloc[0], math.nan)
    return float((weights * objective.to_numpy()).sum())
