"""The main loop of Benders decomposition.

Van Slyke and Wets (1969), L-shaped linear programs with applications to optimal control and stochastic
programming. The search steers by estimates; a design counts only once every scenario is solved at it.
"""

import math
from collections import Counter

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic import risk as risks
from hedgerow.planning.stochastic.benders.batches import Batches
from hedgerow.planning.stochastic.benders.master import Master, Proposal
from hedgerow.planning.stochastic.benders.subproblems import Subproblems
from hedgerow.planning.stochastic.benders.trust_region import COLD, WARM, TrustRegion
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program
from hedgerow.solving.tolerances import FEASIBILITY, STRICT

_LEAST_GAIN = 0.2  # the share of its promise that a step must keep
_ROUGH = 1e-3  # the gap at which a search with relaxed integers ends
_LEAST_SAMPLED = 100  # scenarios, from which the search starts at the answer on an eighth of them
_MOST_STALLS = 20  # rounds that solve no subproblem, before rounding is blamed
_HUGE = 1e12
_FAR = 1e5  # times the first design's size


class Astray(Exception):
    """The design keeps growing. Only the extensive form can tell whether the problem is unbounded."""


def benders(subproblems: Subproblems, risk: Risk, progress: Progress, start: Floats | None = None) -> None:
    """Close the gap in `progress`. The cuts that `subproblems` holds from other risks are used too."""
    search, stalls = Search(subproblems, risk, progress), Counter[bytes]()
    region, integer = search.first_region(start), search.space.integer
    if integer.any():
        search.descend(region, _ROUGH)
    while not progress.done and max(stalls.values(), default=0) < _MOST_STALLS:
        solves, part = subproblems.solves, search.fix_integers(region) if integer.any() else region
        if part is not None and not search.seems_done():
            search.descend(part)
            if part.value <= search.best:
                search.incumbent, region.centre, region.width = part, part.centre, part.width
        if search.seems_done() or not risk.is_mean:  # a scenario without weight may hide a higher cost
            search.confirm()
        stalls[b"" if part is None else part.centre[integer].tobytes()] += subproblems.solves == solves
    search.confirm()
    search.record()


def relaxed_search(
    subproblems: Subproblems, risk: Risk, progress: Progress, start: Floats | None
) -> "Search":
    """A search that has roughly solved the problem with every integer relaxed, and holds the cuts for it."""
    search = Search(subproblems, risk, progress)
    search.descend(search.first_region(start), _ROUGH)
    return search


