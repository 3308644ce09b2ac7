"""Benders decomposition with a trust region, for continuous recourse.

Van Slyke and Wets (1969), L-shaped linear programs with applications to optimal control and stochastic
programming. The search steers by estimates; a design counts only once every scenario is solved at it.
"""

import math
from collections import Counter

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.planning.stochastic import risk as risks
from hedgerow.planning.stochastic.futures import failure
from hedgerow.planning.stochastic.master import Master, Proposal
from hedgerow.planning.stochastic.pricing import Pricer
from hedgerow.planning.stochastic.progress import Progress
from hedgerow.planning.stochastic.recourse import Recourse
from hedgerow.planning.stochastic.region import Region
from hedgerow.planning.stochastic.risk import Risk
from hedgerow.planning.stochastic.tree import Tree
from hedgerow.solving.cold import solve_program
from hedgerow.solving.program import Program

_COLD, _WARM = 0.1, 0.03  # the trust region's first width
_STRETCH = 4  # how far a box that holds a step back may widen before the whole space is asked
_LEAST_GAIN = 0.2  # the share of its promise that a step must keep
_ROUGH = 1e-3  # the gap at which a relaxed search ends
_PART_GAP = 0.3  # the share of the open gap to which one choice of integers is searched
_LEAST_REHEARSED = 100  # scenarios
_HUGE = 1e12
_MOST_IDLE = 20  # steps in a row that teach nothing, before rounding is blamed


def benders(recourse: Recourse, risk: Risk, progress: Progress, start: Floats | None = None) -> None:
    """Close the gap in `progress`. What `recourse` has learnt for other risks is used, and added to."""
    search = _Search(recourse, risk, progress, recourse.futures.design_space(risk.scenarios))
    region = search.first_region(start)
    if search.space.integer.any():
        search.relax(region)
    search.close(region)
    if math.isinf(progress.value):
        raise failure("Benders decomposition", "error")
    search.record()
    search.master.leave_basis()


