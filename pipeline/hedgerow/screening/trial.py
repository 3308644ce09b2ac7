"""Tries a few scenarios, to find ranges that leave the model without a solution."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from hedgerow.design import no_design
from hedgerow.errors import SolveError, listing, warn
from hedgerow.evaluation.outcomes import evaluate
from hedgerow.model.problem import Problem
from hedgerow.planning.deterministic import deterministic
from hedgerow.sampling.scenarios import scenario_array
from hedgerow.solving.batch import Batch
from hedgerow.solving.each import solve_each

# The chance of refusing a model that fails in no more than the allowed share of its scenarios.
_FALSE_ALARM = 1e-4
_MEND = "Narrow the ranges, take counts out of the uncertainty table, or add penalised slack variables."


def try_scenarios(
    problem: Problem,
    scenarios: pd.DataFrame,
    allowed: float,
    *,
    relax: bool = False,
    time_limit: float | None = None,
) -> None:
    """Warn if some of a random sample have no best design, and refuse if clearly more than `allowed` do.

    `time_limit` is that of the nominal solve.
    """
    statuses = _statuses(problem, scenarios, relax, time_limit)
    failed = np.flatnonzero(statuses.isin(["infeasible", "unbounded"]))
    if not len(failed):
        return
    values = scenario_array(problem, scenarios.iloc[failed[:1]])
    moved = np.flatnonzero(values[0] != problem.nominal)
    where = listing(problem.described(values[0], moved), 6)
    program = Batch.of(problem, values).program(0)
    cause = no_design(f"That with {where}", statuses.iloc[failed[0]], program, problem.rows)
    found = f"{len(failed)} of {len(scenarios)} trial scenarios have no best design. {cause} {_MEND}"
    if bdtrc(len(failed) - 1, len(scenarios), allowed) < _FALSE_ALARM:
        raise SolveError(f"{found} A share of {allowed:g} may fail.")
    warn(found)


def _statuses(problem: Problem, scenarios: pd.DataFrame, relax: bool, time_limit: float | None) -> pd.Series:
    """An integer design is sought only where the relaxation has one and the nominal design does not serve."""
    statuses = solve_each(problem, scenarios, relax=True)["status"].astype(str)
    if relax or not problem.integer.any():
        return statuses
    served = (
        evaluate(problem, deterministic(problem, time_limit=time_limit), scenarios)["status"] == "optimal"
    )
    if (doubtful := (statuses == "optimal") & ~served).any():
        statuses[doubtful] = solve_each(problem, scenarios[doubtful])["status"].astype(str)
    return statuses
