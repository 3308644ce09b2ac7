"""`select`: the parameters that plans hedge, each with its reason."""

from collections.abc import Iterable, Mapping
from typing import Literal

import pandas as pd

from hedgerow.errors import InputError, listing, refuse, require_count, require_number, warn
from hedgerow.model.names import Names, as_list
from hedgerow.model.problem import Problem
from hedgerow.screening.crowds import crowd

Top = int | Literal["auto"]

_COLUMNS = ["parameter", "reason", "ranking", "strength", "stage"]
_IN_CROWD = "one of many in the {} ranking that are weak alone and strong together"


def require_top(top: Top) -> None:
    if isinstance(top, str) and top != "auto":
        raise InputError(f"top: expected 'auto' or an integer of at least 1, not {top!r}.")
    if top != "auto":
        require_count("top", top)


def select(
    problem: Problem,
    rankings: Mapping[str, pd.DataFrame],
    *,
    top: Top = "auto",
    keep: Iterable[str] = (),
    drop: Iterable[str] = (),
    first_stage: bool = False,
    threshold: float = 0.01,
) -> pd.DataFrame:
    """Pick from several named rankings, each the `.table` of `rank` or `morris`. Strongest first.

    A parameter's strength is its largest share of the score among the candidates of any one ranking. "auto"
    picks those that clear a ranking's noise floor with a strength of at least `threshold`, and each crowd
    of parameters that are weak alone and strong together. `keep` adds to the picks; `drop` removes
    candidates, so others move up. Candidates are the second-stage parameters, and with `first_stage` the
    others too. A ranking cannot show that a selection is enough: `grow_selection` tests that.
    """
    require_top(top)
    require_number("threshold", threshold, most=1)
    kept, dropped = kept_and_dropped(problem, keep, drop)
    merits = _merits(rankings, problem.parameter_names if first_stage else second_stage(problem))
    merits = merits[~merits["parameter"].isin(dropped)]

    strongest = merits.drop_duplicates("parameter")
    if top == "auto":
        strong = merits["clear"] & (merits["strength"] >= threshold)
        many = merits[merits["crowd"]].assign(reason=lambda rows: rows["ranking"].map(_IN_CROWD.format))
        picks = pd.concat([merits[strong], many]).drop_duplicates("parameter")
    else:
        picks = strongest.head(top)
    if picks.empty and not kept:
        if strongest.empty:
            raise InputError("No parameter is left to select. Drop fewer, or name some to keep.")
        warn("No parameter clearly matters, so only the first in the rankings is selected.")
        picks = strongest.head(1)
    extra = [name for name in kept if name not in set(picks["parameter"])]
    asked = strongest.set_index("parameter").reindex(extra).reset_index().fillna({"strength": 0.0})
    chosen = pd.concat([picks, asked.assign(reason="named in keep", ranking="")])
    chosen = chosen.sort_values("strength", ascending=False, kind="stable", ignore_index=True)
    return as_selection(problem, chosen)


def as_selection(problem: Problem, given: pd.DataFrame | Iterable[str]) -> pd.DataFrame:
    """A table with the columns that `select` gives, from one with some of them, or from names."""
    if isinstance(given, pd.DataFrame) and "parameter" not in given:
        raise InputError("selection: expected the table from `select`, or names of parameters.")
    if not isinstance(given, pd.DataFrame):
        picked = [problem.parameter_names[at] for at in problem.pick(as_list(given), "selection")]
        given = pd.DataFrame({"parameter": pd.Series(picked, dtype=str)})
    stages = {one.name: one.stage for one in problem.parameters}
    refuse(
        [f"there is no parameter '{name}'." for name in given["parameter"] if name not in stages], "selection"
    )
    defaults = {"reason": "given", "ranking": "", "strength": 0.0, "stage": given["parameter"].map(stages)}
    return given.assign(**{key: value for key, value in defaults.items() if key not in given})[_COLUMNS]


def baseline(problem: Problem, importance: pd.DataFrame, top: int = 5, by: str = "gain") -> pd.DataFrame:
    """The rule of Guevara et al. (2020): the second-stage parameters with most gain on the design alone."""
    on_design = importance[~importance["target"].isin(["objective", *problem.outputs])]
    rows = on_design if on_design["score"].sum() > 0 else importance
    scores = (
        rows[rows["parameter"].isin(second_stage(problem))].groupby("parameter", sort=False)["score"].sum()
    )
    best = scores.nlargest(top).index
    reasons = [f"number {place} of the second-stage parameters by {by}" for place in range(1, len(best) + 1)]
    return pd.DataFrame({"parameter": best, "reason": reasons})


def second_stage(problem: Problem) -> list[str]:
    """The names of the second-stage parameters, or of all if there are none."""
    return [one.name for one in problem.parameters if one.stage == "second"] or problem.parameter_names


def kept_and_dropped(
    problem: Problem, keep: Iterable[str], drop: Iterable[str]
) -> tuple[list[str], list[str]]:
    names, given = Names(problem.parameter_names), {"keep": as_list(keep), "drop": as_list(drop)}
    faults = [
        f"{place}: there is no parameter '{pattern}'.{names.suggest(pattern)}"
        for place, patterns in given.items()
        for pattern in patterns
        if not names.find(pattern)
    ]
    refuse(faults)
    kept, dropped = ([names.names[at] for at in names.pick(given[key], key, "parameter")] for key in given)
    if both := [name for name in kept if name in dropped]:
        raise InputError(f"keep and drop both name {listing(both)}. Leave each in only one of them.")
    return kept, dropped


def _merits(rankings: Mapping[str, pd.DataFrame], eligible: list[str]) -> pd.DataFrame:
    """A row for each eligible parameter in each ranking, strongest first."""
    if not isinstance(rankings, Mapping) or not rankings:
        raise InputError("rankings: expected a name for each table, as in {'design': ranking.table}.")
    merits = []
    for name, table in rankings.items():
        if not isinstance(table, pd.DataFrame) or not {"parameter", "rank", "score", "target"} <= set(table):
            raise InputError(
                f"rankings: '{name}' is not the `.table` of `rank`, or of `morris` by parameter."
            )
        table = table[table["parameter"].isin(eligible)]
        strength = table["score"] / (table["score"].sum() or 1.0)
        clear = table["score"] > table.get("floor", 0.0)
        reasons = list(map(_reason, [name] * len(table), table["rank"], strength, table["target"], clear))
        columns = {"reason": reasons, "ranking": name, "strength": strength, "clear": clear}
        many = crowd((strength * clear).to_numpy(float)) | table.get("crowd", False)
        merits.append(table[["parameter"]].assign(**columns, crowd=many))
    return pd.concat(merits).sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def _reason(ranking: str, rank: int, strength: float, target: str, clear: bool) -> str:
    if not clear:
        return f"number {rank:.0f} in the {ranking} ranking, but no better than noise"
    return f"number {rank:.0f} in the {ranking} ranking, with strength {strength:.1%}; acts most on {target}"
