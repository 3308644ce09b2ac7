"""`reliable`: the cheapest design that meets a target on shortfall.

Designs are ordered from safe to cheap on one half of the scenarios. On the other half they are tested in that
order, up to the first that fails. Such a fixed sequence needs no correction for its many tests: Angelopoulos,
Bates, Candès, Jordan and Lei (2021), Learn then test.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.arrays import Ints
from hedgerow.deciding.pricing import Point, Pricing
from hedgerow.deciding.samples import Sample
from hedgerow.deciding.targets import Target, falls_short, solved_mean
from hedgerow.design import Design
from hedgerow.errors import InputError, SolveError, require_count, warn
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.problem import Problem
from hedgerow.planning.stochastic.scenario_set import ScenarioSet
from hedgerow.sampling.scenarios import scenario_array
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import STRICT

_HALVINGS, _EXACT_HALVINGS, _MOST_PASSES = 10, 24, 3


@dataclass(frozen=True, eq=False, repr=False)
class ReliableDesign(Design):
    """`objective` is the mean without penalty. The search proves no `bound` on it.

    `estimate` is the share or mean that the target limits, and `upper` its one-sided 95% bound, on the
    scenarios held out. `status` is "confirmed" or "unconfirmed", and then `caveat` says why. `frontier` has
    the figures of each design that was tested, the safest first, and `designs` a row of values for each.
    """

    estimate: float
    upper: float
    caveat: str
    frontier: pd.DataFrame
    designs: pd.DataFrame

    @property
    def confirmed(self) -> bool:
        return self.status == "confirmed"

    def _headline(self) -> str:
        target = Target.of(self.settings.get("share"), self.settings.get("mean"))
        bound = f" (at most {target.shown(self.upper)})" * (self.upper > self.estimate)
        found = f"{self.objective:,.8g} without penalty, and {target.described(self.estimate)}{bound}"
        return f"reliable design, {self.status}: {found}"


def reliable(
    problem: Problem,
    scenarios: pd.DataFrame | None = None,
    weights: Iterable[float] | None = None,
    *,
    share: float | None = None,
    mean: float | None = None,
    exact: bool = False,
    planned: int = 200,
    seed: int = 0,
    gap: float = 1e-4,
    jobs: int = 1,
    method: str = "auto",
    time_limit: float | None = None,
) -> ReliableDesign:
    """The design of least real cost that falls short in at most a `share` of scenarios, or by a `mean`.

    Half of the scenarios make the designs, and the others confirm the target with 95% confidence. If they are
    too few, a warning says how many would do. A target that no design meets is a SolveError. `exact`
    scenarios are the whole distribution, as are those that the problem lists if none are given.

    A scenario with no feasible operation counts as short. The model's penalty must make the operation serve
    all that it can, and has no other effect. The search is a heuristic: it tries several prices on shortfall,
    each by `saa` on about `planned` scenarios, and then the line between two of their designs.
    """
    target, sample = Target.of(share, mean), Sample.of(problem, scenarios, weights, exact)
    require_count("planned", planned)
    solver = {"gap": gap, "jobs": jobs, "method": method, "time_limit": time_limit}
    return meet_target(problem, sample, target, planned, seed, solver)


def meet_target(
    problem: Problem,
    sample: Sample,
    target: Target,
    planned: int,
    seed: int,
    solver: dict[str, Any],
    facing: Callable[[Sample], tuple[Problem, Sample]] | None = None,
) -> ReliableDesign:
    """`facing` turns the scenarios to plan on into the planner's own problem and scenarios."""
    require_shortfall(problem, "reliable")
    planning, held, series, caveat = _split(sample, target, seed)
    own_problem, planning = facing(planning) if facing else (problem, planning)
    pricing = Pricing(own_problem, planning, target, len(planning) if sample.exact else planned, solver)
    path = pricing.path()
    problem = problem.over(scenario_array(problem, held.table), solver["jobs"])
    test = _Test(problem, held, target, series, pricing.usual_shortfall, solver["jobs"])
    safest = test.add(path[0].price, path[0].values).outcomes
    enough = held.exact or (test.passes(safest) and safest["shortfall"].notna().all())
    if not enough and (safer := pricing.beyond(path[0])):  # the dearest solve, and seldom needed
        path.insert(0, safer)
        test.points.clear()
        test.add(safer.price, safer.values)
    for point in path[1:]:
        if not test.passes(test.points[-1].outcomes):
            break
        test.add(point.price, point.values)
    passed = [each for each in test.points if test.passes(each.outcomes)]
    if not passed:
        best, caveat = test.points[0], _missed(test, path[0], len(sample))
    elif len(passed) < len(test.points):
        best = min(passed[-1], _edge(test, pricing.problem, passed[-1], test.points[-1]), key=_cost)
    else:
        best = passed[-1]
    if target.kind == "mean" and (failed := best.outcomes["shortfall"].isna().sum()):
        caveat += f" The mean shortfall leaves out {failed:,} of {len(held):,} scenarios with no operation."
    return _design(test, best, caveat.strip(), unseen=sample.exact or not held.exact)


