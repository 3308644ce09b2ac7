"""What a planner on scenarios is given, so that its plan faces all that the test will vary.

The first stage needs no scenarios. Its cost is linear in the design, so the expected coefficients give its
mean exactly; and a limit on the design holds everywhere if it holds where it is tightest.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import listing, require_choice, warn
from hedgerow.model.built import Built
from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import Atoms, Scalar, Terms, terms_of
from hedgerow.model.linear import Linear
from hedgerow.model.names import as_list
from hedgerow.model.problem import Problem
from hedgerow.model.reach import roles
from hedgerow.model.symbolic import Symbolic
from hedgerow.sampling.reduction import reduce_scenarios
from hedgerow.sampling.samplers import generator, sample
from hedgerow.sampling.scenarios import scenario_array, scenario_columns, scenario_table, scenario_weights
from hedgerow.solving.batch import nominal_program
from hedgerow.solving.cold import solve_program

TREATMENTS = ("hedged", "nominal")
_DRAWS = 4096  # Sobol points behind an expectation
_PROBES = 32  # of those, at which a parameter's harmful end is looked for
_MOST_CORNERS = 1024  # for one limit


class PlannerInput(NamedTuple):
    """The first three arguments of `saa`."""

    problem: Problem
    scenarios: pd.DataFrame
    weights: Floats | None


def planner_input(
    problem: Problem,
    parameters: Iterable[str],
    scenarios: pd.DataFrame,
    weights: Iterable[float] | None = None,
    *,
    first_stage: str = "hedged",
    distribution: str = "uniform",
    observed: tuple[pd.DataFrame, Iterable[float] | None] | None = None,
) -> PlannerInput:
    """The columns of `scenarios` for the chosen `parameters`, and the problem to plan on them.

    Whatever is chosen, that problem's first-stage costs are their expectations under `distribution`, and its
    first-stage rows and bounds hold over the parameters' whole ranges. The rows of the `observed` table, with
    their weights, take the place of both for its columns. With `first_stage="nominal"` the problem is
    unchanged, and first-stage parameters stay nominal. Evaluate the plan on the problem as it was.

    A `rebuilt` problem has no formulas to take expectations of: its first-stage parameters join the columns.
    """
    require_choice("first_stage", first_stage, TREATMENTS)
    chosen = problem.pick(as_list(parameters))
    settled = {at for at, parameter in enumerate(problem.parameters) if parameter.stage == "first"}
    columns, values = scenario_columns(problem, scenarios)
    table = scenario_table(problem, problem.completed(columns, values), index=scenarios.index)
    if first_stage == "hedged" and isinstance(problem.atoms, Built):
        chosen, settled = list(dict.fromkeys([*chosen, *np.flatnonzero(problem.atoms.early).tolist()])), set()
    elif first_stage == "hedged":
        first = _FirstStage.of(problem)
        settled -= first.operating
        varying = set(chosen) - settled
        if first.limits or not _support(first.atoms, _scalars(first.cost)) <= varying:
            problem = _hedged(
                problem, first, varying, settled, _Population.of(problem, distribution, observed)
            )
    table = table.iloc[:, [at for at in chosen if at not in settled]]
    if table.shape[1] == 0:
        return PlannerInput(problem, table.iloc[:1], None if weights is None else np.ones(1))
    if weights is None:
        return PlannerInput(problem, table, None)
    table, merged = reduce_scenarios(table, len(table), weights=weights)  # joins the rows that are now equal
    return PlannerInput(problem, table.reset_index(drop=True), merged.to_numpy())


@dataclass(frozen=True, eq=False)
class _FirstStage:
    """The cost and the uncertain limits (each ≤ 0) that depend on the design alone."""

    model: Symbolic
    atoms: Atoms
    cost: Linear
    limits: list[tuple[str, Linear]]
    operating: set[int]  # the parameters that touch the operation

    @classmethod
    def of(cls, problem: Problem) -> "_FirstStage":
        model = Symbolic.of(problem)
        role, written_out = roles(problem, model), model.writer(dict(problem.definitions.tolist()))
        objective = written_out(model.objective)
        cost = {column: entry for column, entry in objective.terms.items() if problem.first_stage[column]}
        ranges = [
            (problem.rows[k], model.row(k), model.row_lower[k], model.row_upper[k])
            for k in np.flatnonzero(role.design_rows).tolist()
        ] + [
            (f"the bounds of {problem.columns[k]}", Linear({k: 1.0}), model.lower[k], model.upper[k])
            for k in np.flatnonzero(role.design_bounds).tolist()
        ]
        sides = (
            (name, Linear({}, -sign * end).add(written_out(body), sign))
            for name, body, lower, upper in (ranges if role.design_limits.any() else ())
            for sign, end in ((-1.0, lower), (1.0, upper))
            if end != sign * math.inf
        )
        limits = [(name, limit) for name, limit in sides if limit.uncertain and limit.terms]
        operating = set(np.flatnonzero(role.operation).tolist())
        return cls(model, model.tape.freeze(), Linear(cost, objective.constant), limits, operating)


def _support(atoms: Atoms, scalars: Iterable[Scalar]) -> set[int]:
    return {at for scalar in scalars for atom in terms_of(scalar) for at in atoms.supports[atom]}


class _Points:
    """Formulas at the rows of a table, which needs only the columns that they hold."""

    def __init__(self, atoms: Atoms, columns: dict[int, Floats], count: int) -> None:
        self._atoms, self._count = atoms, count
        self._values = {0: np.ones(count)} | {1 + at: column for at, column in columns.items()}

    def values(self, scalars: Iterable[Scalar]) -> Floats:
        """Row × scalar."""
        return np.column_stack([self._sum(terms_of(scalar)) for scalar in scalars])

    def atom(self, atom: int) -> Floats:
        return np.asarray(self._atoms.value(atom, self._values))

    def _sum(self, terms: Terms) -> Floats:
        return sum((weight * self.atom(atom) for atom, weight in terms.items()), np.zeros(self._count))


@dataclass(frozen=True, eq=False)
class _Population:
    """A large table that stands for the distribution. A `ranged` parameter fills its whole range."""

    values: Floats
    weights: Floats
    ranged: Mask

    @classmethod
    def of(
        cls, problem: Problem, distribution: str, observed: tuple[pd.DataFrame, Iterable[float] | None] | None
    ) -> "_Population":
        ranged = np.array([parameter.distribution != "discrete" for parameter in problem.parameters], bool)
        table, weights = (pd.DataFrame(index=[0]), None) if observed is None else observed
        (columns, seen), shares = (
            scenario_columns(problem, table, "observed"),
            scenario_weights(table, weights),
        )
        seen, shares = seen[shares > 0], shares[shares > 0]
        copies = 1 if len(columns) == len(ranged) else math.ceil(_DRAWS / len(seen))
        sampler = "sobol" if len(ranged) <= 20_000 else "lhs"
        drawn = sample(problem, copies * len(seen), distribution, sampler=sampler, stream="first stage")
        values = scenario_array(problem, drawn)
        values[:, columns], ranged[columns] = np.repeat(seen, copies, axis=0), False
        return cls(values, np.repeat(shares, copies) / copies, ranged)

    def points(
        self, atoms: Atoms, parameters: Iterable[int], rows: Ints, moved: dict[int, Floats]
    ) -> _Points:
        return _Points(atoms, {at: self.values[rows, at] for at in parameters} | moved, len(rows))


def _hedged(
    problem: Problem, first: _FirstStage, varying: set[int], settled: set[int], population: _Population
) -> Problem:
    """The problem with the expected first-stage cost, and with each limit's tightest cases as rows."""
    model, atoms = first.model, first.atoms
    everywhere = _Points(atoms, dict(enumerate(population.values.T)), len(population.values))

    def correction(scalar: Scalar) -> Scalar:
        """Swaps each atom that the scenarios do not vary for its mean, however it reaches the objective."""
        terms = {atom: w for atom, w in terms_of(scalar).items() if not atoms.supports[atom] <= varying}
        mean = sum(w * float((population.weights * everywhere.atom(atom)).sum()) for atom, w in terms.items())
        return mean - model.tape.scalar(terms)

    change = {column: correction(entry) for column, entry in first.cost.terms.items()}
    model.objective.add(Linear(change, correction(first.cost.constant)))
    # The model's own limits stay, so a parameter that no scenario varies must rest at a possible value.
    rest = np.where(population.ranged, problem.nominal.clip(problem.low, problem.high), population.values[0])
    limiting = settled & _support(atoms, (each for _, limit in first.limits for each in _scalars(limit)))
    parameters = tuple(
        replace(each, nominal=float(rest[at])) if at in limiting else each
        for at, each in enumerate(problem.parameters)
    )
    problem = replace(problem, parameters=parameters)
    nominal = _Points(atoms, dict(enumerate(problem.nominal[:, None])), 1)
    cases = [
        (name, list(limit.terms), nominal.values(_scalars(limit))[0], case)
        for name, limit in first.limits
        for case in _tightest(problem, atoms, name, limit, everywhere, population)
    ]
    for share in (1.0, 0.75, 0.5, 0.25, 0.0):
        rows = [(name, columns, usual + share * (case - usual)) for name, columns, usual, case in cases]
        hedged = _rebuilt(problem, model, atoms, rows)
        if not rows or _is_feasible(hedged):
            break
    if share < 1:
        names = listing(dict.fromkeys(row[0] for row in rows))
        warn(
            f"No design meets the first-stage limits ({names}) in every scenario. Plans meet them "
            f"{share:.0%} of the way from nominal to the worst case. Add slack, or narrow the ranges."
        )
    return hedged


