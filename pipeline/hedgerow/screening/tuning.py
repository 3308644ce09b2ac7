"""`tune`: hyperparameters for each target's trees."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import InputError, require_count
from hedgerow.sampling.samplers import generator
from hedgerow.screening.boosting import (
    UNTUNED,
    Effort,
    Hyperparameters,
    Pilot,
    fit_trees,
    next_seed,
    one_thread,
)
from hedgerow.screening.runs import FEWEST_RUNS, Runs, Targets, by_effect, is_constant, read_runs
from hedgerow.solving.chunks import run_chunks

if TYPE_CHECKING:
    import optuna

TUNING_SHARE = 0.4


@dataclass(frozen=True, repr=False)
class Tuning:
    """XGBoost's hyperparameters for each target, and the index labels of the rows that chose them.

    `trials` has a record for each trial: target, trial, state, cross-validated R² and hyperparameters.
    """

    hyperparameters: dict[str, dict[str, Any]]
    rows: list[str]
    trials: list[dict[str, Any]]

    def to_json(self) -> str:
        return json.dumps(vars(self), indent=1, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Tuning:
        try:
            return cls(**json.loads(text))
        except (TypeError, ValueError) as error:
            raise InputError(f"tuning: this is not what Tuning.to_json writes ({error}).") from None

    def __repr__(self) -> str:
        counts = f"{len(self.hyperparameters)} targets, {len(self.trials)} trials, {len(self.rows):,} runs"
        return f"Tuning({counts})"


def tune(
    scenarios: pd.DataFrame,
    targets: Targets,
    *,
    trials: int = 20,
    folds: int = 3,
    seed: int = 0,
    jobs: int = 1,
) -> Tuning:
    """Choose each target's hyperparameters by cross-validation on 40% of the runs.

    Optuna's TPE (Akiba et al., 2019) starts from the untuned values, and drops a trial whose first folds are
    worse than the median. `rank` and `fit_surrogate` never score on the runs used here.
    """
    require_count("trials", trials, least=0)
    require_count("folds", folds, least=2)
    require_count("seed", seed, least=0)
    runs, random = read_runs(scenarios, targets), generator(seed, "tune")
    rows = random.permutation(len(runs.labels))[: round(TUNING_SHARE * len(runs.labels))]
    chunks = [
        (name, values, next_seed(random))
        for name, values in zip(runs.targets, runs.outcomes[rows].T, strict=True)
        if trials and np.isfinite(values).sum() >= max(FEWEST_RUNS, 2 * folds) and not is_constant(values)
    ]
    if not chunks:
        return Tuning({}, [], [])
    found = run_chunks(
        _search, (runs.levels()[rows], runs.labelled, trials, folds), chunks, jobs=jobs, label="Tuning"
    )
    best = {chunk[0]: hyperparameters for chunk, (hyperparameters, _) in zip(chunks, found, strict=True)}
    records = [record for _, each in found for record in each]
    return Tuning(best, [runs.labels[row] for row in np.sort(rows)], records)


def apply_tuning(tuning: Tuning | None, runs: Runs) -> tuple[list[Hyperparameters], Mask]:
    """Each target's hyperparameters, and which runs may not be scored on."""
    if tuning is None:
        tuning = Tuning({}, [], [])
    if not isinstance(tuning, Tuning):
        raise InputError(f"tuning: expected what `tune` returns, not {type(tuning).__name__}.")
    chosen = [tuning.hyperparameters.get(name, UNTUNED) for name in runs.targets]
    return chosen, pd.Index(runs.labels).isin(tuning.rows)


@one_thread()
def _search(
    shared: tuple[Floats, Mask, int, int], chunk: tuple[str, Floats, int]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    import optuna

    (levels, labelled, trials, folds), (target, values, seed) = shared, chunk
    known = np.isfinite(values)
    levels = by_effect(levels, labelled, values, np.flatnonzero(known))
    features = levels[:, Pilot(levels).shortlist(values, seed)][known]
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        study = optuna.create_study(
            direction="maximize",
            sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=5),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=1),
        )
        study.enqueue_trial(dict(UNTUNED))
        study.optimize(lambda trial: _cross_validate(trial, features, values[known], folds, seed), trials)
    finally:
        optuna.logging.set_verbosity(verbosity)
    records = [
        {
            "target": target,
            "trial": one.number,
            "state": one.state.name.lower(),
            "r2": one.value,
            **one.params,
        }
        for one in study.trials
    ]
    return study.best_params, records


def _cross_validate(trial: optuna.Trial, features: Floats, values: Floats, folds: int, seed: int) -> float:
    import optuna
    from sklearn.model_selection import KFold

    hyperparameters = {
        "max_depth": trial.suggest_int("max_depth", 2, 6),
        "learning_rate": trial.suggest_float("learning_rate", 0.08, 0.3, log=True),
        "min_child_weight": trial.suggest_float("min_child_weight", 1, 30, log=True),
        "subsample": trial.suggest_float("subsample", 0.5, 1),
        "colsample_bynode": trial.suggest_float("colsample_bynode", 0.4, 1),
        "reg_lambda": trial.suggest_float("reg_lambda", 0.1, 30, log=True),
    }
    scores = []
    for fold, (training, test) in enumerate(KFold(folds).split(features)):
        trees = fit_trees(features[training], values[training], hyperparameters, seed, Effort())
        scores.append(1 - np.mean((trees.predict(features[test]) - values[test]) ** 2) / values.var())
        trial.report(float(np.mean(scores)), fold)
        if fold < folds - 1 and trial.should_prune():
            raise optuna.TrialPruned
    return float(np.mean(scores))
