"""The robust counterpart of Bertsimas and Sim (2004), "The price of robustness".

Products of parameters follow Theorem 1 of Moret, Babonneau, Bierlaire and Maréchal (2020), "Decision support
for strategic energy planning", here for any formula and either end of a range. Throughout, x ends in a 1.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import AT_LEAST, AT_MOST, Symbolic
from hedgerow.planning.robust.budgets import BudgetSet
from hedgerow.planning.robust.closed_forms import Bounds, shortened
from hedgerow.planning.robust.deviations import Expander, Move, harmful_moves, positions_of
from hedgerow.planning.robust.protection import Protection
from hedgerow.planning.robust.uncertain_rows import UncertainRows
from hedgerow.solving import clock
from hedgerow.solving.batch import nominal_program
from hedgerow.solving.program import Program


def bertsimas_sim(
    dual: Dual, expander: Expander, name: str, side: str, function: Linear, budgets: BudgetSet
) -> Guard:
    """Add to `dual` the variables and rows that bound the worst case of `function`.

    A move m takes parameter j to an end of its range, which adds the deviation dⱼₘ·x to the nominal ā·x:

        max  ā·x + Σ uⱼₘ dⱼₘ·x       s.t.  Σ uⱼₘ ≤ Γ  (z),   Σₘ uⱼₘ ≤ 1  (pⱼ),   u ≥ 0
      = min  ā·x + Γ z + Σ pⱼ        s.t.  z + pⱼ ≥ dⱼₘ·x,   z, p ≥ 0.

    Each group with a budget has its own z, and a fractional Γ one more, for its one partial move. In a
    product k, each combination c of moves has a weight w with Σ w ≤ 1 (qₖ), and the w that hold a move add up
    to its u (λ, free). That adds Σ qₖ to the bound and −λ to the move's row, and the rows qₖ + Σ λ ≥ d(c)·x.
    """
    nominal, terms = expander.split(function)
    budgets = budgets.among(frozenset(j for term in terms for j in term.parameters))
    moves = harmful_moves(expander, terms, budgets, name)
    first_row, first_variable = dual.height, len(dual.costs)
    rows = {j: dual.add_rows(len(each)) for j, each in moves.items()}

    for j in (j for j in moves if moves[j]):
        p = dual.add_variable(cost=1.0)
        dual.left.add(rows[j], p, 1.0)
    for group in (group for group in budgets.allowances if not group.full):
        shared = np.concatenate([rows[j] for j in group.parameters])
        partial = np.array([move.partial for j in group.parameters for move in moves[j]], bool)
        for paid, gamma in ((shared[~partial], group.floor), (shared[partial], 1)):
            if len(paid) > gamma:
                z = dual.add_variable(cost=gamma)
                dual.left.add(paid, z, 1.0)

    positions = {j: positions_of(each) for j, each in moves.items()}
    for term in terms:
        d = expander.changes(term, positions, name).reshape(-1, len(term.columns))[1:]
        factors = [rows[j] for j in term.parameters if moves[j]]
        if len(factors) == 1:
            dual.deviations.add(factors[0][:, None], term.columns, d)
        elif factors:
            combinations = dual.add_rows(len(d))
            dual.deviations.add(combinations[:, None], term.columns, d)
            q = dual.add_variable(cost=1.0)
            dual.left.add(combinations, q, 1.0)
            choices = np.indices([1 + len(own) for own in factors]).reshape(len(factors), -1)[:, 1:]
            for own, chosen in zip(factors, choices, strict=True):
                for choice, row in enumerate(own.tolist(), 1):
                    lam = dual.add_variable(cost=0.0, lower=-np.inf)
                    dual.left.add(combinations[chosen == choice], lam, 1.0)
                    dual.left.add(row, lam, -1.0)

    listed = [(j, move) for j, each in moves.items() for move in each]
    spans = slice(first_row, dual.height), slice(first_variable, len(dual.costs))
    return Guard(name, side, nominal, budgets, all(map(expander.is_linear, terms)), listed, *spans)


@dataclass(frozen=True, eq=False)
class Guard:
    """One protected function, and its part of the Dual. Its first rows are those of `moves`."""

    name: str
    side: str
    nominal: dict[int, float]
    budgets: BudgetSet
    linear: bool
    moves: list[tuple[int, Move]]
    rows: slice
    variables: slice


@dataclass
class Entries:
    """A sparse matrix in the making."""

    parts: list[list[np.ndarray]] = field(default_factory=list)

    def add(self, rows: Ints | int, columns: Ints | int, values: Floats | float) -> None:
        self.parts.append([each.ravel() for each in np.broadcast_arrays(rows, columns, values)])

    def matrix(self, rows: int, columns: int) -> sparse.csr_array:
        if not self.parts:
            return sparse.csr_array((rows, columns))
        row, column, data = map(np.concatenate, zip(*self.parts, strict=True))
        matrix = sparse.csr_array((data.astype(float), (row, column)), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix


@dataclass
class Dual:
    """left·y ≥ deviations·x and y ≥ lower, where y holds every guard's z, p, q and λ."""

    left: Entries = field(default_factory=Entries)
    deviations: Entries = field(default_factory=Entries)
    costs: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    height: int = 0

    def add_rows(self, count: int) -> Ints:
        self.height += count
        return np.arange(self.height - count, self.height)

    def add_variable(self, cost: float, lower: float = 0.0) -> int:
        self.costs.append(cost)
        self.lower.append(lower)
        return len(self.costs) - 1