class Search:
    def __init__(self, subproblems: Subproblems, risk: Risk, progress: Progress) -> None:
        self.subproblems, self.risk, self.progress = subproblems, risk, progress
        self.space = subproblems.scenarios.design_space(risk.scenarios)
        self.master = Master(self.space, risk, subproblems, progress.last_moment)
        self.batches = Batches(subproblems, risk)
        self.incumbent: TrustRegion | None = None  # around the integer design with the best estimate
        self._earlier, self._far = subproblems.solves, _HUGE

    def descend(self, region: TrustRegion, rough: float = 0.0) -> None:
        """Benders' rounds, until no design in the region beats the best by the gap, or by `rough`."""
        progress, stalls = self.progress, 0
        while stalls < _MOST_STALLS and not progress.done:
            solves, best = self.subproblems.solves, min(self.best, region.value)
            step = self._solve_master(region, best, rough)
            if step is None or step.design is None or (progress.late and (rough or best < math.inf)):
                return
            self.record(best)
            self._reserve_time()
            self._solve_subproblems(region, step.design, best, promise=best - step.bound)
            stalls = stalls + 1 if self.subproblems.solves == solves else 0

    def _reserve_time(self) -> None:
        """The search must end in time to solve every scenario at its last design."""
        each = self.subproblems.seconds / max(self.subproblems.solves, 1)
        self.progress.reserve = each * len(self.risk.scenarios)

    def _solve_master(self, region: TrustRegion, best: float, rough: float) -> Proposal | None:
        """The next design worth trying, if there is one. The trust region widens until it holds it."""
        everywhere, width, bound = region.lower is self.space.lower, region.width, -math.inf
        # Fixed integers are searched a little more closely, so that the master does not propose them again.
        gap = max((1 if everywhere else 0.85) * self.progress.tolerance(best), rough * abs(best))
        target, enough = (best - gap, best - gap / 2) if best < math.inf else (best, best)
        if everywhere and (len(self.progress.rounds) % 5 == 4 or self.progress.late):
            self._prove(self.master.solve(region.lower, region.upper).bound)  # for the history
        while bound < target and region.width < _HUGE:
            step = self.master.solve(*region.box(), enough, proof=False)
            if step.design is not None and step.bound < target:
                return step
            # A somewhat wider box is tried first, as the master takes far longer over the whole region.
            if step.design is None or not region.stops(step.design) or region.width >= 4 * width:
                bound = max(bound, self.master.solve(region.lower, region.upper, enough).bound)
            region.width *= 2
        region.width = min(region.width, 2 * width)
        self.master.keep_binding_cuts()
        if everywhere:
            self._prove(bound)
        return None

    def _solve_subproblems(self, region: TrustRegion, design: Floats, best: float, promise: float) -> None:
        """Price the design, give the master its cuts, and move the trust region there if it gains enough."""
        ceiling = best - _LEAST_GAIN * promise if math.isfinite(promise) else math.inf
        value = self.batches.estimate(design, ceiling, promise)
        self.master.add_cuts(design)
        if math.isfinite(promise):
            region.resize(design, (best - value) / promise)
        for each in {region, self.incumbent}:  # new cuts can show that an estimate was too low
            if each and each.value < math.inf:
                each.value = max(each.value, self.batches.by_cuts(each.centre))
        if value <= ceiling and value < region.value:
            region.centre, region.value = design, value
        if not np.isnan(self.subproblems.costs(design)[self.risk.scenarios]).any():
            self._offer(design)
        if abs(region.centre).max(initial=0) > self._far:
            raise Astray

    def fix_integers(self, region: TrustRegion) -> TrustRegion | None:
        """The region with the integers that the master likes best, unless none can beat the incumbent."""
        best, progress = self.best, self.progress
        seconds = progress.seconds_left if best < math.inf else None
        found = self.master.solve_integer(
            best, progress.tolerance(best if best < math.inf else region.value), seconds
        )
        self._prove(found.bound)
        return None if found.design is None else region.fixing(self.space.integer, found.design)

    def first_region(self, start: Floats | None) -> TrustRegion:
        """Around the best design found for another risk, or `start`, or the answer on fewer scenarios."""
        space, scenarios, width = self.space, self.subproblems.scenarios, WARM
        if self.master.solve(space.lower, space.upper).bound == math.inf:
            raise scenarios.infeasibility(self.risk.scenarios)
        for design in self.subproblems.feasible_in(self.risk.scenarios):
            self._offer(design)
        if math.isfinite(self.progress.value):
            start = self.progress.design
        if start is None and len(self.risk.scenarios) >= _LEAST_SAMPLED:
            count = len(self.risk.scenarios) // 8
            draws = np.random.default_rng(0).multinomial(count, self.risk.reference())
            sampled = Search(self.subproblems, risks.mean(draws / count), self.progress.aside())
            sampled.descend(found := sampled.first_region(None), _ROUGH)
            start = found.centre
        if start is None and (start := self.subproblems.explore(self.risk.reference())) is not None:
            start, width = self._best_by_cuts(TrustRegion(space.lower, space.upper, start, 2 * COLD)), COLD
        if start is None:
            start, width = scenarios.mean_design(self.risk.reference(), relax=True), COLD
        if start is None or not _holds(space, start.clip(space.lower, space.upper)):
            start, width = solve_program(space.relaxed()).values, 1.0
        region = TrustRegion(space.lower, space.upper, start.clip(space.lower, space.upper), width)
        self._far = _FAR * abs(region.centre).max(initial=1)
        self._solve_subproblems(region, region.centre, math.inf, math.inf)
        return region

    def _best_by_cuts(self, region: TrustRegion) -> Floats:
        """The region's best design by the cuts in the pool, with no solve of a subproblem."""
        design = region.centre
        for _ in range(_MOST_STALLS * self.subproblems.cuts.cover(self.risk.scenarios)):
            self.master.add_cuts(design)
            step = self.master.solve(*region.box()).design
            design = design if step is None else step
        return design

    @property
    def best(self) -> float:
        """The best value so far, estimates included."""
        return min(self.progress.value, self.incumbent.value if self.incumbent else math.inf)

    def seems_done(self) -> bool:
        """Whether the incumbent would end the search, if its estimate proved true."""
        progress, best = self.progress, self.best
        return best < progress.value and (progress.late or best - progress.bound <= progress.tolerance(best))

    def confirm(self) -> None:
        """Solve every scenario at the incumbent."""
        if self.incumbent and self.incumbent.value < self.progress.value:
            self.incumbent.value = self._offer(self.incumbent.centre)
            self.master.add_cuts(self.incumbent.centre)

    def record(self, estimate: float = math.inf) -> None:
        self.progress.record(self.subproblems.solves - self._earlier, estimate)

    def _offer(self, design: Floats) -> float:
        if not _holds(self.space, design):  # as when a big-M has let something through
            return math.inf
        value = self.batches.exact(design)
        if (design == design.round())[self.space.integer].all():
            self.progress.offer(design, self.subproblems.costs(design), value)
        return value

    def _prove(self, bound: float) -> None:
        if bound < math.inf:
            self.progress.prove(bound)
        elif math.isinf(self.progress.value):
            raise self.subproblems.scenarios.infeasibility(self.master.suspects())


def _holds(space: Program, design: Floats) -> bool:
    rows, slack = space.matrix @ design, FEASIBILITY + STRICT * (abs(space.matrix) @ abs(design))
    values, slack = np.r_[design, rows], np.r_[0 * design, slack]
    lower, upper = np.r_[space.lower, space.row_lower], np.r_[space.upper, space.row_upper]
    return bool(((lower - slack <= values) & (values <= upper + slack)).all())
