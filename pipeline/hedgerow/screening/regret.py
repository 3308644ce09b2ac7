"""Selection regret: what it costs to hedge only some of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.errors import require_number
from hedgerow.evaluation.comparison import regret
from hedgerow.evaluation.outcomes import by_row, evaluate
from hedgerow.evaluation.statistics import summarise
from hedgerow.model.names import Names
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.facing import PlannerInput, planner_input
from hedgerow.planning.stochastic.saa import saa
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_table, scenario_weights
from hedgerow.solving.execution import current, running


def trace_regret(
    problem: Problem,
    selections: Iterable[Sequence[str]],
    scenarios: pd.DataFrame,
    validation: pd.DataFrame,
    *,
    weights: Iterable[float] | None = None,
    validation_weights: Iterable[float] | None = None,
    limit: float | None = None,
    jobs: int = 1,
) -> pd.DataFrame:
    """How much worse the SAA plan on each selection does than the plan on every column of `scenarios`.

    The plans share their draws, and are compared in pairs on `validation`, penalty included. With a `limit`,
    the trace ends at the first selection whose regret, at the top of its 95% interval, is within that share
    of the mean objective, and which fails no more often than the full plan.
    """
    if limit is not None:
        require_number("limit", limit)
    columns = Names(list(scenarios.columns))
    picks = [[columns.names[at] for at in columns.pick(each, "selections", "column")] for each in selections]
    return Validator.of(problem, scenarios, validation, weights, validation_weights, jobs).trace(picks, limit)


class Tested(NamedTuple):
    design: Design
    outcomes: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Validator:
    """Sets the SAA plan on a selection against the yardstick, the plan on everything, on `scenarios`.

    `planning` gives what is planned on for some parameters, and `options` go to `saa`.
    """

    problem: Problem
    planning: Callable[[list[str]], PlannerInput]
    scenarios: pd.DataFrame
    weights: Floats
    options: Mapping[str, Any]
    exact: bool = False

    @classmethod
    def of(
        cls,
        problem: Problem,
        scenarios: pd.DataFrame,
        validation: pd.DataFrame,
        weights: Iterable[float] | None,
        validation_weights: Iterable[float] | None,
        jobs: int,
    ) -> Validator:
        """Where a table is all that is known of the distribution."""
        table = scenario_table(problem, scenario_array(problem, scenarios))
        shares = None if weights is None else scenario_weights(scenarios, weights)

        def planning(names: list[str]) -> PlannerInput:
            return planner_input(problem, names, table, shares, observed=(table, shares))

        return cls(
            problem, planning, validation, scenario_weights(validation, validation_weights), {"jobs": jobs}
        )

    @cached_property
    def _everything(self) -> PlannerInput:
        return self.planning(self.problem.parameter_names)

    @cached_property
    def yardstick(self) -> Tested:
        return self._tested(self._everything, None)

    def left_out(self, selection: Iterable[str]) -> list[str]:
        """The parameters that the yardstick hedges, and the plan on the selection holds at nominal."""
        table, kept = self._everything.scenarios, set(selection)
        columns, values = scenario_columns(self.problem, table)
        moves = (values != self.problem.nominal[columns]).any(axis=0)
        return [name for name in table.columns[moves] if name not in kept]

    def test(self, selection: Iterable[str]) -> Tested:
        if not self.left_out(kept := set(selection)):
            return self.yardstick
        names = [name for name in self.problem.parameter_names if name in kept]
        return self._tested(self.planning(names), self.yardstick.design)

    def row(
        self, plan: Tested, names: Sequence[str], before: Sequence[str], limit: float | None
    ) -> dict[str, Any]:
        """A row of a trace: the regret of the plan on `names`, and whether it is within the limit."""
        found = regret(plan.outcomes, self.yardstick.outcomes, self.problem.sign, self.weights, self.exact)
        size = abs(summarise(self.yardstick.outcomes, self.weights)["total_mean"])
        within = limit is not None and (
            plan is self.yardstick
            or (
                found["regret"] + np.nan_to_num(found["half_width"]) <= limit * size
                and found["failed_share"] <= found["yardstick_failed_share"] + 1e-12
            )
        )
        current().log(f"{len(names)} kept: regret {found['regret']:.4g} ± {found['half_width']:.2g}")
        added = " ".join(pd.Index(names).difference(before, sort=False))
        return {"kept": len(names), "added": added, **found, "within_limit": bool(within)}

    def trace(self, selections: Sequence[Sequence[str]], limit: float | None) -> pd.DataFrame:
        rows = []
        for before, names in zip([[], *selections], selections, strict=False):
            rows.append(self.row(self.test(names), names, before, limit))
            if rows[-1]["within_limit"]:
                break
        return pd.DataFrame(rows)

    def _tested(self, given: PlannerInput, start: Design | None) -> Tested:
        with running(log=lambda line: None):
            design = saa(*given, start=start, **self.options)
        return Tested(design, by_row(evaluate(self.problem, design, self.scenarios, self.options["jobs"])))
