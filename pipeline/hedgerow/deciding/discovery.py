"""`failure_rules`: a few short rules for the scenarios in which a design fails.

Bryant and Lempert (2010), Thinking inside the box. Each rule is the best node of a shallow tree, grown on the
rows that earlier rules leave. Half of the rows make the rules, and the other half measures them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import InputError, listing, require_choice, require_count, require_number, warn
from hedgerow.sampling.samplers import generator
from hedgerow.sampling.scenarios import scenario_weights

FEWEST_FAILURES = 20
_DEPTH, _MOST_PARAMETERS, _LEAF = 4, 3, 3
_CONDITION = 0.03  # what a condition must add to a rule's score
_CHANCE = 0.002  # the held-out rows must show a rule this clearly
_LEAST_COVERAGE, _LEAST_LIFT = 0.05, 0.1  # new failures, and the way from their usual density to 1
_COLUMNS = ("rule", "coverage", "density", "joint_coverage", "conditions")


@dataclass(frozen=True)
class Condition:
    """A parameter lies strictly between two limits, or has one of some `labels`."""

    parameter: str
    above: float = -math.inf
    below: float = math.inf
    labels: tuple[str, ...] = ()

    def holds(self, table: pd.DataFrame) -> Mask:
        cells = table[self.parameter]
        if self.labels:
            return np.asarray(cells.astype(str).isin(self.labels))
        return np.asarray((cells.to_numpy() > self.above) & (cells.to_numpy() < self.below))

    def text(self, label: str, unit: str = "") -> str:
        if self.labels:
            *others, last = self.labels
            return f"{label} is {', '.join(others)}{' or ' * bool(others)}{last}"
        low, high = (f"{limit:z,.12g}" for limit in (self.above, self.below))
        limits = f"above {low}" if self.below == math.inf else f"between {low} and {high}"
        return f"{label} {f'below {high}' if self.above == -math.inf else limits} {unit}".rstrip()


Box = tuple[Condition, ...]


@dataclass(frozen=True, eq=False)
class _Rows:
    table: pd.DataFrame
    fails: Mask
    weights: Floats

    def take(self, rows: Mask) -> _Rows:
        return _Rows(self.table[rows], self.fails[rows], self.weights[rows])

    def inside(self, box: Box) -> Mask:
        return np.logical_and.reduce([np.ones(len(self.fails), bool), *(c.holds(self.table) for c in box)])

    def coverage(self, inside: Mask) -> float:
        return float(self.weights[inside & self.fails].sum() / self.weights[self.fails].sum())

    def density(self, inside: Mask) -> float:
        return float(self.weights[inside & self.fails].sum() / (self.weights[inside].sum() or 1))

    def lift(self, inside: Mask) -> float:
        usual = self.density(np.ones_like(inside))
        return (self.density(inside) - usual) / (1 - usual)

    def score(self, box: Box) -> float:
        """1 for a box that holds all the failures and nothing else, less a charge for each limit."""
        inside = self.inside(box)
        limits = sum(max(math.isfinite(c.above) + math.isfinite(c.below), 1) for c in box)
        return self.coverage(inside) * self.lift(inside) - _CONDITION * limits


def failure_rules(
    scenarios: pd.DataFrame,
    outcomes: pd.DataFrame | pd.Series,
    weights: Iterable[float] | None = None,
    *,
    failure: str = "shortfall",
    above: float | None = None,
    below: float | None = None,
    labels: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    most: int = 3,
    seed: int = 0,
) -> pd.DataFrame:
    """Up to `most` rules, any of which marks a scenario as likely to fail. `outcomes` are from `evaluate`.

    A scenario fails if it has no feasible operation, or a shortfall unless `failure` is "infeasible". Given
    `above` or `below`, a `total` past that takes the shortfall's place. `outcomes` can also be a Series that
    is true for each failure. `labels` and `units` give the parameters their words.

    `coverage` is the share of all failures that the rule holds, `density` the share of its scenarios that
    fail, and `joint_coverage` that of the rules so far, all on held-out rows. With too few failures, or no
    pattern, the table is empty and a warning says why.
    """
    require_count("most", most)
    if not isinstance(scenarios, pd.DataFrame) or not isinstance(outcomes, pd.DataFrame | pd.Series):
        raise InputError("Expected a table of scenarios, and the outcomes that `evaluate` gives for it.")
    if not scenarios.index.equals(outcomes.index):
        raise InputError("outcomes: their rows are not those of the scenarios. Evaluate on this table.")
    fails, known = _failures(outcomes, failure, above, below)
    shares = scenario_weights(scenarios, weights)
    if not known.all():
        warn(
            f"The rules leave out {(~known).sum():,} scenarios whose solve neither ended nor proved failure."
        )
    rules, reason = discover(scenarios[known], fails[known], shares[known], most, seed)
    if reason:
        warn(f"No rule is given. {reason}")
    words = [rule_text(box, labels or {}, units or {}) for box in rules["conditions"]]
    return rules.assign(rule=pd.Series(words, dtype=str))


def rule_text(box: Sequence[Condition], labels: Mapping[str, str], units: Mapping[str, str]) -> str:
    return " and ".join(c.text(labels.get(c.parameter, c.parameter), units.get(c.parameter, "")) for c in box)


def _failures(
    outcomes: pd.DataFrame | pd.Series, failure: str, above: float | None, below: float | None
) -> tuple[Mask, Mask]:
    """Which scenarios fail, and of which that is known."""
    require_choice("failure", failure, ("shortfall", "infeasible"))
    if isinstance(outcomes, pd.Series):
        if outcomes.dtype != bool:
            raise InputError("outcomes: expected the table from `evaluate`, or True for each failure.")
        return outcomes.to_numpy(), np.ones(len(outcomes), bool)
    limited = above is not None or below is not None
    needed = ["status", *(["total"] if limited else ["shortfall"] * (failure == "shortfall"))]
    if missing := [name for name in needed if name not in outcomes]:
        raise InputError(f"outcomes: there is no column {listing(missing)}. Pass the table from `evaluate`.")
    fails = outcomes["status"] == "infeasible"
    for name, limit, sign in (("above", above, 1), ("below", below, -1)):
        if limit is not None:
            require_number(name, limit, -math.inf)
            fails |= sign * outcomes["total"] > sign * limit
    if "shortfall" in needed:
        fails |= outcomes["shortfall"] > 0
    return fails.to_numpy(bool), outcomes["status"].isin(["optimal", "infeasible"]).to_numpy()


def discover(
    scenarios: pd.DataFrame, fails: Mask, weights: Floats, most: int = 3, seed: int = 0
) -> tuple[pd.DataFrame, str]:
    """The rules, without their words, and the reason if there are none."""
    require_count("seed", seed, least=0)
    if len(gaps := scenarios.columns[scenarios.isna().any()]):
        raise InputError(f"scenarios: {listing(gaps)} has empty cells. Give each a value.")
    rows, found = _Rows(scenarios, fails, weights).take(weights > 0), list[tuple[object, ...]]()
    if reason := _too_few(rows.fails):
        return pd.DataFrame(columns=_COLUMNS), reason
    # Alternate rows, the failures first, so that each half has half of them.
    order = np.lexsort((generator(seed, "rules").random(len(rows.fails)), rows.fails))
    making = np.isin(np.arange(len(order)), order[::2])
    left, held = rows.take(making), rows.take(~making)
    covered = np.zeros(len(held.fails), bool)
    while len(found) < most and min(left.fails.sum(), (~left.fails).sum()) >= _LEAF and scenarios.shape[1]:
        box = _rounded(left, _pruned(left, max((_real(left, each) for each in _nodes(left)), key=left.score)))
        inside = held.inside(box)
        if held.coverage(inside & ~covered) < _LEAST_COVERAGE or not _is_clear(held.take(~covered), box):
            break
        covered, left = covered | inside, left.take(~left.inside(box))
        found.append(("", held.coverage(inside), held.density(inside), held.coverage(covered), box))
    reason = f"No simple rule tells the {rows.fails.sum():,} failures from the other scenarios."
    return pd.DataFrame(found, columns=_COLUMNS), "" if found else reason


def _too_few(fails: Mask) -> str:
    count, failures = len(fails), int(fails.sum())
    if not failures or failures == count:
        return f"{'All' if failures else 'None'} of the {count:,} scenarios fail{'s' * (not failures)}."
    if (fewer := min(failures, count - failures)) >= FEWEST_FAILURES:
        return ""
    needed = float(f"{1.25 * FEWEST_FAILURES * count / fewer:.2g}")
    verb = ("fail", "fails", "do not fail", "does not fail")[2 * (fewer != failures) + (fewer == 1)]
    return (
        f"Only {fewer} of {count:,} scenarios {verb}, too few to "
        f"show a pattern. About {needed:,.0f} scenarios would do."
    )


def _nodes(rows: _Rows) -> Iterator[Box]:
    """The box of each node of a tree. Labels have no order, so they take that of their failures."""
    from sklearn.tree import DecisionTreeClassifier

    orders, columns = {}, []
    for name, cells in rows.table.items():
        if not pd.api.types.is_numeric_dtype(cells):
            cells = cells.astype(str)
            sums = (
                pd.DataFrame({"all": rows.weights, "bad": rows.weights * rows.fails})
                .groupby(cells.array)
                .sum()
            )
            orders[name] = list((sums["bad"] / sums["all"]).sort_values(kind="stable").index)
            cells = cells.map({label: place for place, label in enumerate(orders[name])})
        columns.append(cells.to_numpy(float))
    values = np.column_stack(columns)
    least, spans = values.min(axis=0), np.ptp(values, axis=0)  # the trees work in single precision
    grower = DecisionTreeClassifier(
        criterion="entropy", max_depth=_DEPTH, min_samples_leaf=_LEAF, random_state=0
    )
    tree = grower.fit((values - least) / np.where(spans > 0, spans, 1), rows.fails, rows.weights).tree_

    def condition(column: int, low: float, high: float) -> Condition:
        name = rows.table.columns[column]
        if name not in orders:
            return Condition(name, low, high)
        return Condition(name, labels=tuple(sorted(w for k, w in enumerate(orders[name]) if low < k < high)))

    def walk(node: int, limits: dict[int, tuple[float, float]]) -> Iterator[Box]:
        if len(limits) <= _MOST_PARAMETERS:
            yield tuple(condition(column, *ends) for column, ends in limits.items())
        if (column := int(tree.feature[node])) >= 0:
            cut = float(least[column] + spans[column] * tree.threshold[node])
            low, high = limits.get(column, (-math.inf, math.inf))
            yield from walk(tree.children_left[node], limits | {column: (low, cut)})
            yield from walk(tree.children_right[node], limits | {column: (cut, high)})

    return walk(0, {})


def _real(rows: _Rows, box: Box) -> Box:
    """Without the conditions that the best of so many idle parameters would match."""
    others = [box[:k] + box[k + 1 :] for k in range(len(box)) if len(box) > 1]
    chances = [_chance(rows.fails[rest], rows.inside(box)[rest]) for rest in map(rows.inside, others)]
    if max(chances, default=0) * rows.table.shape[1] <= _CHANCE:
        return box
    return _real(rows, others[int(np.argmax(chances))])


def _pruned(rows: _Rows, box: Box) -> Box:
    """Without the limits that do not earn their place."""
    shorter = [box[:k] + box[k + 1 :] for k in range(len(box)) if len(box) > 1] + [
        (*box[:k], replace(each, **opened), *box[k + 1 :])  # type: ignore[arg-type]
        for k, each in enumerate(box)
        if math.isfinite(each.above) and math.isfinite(each.below)
        for opened in ({"above": -math.inf}, {"below": math.inf})
    ]
    best = max(shorter, key=rows.score, default=None)
    return _pruned(rows, best) if best and rows.score(best) >= rows.score(box) else box


def _rounded(rows: _Rows, box: Box) -> Box:
    """Each limit to about a hundredth of its parameter's range, or finer if the rule would suffer."""
    for k, each in enumerate(box):
        if not each.labels:
            least = rows.score(box) - 0.01
            first = -math.floor(math.log10(np.ptp(rows.table[each.parameter].to_numpy(float)) / 20))
            for places in range(first, first + 6):
                short = replace(each, above=round(each.above, places), below=round(each.below, places))
                if rows.score(tried := (*box[:k], short, *box[k + 1 :])) >= least:
                    box = tried
                    break
    return box


def _chance(fails: Mask, inside: Mask) -> float:
    """Of so many failures inside by luck: Fisher's exact test."""
    from scipy.stats import hypergeom

    return float(hypergeom.sf((inside & fails).sum() - 1, len(inside), fails.sum(), inside.sum()))


def _is_clear(rows: _Rows, box: Box) -> bool:
    """Beyond chance, and by enough to matter."""
    inside = rows.inside(box)
    if not box or _chance(rows.fails, inside) > _CHANCE:
        return False
    return rows.lift(inside) >= _LEAST_LIFT or rows.density(inside) >= 3 * rows.density(~inside)
