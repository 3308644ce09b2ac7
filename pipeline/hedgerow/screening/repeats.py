"""One repeat of the ranking: a fresh split, fresh decoys, and trees for every target."""

from dataclasses import dataclass

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.sampling.samplers import generator
from hedgerow.screening.boosting import (
    Effort,
    Hyperparameters,
    Pilot,
    Trees,
    fit_trees,
    gains,
    next_seed,
    one_thread,
    skill,
)
from hedgerow.screening.runs import Runs, by_effect, is_constant, split

EXAMINED_REPEATS = 3
_FEWEST_DECOYS = 20
_SHAP_ROWS = 150
_CURVE = (0.25, 0.5)


@dataclass(frozen=True, eq=False)
class Lesson:
    """What every repeat learns from."""

    runs: Runs
    levels: Floats
    reserved: Mask
    hyperparameters: list[Hyperparameters]
    seed: int


@dataclass(frozen=True, eq=False)
class Examination:
    """A closer look at one fit, on its test rows."""

    rows: Ints
    predicted: Floats
    permutation: Floats  # by parameter: R² lost when the column is shuffled
    shap: Floats  # the first of `rows` × parameter
    curve: dict[float, tuple[int, float]]  # share of the training rows: their number, and R²


@dataclass(frozen=True, eq=False)
class Fit:
    """One target in one repeat. `gain` has a share for each parameter, then for each decoy."""

    gain: Floats
    skill: dict[str, float]
    examination: Examination | None = None


@one_thread()
def run_repeat(lesson: Lesson, repeat: int) -> list[Fit]:
    random = generator(lesson.seed, f"rank {repeat}")
    training, test = split(lesson.reserved, random)
    table = _with_decoys(lesson.levels, random)
    order = random.permutation(table.shape[1])  # trees give a tie to the first column
    labelled = np.resize(lesson.runs.labelled, table.shape[1])
    pilot, weights, fits = None, lesson.runs.weights, []
    for target, values in enumerate(lesson.runs.outcomes.T):
        seed, gain = next_seed(random), np.zeros(len(order))
        taught, tested = lesson.runs.known(target, training), lesson.runs.known(target, test)
        if len(tested) == 0 or len(taught) < 2 or is_constant(values[taught]):
            fits.append(Fit(gain, skill(values[tested], np.full(len(tested), np.nanmedian(values)))))
            continue
        own = by_effect(table, labelled, values, taught)
        if pilot is None or labelled.any():
            pilot = Pilot(own[np.ix_(training, order)])
        columns = order[pilot.shortlist(values[training], seed, weights[training])]
        task = _Task(own[:, columns], values, weights, taught, tested, lesson.hyperparameters[target], seed)
        trees = task.fit()
        gain[columns] = gains(trees.booster)
        looked = _examine(task, trees, columns, lesson.levels.shape[1]) if repeat < EXAMINED_REPEATS else None
        fits.append(Fit(gain, task.skill(trees), looked))
    return fits


def _with_decoys(levels: Floats, random: np.random.Generator) -> Floats:
    """The columns, then a shuffled copy of each: those carry no information, so their gain is luck."""
    copies = levels[:, np.arange(max(levels.shape[1], _FEWEST_DECOYS)) % levels.shape[1]]
    return np.hstack([levels, random.permuted(copies, axis=0)], dtype=np.float32)


@dataclass(frozen=True, eq=False)
class _Task:
    features: Floats
    values: Floats
    weights: Floats
    training: Ints
    test: Ints
    hyperparameters: Hyperparameters
    seed: int

    def rows(self, share: float) -> Ints:
        return self.training[: max(2, round(share * len(self.training)))]

    def fit(self, share: float = 1.0) -> Trees:
        rows = self.rows(share)
        features, values, weights = self.features[rows], self.values[rows], self.weights[rows]
        return fit_trees(features, values, self.hyperparameters, self.seed, Effort(), weights)

    def skill(self, trees: Trees, features: Floats | None = None) -> dict[str, float]:
        predicted = trees.predict(self.features[self.test] if features is None else features)
        return skill(self.values[self.test], predicted, self.weights[self.test])


def _examine(task: _Task, trees: Trees, columns: Ints, parameters: int) -> Examination:
    features, real = task.features[task.test], columns < parameters
    r2 = task.skill(trees)["r2"]
    permutation = np.zeros(parameters)
    for position in np.flatnonzero(real & (gains(trees.booster) > 0)):
        shuffled = features.copy()
        shuffled[:, position] = np.roll(features[:, position], 1)  # the rows are in random order
        permutation[columns[position]] = r2 - task.skill(trees, shuffled)["r2"]
    shap = np.zeros((min(_SHAP_ROWS, len(features)), parameters))
    shap[:, columns[real]] = trees.shap(features[:_SHAP_ROWS])[:, real]
    curve = {share: (len(task.rows(share)), task.skill(task.fit(share))["r2"]) for share in _CURVE}
    curve[1.0] = (len(task.training), r2)
    return Examination(task.test, trees.predict(features), np.nan_to_num(permutation), shap, curve)