class Counterpart:
    """The nominal program with a guard on the objective, then on each protected, uncertain row."""

    def __init__(self, problem: Problem, costs: BudgetSet, rows: BudgetSet, protection: Protection) -> None:
        model = Symbolic.of(problem)
        objective = UncertainRows(problem, model, protection, costs.parameters).objective()
        uncertain = UncertainRows(problem, model, protection, rows.parameters)
        uncertain.require_sides()
        limits = uncertain.protected()
        atoms = model.tape.freeze()
        for_costs, for_rows = (Expander(problem, atoms, frozenset(each.parameters)) for each in (costs, rows))
        self.problem, self.dual = problem, Dual()
        self.guards = [bertsimas_sim(self.dual, for_costs, "objective", "", objective, costs)]
        for name, limit in limits:
            clock.require_time()
            self.guards.append(bertsimas_sim(self.dual, for_rows, name, limit.side, limit.excess, rows))
        self.signs = for_rows.signs
        self.relaxed = uncertain.relaxed() if rows.parameters else {}
        self.unguarded = uncertain.unguarded()

    @cached_property
    def matrices(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """ā with a row a guard, and the Dual's `left` and `deviations`."""
        nominal, dual, width = Entries(), self.dual, len(self.problem.columns) + 1
        for number, guard in enumerate(self.guards):
            nominal.add(number, np.array(list(guard.nominal)), np.array(list(guard.nominal.values())))
        left = dual.left.matrix(dual.height, len(dual.costs))
        return nominal.matrix(len(self.guards), width), left, dual.deviations.matrix(dual.height, width)

    def program(self) -> Program:
        """min c̄·x + Γz + Σp  s.t.  the nominal rows,  ā·x + Γz + Σp ≤ 0 for each row,  z + p ≥ d·x."""
        short, base = self._shortened, self._base()
        count, cost = len(short.costs), short.nominal[[0]].toarray()[0] - self.matrices[0][[0]].toarray()[0]
        margins = sparse.csr_array((short.costs, (short.owners, np.arange(count))), (len(self.guards), count))
        margins.eliminate_zeros()
        on_x = sparse.vstack([short.nominal[1:], short.deviations], format="csr")
        on_y = sparse.vstack([margins[1:], -short.left], format="csr")
        return Program(
            cost=np.r_[base.cost + cost[:-1], margins[[0]].toarray()[0]],
            lower=np.r_[base.lower, short.lower],
            upper=np.r_[base.upper, np.full(count, np.inf)],
            matrix=sparse.block_array([[base.matrix, None], [on_x[:, :-1], on_y]], format="csr"),
            row_lower=np.r_[base.row_lower, np.full(on_x.shape[0], -np.inf)],
            row_upper=np.r_[base.row_upper, -on_x[:, [-1]].toarray()[:, 0]],
            integer=np.r_[base.integer, np.zeros(count, bool)],
            offset=base.offset + cost[-1],
        )

    def row_names(self) -> list[str]:
        """For each row of `program`, the constraint that it comes from."""
        guards = [*range(1, len(self.guards)), *self._shortened.guards.tolist()]
        return [*self.problem.rows, *(self.guards[number].name for number in guards)]

    @cached_property
    def _shortened(self) -> Bounds:
        def owners(spans: list[slice]) -> Ints:
            return np.repeat(np.arange(len(spans)), [each.stop - each.start for each in spans])

        rows, variables = [each.rows for each in self.guards], [each.variables for each in self.guards]
        costs, lower = np.array(self.dual.costs, float), np.array(self.dual.lower, float)
        return shortened(Bounds(*self.matrices, owners(rows), owners(variables), costs, lower), self.signs)

    def _base(self) -> Program:
        nominal = nominal_program(self.problem)
        lower, upper = nominal.row_lower.copy(), nominal.row_upper.copy()
        lower[[row for row, side in self.relaxed.items() if side == AT_MOST]] = -np.inf
        upper[[row for row, side in self.relaxed.items() if side == AT_LEAST]] = np.inf
        return replace(nominal, row_lower=lower, row_upper=upper)
