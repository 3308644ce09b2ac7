"""Times a few solves of each kind, on one core and in CPU time, which other work on the machine spares."""

import platform
import time
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hedgerow.design import Design
from hedgerow.errors import HedgerowWarning, InputError, SolveError
from hedgerow.evaluation.outcomes import evaluate
from hedgerow.planning.deterministic import deterministic
from hedgerow.planning.robust.plan import robust
from hedgerow.planning.stochastic.saa import saa
from hedgerow.solving.checkpoints import code_of, keep, key_of, recall
from hedgerow.solving.each import chunk_size, solve_each
from hedgerow.solving.execution import Execution, using
from hedgerow_stages.stages.shared.scenario_plans import planning
from hedgerow_stages.study.study import Study

Result = TypeVar("Result")
_ENOUGH = 0.1  # seconds, after which a timing needs no more scenarios
_FEWEST_PLANNED, _MOST_PLANNED = 3, 48
_TINY = 150  # entries of a model whose SAA is solved whole at any usual size


class Timing:
    """Each figure is measured when first asked for, and kept with the checkpoints for this machine."""

    def __init__(self, study: Study) -> None:
        self._study, self._problem = study, study.problem
        self._figures: dict[str, list[float]] = {}

    def seconds(self, unit: str) -> float:
        """For one of a unit of `Work`."""
        if unit in ("seconds", "fitting"):
            return 1.0
        if unit in ("planning", "planned"):
            return self._kept("planning")[unit == "planned"]
        return self._kept("designs" if unit == "relaxations" and not self._problem.integer.any() else unit)[0]

    @property
    def spread(self) -> float:
        """The standard deviation of the nominal design's total, as a share of its mean. It may be NaN."""
        return self._kept("operations")[1]

    def _kept(self, unit: str) -> list[float]:
        if unit not in self._figures:
            problem, settings = self._problem, self._study.settings
            stated = (
                problem.digest,
                problem.low,
                problem.high,
                settings.robust.protect,
                settings.robust.pool,
            )
            key = key_of("timing", unit, platform.node(), code_of("planning"), *stated)
            if (kept := recall(key)) is None:
                keep(key, kept := {"figures": np.array(getattr(self, f"_{unit}")(), float)})
            self._figures[unit] = kept["figures"].tolist()
        return self._figures[unit]

    def _timed(self, call: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
        """Here, afresh and in silence: what a solve has to say, the run will say."""
        run = self._study.settings.run
        alone = Execution(log=_ignore, warn=_ignore, time_limit=run.time_limit, solver=run.solver)
        with using(alone), warnings.catch_warnings():
            warnings.simplefilter("ignore", HedgerowWarning)
            started = time.process_time()
            return call(*arguments, **options), time.process_time() - started

    @cached_property
    def _nominal(self) -> tuple[Design, float]:
        return self._timed(deterministic, self._problem, time_limit=self._study.settings.nominal.time_limit)

    @property
    def _patience(self) -> float:
        """The time limit of a timed plan. One that reaches it is taken to need three times as long."""
        return 20 + 20 * self.seconds("cold")

    def _cold(self) -> list[float]:
        return [self._nominal[1]]

    def _designs(self, relax: bool = False) -> list[float]:
        return [self._in_a_batch(partial(solve_each, self._problem, relax=relax), 3, designing=True)[1]]

    def _relaxations(self) -> list[float]:
        return self._designs(relax=True)

    def _operations(self) -> list[float]:
        outcomes, seconds = self._in_a_batch(partial(evaluate, self._problem, self._nominal[0]), 12)
        return [seconds, outcomes["total"].std() / (abs(outcomes["total"].mean()) or np.nan)]

    def _in_a_batch(
        self, solve: Callable[..., pd.DataFrame], fewest: int, designing: bool = False
    ) -> tuple[pd.DataFrame, float]:
        """The seconds for a scenario of a whole chunk, in which only the first solve is cold."""
        chunk = chunk_size(self._problem, designing)
        scenarios = self._study.scenarios(max(chunk, fewest), "screening", "uniform")[0]
        first, count = self._timed(solve, scenarios[:1])[1], fewest
        while True:
            table, seconds = self._timed(solve, scenarios[:count])
            if len(table) >= chunk or len(table) < count:
                return table, seconds / len(table)
            if seconds >= max(_ENOUGH, 1.5 * first) or seconds > 20 * _ENOUGH:
                warm = max(seconds - first, seconds / 4) / (count - 1)
                return table, (seconds + warm * (chunk - count)) / chunk
            count = min(4 * count, chunk)

    def _robust(self) -> list[float]:
        options = self._study.settings.robust.model_dump(include={"protect", "pool", "gap"})
        patience, started = self._patience, time.process_time()
        try:
            stopped = (
                self._timed(robust, self._problem, 1, 1, time_limit=patience, **options)[0].status
                != "optimal"
            )
        except (InputError, SolveError):
            stopped = time.process_time() - started > patience / 4
        return [max((time.process_time() - started) * (3 if stopped else 1), self.seconds("cold"))]

    def _planning(self) -> list[float]:
        """The seconds for any SAA plan, and those for each of its scenarios."""
        study, problem, count = self._study, self._problem, _FEWEST_PLANNED
        branches = problem.integer_recourse.any()
        method = "auto" if branches or len(problem.matrix.columns) <= _TINY else "benders"
        while True:
            try:
                given = planning(study, study.settings.saa, problem.parameter_names, count, "uniform")
                plan, seconds = self._timed(saa, *given, method=method, time_limit=self._patience)
            except SolveError:
                return [3 * self.seconds("cold"), 30 * self.seconds("operations")]
            if seconds >= _ENOUGH or count >= _MOST_PLANNED or len(plan.scenarios) != count:
                break
            count *= 4
        count, seconds = len(plan.scenarios), seconds * (1 if plan.status == "optimal" else 3)
        if plan.algorithm == "extensive":  # its time grows faster than its scenarios
            return [0.0, 2 * seconds / count]
        each = min(plan.history["solves"].iloc[-1] * self.seconds("operations"), seconds) / count
        return [seconds - each * count, each]


def _ignore(line: str) -> None:
    pass
