"""The model's own outputs in the evaluation: their means, ratios, and profiles along an index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from hedgerow.errors import refuse, suggest
from hedgerow.evaluation.comparison import Trial
from hedgerow.evaluation.outcomes import OUTCOME_COLUMNS, by_row
from hedgerow.model.names import Name, Names, printed
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import label_columns, scenario_weights
from hedgerow_stages.settings.section import Section

_PROFILED_SCENARIOS = 12
# The columns of outcomes.parquet that an output's name must give way to.
_KEYS = ("design", "distribution", "scenario", "weight")


class Ratio(Section):
    numerator: str = Field(description="An output, or total, first_stage, recourse, penalty or shortfall.")
    denominator: str = Field(description="Another. The ratio is that of the two means.")


@dataclass(frozen=True)
class ModelOutputs:
    """`plain` are the outputs that belong to no profile. All go by their columns in the outcomes."""

    plain: list[str]
    ratios: Mapping[str, Ratio]
    profiled: Mapping[str, list[str]]

    @classmethod
    def of(
        cls, problem: Problem, ratios: Mapping[str, Ratio], profiles: Mapping[str, Sequence[str]]
    ) -> ModelOutputs:
        outputs = [f"{name}_" if name in OUTCOME_COLUMNS else name for name in problem.outputs]
        known = [*OUTCOME_COLUMNS[1:], *outputs]
        refuse(
            [
                f"evaluate.ratios.{name}: '{term}' is not among model.outputs.{suggest(term, known)}"
                for name, ratio in ratios.items()
                for term in (ratio.numerator, ratio.denominator)
                if term not in known
            ]
        )
        profiled = {
            title: [
                outputs[at] for at in Names(outputs).pick(patterns, f"evaluate.profiles.{title}", "output")
            ]
            for title, patterns in profiles.items()
        }
        taken = {name for names in profiled.values() for name in names}
        return cls([name for name in outputs if name not in taken], ratios, profiled)

    def outcomes(self, trials: Mapping[str, Trial]) -> pd.DataFrame:
        """A row for each distribution, plan and scenario."""
        parts = []
        for distribution, trial in trials.items():
            for design, table in trial.outcomes.items():
                keys = (design, distribution, table.index, scenario_weights(table, trial.weights))
                part = table[[*OUTCOME_COLUMNS, *self.plain, *label_columns(table)]].rename(
                    columns={key: f"{key}_" for key in _KEYS}
                )
                parts.append(pd.concat([pd.DataFrame(dict(zip(_KEYS, keys, strict=True))), part], axis=1))
        return pd.concat(parts, ignore_index=True)

    def means(self, trials: Mapping[str, Trial]) -> pd.DataFrame:
        """Each plain output's mean over the solved scenarios, and each ratio of means."""
        rows = []
        for distribution, trial in trials.items():
            for design, table in trial.outcomes.items():
                weights = scenario_weights(table, trial.weights) * (table["status"] == "optimal")
                means = (
                    by_row(table).drop(columns="status").mul(weights / weights.sum(), axis=0).sum(min_count=1)
                )
                rows += [(design, distribution, name, "output", means[name]) for name in self.plain]
                rows += [
                    (
                        design,
                        distribution,
                        name,
                        "ratio",
                        means[r.numerator] / (means[r.denominator] or np.nan),
                    )
                    for name, r in self.ratios.items()
                ]
        return pd.DataFrame(rows, columns=["design", "distribution", "name", "kind", "mean"])

    def profiles(self, trial: Trial, designs: Sequence[str]) -> pd.DataFrame:
        """The profiled outputs of these plans, in the likeliest few scenarios that each solves."""
        rows = []
        for design in designs if self.profiled else ():
            table = trial.outcomes[design]
            order = np.argsort(-scenario_weights(table, trial.weights), kind="stable")
            shown = table.iloc[order].query("status == 'optimal'").head(_PROFILED_SCENARIOS)
            for title, names in self.profiled.items():
                for scenario, values in shown[names].iterrows():
                    rows += [
                        (title, design, scenario, *_series_and_step(name), values[name]) for name in names
                    ]
        return pd.DataFrame(rows, columns=["profile", "design", "scenario", "series", "step", "value"])


def _series_and_step(name: str) -> tuple[str, str]:
    """`flow[gas,7]` is step 7 of the series `flow[gas]`."""
    parts = list(Name.of(name).parts)
    last = max((at for at, (_, index) in enumerate(parts) if index), default=None)
    if last is None:
        return name, ""
    component, index = parts[last]
    parts[last] = component, index[:-1]
    return printed(parts), str(index[-1])
