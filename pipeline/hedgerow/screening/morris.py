"""`morris`: screening by elementary effects.

Morris (1991), "Factorial sampling plans for preliminary computational experiments", with the μ* and the
groups of Campolongo, Cariboni and Saltelli (2007).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.arrays import Floats
from hedgerow.errors import InputError, SolveError, require_choice, require_count, require_number, warn
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.sampling.series import as_range
from hedgerow.screening.display import Shown
from hedgerow.screening.runs import is_constant
from hedgerow.screening.targets import TargetPatterns, default_targets, resolve_targets, target_table
from hedgerow.solving.each import solve_each

_STATISTICS = {"mu_star": "mu_star", "interval": "mu_star_conf", "mu": "mu", "sigma": "sigma"}


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Shown):
    """Elementary effects as parameter (or group) × target, in the target's units for the whole range.

    `interval` is the half-width of μ*'s 95% interval. A group of several parameters has no `mu` or `sigma`.
    `spread` is each target's standard deviation. `trajectories` were used, and `failed` dropped.
    """

    mu_star: pd.DataFrame
    interval: pd.DataFrame
    mu: pd.DataFrame
    sigma: pd.DataFrame
    spread: pd.Series
    trajectories: int
    failed: int

    @property
    def table(self) -> pd.DataFrame:
        """Best first, by μ* in units of each target's spread, pooled over the targets.

        The score is a share of the sum of squares, so that it compares with a share of variance.
        """
        scaled = self._scaled(self.mu_star)
        squares = (scaled**2).sum(axis=1)
        table = pd.DataFrame({"score": squares / (squares.sum() or 1.0), "mu_star": scaled.mean(axis=1)})
        table["target"] = scaled.idxmax(axis=1).where(squares > 0, "")
        table = table.sort_values("score", ascending=False, kind="stable")
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table.reset_index()

    def inert(self, below: float = 0.05) -> list[str]:
        """Those whose μ*, at the top of its interval, is at most `below` times every target's spread."""
        require_number("below", below)
        most = self._scaled(self.mu_star + self.interval).max(axis=1)
        return most.index[most <= below].tolist()

    def _scaled(self, effects: pd.DataFrame) -> pd.DataFrame:
        return effects / self.spread.where(self.spread > 0, 1.0)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = f"{len(self.mu_star):,} {self.mu_star.index.name}s, {self.trajectories} trajectories"
        return f"Morris effects: {counts}, {self.failed} dropped", self.table


def morris(
    problem: Problem,
    targets: TargetPatterns | None = None,
    *,
    trajectories: int = 100,
    levels: int = 8,
    seed: int = 0,
    jobs: int = 1,
    by: str = "parameter",
    parameters: Iterable[str] | None = None,
    relax: bool = False,
) -> Effects:
    """Move one parameter at a time across its range, solving the problem at each step.

    `targets` lists "objective", first-stage variables or outputs, or maps a name to patterns to sum; without
    it, they are the objective and the variables that vary most. `by="group"` moves each group as one.
    `parameters` leaves all others nominal. `relax` solves the linear relaxation.

    A series steps between two labels that each trajectory draws. It has no `mu` or `sigma`, and its μ* is the
    range of an evenly spread number that would have the same mean step.
    """
    _require_options(trajectories, levels, seed, by)
    sums = None if targets is None else resolve_targets(problem, targets)
    chosen = _chosen(problem, parameters)
    factors = [(one.group or one.name) if by == "group" else one.name for one in chosen]
    steps = len(set(factors)) + 1
    limits.require_sample_fits(trajectories * steps, len(chosen))

    random = generator(seed, "morris")
    points = _trajectories(factors, trajectories, levels, random)
    solved = solve_each(
        problem, _scenarios(problem, chosen, points, trajectories, seed), jobs=jobs, relax=relax
    )
    values = target_table(solved, sums or resolve_targets(problem, default_targets(problem, solved)))

    complete = values.notna().to_numpy().reshape(trajectories, -1).all(axis=1)
    _require_trajectories(complete.sum(), trajectories, solved["status"])
    kept = np.repeat(complete, steps)
    found = {name: _analyse(factors, points[kept], values.loc[kept, name], levels, random) for name in values}
    counts = {problem.parameter_names[at]: len(block.outcomes) for at, block in problem.series.items()}
    moving = pd.Series([one.high > one.low or counts.get(one.name, 0) > 1 for one in chosen])
    moves = moving.groupby(factors, sort=False).any().rename_axis(by)
    tables = {
        statistic: pd.DataFrame({name: found[name][key] for name in found}, moves.index).where(moves, 0.0)
        for statistic, key in _STATISTICS.items()
    }
    for one, factor in zip(chosen, factors, strict=True):
        if one.labels and factors.count(factor) == 1:
            scale = (
                levels / (2 * levels - 2) * as_range(counts[one.name])
            )  # SALib divides by the step's length
            for statistic, table in tables.items():
                table.loc[factor] *= np.nan if statistic in ("mu", "sigma") else scale
    spread = values[kept].apply(lambda column: 0.0 if is_constant(column.to_numpy()) else column.std())
    return Effects(**tables, spread=spread, trajectories=int(complete.sum()), failed=int((~complete).sum()))


