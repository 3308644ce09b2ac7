"""The robust counterpart: the nominal program, with the dual of each guard's worst case added to it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import Symbolic
from hedgerow.planning.robust.budgets import BudgetSet
from hedgerow.planning.robust.deviations import Expander
from hedgerow.planning.robust.exposure import Exposure, Requirement
from hedgerow.planning.robust.guards import Entries, Guard, guard
from hedgerow.planning.robust.protection import Protection
from hedgerow.planning.robust.surplus import AT_LEAST, AT_MOST
from hedgerow.solving.batch import Batch
from hedgerow.solving.program import Program

OBJECTIVE = "objective"


@dataclass(frozen=True, eq=False)
class Counterpart:
    """The guards side by side, the objective's first. Their arrays are as in `Guard`.

    Guard g owns the weights from `weight_starts[g]` and the rules from `rule_starts[g]`.
    """

    problem: Problem
    guards: list[Guard]
    relaxed: dict[int, str]
    unguarded: list[str]
    nominal: sparse.csr_array
    harm: sparse.csr_array
    rules: sparse.csr_array
    limits: Floats
    ties: Mask
    weight_starts: Ints
    rule_starts: Ints

    @classmethod
    def of(cls, problem: Problem, costs: BudgetSet, rows: BudgetSet, protection: Protection) -> Counterpart:
        model = Symbolic.of(problem)
        objective = Exposure(problem, model, protection, costs.parameters).objective()
        exposure = Exposure(problem, model, protection, rows.parameters)
        exposure.require_sides()
        requirements = exposure.requirements()
        atoms = model.tape.freeze()
        for_costs, for_rows = (Expander(problem, atoms, frozenset(each.parameters)) for each in (costs, rows))
        guards = [guard(for_costs, Requirement(OBJECTIVE, "", objective), costs)]
        guards += [guard(for_rows, requirement, rows) for requirement in requirements]
        relaxed = exposure.relaxed() if rows.parameters else {}
        return cls._stacked(problem, guards, relaxed, exposure.unguarded())

    @classmethod
    def _stacked(
        cls, problem: Problem, guards: list[Guard], relaxed: dict[int, str], unguarded: list[str]
    ) -> Counterpart:
        weight_starts = np.cumsum([0, *(each.size for each in guards)])
        rule_starts = np.cumsum([0, *(len(each.limits) for each in guards)])
        nominal, harm, rules = Entries(), Entries(), Entries()
        for number, each in enumerate(guards):
            nominal.add(number, np.array(list(each.nominal)), np.array(list(each.nominal.values())))
            harm.extend(each.harm, weight_starts[number])
            rules.extend(each.rules, rule_starts[number], weight_starts[number])
        width = len(problem.columns) + 1
        return cls(
            problem,
            guards,
            relaxed,
            unguarded,
            nominal.matrix(len(guards), width),
            harm.matrix(weight_starts[-1], width),
            rules.matrix(rule_starts[-1], weight_starts[-1]),
            np.array([limit for each in guards for limit in each.limits], float),
            np.array([tie for each in guards for tie in each.ties], bool),
            weight_starts,
            rule_starts,
        )

    def program(self) -> Program:
        """With a price y a rule: rulesᵀ·y ≥ harm·x, and a guard's worst case is nominal·x + limits·y."""
        base, count = self._base(), len(self.limits)
        owners = np.repeat(np.arange(len(self.guards)), np.diff(self.rule_starts))
        margins = Entries([(owners, np.arange(count), self.limits)]).matrix(len(self.guards), count)
        added = sparse.vstack([self.nominal[1:], self.harm], format="csr")
        prices = sparse.vstack([margins[1:], -self.rules.T], format="csr")
        return Program(
            cost=np.r_[base.cost, margins[[0]].toarray()[0]],
            lower=np.r_[base.lower, np.where(self.ties, -np.inf, 0.0)],
            upper=np.r_[base.upper, np.full(count, np.inf)],
            matrix=sparse.block_array([[base.matrix, None], [added[:, :-1], prices]], format="csr"),
            row_lower=np.r_[base.row_lower, np.full(added.shape[0], -np.inf)],
            row_upper=np.r_[base.row_upper, -added[:, [-1]].toarray()[:, 0]],
            integer=np.r_[base.integer, np.zeros(count, bool)],
            offset=base.offset,
        )

    def row_names(self) -> list[str]:
        """For each row of `program`, the constraint that it comes from."""
        weights = [each.name for each in self.guards for _ in range(each.size)]
        return [*self.problem.rows, *(each.name for each in self.guards[1:]), *weights]

    def _base(self) -> Program:
        nominal = Batch.of(self.problem, self.problem.nominal[None]).program(0)
        lower, upper = nominal.row_lower.copy(), nominal.row_upper.copy()
        lower[[row for row, side in self.relaxed.items() if side == AT_MOST]] = -np.inf
        upper[[row for row, side in self.relaxed.items() if side == AT_LEAST]] = np.inf
        return replace(nominal, row_lower=lower, row_upper=upper)
