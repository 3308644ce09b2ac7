"""`saa`: the design with the best mean, or mean-CVaR, over a table of scenarios."""

from collections.abc import Iterable

import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.errors import InputError, require_number
from hedgerow.evaluation.given import design_values
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.methods import Options, StochasticDesign, minimise
from hedgerow.planning.stochastic.risk import mean_cvar
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.planning.stochastic.sweep import Task
from hedgerow.sampling.scenarios import listed_scenarios, scenario_array, scenario_weights


def saa(
    problem: Problem,
    scenarios: pd.DataFrame | None = None,
    weights: Iterable[float] | None = None,
    gap: float = 1e-4,
    jobs: int = 1,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.95,
    start: Design | pd.Series | None = None,
) -> StochasticDesign:
    """Sample average approximation. With no `scenarios`, plan on all that the problem's source lists.

    The objective is (1 − cvar_weight) · mean + cvar_weight · CVaR, where CVaR is the mean of the worst
    1 − cvar_level of the outcomes. `method` is "extensive", "benders", "auto" or "ngbd" for a discrete design
    with integer recourse. Past `time_limit` seconds the best design so far is returned, with status "limit"
    and its proven gap. A decomposition begins at `start`, such as the answer on other scenarios.

    Kleywegt, Shapiro and Homem-de-Mello (2002), The sample average approximation method.
    """
    options = Options(gap, jobs, method, time_limit)
    require_number("cvar_weight", cvar_weight, 0, 1)
    require_number("cvar_level", cvar_level, 0, 1)
    if cvar_level == 1:
        raise InputError("cvar_level: must be below 1. For the worst scenario, use dro with radius 1.")
    scenario_set, probabilities = weighted_set(problem, scenarios, weights)
    risk = mean_cvar(probabilities, cvar_weight, cvar_level)
    first = None if start is None else design_values(problem, start, "start")
    return minimise("saa", [Task(scenario_set, risk, {"cvar_weight": cvar_weight})], options, first)[0]


def weighted_set(
    problem: Problem, scenarios: pd.DataFrame | None, weights: Iterable[float] | None
) -> tuple[ScenarioSet, Floats]:
    if scenarios is None:
        if weights is not None:
            raise InputError("weights: they belong to a table of scenarios, and none is given.")
        scenarios, weights = listed_scenarios(problem)
    scenario_set = ScenarioSet(problem, scenario_array(problem, scenarios), scenarios.index)
    return scenario_set, scenario_weights(scenarios, weights)
