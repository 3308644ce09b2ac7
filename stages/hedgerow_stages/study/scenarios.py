"""Where a study's scenarios come from: an observed table, the list in SMPS files, or sampling."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, listing
from hedgerow.limits import require_sample_fits
from hedgerow.model.problem import Problem
from hedgerow.sampling.observed import Weighted, read_scenarios, split_scenarios, weighted
from hedgerow.sampling.reduction import reduce_scenarios, thin_scenarios
from hedgerow.sampling.samplers import sample
from hedgerow.sampling.scenarios import listed_count, listed_scenarios
from hedgerow.sampling.series import even_count, even_sample, for_test, labels_in

if TYPE_CHECKING:
    from hedgerow_stages.study.study import Study

# Screening learns from rows, and cannot from fewer than these.
FEWEST_TO_SCREEN = 200
_SCREENING = ("screening", "stress")
_EVEN = ("planning", "validation", "evaluation")  # the streams that hold each label of a series
_OWN = ("observed", "stated")


class Source:
    """Hands each stream of a study its scenarios. Weights of None mark an independent random sample."""

    def __init__(self, study: Study) -> None:
        self._study, self._settings = study, study.settings.observed
        self._said: set[str] = set()
        self._reduced: dict[int, Weighted] = {}

    @cached_property
    def observed(self) -> tuple[Weighted, Weighted] | None:
        """The observed rows to plan on, and those to evaluate on: the same, if none is held out."""
        study, settings = self._study, self._settings
        if settings.table is None:
            return None
        read = study.table("observed.table", partial(self._read, study.path(settings.table)))
        table, weights = read.iloc[:, :-1], read.iloc[:, -1].rename("weight")
        if (
            any(study.problem.parameter_names[at] in table for at in study.problem.series)
            and study.problem.held_out
        ):
            return self._by_label(table, weights, study.problem), self._by_label(table, weights, self._tested)
        if settings.held_out:
            return split_scenarios(table, weights, held_out=settings.held_out, seed=study.settings.seed)
        return (weighted(table[weights > 0], weights[weights > 0]),) * 2

    @cached_property
    def _tested(self) -> Problem:
        return for_test(self._study.problem)

    @property
    def counts_labels(self) -> bool:
        """Whether the series listed are a sample of all that may come, and not the whole distribution."""
        return bool(
            self._study.problem.series and (self._settings.held_out or self._settings.held_out_labels)
        )

    def _by_label(self, table: pd.DataFrame, weights: pd.Series, problem: Problem) -> Weighted:
        """The observed rows whose labels are the problem's."""
        kept = weights > 0
        for at, block in problem.series.items():
            if (name := problem.parameter_names[at]) in table:
                kept &= table[name].isin(labels := labels_in(problem, block))
                if not kept.any():
                    raise InputError(
                        f"{self._settings.table}: no scenario has the {name} {listing(labels)}, so none is "
                        "left to plan on or to test on. Name others under observed.held_out_labels."
                    )
        return weighted(table[kept], weights[kept])

    def _read(self, file: Path) -> pd.DataFrame:
        """The scenarios, with their weights in a last column."""
        columns = self._settings.model_dump(include={"scenario", "weight", "index", "ignore"})
        table, weights = read_scenarios(file, self._study.problem, **columns)
        return pd.concat([table, weights.rename("")], axis=1)

    def distributions(self, asked: Iterable[str]) -> list[str]:
        """The distributions asked for, or one name for them if they all give the same scenarios."""
        parameters = self._study.problem.parameters
        given = set(self.observed[0][0].columns) if self.observed else set()
        if any(not each.distribution and each.name not in given for each in parameters):
            return list(asked)
        return ["observed" if given else "stated"]

    def require_fits(self, place: str, count: int, sampler: str = "random") -> None:
        """Refuse now a count, from the setting `place`, that could not be drawn."""
        require_sample_fits(count, len(self._study.problem.parameters), sampler, place)

    def planning_count(self, count: int) -> int:
        """How many scenarios a planner gets when it asks for `count`, before equal ones are joined."""
        if not self.observed:
            return self._listed_count or even_count(self._study.problem, count)
        table = self.observed[0][0]
        rows = min(len(table), self._settings.representatives or count)
        return rows if table.shape[1] == len(self._study.problem.parameters) else rows * max(count // rows, 1)

    def count(self, count: int, stream: str) -> int:
        """How many scenarios another stream gets when it asks for `count`."""
        given = self.observed or self._listed_count
        return len(self.scenarios(count, stream, "uniform")[0]) if given else count

    def is_exact(self, scenarios: pd.DataFrame, weights: Floats | None) -> bool:
        """Whether scenarios from here are the whole distribution, so that a mean has no sampling error."""
        if self.counts_labels or (self._study.problem.series and not (self.observed or self._listed_count)):
            return False
        if weights is None or not self.observed:
            return weights is not None
        return not self._settings.held_out and self.observed[0][0].shape == scenarios.shape

    def scenarios(
        self,
        count: int,
        stream: str,
        distribution: str,
        *,
        parameters: Iterable[str] | None = None,
        sampler: str = "random",
    ) -> tuple[pd.DataFrame, Floats | None]:
        """About `count` scenarios for the `parameters`, numbered from 0, and their probabilities."""
        problem = self._tested if stream == "evaluation" else self._study.problem
        seed = self._study.settings.seed
        names = [problem.parameter_names[at] for at in problem.pick(parameters)]
        distribution = "uniform" if distribution in _OWN else distribution

        def draw(rows: int, columns: Sequence[str]) -> pd.DataFrame:
            return sample(
                problem, rows, distribution, seed, sampler=sampler, stream=stream, parameters=columns
            )

        found = self._observed_rows(count, stream) if self.observed else self._listed(problem, stream)
        if found is None and problem.series and stream in _EVEN:
            table, shares = even_sample(problem, count, distribution, seed, sampler=sampler, stream=stream)
            return table[names], shares
        if found is None:
            return draw(count, names), None
        table, weights = found[0], found[1].to_numpy()
        if missing := [name for name in names if name not in table]:
            copies = max(count // len(table), 1) if stream == "planning" else 1
            rows = np.tile(np.arange(len(table)), copies)
            table = pd.concat([table.iloc[rows].reset_index(drop=True), draw(len(rows), missing)], axis=1)
            weights = weights[rows] / copies
        if stream == "planning" and names:  # rows that differ only in other parameters are now the same
            table, merged = reduce_scenarios(table[names], len(table), weights=weights)
            weights = merged.to_numpy()
        return table[names].reset_index(drop=True), weights

    def _observed_rows(self, count: int, stream: str) -> Weighted | None:
        assert self.observed
        table, weights = self.observed[stream == "evaluation"]
        seed = self._study.settings.seed
        if stream in _SCREENING and len(table) < min(count, FEWEST_TO_SCREEN):
            self._say(f"{len(table)} observed scenarios are too few to screen on: sampling the ranges.")
            return None
        if stream == "planning":
            count = self._settings.representatives or count
            if len(table) > count:
                self._say(f"Reducing {len(table):,} observed scenarios to {count:,} representatives.")
            if count not in self._reduced:
                self._reduced[count] = reduce_scenarios(table, count, weights=weights, seed=seed)
            return self._reduced[count]
        if stream == "evaluation" and not self._settings.held_out:
            self._say("No observed scenario is held out: plans are evaluated on those they were made for.")
        return thin_scenarios(table, weights, count, seed)

    @property
    def _listed_count(self) -> int | None:
        listed = listed_count(self._study.problem) if self._study.problem.blocks else None
        return listed if listed and listed <= self._settings.most_listed else None

    def _listed(self, problem: Problem, stream: str) -> Weighted | None:
        listed = listed_count(problem)
        if listed is None or not problem.blocks or stream in _SCREENING:
            return None
        if listed > (most := self._settings.most_listed):
            shown = f"{listed:,}" if listed < 10**9 else f"about 10^{len(str(listed)) - 1}"
            self._say(
                f"The files state {shown} scenarios: too many to list, so they are sampled "
                f"(observed.most_listed is {most:,})."
            )
            return None
        return weighted(*listed_scenarios(problem))

    def _say(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self._study.say(line)