def require_shortfall(problem: Problem, place: str) -> None:
    if not problem.shortfall.any():
        raise InputError(
            f"{place}: a reliability target limits the shortfall, and the model names no such variable. "
            "Add a penalised slack variable to each demand, and name them in `shortfall`."
        )


def _split(sample: Sample, target: Target, seed: int) -> tuple[Sample, Sample, str | None, str]:
    """The scenarios to plan on, those to test on, the series that the bound counts, and any caveat."""
    if sample.exact:
        return sample, sample, None, ""
    caveat, fewest = "", target.fewest
    for series in dict.fromkeys([sample.series, None]):
        planning, held = sample.halves(seed, series)
        masses = np.bincount(_units(sample.take(held), series), sample.weights[held])
        size = masses.sum() ** 2 / (masses**2).sum()
        if size + 1e-6 >= fewest and len(planning):
            return sample.take(planning), sample.take(held), series, caveat
        count, what = (sample.table[series].nunique(), f"labels of {series}") if series else (len(sample), "")
        needed = 2 * fewest * max(len(masses) / size, 1)
        mend = f"It takes {round(needed):,} or more" if fewest < math.inf else "No number is enough"
        caveat = (
            f"{count:,} {what or 'scenarios'} are too few to confirm {target.described(target.limit)}. "
            f"{mend}. The design meets the target for these, and may miss it for others."
        )
    whole = replace(sample.take(np.r_[planning, held]), exact=True)
    return whole, whole, None, caveat


def _units(sample: Sample, series: str | None) -> Ints:
    return pd.factorize(sample.table[series])[0] if series else np.arange(len(sample))


class _Test:
    """Judges designs on the held-out scenarios. `usual` is the size of a shortfall, if none is seen there."""

    def __init__(
        self, problem: Problem, held: Sample, target: Target, series: str | None, usual: float, jobs: int
    ) -> None:
        self.problem, self.held, self.target, self.jobs = problem, held, target, jobs
        self._units, self._usual = _units(held, series), usual
        self.points: list[Point] = []

    def add(self, price: float, values: pd.Series) -> Point:
        self.points.append(Point.of(self.problem, price, values, self.held, self.target, self.jobs))
        return self.points[-1]

    def upper(self, outcomes: pd.DataFrame) -> float:
        if self.held.exact:
            return self.target.level(outcomes, self.held.weights)
        return self.target.bound(outcomes, self.held.weights, self._units, self._usual)

    def passes(self, outcomes: pd.DataFrame) -> bool:
        """A mean leaves out the scenarios with no operation, so a cheaper design may have no more of them."""
        failures, fewest = (each["shortfall"].isna().sum() for each in (outcomes, self.points[0].outcomes))
        if self.target.kind == "mean" and failures > fewest:
            return False
        return self.upper(outcomes) <= self.target.limit * (1 + STRICT)


def _edge(test: _Test, planner: Problem, safe: Point, cheap: Point) -> Point:
    """The last design that passes on the line from `safe` to `cheap`, by bisection.

    A linear operation that serves a scenario at both ends serves it between them, so each step solves only
    the others. With integers it may not, so the answer is tested on all, and sought again if it fails.
    """
    line, far = _Line(planner, safe.values, cheap.values), 1.0
    doubtful = falls_short(cheap.outcomes)
    for _ in range(_MOST_PASSES):
        near, known, lost = 0.0, safe.outcomes[["shortfall"]], doubtful
        for _ in range(_EXACT_HALVINGS if test.held.exact else _HALVINGS):
            middle, outcomes, short = (near + far) / 2, known.copy(), falls_short(known)
            rows = lost & ~short if test.target.kind == "share" else lost | short
            if not rows.any():
                break
            (part,) = evaluate_all(test.problem, [line.at(middle)], test.held.table[rows], test.jobs, "")
            outcomes.loc[rows, "shortfall"] = part["shortfall"].to_numpy()
            if test.passes(outcomes):
                near, known = middle, outcomes
            else:
                far, lost = middle, falls_short(outcomes)
        if np.allclose(line.at(near), safe.values, rtol=1e-6, atol=0):
            break
        if test.passes((point := test.add(math.nan, line.at(near))).outcomes):
            return point
        far, doubtful = near, doubtful | falls_short(point.outcomes)
    return safe


