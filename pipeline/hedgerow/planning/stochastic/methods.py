"""Minimises risks over one set of scenarios, by the extensive form, Benders decomposition or NGBD."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design, first_stage_series
from hedgerow.errors import InputError, listing, require_choice, require_number, warn
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.ngbd.discrete import continuous_choices
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.planning.stochastic.sweep import Task, Work, search_all
from hedgerow.solving import checkpoints, clock
from hedgerow.solving.chunks import worker_count

METHODS = ("auto", "extensive", "benders", "ngbd")
# The extensive form's time grows faster than its entries and rows, and much faster with integers. Benders'
# rounds grow with the first-stage variables, so each allows a continuous extensive form more of both.
_FEW_ENTRIES, _ENTRIES_A_VARIABLE, _MOST_ENTRIES = 30_000, 4_000, 300_000
_FEW_ROWS, _ROWS_A_VARIABLE = 10_000, 100
# NGBD gains on the extensive form from this many scenarios, and this many integers in all their operations.
_NGBD_SCENARIOS, _NGBD_INTEGERS = 5, 150
_FIELDS = ("design", "summary", "totals", "rounds")


@dataclass(frozen=True, eq=False, repr=False)
class StochasticDesign(Design):
    """A design planned on scenarios.

    `scenarios` has a row for each: the `probability` that the objective gives it, and the design's `total` in
    it. `history` has a row a round. `algorithm` is "extensive", "benders" or "ngbd".
    """

    algorithm: str
    scenarios: pd.DataFrame
    history: pd.DataFrame


@dataclass(frozen=True)
class Options:
    gap: float = 1e-4
    jobs: int = 1
    method: str = "auto"
    time_limit: float | None = None
    started: float = field(default_factory=lambda: clock.now())

    def __post_init__(self) -> None:
        require_number("gap", self.gap, 0, 1)
        worker_count(self.jobs)
        require_choice("method", self.method, METHODS)
        if self.time_limit is not None:
            require_number("time_limit", self.time_limit)


def minimise(
    name: str, tasks: Sequence[Task], options: Options, start: Floats | None = None
) -> list[StochasticDesign]:
    """A design for each task. Finished work is reused."""
    sets = {
        each: replace(each, problem=each.problem.over(each.values, options.jobs))
        for each in dict.fromkeys(task.scenario_set for task in tasks)
    }
    tasks = [task._replace(scenario_set=sets[task.scenario_set]) for task in tasks]
    scenario_set = tasks[0].scenario_set
    algorithm = _algorithm(scenario_set, [task.risk for task in tasks], options)
    start, patient = None if algorithm == "extensive" else start, options.method == "ngbd"
    parts = [
        part
        for each, risk, *_ in tasks
        for part in (each.problem.digest, risk.weights, risk.source, risk.scale, risk.slope)
    ]
    key = checkpoints.key_of(
        checkpoints.code_of("planning"), scenario_set.values, algorithm, patient, options.gap, start, *parts
    )
    if (found := checkpoints.recall(key)) is None:
        scenario_set.require_defined()
        work = Work(
            algorithm,
            options.gap,
            options.time_limit,
            options.jobs,
            start,
            patient,
            clock.now() - options.started,
        )
        searches = search_all(work, tasks)
        found = {f"{field}{k}": each[field] for k, each in enumerate(searches) for field in _FIELDS}
        if all(found[f"summary{k}"][2] for k in range(len(tasks))):
            checkpoints.keep(key, found)
    designs = [
        _design(name, algorithm, task, *(found[f"{field}{k}"] for field in _FIELDS))
        for k, task in enumerate(tasks)
    ]
    for design in designs:
        if design.status != "optimal":
            cause = "rounding" if options.time_limit is None else "its time limit"
            warn(f"{name.upper()} was stopped by {cause} at a gap of {design.gap:.3g}, not {options.gap:g}.")
    return designs


def require_method(problem: Problem, method: str, place: str = "method") -> None:
    integers = [problem.columns[column] for column in np.flatnonzero(problem.integer_recourse)]
    if integers and method == "benders":
        raise InputError(
            f"{place}: Benders' cuts are not valid with integer recourse ({listing(integers, 3)}). "
            "Use 'ngbd', 'extensive' or 'auto'."
        )
    if method == "ngbd" and len(loose := continuous_choices(problem)):
        raise InputError(
            f"{place}: NGBD cuts designs off one at a time, so it needs a first stage in finite steps, and "
            f"{listing((problem.columns[column] for column in loose), 3)} "
            f"{'is' if len(loose) == 1 else 'are'} continuous. Tie each to an integer, as in "
            "size == step * count, or use 'auto'."
        )


def _algorithm(scenario_set: ScenarioSet, risks: Sequence[Risk], options: Options) -> str:
    problem = scenario_set.problem
    require_method(problem, options.method)
    if options.method != "auto":
        return options.method
    entries = len(scenario_set) * len(problem.matrix.columns) + 3 * max(risk.source.size for risk in risks)
    width = 0 if problem.integer.any() else problem.first_stage.sum()
    short = len(scenario_set) * len(problem.rows) <= max(_FEW_ROWS, _ROWS_A_VARIABLE * width)
    most = min(_FEW_ENTRIES + short * _ENTRIES_A_VARIABLE * width, _MOST_ENTRIES)
    small = len(scenario_set) == 1 or entries <= most
    if integers := int(problem.integer_recourse.sum()):
        count = max(len(risk.scenarios) for risk in risks)
        large = count >= _NGBD_SCENARIOS and count * integers >= _NGBD_INTEGERS
        return "ngbd" if large and not len(continuous_choices(problem)) else "extensive"
    return "extensive" if small else "benders"


def _design(name: str, algorithm: str, task: Task, *results: Floats) -> StochasticDesign:
    (scenario_set, risk, settings, _), (values, (value, bound, optimal), totals, rounds) = task, results
    scenarios = {"probability": risk.worst(scenario_set.problem.sign * totals).probabilities, "total": totals}
    history = pd.DataFrame(rounds, columns=["bound", "value", "gap", "solves", "relaxed"])
    history.index = pd.RangeIndex(1, len(rounds) + 1, name="round")
    return StochasticDesign(
        first_stage_series(scenario_set.problem, values),
        float(value),
        float(bound),
        "optimal" if optimal else "limit",
        name,
        algorithm,
        pd.DataFrame(scenarios, index=scenario_set.labels),
        history.astype({"solves": int, "relaxed": bool}),
        settings=settings,
    )
