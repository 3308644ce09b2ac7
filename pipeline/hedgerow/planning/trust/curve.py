"""`trust`: the curve of nominal against worst-case cost, among designs that serve every demand in range."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from hedgerow.design import Design, first_stage_series
from hedgerow.errors import InputError, SolveError, listing, require_count, require_number, warn
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.model.problem import Problem
from hedgerow.planning.trust.checks import Checks
from hedgerow.planning.trust.extremes import Extremes
from hedgerow.planning.trust.front import Front, Point, trace
from hedgerow.sampling.scenarios import scenario_table
from hedgerow.solving import clock
from hedgerow.solving.batch import problem_units
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.pieces import Pieces
from hedgerow.solving.tolerances import FEASIBILITY

# At a kink, the worst-case cost saved for each unit of nominal cost falls at least this many times.
_KINK = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class TrustCurve:
    """`table` has a row for each of `designs`, by ω and then from the best nominal to the best worst case.

    A design's `objective` is its nominal cost. `extremes` says how each parameter was treated at ω = 1.
    """

    table: pd.DataFrame
    designs: dict[str, Design]
    extremes: pd.DataFrame

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:.6g}".format)

    def _repr_html_(self) -> str:
        return str(self.table.to_html(float_format="{:.6g}".format))


def trust(
    problem: Problem,
    *,
    points: int = 7,
    omegas: Iterable[float] = (1.0,),
    parameters: Iterable[str] | None = None,
    exceed: Mapping[str, str] | None = None,
    checks: int = 200,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> TrustCurve:
    """Designs that serve every demand in range, from the best nominal cost to the best worst case.

    Majewski, Lampe, Voll and Bardow (2017), "TRusT: A two-stage robustness trade-off approach".

    One design has three operations with no shortfall: at the nominal scenario, at the mildest demands, and at
    the harshest demands under the worst prices. In the last, the equalities in `exceed` hold on one side
    only, as in `{"balance": ">="}`. Each design is then tried on `checks` random demands in range, and a
    scenario that it fails becomes a further operation. `checks=0` is the paper's method alone.

    There is a curve of at most `points` designs for each of `omegas`, the factor on the demands' ranges.
    `parameters` names those that vary (default: all). `gap` holds for each solve, and `time_limit` for
    each point with its checks.
    """
    problem.require_formulas("TRusT")
    factors = _factors(omegas)
    require_count("points", points, 2)
    require_count("checks", checks, 0)
    require_count("seed", seed, 0)
    require_number("gap", gap, 0, 1)
    require_number("time_limit", time_limit or 0)
    extremes = Extremes.of(problem, parameters, {} if exceed is None else exceed)
    shared = Checks(problem, extremes, Pieces.of(problem), checks, seed), points, gap, time_limit
    fronts = run_chunks(_front, shared, factors, jobs=jobs, label="Tracing curves")
    if not any(front.points for front in fronts):
        raise SolveError(f"At omega {factors[0]:g}, {fronts[0].caveats[0]}")
    designs, rows = {}, []
    for omega, front in zip(factors, fronts, strict=True):
        for caveat in dict.fromkeys(front.caveats):
            warn(f"At omega {omega:g}, {caveat}")
        for number, (point, row) in enumerate(
            zip(front.points, _rows(problem, front.points), strict=True), 1
        ):
            name = f"robust-trust-{number}" + f"-omega-{omega:g}" * (omega != 1)
            designs[name] = design = _design(problem, point, omega)
            rows.append({"design": name, "omega": omega, **row, "gap": design.gap, "status": design.status})
    table = pd.DataFrame(rows).set_index("design")
    for omega, curve in table.groupby("omega"):
        scaled = replace(shared[0], extremes=extremes.scaled(problem.nominal, omega))
        try:
            with clock.until(clock.after(time_limit)):
                _warn_of_dearer_corners(scaled, omega, curve["worst_case"], designs, gap, jobs)
        except clock.OutOfTime:
            warn(f"At omega {omega:g}, the time limit came before worst_case was tried at other corners.")
    if stopped := sum(design.status != "optimal" for design in designs.values()):
        warn(f"{stopped} of the curve's designs reached the time limit. Better ones may exist.")
    return TrustCurve(table, designs, extremes.table(problem))


def _warn_of_dearer_corners(
    checks: Checks, omega: float, promised: pd.Series, designs: Mapping[str, Design], gap: float, jobs: int
) -> None:
    """The worst case is that of the two extremes. Try it against other corners in the model as it stands."""
    problem = checks.problem
    if not len(corners := checks.corners()):
        return
    scenarios = scenario_table(problem, corners)
    outcomes = evaluate_all(problem, [designs[name] for name in promised.index], scenarios, jobs, "")
    found = pd.Series([(problem.sign * each["total"]).max() for each in outcomes], promised.index)
    excess = (
        found
        - problem.sign * promised
        - max(gap, FEASIBILITY) * promised.abs().clip(lower=problem_units(problem).cost)
    )
    if (excess > 0).any():
        name = excess.idxmax()
        warn(
            f"At omega {omega:g}, worst_case is no guarantee for {listing(excess.index[excess > 0], 3)}: "
            f"{name} promises {promised[name]:,.6g}, and a corner of the ranges gives "
            f"{problem.sign * found[name]:,.6g}. An adjustable plan with a full budget covers the corners."
        )


def _factors(omegas: Iterable[float] | float) -> list[float]:
    factors = list(omegas) if isinstance(omegas, Iterable) else [omegas]
    if not factors:
        raise InputError("omegas: give at least one factor, such as 1 for the ranges as they stand.")
    for omega in factors:
        require_number("omegas", omega, 0, 1000)
    return sorted({float(f"{omega:g}") for omega in factors})


def _front(shared: tuple[Checks, int, float, float | None], omega: float) -> Front:
    checks, points, gap, time_limit = shared
    scaled = replace(checks, extremes=checks.extremes.scaled(checks.problem.nominal, omega))
    try:
        return trace(scaled, points, gap, time_limit)
    except SolveError as failure:
        return Front([], [f"there is no curve. {failure}"])


def _design(problem: Problem, point: Point, omega: float) -> Design:
    values = first_stage_series(problem, point.design)
    return Design(
        values,
        problem.sign * point.nominal,
        problem.sign * point.bound,
        point.status,
        "trust",
        settings={"omega": omega},
    )


def _rows(problem: Problem, points: list[Point]) -> list[dict[str, object]]:
    """`trade_off` is the gain in the worst case for each unit of nominal cost since the point before."""
    rates = [(left.worst - right.worst) / (right.nominal - left.nominal) for left, right in pairwise(points)]
    before, after = np.array([math.nan, *rates]), np.array([*rates, math.nan])
    return [
        {
            "nominal": problem.sign * point.nominal,
            "worst_case": problem.sign * point.worst,
            "trade_off": before[k],
            "kink": bool(before[k] >= _KINK * after[k]),
            "secure": point.secure,
            "added_scenarios": point.added,
        }
        for k, point in enumerate(points)
    ]
