"""`grow_selection`: add parameters until the plan on them is as good as the plan on everything."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import listing, require_number, warn
from hedgerow.evaluation.comparison import rounding
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import scenario_array, scenario_table
from hedgerow.screening.display import Shown
from hedgerow.screening.regret import Tested, Validator
from hedgerow.screening.selection import as_selection, kept_and_dropped

# Each round adds the fewest parameters that explain this share of the loss. After the last, all are added.
_COVERS = (0.9, 0.95, 0.99, 0.999, 1.0)
# These bound the solves of one round. More parameters than _MOST_PROBED are probed in groups.
_MOST_PROBED, _PROBES, _MOST_ROWS = 250, 1500, 40


@dataclass(frozen=True, eq=False, repr=False)
class GrownSelection(Shown):
    """`table` is the selection with each parameter's reason, and `rounds` has the regret of each one tried.

    `within_tolerance` tells whether the last met the tolerance, and `verdict` says so in words.
    """

    table: pd.DataFrame
    rounds: pd.DataFrame
    within_tolerance: bool
    verdict: str

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.verdict, self.table[["parameter", "reason"]]


def grow_selection(
    problem: Problem,
    selection: pd.DataFrame | Iterable[str],
    scenarios: pd.DataFrame,
    validation: pd.DataFrame,
    *,
    weights: Iterable[float] | None = None,
    validation_weights: Iterable[float] | None = None,
    tolerance: float = 0.001,
    drop: Iterable[str] = (),
    jobs: int = 1,
) -> GrownSelection:
    """Add to a `selection`, the table from `select` or some names, until hedging it is enough.

    Each round plans by SAA on the selection's columns of `scenarios`, and compares that plan on `validation`
    with the plan on all of them. It is enough if its regret, at the top of the 95% interval, is within the
    share `tolerance` of the mean objective, and it fails no more often. Otherwise the parameters that drive
    its loss are added, except those in `drop`. Falling short of the tolerance gives a warning.
    """
    require_number("tolerance", tolerance, most=1)
    validator = Validator.of(problem, scenarios, validation, weights, validation_weights, jobs)
    return grow(validator, as_selection(problem, selection), tolerance, drop)


def grow(validator: Validator, table: pd.DataFrame, tolerance: float, drop: Iterable[str]) -> GrownSelection:
    dropped = kept_and_dropped(validator.problem, (), drop)[1]
    rows, before = [], list[str]()
    while True:
        names = list(table["parameter"])
        plan = validator.test(names)
        rows.append(validator.row(plan, names, before, tolerance))
        if rows[-1]["within_limit"]:
            break
        drivers = _drivers(validator, plan, validator.left_out(names), len(rows))
        added = drivers[~drivers["parameter"].isin(dropped)]
        if added.empty:
            break
        table, before = pd.concat([table, as_selection(validator.problem, added)], ignore_index=True), names
    verdict = _verdict(rows[-1], tolerance)
    if not rows[-1]["within_limit"]:
        verdict += f" The loss comes from {listing(drivers['parameter'], 5)}, which `drop` keeps out."
        warn(verdict)
    return GrownSelection(table, pd.DataFrame(rows), rows[-1]["within_limit"], verdict)


def _drivers(validator: Validator, plan: Tested, left_out: list[str], round_: int) -> pd.DataFrame:
    """The parameters to add, strongest first, each with its reason."""
    effects = _effects(validator, plan, left_out).sort_values(ascending=False, kind="stable")
    shares = effects / (effects.sum() or 1.0)
    if effects.any() and round_ <= len(_COVERS):
        shares = shares[(shares.cumsum() - shares < _COVERS[round_ - 1]) & (shares > 0)]
        reasons = [f"drives {100 * share:.3g}% of the hedged plan's loss" for share in shares]
    else:
        reasons = ["the hedged plan's loss could not be traced to fewer parameters"] * len(shares)
    reasons = [f"added in round {round_}: {reason}" for reason in reasons]
    return pd.DataFrame(
        {"parameter": shares.index, "reason": reasons, "ranking": "loss", "strength": shares.array}
    )


def _effects(validator: Validator, plan: Tested, left_out: list[str]) -> pd.Series:
    """Each left-out parameter's mean absolute effect on the loss, in the scenarios where that is largest.

    It is moved alone, twice: to nominal with the others as drawn, which shows a loss that takes several at
    once; and from nominal with the others there, which shows a failure that any one of them causes.
    """
    problem, yardstick = validator.problem, validator.yardstick
    totals = [each.outcomes["total"].to_numpy() for each in (plan, yardstick)]
    failure = 10 * (np.nanmax(abs(np.r_[totals[0] - totals[1], totals[1], 0])) or 1.0)  # outweighs any cost

    def loss(ours: Floats, theirs: Floats) -> Floats:
        return np.where(np.isnan(theirs), 0.0, np.nan_to_num(problem.sign * (ours - theirs), nan=failure))

    columns = pd.Index(problem.parameter_names).get_indexer(left_out)
    groups = np.array_split(columns, min(len(columns), _MOST_PROBED))
    count = min(_PROBES // len(groups), _MOST_ROWS)
    worst = np.argsort(-validator.weights * abs(loss(*totals)), kind="stable")[:count]
    drawn = scenario_array(problem, validator.scenarios.iloc[worst])
    calm = drawn.copy()
    calm[:, columns] = problem.nominal[columns]
    probes = np.stack([drawn, calm])[:, :, None].repeat(1 + len(groups), axis=2)  # base × row × move
    for move, group in enumerate(groups, 1):
        probes[:, :, move, group] = probes[::-1, :, 0][:, :, group]
    table = scenario_table(problem, probes.reshape(-1, len(problem.nominal)))
    found = evaluate_all(
        problem, [plan.design, yardstick.design], table, validator.options["jobs"], "Probing"
    )
    losses = loss(*(each["total"].to_numpy() for each in found)).reshape(probes.shape[:3])
    moved = abs(losses[:, :, 1:] - losses[:, :, :1])
    moved[moved <= rounding(yardstick.outcomes)] = 0.0
    sizes = np.array([len(group) for group in groups])
    return pd.Series((validator.weights[worst] @ moved.sum(axis=0) / sizes).repeat(sizes), left_out)


def _verdict(row: dict[str, float], tolerance: float) -> str:
    kept = f"{row['kept']:,} parameter{'s' * (row['kept'] != 1)}"
    ours, theirs = (f"{100 * row[key]:.3g}%" for key in ("failed_share", "yardstick_failed_share"))
    failures = f" It has no operation in {ours} of them, against {theirs}." if row["left_out"] else ""
    lead = f"On validation scenarios, the plan on the selection of {kept} is"
    if row["within_limit"]:
        return f"{lead} within {100 * tolerance:g}% of the plan on everything.{failures}"
    where = " where both work" * bool(row["left_out"])
    measured = f" Its regret{where} is {row['regret']:.4g} ± {np.nan_to_num(row['half_width']):.2g}."
    measured = measured if np.isfinite(row["regret"]) else ""
    return (
        f"{lead} not as good as the plan on everything, to within {100 * tolerance:g}%.{failures}{measured}"
    )