class _Search:
    def __init__(self, recourse: Recourse, risk: Risk, progress: Progress, space: Program) -> None:
        self.recourse, self.risk, self.progress, self.space = recourse, risk, progress, space
        self.master, self.pricer = Master(space, risk, recourse), Pricer(recourse, risk, space)
        self.tree = Tree(self.master, progress)
        self._earlier = recourse.solves
        self._leader: Region | None = None  # around the whole design with the best estimate

    def record(self, estimate: float = math.inf) -> None:
        self.progress.record(self.recourse.solves - self._earlier, estimate)

    def first_region(self, start: Floats | None) -> Region:
        """Around the best design found for another risk, or `start`, or the answer on fewer scenarios."""
        space, scenarios, width = self.space, self.risk.scenarios, _WARM
        if self.master.propose(space.lower, space.upper).status == "infeasible":
            raise self.recourse.futures.infeasibility(scenarios)
        for design in self.recourse.feasible_in(scenarios):
            if _holds(space, design):
                self._offer(design)
        if math.isfinite(self.progress.value):
            start = self.progress.design
        if start is None and len(scenarios) >= _LEAST_REHEARSED:
            start = self._rehearsal()
        if start is None:
            start, width = self.recourse.futures.mean_design(self.risk.reference(), relax=True), _COLD
        if start is None or not _holds(space, start.clip(space.lower, space.upper)):
            start, width = solve_program(space.relaxed()).values, 1.0
        region = Region(space.lower, space.upper, start.clip(space.lower, space.upper), width)
        self._try(region, region.centre, math.inf)
        return region

    def descend(self, region: Region, rough: float | None = None) -> None:
        """Search the region until no design in it can beat the best by much; with `rough`, by that share."""
        progress, idle = self.progress, 0
        while idle < _MOST_IDLE and not progress.done:
            solves, best = self.recourse.solves, self._best(region)
            step = self._step(region, best, self._tolerance(region, best, rough))
            if step is None or step.design is None or (progress.late and (rough or best < math.inf)):
                return
            self.record(best)
            self._try(region, step.design, best - step.bound)
            idle = idle + 1 if self.recourse.solves == solves else 0

    def relax(self, region: Region) -> None:
        """Descend roughly, with the integers relaxed.

        A scenario without weight may hide a higher cost, and a tree grown from too low a value visits many
        poor designs. So unless another risk has left a good design, the end is checked in every scenario.
        """
        progress = self.progress
        doubtful = not self.risk.is_mean and not self._earlier
        self.descend(region, _ROUGH)
        while doubtful and not (progress.done or progress.late or self.pricer.is_known(region.centre)):
            estimate, solves = region.value, self.recourse.solves
            region.value = self.pricer.exact(region.centre)
            self.master.learn(region.centre)
            if solves == self.recourse.solves or region.value - estimate <= _ROUGH * abs(estimate):
                return
            self.descend(region, _ROUGH)

    def close(self, region: Region) -> None:
        """Descend with the integers fixed at one proposal of the master after another. Confirm the best."""
        progress, integer, idle = self.progress, self.space.integer, Counter[bytes]()
        self.pricer.nudged &= integer  # from here on, estimates must be close
        while not progress.done and max(idle.values(), default=0) < _MOST_IDLE:
            solves, part = self.recourse.solves, self._next_part(region)
            if part is not None and not self._ripe():
                self.descend(part)
                if part.value <= self._best(part):
                    self._leader, region.centre, region.width = part, part.centre, part.width
            if self._ripe() or not self.risk.is_mean:  # a scenario without weight may hide a higher cost
                self._confirm()
            idle[b"" if part is None else part.centre[integer].tobytes()] += self.recourse.solves == solves
        self._confirm()

    def _next_part(self, region: Region) -> Region | None:
        if not self.space.integer.any():
            return region
        proposal = self.tree.propose(self._best(), region.value)
        self._prove(proposal.bound)
        return None if proposal.design is None else region.fixing(self.space.integer, proposal.design)

    def _best(self, region: Region | None = None) -> float:
        """The best value so far, estimates included."""
        return min([self.progress.value, *(each.value for each in (region, self._leader) if each)])

    def _ripe(self) -> bool:
        """Whether the leader would end the search, if its estimate proved true."""
        progress, best = self.progress, self._best()
        return best < progress.value and (progress.late or best - progress.bound <= progress.tolerance(best))

    def _tolerance(self, region: Region, best: float, rough: float | None) -> float:
        tolerance, open_gap = self.progress.tolerance(best), best - self.progress.bound
        if rough:
            return max(tolerance, rough * abs(best)) if math.isfinite(best) else 0.0
        if region.lower is self.space.lower:
            return tolerance
        # Other integers may well be better, so there is no use in closing in on these yet.
        return max(0.85 * tolerance, _PART_GAP * open_gap if math.isfinite(open_gap) else 0.0)

    def _step(self, region: Region, best: float, tolerance: float) -> Proposal | None:
        """The next design worth trying, if the region has one. The box widens until it holds it."""
        target, enough = best - tolerance, best - tolerance / 2
        bound, step = -math.inf, None
        if region.lower is self.space.lower and (len(self.progress.rounds) % 5 == 4 or self.progress.late):
            bound = self.master.propose(region.lower, region.upper).bound  # only to show
        first = region.width
        while bound < target and region.width < _HUGE:
            found = self.master.propose(*region.box(), enough)
            if found.design is not None and found.bound < target:
                step = found
                break
            if found.design is None or region.width >= first * _STRETCH or not region.presses(found.design):
                bound = max(bound, self.master.propose(region.lower, region.upper, enough).bound)
            region.width *= 2
        if step is None:
            region.width = min(region.width, 2 * first)
        if region.lower is self.space.lower:
            self._prove(bound)
        return step

    def _try(self, region: Region, design: Floats, promise: float) -> None:
        best = self._best(region)
        ceiling = best - _LEAST_GAIN * promise if math.isfinite(promise) else math.inf
        value = self.pricer.estimate(design, ceiling, promise)
        self.master.learn(design)
        if math.isfinite(promise):
            region.resize(design, (best - value) / promise)
        for each in {id(one): one for one in (region, self._leader) if one and one.value < math.inf}.values():
            each.value = max(each.value, self.pricer.least(each.centre))
        if value <= ceiling and value < region.value:
            region.centre, region.value = design, value
        if self.pricer.is_known(design):
            self._offer(design)
        if abs(region.centre).max(initial=0) > _HUGE:
            raise failure("The problem", "unbounded")

    def _confirm(self) -> None:
        if (leader := self._leader) is None or leader.value >= self.progress.value:
            return
        estimate, leader.value = leader.value, self.pricer.exact(leader.centre)
        self.pricer.nudged &= leader.value - estimate <= self.progress.tolerance(estimate)
        self.master.learn(leader.centre)
        self._offer(leader.centre)

    def _offer(self, design: Floats) -> None:
        if (design == design.round())[self.space.integer].all():
            self.progress.offer(design, self.recourse.known(design), self.pricer.exact(design))

    def _prove(self, bound: float) -> None:
        if bound < math.inf:
            self.progress.prove(bound)
        elif math.isinf(self.progress.value):
            raise self.recourse.futures.infeasibility(self.master.suspects())

    def _rehearsal(self) -> Floats:
        """The relaxed answer, roughly, on a draw of the scenarios."""
        count = len(self.risk.scenarios) // 8
        draws = np.random.default_rng(0).multinomial(count, self.risk.reference())
        progress = Progress(1.0, self.progress.gap, self.progress.seconds_left, silent=True)
        search = _Search(self.recourse, risks.mean(draws / count), progress, self.space)
        region = search.first_region(None)
        search.descend(region, _ROUGH)
        return region.centre


def _holds(space: Program, design: Floats) -> bool:
    rows, slack = space.matrix @ design, 1e-6 + 1e-9 * (abs(space.matrix) @ abs(design))
    within = (space.lower <= design).all() and (design <= space.upper).all()
    return bool(
        within and (space.row_lower - slack <= rows).all() and (rows <= space.row_upper + slack).all()
    )