class _Line:
    """The designs between two. Where their integers differ, a mixture gives way to the nearest design."""

    def __init__(self, problem: Problem, start: pd.Series, end: pd.Series) -> None:
        nominal = ScenarioSet(problem, problem.nominal[None], pd.Index(["nominal"]))
        self._space, self._units = nominal.design_space(np.zeros(1, int)), nominal.design_units
        self._start, self._end = start, end

    def at(self, share: float) -> pd.Series:
        space, mixed = self._space, self._start + share * (self._end - self._start)
        start, end, aim = (each.to_numpy() / self._units for each in (self._start, self._end, mixed))
        if (abs(end - start)[space.integer] < 0.5).all():
            return mixed
        # min Σ |x − aim| / |end − start|, in which the continuous variables count first.
        weights = np.where(space.integer, 1e-3, 1) / np.maximum(abs(end - start), 1e-6)
        eye, none = sparse.eye_array(len(aim)), np.zeros(2 * len(aim))
        nearest = solve_program(
            Program(
                np.r_[0 * aim, weights, weights],
                np.r_[np.minimum(start, end), none],
                np.r_[np.maximum(start, end), none + np.inf],
                sparse.block_array([[space.matrix, None, None], [eye, eye, -eye]], format="csr"),
                np.r_[space.row_lower, aim],
                np.r_[space.row_upper, aim],
                np.r_[space.integer, none > 0],
            )
        )
        if nearest.status != "optimal":
            return self._start
        values = nearest.values[: len(aim)]
        return 0 * mixed + np.where(space.integer, values.round(), values) * self._units


def _missed(test: _Test, planned: Point, count: int) -> str:
    """Why even the safest design fails the test, and what would do."""
    target, safest = test.target, test.points[0]
    upper = test.upper(safest.outcomes)
    reach = target.shown(1.005 * upper)
    if min(planned.level, safest.level) > target.limit or test.held.exact:
        raise SolveError(
            f"No design was found that meets the target of {target.described(target.limit)}. The safest has "
            f"{target.described(safest.level)}. Set a target of {reach} or more, or let the model build "
            "more. Check too that the model's penalty makes the operation serve all that it can."
        )
    # The bound's margin shrinks about as the root of the count.
    room = max(target.limit - safest.level, target.limit / 2)
    needed = count * max(((upper - safest.level) / room) ** 2, 2)
    return (
        f"{count:,} scenarios are too few to confirm the target of {target.shown(target.limit)}: the safest "
        f"design has {target.described(safest.level)}, with a bound of {target.shown(upper)}. Use about "
        f"{float(f'{needed:.2g}'):,.0f} scenarios, or a target of {reach}."
    )


def _design(test: _Test, best: Point, caveat: str, unseen: bool) -> ReliableDesign:
    """Scenarios that shaped the design, and are not `unseen`, give no bound."""
    points, weights, sign = sorted(test.points, key=_cost, reverse=True), test.held.weights, test.problem.sign
    frontier = pd.DataFrame(
        {
            "price": each.price,
            "objective": sign * each.cost,
            "short_share": weights[falls_short(each.outcomes)].sum(),
            "shortfall_mean": solved_mean(each.outcomes["shortfall"], weights),
            "failed_share": weights[each.outcomes["shortfall"].isna()].sum(),
            "upper": test.upper(each.outcomes) if unseen else math.nan,
            "chosen": each is best,
        }
        for each in points
    )
    if caveat:
        warn(caveat)
    return ReliableDesign(
        best.values,
        sign * best.cost,
        math.nan,
        "unconfirmed" if caveat else "confirmed",
        "reliable",
        best.level,
        float(frontier["upper"][points.index(best)]),
        caveat,
        frontier,
        pd.DataFrame([each.values for each in points]).reset_index(drop=True),
        settings={test.target.kind: test.target.limit},
    )


def _cost(point: Point) -> float:
    return point.cost
