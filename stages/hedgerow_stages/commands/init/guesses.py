"""What the names and the structure of a model suggest. The user is told of each guess."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hedgerow.model.names import family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import dependence, sections
from hedgerow.sampling.samplers import sample
from hedgerow.solving.each import solve_each

PERCENT = 10
_TRIALS = 8
# Each is matched against whole words of a name, so that `shed` is not found in `finished`.
_DESIGN = r"capacit\w+|cap|sizes?|buil[dt]|invest\w*|install\w*|open(ed)?|acre\w*|areas?|order(s|ed)?"
_SHORTFALL = r"(unmet|unserved)(demand|load)?|(shortfall|shortage|slack|deficit)s?|(load)?shed(ding)?"
_LOST = r"lost|\w*(lost(sale|load|demand|order)|(sales|load|demand|orders)lost)\w*"  # heat is lost too
_COUNT = r"count|num|number|nb|index|idx|id|flag|bigm"
_SWITCH = r"is|has|use|can|allow(ed)?|enabled?|active|exists"
_SHARE = r"eff(iciency)?|eta|share|frac(tion)?|prob(ability)?|avail(ability)?|utili[sz]ation"


def named_like_design(name: str) -> bool:
    return _has_word(name, _DESIGN)


def named_like_shortfall(name: str) -> bool:
    return _has_word(name, _SHORTFALL) or bool(re.fullmatch(_LOST, "".join(_words(name))))


def penalised(problem: Problem) -> set[str]:
    """Those of the problem's shortfall variables that cannot be negative, and that worsen the objective."""
    own = problem.shortfall & (problem.sign * problem.prices("penalty") > 0) & (problem.lower.nominal >= 0)
    return {family(problem.columns[column]) for column in np.flatnonzero(own)}


def is_discrete(name: str, domain: Any, values: Sequence[float]) -> bool:
    """Whether a Param is declared, named or filled like a count, an index or a flag."""
    if domain.isdiscrete():
        return True
    if not all(value.is_integer() for value in values):
        return False
    words = _words(name)
    if set(values) <= {0, 1} and (0 in values or _has_word(name, _SWITCH)):
        return True
    return _has_word(name, _COUNT) or words[:1] == ["n"] or words[-2:] == ["big", "m"]


def counts(problem: Problem) -> set[str]:
    """The Params that bound an integer, limit a number of choices, or stand in an equality of integers."""
    matrix, rows = problem.matrix, len(problem.rows)

    def throughout(entries: np.ndarray) -> np.ndarray:
        return (np.bincount(matrix.rows, ~entries, rows) == 0) & (np.diff(matrix.starts) > 0)

    binary = problem.integer & (problem.lower.nominal >= 0) & (problem.upper.nominal <= 1)
    counting = throughout(binary[matrix.columns] & (abs(matrix.entries.nominal) == 1))
    counting |= throughout(problem.integer[matrix.columns]) & problem.equality
    found = set()
    for section in sections(problem):
        vector = section.coefficients
        if section.rows is not None:
            used = counting[section.rows[vector.moving]]
        elif section.columns is not None and vector is not problem.cost:
            used = problem.integer[section.columns[vector.moving]] & (vector.nominal[vector.moving] % 1 == 0)
        else:
            continue
        found.update(dependence(problem, vector)[np.flatnonzero(used)].indices.tolist())
    return {family(problem.parameter_names[at]) for at in found}


def never_solves(problem: Problem) -> bool:
    """Whether the relaxation has a solution at the nominal values, and in no sampled scenario."""
    scenarios = sample(problem, 1 + _TRIALS)
    scenarios.iloc[0] = problem.nominal
    nominal, *sampled = solve_each(problem, scenarios, relax=True)["status"] == "optimal"
    return bool(nominal and not any(sampled))


def percent_range(name: str, domain: Any, values: Sequence[float], factor: bool) -> tuple[float, float]:
    """±PERCENT, cut so that no entry leaves the Param's domain and no share passes 1."""
    least, most = domain.bounds()
    least, most = -math.inf if least is None else least, math.inf if most is None else most
    if _has_word(name, _SHARE) and max(values) <= 1:
        most = min(most, 1)
    down = up = float(PERCENT)
    for value in filter(None, values):
        below, above = 100 * (value - least) / abs(value), 100 * (most - value) / abs(value)
        below, above = (above, below) if factor and value < 0 else (below, above)
        down, up = min(down, below), min(up, above)
    return -_cut(down) or 0, _cut(up)


def _cut(percent: float) -> float:
    """Down to two decimals, and written without any if it has none."""
    cut = math.floor(100 * percent) / 100
    return int(cut) if cut.is_integer() else cut


def _words(name: str) -> list[str]:
    """Of the component itself, without its Blocks: `lostLoad_2` has `lost` and `load`."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name.rpartition(".")[2])]


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))
