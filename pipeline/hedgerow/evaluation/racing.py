"""Races an evaluation: a plan meets further scenarios only while no other plan has ruled it out.

After Maron and Moore (1993), "Hoeffding races", with paired differences and repeated confidence intervals.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from hedgerow.evaluation.comparison import difference

FIRST_LOOK = 32

Outcomes: TypeAlias = Mapping[str, pd.DataFrame]  # one plan's, by distribution
Solve: TypeAlias = Callable[[str, list[str], slice], Sequence[pd.DataFrame]]


class Race(NamedTuple):
    """`outcomes` by distribution and plan. Each plan that was `ruled_out` names the plan that beat it."""

    outcomes: dict[str, dict[str, pd.DataFrame]]
    ruled_out: dict[str, str]


def race(
    solve: Solve,
    plans: Sequence[str],
    distributions: Sequence[str],
    count: int,
    *,
    sign: float,
    most_short: float,
    kept: Collection[str] = (),
    yardsticks: Collection[str] = (),
) -> Race:
    """`solve(distribution, plans, rows)` gives each plan's outcomes in those of `count` equally likely rows.

    The `kept` plans meet every scenario, and `yardsticks` rule out none. Each verdict is made anew at each
    look, so a plan comes back if the one that beat it turns out unreliable, or dear in rare scenarios.
    """
    outcomes: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in plans}
    done, ruled_out = dict.fromkeys(plans, 0), dict[str, str]()
    while behind := [name for name in plans if done[name] < count and name not in ruled_out]:
        start = min(done[name] for name in behind)
        runners, stop = [name for name in behind if done[name] == start], _next_look(start, count)
        for distribution in distributions:
            for name, table in zip(runners, solve(distribution, runners, slice(start, stop)), strict=True):
                outcomes[name][distribution] = pd.concat([outcomes[name].get(distribution), table])
        done |= dict.fromkeys(runners, stop)

        standing, ruled_out = list[str](), {}
        means = {name: sum(each["total"].mean() for each in outcomes[name].values()) for name in plans}
        for name in sorted(plans, key=lambda name: (-done[name], sign * means[name])):
            rivals = standing if done[name] < count and name not in kept else []
            beating = (q for q in rivals if _beats(outcomes[q], outcomes[name], count, sign, most_short))
            if (winner := next(beating, None)) is not None:
                ruled_out[name] = winner
            elif name not in yardsticks:
                standing.append(name)
    by_distribution = {each: {name: outcomes[name][each] for name in plans} for each in distributions}
    return Race(by_distribution, {name: ruled_out[name] for name in plans if name in ruled_out})


def _next_look(done: int, count: int) -> int:
    """Looks double, and the last quarter is not worth another."""
    look = max(2 * done, FIRST_LOOK)
    return look if look <= 0.75 * count else count


def _beats(ours: Outcomes, theirs: Outcomes, count: int, sign: float, most_short: float) -> bool:
    """Whether `best_first` would put our plan first, even if theirs served every scenario that is left."""
    short, failed = _risks(ours)
    least_short, least_failed = _risks(theirs, count)
    if short > max(least_short, most_short) or failed > least_failed:
        return False
    gaps = (difference(theirs[each], ours[each], early=True) for each in ours)
    return all(gap["distinct"] and sign * gap["mean"] > 0 for gap in gaps)


def _risks(outcomes: Outcomes, count: int | None = None) -> tuple[float, float]:
    """The worst shares, of `count` or of its own rows, in which a plan is short or fails, and fails."""
    shares = []
    for table in outcomes.values():
        failed, rows = table["status"] != "optimal", count or len(table)
        shares.append(((failed | (table["shortfall"] > 0)).sum() / rows, failed.sum() / rows))
    return max(short for short, _ in shares), max(failed for _, failed in shares)
