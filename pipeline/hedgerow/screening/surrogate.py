"""`fit_surrogate`: a stand-in for the model that answers what-ifs at once."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError, listing, refuse, require_count, require_number, warn
from hedgerow.model.names import Names
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem
from hedgerow.model.scenario_columns import label_positions
from hedgerow.reading.tabular.cells import is_blank
from hedgerow.reading.tabular.tables import numbers
from hedgerow.sampling.samplers import generator
from hedgerow.screening.boosting import next_seed, one_thread
from hedgerow.screening.display import Shown
from hedgerow.screening.predictor import LEVEL, Predictor, fit_predictor
from hedgerow.screening.runs import Runs, Targets, read_runs, split
from hedgerow.screening.sobol import sobol_indices
from hedgerow.screening.surrogate_files import read_files, write_files
from hedgerow.screening.tuning import Tuning, apply_tuning
from hedgerow.solving.chunks import run_chunks

_QUANTILES = 128


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate(Shown):
    """Predicts each target from the parameters.

    `ranges` has each parameter's `nominal`, `low` and `high`, and `fit` each target's held-out skill.
    A series has no range: `labels` lists those that were learnt, the nominal one first.
    """

    ranges: pd.DataFrame
    _quantiles: Floats  # parameter × level, scaled to [0, 1]
    _predictors: dict[str, Predictor]
    labels: dict[str, list[str]] = field(default_factory=dict)

    @property
    def fit(self) -> pd.DataFrame:
        each = self._predictors.items()
        return pd.DataFrame([{"target": name, **one.skill, "inputs": len(one.inputs)} for name, one in each])

    def predict(
        self, scenarios: pd.DataFrame | pd.Series | Mapping[str, float | str], *, level: float = LEVEL
    ) -> pd.DataFrame:
        """`target`, `prediction`, `low`, `high` and `outside`, for one what-if or each row of a table.

        A parameter that is left out, or whose cell is empty, is nominal. The rows keep the table's index.
        The interval holds the true value in a share `level` of scenarios drawn as the training runs were.
        """
        require_number("level", level, least=0.01, most=0.9999)
        if isinstance(scenarios, Mapping | pd.Series):
            scenarios = pd.DataFrame([dict(scenarios)])
        values = self._values(scenarios)
        outside, scaled = self._outside(values), _scaled(values, self.ranges)
        parts = []
        for name, predictor in self._predictors.items():
            predicted = predictor.predict(scaled) if len(scaled) else np.empty(0)
            low, high = predictor.interval(predicted, level)
            columns = {"target": name, "prediction": predicted, "low": low, "high": high, "outside": outside}
            parts.append(pd.DataFrame(columns))
        table = pd.concat(parts).sort_index(kind="stable")
        if np.isinf(table[["low", "high"]]).any(axis=None):
            warn(f"Too few runs were held out for a level of {level:g}. Lower it, or fit on more runs.")
        return table.set_axis(scenarios.index[table.index])

    def sobol(self, count: int = 1024, *, seed: int = 0, jobs: int = 1) -> pd.DataFrame:
        """First-order and total indices with their 95% half-widths, and the surrogate's `r2` beside them.

        Parameters are taken as independent, each spread as in the training runs. `count` base points,
        rounded up to a power of two, are used.
        """
        require_count("count", count, least=16)
        require_count("seed", seed, least=0)
        predictors = list(self._predictors.values())
        found = run_chunks(_indices, (self._quantiles, count, seed), predictors, jobs=jobs, label="Sobol")
        tables = [
            table.set_axis(self.ranges.index)
            .assign(r2=one.skill["r2"])
            .sort_values("total", ascending=False, kind="stable")
            for table, one in zip(found, predictors, strict=True)
        ]
        return pd.concat(tables, keys=list(self._predictors), names=["target"]).reset_index()

    def to_files(self) -> dict[str, bytes]:
        """What `save` writes, by file name."""
        return write_files(self.ranges, self._quantiles, self._predictors, self.labels)

    def save(self, folder: str | os.PathLike[str]) -> None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in self.to_files().items():
            Path(folder, name).write_bytes(content)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Surrogate:
        return cls(*read_files(Path(folder)))

    def _values(self, scenarios: pd.DataFrame) -> Floats:
        if not isinstance(scenarios, pd.DataFrame):
            raise InputError(f"scenarios: expected a DataFrame or a dict, not {type(scenarios).__name__}.")
        names = Names(list(self.ranges.index))
        given = pd.Index([names.spelt(str(name)) for name in scenarios.columns])
        faults = [
            f"the surrogate has no parameter '{name}'.{names.suggest(name)}"
            for name in given
            if name not in names.positions
        ]
        faults += [f"'{name}' is given twice." for name in given[given.duplicated()]]
        refuse(faults, scenarios.attrs.get("place", ""))
        scenarios = scenarios.set_axis(given, axis=1)
        for name in given.intersection(list(self.labels)):
            series, own = (
                Parameter(name, 0, 0, 0, labels=tuple(self.labels[name])),
                scenarios[name].astype(object),
            )
            own = own.mask(own.map(is_blank).astype(bool), series.labels[0])
            scenarios[name] = label_positions(series, own, "the surrogate")
        cells = numbers(scenarios, given, required=False)
        values = pd.DataFrame(cells, columns=given).reindex(columns=self.ranges.index).to_numpy(float)
        return np.where(np.isnan(values), self.ranges["nominal"].fillna(0).to_numpy(), values)

    def _outside(self, values: Floats) -> np.ndarray:
        low, high = self.ranges["low"].to_numpy(), self.ranges["high"].to_numpy()
        rounding = 1e-9 * np.maximum(np.abs(low), np.abs(high))
        beyond = (values < low - rounding) | (values > high + rounding)
        spans = [
            f"{self.ranges.index[k]} ({low[k]:.6g} to {high[k]:.6g})"
            for k in np.flatnonzero(beyond.any(axis=0))
        ]
        if spans:
            warn(
                f"Outside the training range, where neither prediction nor interval holds: {listing(spans)}."
            )
        return beyond.any(axis=1)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Surrogate of {len(self._predictors)} targets in {len(self.ranges):,} parameters", self.fit


def fit_surrogate(
    scenarios: pd.DataFrame,
    targets: Targets,
    *,
    problem: Problem | None = None,
    tuning: Tuning | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> Surrogate:
    """Fit each target on 70% of the runs, and score and calibrate it on the rest.

    `problem` gives the nominal values and ranges. Without it they are the table's medians and extremes.
    """
    require_count("seed", seed, least=0)
    runs, random = read_runs(scenarios, targets), generator(seed, "surrogate")
    hyperparameters, reserved = apply_tuning(tuning, runs)
    runs = _nominal_first(runs, problem)
    ranges, tasks = _ranges(runs, problem), []
    ranges[runs.labelled] = np.nan
    for target, values in enumerate(runs.outcomes.T):
        known = np.flatnonzero(np.isfinite(values))
        training, held_out = split(reserved[known], random)
        tasks.append((values, known[training], known[held_out], hyperparameters[target], next_seed(random)))
    scaled, counts = _scaled(runs.inputs, ranges), {at: len(each) for at, each in runs.series.items()}
    predictors = run_chunks(fit_predictor, (scaled, counts), tasks, jobs=jobs, label="Surrogates")
    quantiles = np.quantile(scaled, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, axis=0, method="inverted_cdf")
    labels = {runs.parameters[at]: each for at, each in runs.series.items()}
    return Surrogate(ranges, quantiles.T.round(6), dict(zip(runs.targets, predictors, strict=True)), labels)


def _nominal_first(runs: Runs, problem: Problem | None) -> Runs:
    nominal = {each.name: each.plain(each.nominal) for each in (problem.parameters if problem else ())}
    inputs, series = runs.inputs.copy(), {}
    for at, labels in runs.series.items():
        series[at] = sorted(labels, key=lambda label, at=at: label != nominal.get(runs.parameters[at]))  # type: ignore[misc]
        inputs[:, at] = pd.Index(series[at]).get_indexer(labels)[inputs[:, at].astype(int)]
    return replace(runs, inputs=inputs, series=series)


def _ranges(runs: Runs, problem: Problem | None) -> pd.DataFrame:
    """A problem's range stands only where the runs all but fill it."""
    inputs = pd.DataFrame(runs.inputs, columns=pd.Index(runs.parameters, name="parameter"))
    ranges = pd.DataFrame({"nominal": inputs.median(), "low": inputs.min(), "high": inputs.max()})
    if problem is None:
        return ranges
    columns = {"nominal": problem.nominal, "low": problem.low, "high": problem.high}
    stated = pd.DataFrame(columns, problem.parameter_names).reindex(ranges.index).fillna(ranges)
    near = (stated - ranges).abs().le(0.05 * (stated["high"] - stated["low"]), axis=0)
    return ranges.assign(
        nominal=stated["nominal"],
        low=np.minimum(ranges["low"], stated["low"].where(near["low"], np.inf)),
        high=np.maximum(ranges["high"], stated["high"].where(near["high"], -np.inf)),
    )


def _scaled(values: Floats, ranges: pd.DataFrame) -> Floats:
    low, high = ranges["low"].to_numpy(), ranges["high"].to_numpy()
    scaled = (np.clip(values, low, high) - low) / np.where(high > low, high - low, 1.0)
    return np.where(np.isnan(low), values, scaled)  # a label keeps its position


@one_thread()
def _indices(shared: tuple[Floats, int, int], predictor: Predictor) -> pd.DataFrame:
    quantiles, count, seed = shared
    return sobol_indices(predictor.predict, quantiles, predictor.inputs, count, seed)