def _scalars(function: Linear) -> list[Scalar]:
    return [*function.terms.values(), function.constant]


def _tightest(
    problem: Problem, atoms: Atoms, name: str, limit: Linear, everywhere: _Points, population: _Population
) -> Floats:
    """Cases of the limit's coefficients and constant, such that a design that meets these meets all."""
    scalars, columns = _scalars(limit), list(limit.terms)
    lower, upper = problem.certain_bounds()
    lower, upper = np.r_[lower[columns], 1.0], np.r_[upper[columns], 1.0]

    def harmless(changes: Floats, terms: list[int] | slice = slice(None)) -> Mask:
        """Which changes to the coefficients raise the limit's left side at no design."""
        ends = np.where(changes > 0, upper[terms], np.where(changes < 0, lower[terms], 0.0))
        return np.asarray((changes * ends).sum(axis=1) <= 0)

    supports = [_support(atoms, [scalar]) for scalar in scalars]
    parameters = sorted(set().union(*supports))
    ranged = [at for at in parameters if population.ranged[at]]
    low, high = (extreme(population.values[:, ranged], axis=0) for extreme in (np.min, np.max))
    spans = np.c_[np.minimum(problem.low[ranged], low), np.maximum(problem.high[ranged], high)]
    ends = dict(zip(ranged, spans, strict=True))
    probes = np.linspace(0, len(population.values) - 1, _PROBES).astype(int)
    for at in ranged if 2 ** len(ranged) > _PROBES else ():  # where one end is always the worse, keep only it
        terms = [k for k, support in enumerate(supports) if at in support]
        needed = set().union(*(supports[k] for k in terms))
        below, above = (
            population.points(atoms, needed, probes, {at: np.full(_PROBES, end)}).values(
                scalars[k] for k in terms
            )
            for end in ends[at]
        )
        if harmless(below - above, terms).all() or harmless(above - below, terms).all():
            ends[at] = ends[at][[int(harmless(below - above, terms).all())]]
    if math.prod(map(len, ends.values())) <= _MOST_CORNERS:
        corners = np.array(list(itertools.product(*ends.values())))
    else:
        warn(f"{name} has too many worst cases. Plans meet {_MOST_CORNERS:,} of them, and may break it.")
        random = generator(0, "corners")
        corners = np.column_stack([random.choice(each, _MOST_CORNERS) for each in ends.values()])
    listed = population.values[:, [at for at in parameters if at not in ends]]
    rows = np.unique(listed, axis=0, return_index=True)[1] if listed.size else np.zeros(1, int)
    moved = dict(zip(ranged, np.tile(corners, (len(rows), 1)).T, strict=True))
    cases = population.points(atoms, parameters, rows.repeat(len(corners)), moved).values(scalars)
    cases, inside = cases[np.isfinite(cases).all(axis=1)], everywhere.values(scalars)
    for side in (1, -1):  # a formula can peak inside its range
        beyond = (side * inside).max(axis=0) > (side * cases).max(axis=0, initial=-np.inf)
        cases = np.r_[cases, inside[(side * inside).argmax(axis=0)[beyond]]]
    cases = np.unique(cases, axis=0)[::-1]
    kept = ~harmless(cases)
    for k in range(len(cases)):
        if kept[k]:
            kept[kept] = ~harmless(cases[kept] - cases[k])
            kept[k] = True
    return np.asarray(cases[kept])