def is_correlated(problem: Problem) -> bool:
    return problem.correlation is not None or any(len(block.parameters) > 1 for block in problem.blocks)


def _require_options(trajectories: int, levels: int, seed: int, by: str) -> None:
    require_count("trajectories", trajectories, least=2)
    require_count("levels", levels, least=2)
    require_count("seed", seed, least=0)
    require_choice("by", by, ("parameter", "group"))
    if levels % 2:
        raise InputError(f"levels: {levels} is odd, which favours some levels. Use {levels + 1}.")


def _chosen(problem: Problem, patterns: Iterable[str] | None) -> list[Parameter]:
    if not (picked := problem.pick(patterns)):
        raise InputError("parameters: there is no uncertain parameter to screen.")
    if is_correlated(problem):
        warn("Morris moves parameters one at a time, so it ignores the correlations between them.")
    return [problem.parameters[index] for index in picked]


def _scenarios(
    problem: Problem, chosen: list[Parameter], points: Floats, trajectories: int, seed: int
) -> pd.DataFrame:
    """The points in the parameters' own units. A discrete parameter takes its nearest outcome."""
    low, high = np.array([(one.low, one.high) for one in chosen]).T
    scenarios = pd.DataFrame(
        np.clip(low + points * (high - low), low, high), columns=[one.name for one in chosen]
    )
    for block in problem.blocks:
        for index, outcomes in zip(block.parameters, block.outcomes.T, strict=True):
            if (name := problem.parameter_names[index]) not in scenarios:
                continue
            if index in problem.series:  # every step crosses the middle of the grid
                keys = generator(seed, f"morris {name}").exponential(size=(trajectories, len(outcomes)))
                pairs = outcomes[np.argsort(keys / block.probabilities)[:, [0, min(1, len(outcomes) - 1)]]]
                above = points[:, list(scenarios).index(name)].reshape(trajectories, -1) > 0.5
                scenarios[name] = np.take_along_axis(pairs, above.astype(int), axis=1).ravel()
            else:
                stated = np.unique(outcomes)
                scenarios[name] = stated[np.searchsorted((stated[1:] + stated[:-1]) / 2, scenarios[name])]
    return scenario_table(
        problem, scenarios.to_numpy(), pd.Index(problem.parameter_names).get_indexer(scenarios.columns)
    )


def _require_trajectories(complete: int, drawn: int, statuses: pd.Series) -> None:
    counts = statuses[statuses != "optimal"].value_counts()
    causes = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    message = (
        f"Morris dropped {drawn - complete} of {drawn} trajectories, each for a failed solve ({causes})."
    )
    if complete < 2:
        raise SolveError(f"{message} Narrow the ranges, or give the model shortfall variables.")
    if complete < drawn:
        warn(message)


def _salib_problem(factors: list[str]) -> dict[str, Any]:
    count = len(factors)
    groups = list(factors) if len(set(factors)) < count else None
    return {
        "num_vars": count,
        "names": list(map(str, range(count))),
        "bounds": [[0, 1]] * count,
        "groups": groups,
    }


def _trajectories(factors: list[str], count: int, levels: int, random: np.random.Generator) -> Floats:
    from SALib.sample.morris import sample

    return sample(_salib_problem(factors), count, num_levels=levels, seed=random)


def _analyse(
    factors: list[str], points: Floats, values: pd.Series, levels: int, random: np.random.Generator
) -> dict[str, Floats]:
    from SALib.analyze.morris import analyze

    outcomes = np.zeros(len(values)) if is_constant(values.to_numpy()) else values.to_numpy()
    found = analyze(_salib_problem(factors), points, outcomes, num_levels=levels, seed=random)
    statistics = {key: np.array(found[key], float) for key in _STATISTICS.values()}
    statistics["mu"][np.isnan(statistics["sigma"])] = np.nan
    return statistics
