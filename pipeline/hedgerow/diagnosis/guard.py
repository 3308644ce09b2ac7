"""Compares the compiled problem with the user's own model, solved by its own framework."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.diagnosis.magnitudes import scaling_faults
from hedgerow.errors import InputError, SolveError, listing, warn
from hedgerow.evaluation.outcomes import evaluate
from hedgerow.reading.source import Answer, Effort, Source
from hedgerow.sampling.samplers import sample
from hedgerow.sampling.scenarios import scenario_array, scenario_table
from hedgerow.solving.checkpoints import code_of, keep, key_of, recall
from hedgerow.solving.execution import running
from hedgerow.solving.program import Status
from hedgerow.solving.tolerances import FEASIBILITY, MIP_GAP, PRECISION

_UNSETTLED = (Status.LIMIT, Status.ERROR)


def guard(source: Source, design: Design, count: int = 3, seed: int = 0, seconds: float = 10.0) -> int:
    """Operate `design` in `count` random scenarios both ways, and return how many agreed.

    A difference in status or cost is an InputError that names the scenario. No solve takes more than
    `seconds`, and no further scenario is begun after that long. If no scenario has a feasible operation,
    the nominal one is added, so that one cost is compared.
    """
    problem, deadline = source.problem, time.monotonic() + seconds
    drawn = scenario_array(problem, sample(problem, count, seed=seed, stream="guard"))
    scenarios = np.vstack([drawn, problem.nominal])
    key = key_of(
        code_of("diagnosis", "reading"),
        source.stamp,
        problem.digest,
        scenarios,
        design.values.to_numpy(),
    )
    if source.stamp and (kept := recall(key)):
        return int(kept["agreed"])
    costs = np.abs(problem.cost.nominal[problem.cost.nominal != 0])
    typical, largest = (float(np.median(costs)), float(costs.max())) if len(costs) else (1.0, 1.0)
    effort = Effort(seconds, MIP_GAP, PRECISION, scale=max(1.0, 1 / typical))
    agreed: list[str] = []
    for number, scenario in enumerate(scenarios):
        if (agreed and time.monotonic() > deadline) or (number == count and Status.OPTIMAL in agreed):
            break
        try:
            answers = _both(source, design, scenario, effort)
        except SolveError as fault:
            warn(f"Hedgerow's results could not be checked against the model itself: {fault}")
            break
        if answers is None:
            break
        theirs, ours, size = answers
        # Each solve may stop at its gap, and a row that is off by the tolerance moves the cost at its price.
        if _agree(theirs, ours, 10 * MIP_GAP * size + FEASIBILITY * typical + PRECISION * largest):
            agreed.append(ours.status)
            continue
        place = "the nominal scenario" if number == count else f"random scenario {len(agreed) + 1}"
        values = listing(problem.described(scenario, range(len(scenario))))
        _report(source, f"In {place} ({values}), {_difference(theirs, ours)}")
        break
    if source.stamp and len(agreed) >= count and Status.OPTIMAL in agreed:
        keep(key, {"agreed": np.array(len(agreed))})
    return len(agreed)


def _both(
    source: Source, design: Design, scenario: Floats, effort: Effort
) -> tuple[Answer, Answer, float] | None:
    """The framework's answer, Hedgerow's, and the size of the cost's parts, which may cancel."""
    pairs = zip(source.problem.parameters, scenario.tolist(), strict=True)
    values: dict[str, Any] = {parameter.name: parameter.plain(value) for parameter, value in pairs}
    sizes = dict(zip(source.problem.first_stage_names, design.values.tolist(), strict=True))
    if (theirs := source.solve(values, sizes, effort)) is None:
        return None
    _require_settled(theirs.status, effort)
    with running(time_limit=effort.time_limit):
        outcome = evaluate(source.problem, design, scenario_table(source.problem, scenario[None])).iloc[0]
    ours = Answer(outcome["status"], outcome["total"])
    _require_settled(ours.status, effort)
    if ours.status == Status.OPTIMAL and theirs.status == Status.INFEASIBLE:
        # A design meets its own rows only to within the tolerance of the solve that made it.
        theirs = source.solve(values, sizes, replace(effort, feasibility=100 * FEASIBILITY)) or theirs
        _require_settled(theirs.status, effort)
    return theirs, ours, sum(abs(outcome[part]) for part in ("first_stage", "recourse", "penalty"))


def _require_settled(status: str, effort: Effort) -> None:
    if status in _UNSETTLED:
        raise SolveError(
            f"a solve took over {effort.time_limit:g} s." if status == Status.LIMIT else "a solve failed."
        )


def _agree(theirs: Answer, ours: Answer, tolerance: float) -> bool:
    """Solvers do not always tell an infeasible model from an unbounded one."""
    if Status.OPTIMAL not in (theirs.status, ours.status):
        return True
    return theirs.status == ours.status and abs(theirs.objective - ours.objective) <= tolerance


def _difference(theirs: Answer, ours: Answer) -> str:
    own, compiled = (
        f"has the objective {each.objective:,.9g}" if each.status == Status.OPTIMAL else f"is {each.status}"
        for each in (theirs, ours)
    )
    return f"the design {own} in the model itself, but {compiled} in Hedgerow's copy of it."


def _report(source: Source, difference: str) -> None:
    """An error, unless something else than the reading of the model can explain the difference."""
    if not source.repeats():
        warn("The model differs each time it is built, so Hedgerow cannot check its results. Seed its draws.")
    elif scaling_faults(source.problem):
        warn(f"{difference} The model is badly scaled, so either solve may be the wrong one. Rescale it.")
    else:
        raise InputError(
            f"the model: {difference} Look for a number that is computed from an uncertain parameter as the "
            "model is built (with value(), in another Param, or in a big-M), and write it as an expression."
        )