def _rebuilt(
    problem: Problem, model: Symbolic, atoms: Atoms, rows: list[tuple[str, list[int], Floats]]
) -> Problem:
    """The problem with the model's objective and atoms, and more rows: coefficients · x + constant ≤ 0."""
    nominal = atoms.evaluate(problem.nominal[None])[:, 0]

    def extended(vector: Coefficients, more: Iterable[float] = ()) -> Coefficients:
        weights, values = vector.weights.copy(), np.r_[vector.nominal, list(more)]
        weights.resize((len(vector.moving), atoms.count))
        values[vector.moving] = weights @ nominal
        return Coefficients(values, vector.moving, weights)

    matrix, lengths = problem.matrix, [len(columns) for _, columns, _ in rows]
    return replace(
        problem,
        atoms=atoms,
        rows=(*problem.rows, *(f"{name} at its worst" for name, _, _ in rows)),
        cost=Coefficients.of(
            [model.objective.terms.get(k, 0.0) for k in range(len(problem.columns))], nominal
        ),
        offset=Coefficients.of([model.objective.constant], nominal),
        lower=extended(problem.lower),
        upper=extended(problem.upper),
        matrix=SparseRows(
            np.r_[matrix.starts, matrix.starts[-1] + np.cumsum(lengths)].astype(np.int32),
            np.r_[matrix.columns, [column for _, columns, _ in rows for column in columns]].astype(np.int32),
            extended(matrix.entries, (entry for _, _, case in rows for entry in case[:-1])),
        ),
        row_lower=extended(problem.row_lower, [-np.inf] * len(rows)),
        row_upper=extended(problem.row_upper, (-case[-1] for _, _, case in rows)),
        equality=np.r_[problem.equality, np.zeros(len(rows), bool)],
        measures=replace(problem.measures, entries=extended(problem.measures.entries)),
    )


def _is_feasible(problem: Problem) -> bool:
    program = nominal_program(problem)
    program = replace(program, cost=0 * program.cost, integer=problem.integer & problem.first_stage)
    return solve_program(program).status != "infeasible"
