"""What differs between two runs: settings, parameters, designs and outcomes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hedgerow.evaluation.comparison import difference
from hedgerow.model.parameters import Parameter
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.numbers import MISSING, number
from hedgerow_stages.report.record import setting_text


@dataclass(frozen=True)
class Move:
    """From a plan of run A to one of run B. `difference` is B's total less A's, or NaN if not paired."""

    before: str
    after: str
    distribution: str
    difference: float = math.nan
    half_width: float = math.nan
    left_out: int = 0

    @property
    def distinct(self) -> bool:
        return abs(self.difference) > self.half_width


@dataclass(frozen=True)
class Pair:
    before: Artifacts
    after: Artifacts
    names: tuple[str, str]

    @property
    def runs(self) -> tuple[Artifacts, Artifacts]:
        return self.before, self.after

    @cached_property
    def settings(self) -> list[tuple[str, str, str]]:
        """Each changed setting or input file, with what it was in A and is in B."""
        stages = [stage for stage in self.after.stages if stage in self.before.stages]
        return _changed(*(_settings(run, stages) for run in self.runs))

    @cached_property
    def ranges(self) -> list[tuple[str, str, str]]:
        """The uncertain parameters that came, went or have another range."""
        return _changed(*({each.name: _range(each) for each in run.problem.parameters} for run in self.runs))

    @property
    def came(self) -> list[str]:
        return [name for name in self.after.selected if name not in self.before.selected]

    @property
    def went(self) -> list[str]:
        return [name for name in self.before.selected if name not in self.after.selected]

    @cached_property
    def paired(self) -> list[str]:
        """The distributions under which both runs met the very same scenarios."""
        ours, theirs = (run.json("evaluate/scenarios.json") for run in self.runs)
        alike = self.before.problem.maximise == self.after.problem.maximise
        return [name for name in theirs if alike and ours.get(name) == theirs[name]]

    @cached_property
    def distribution(self) -> str:
        """The one for the headline: the first that pairs, else the first in common, else B's first."""
        common = [name for name in self.after.distributions if name in self.before.distributions]
        return (self.paired or common or self.after.distributions)[0]

    @cached_property
    def recommended(self) -> list[Move]:
        plans = self.before.recommended, self.after.recommended
        return [self._move(*plans, name) for name in self.paired or [self.distribution]]

    @cached_property
    def selected(self) -> Move | None:
        """The move of the plan on the selection, if both runs have one."""
        before, after = (run.hedging("selection") for run in self.runs)
        return self._move(before, after, self.distribution) if before and after else None

    @cached_property
    def shared(self) -> list[Move]:
        """A move for each plan that both runs have."""
        return [
            self._move(plan, plan, self.distribution)
            for plan in self.after.plans
            if plan in self.before.plans
        ]

    def figures(self, move: Move) -> tuple[pd.Series, pd.Series]:
        """The two plans' rows of their summaries."""
        own = move.distribution if move.distribution in self.before.distributions else None
        return self.before.under(own).loc[move.before], self.after.under(move.distribution).loc[move.after]

    def moved(self, move: Move) -> pd.DataFrame:
        """The first-stage variables that differ, as `before` and `after`. NaN where a run lacks one."""
        table = pd.concat(
            {"before": self.before.designs[move.before], "after": self.after.designs[move.after]},
            axis=1,
            sort=False,
        )
        return table[~np.isclose(table["before"], table["after"], rtol=1e-5)]

    def _move(self, before: str, after: str, distribution: str) -> Move:
        if distribution not in self.paired:
            return Move(before, after, distribution)
        ours, theirs = self.after.outcomes(after, distribution), self.before.outcomes(before, distribution)
        gap = difference(ours, theirs, ours["weight"].to_numpy(), self.after.exact)
        return Move(before, after, distribution, gap["mean"], gap["half_width"], gap["left_out"])


def _settings(run: Artifacts, stages: list[str]) -> dict[str, str]:
    settings = {key: setting_text(value) for key, value in run.settings_of(stages).items()}
    return settings | {f"file {name}": digest[:8] for name, digest in run.files.items()}


def _range(each: Parameter) -> str:
    if each.labels:
        return f"{each.shown(each.nominal)} (of {', '.join(each.labels)})"
    return f"{number(each.nominal, 6)} ({number(each.low, 6)} to {number(each.high, 6)})"


def _changed(before: dict[str, str], after: dict[str, str]) -> list[tuple[str, str, str]]:
    rows = ((key, before.get(key, MISSING), after.get(key, MISSING)) for key in before | after)
    return [row for row in rows if row[1] != row[2]]
