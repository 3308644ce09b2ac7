"""Where each parameter lands in a problem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import refuse
from hedgerow.model.coefficients import Coefficients
from hedgerow.model.formulas import Scalar, stack, terms_of
from hedgerow.model.problem import Problem
from hedgerow.model.signs import MINUS, OPPOSITE, PLUS, PRODUCT, Signs
from hedgerow.model.symbolic import Symbolic


@dataclass(frozen=True)
class Section:
    """One of a problem's vectors, with each entry's row and column where it has one."""

    kind: str
    coefficients: Coefficients
    rows: Ints | None
    columns: Ints | None
    no_limit: float | None = None  # the infinity that this vector may hold

    def undefined(self, values: Floats) -> np.ndarray:
        return ~np.isfinite(values) & (values != self.no_limit)

    def describe(self, problem: Problem, entry: int) -> str:
        column = "" if self.columns is None else f" of {problem.columns[self.columns[entry]]}"
        row = "" if self.rows is None else f" in {problem.rows[self.rows[entry]]}"
        return f"the {self.kind}{column}{row}"


def sections(problem: Problem) -> Iterator[Section]:
    rows, columns = np.arange(len(problem.rows)), np.arange(len(problem.columns))
    yield Section("cost", problem.cost, None, columns)
    yield Section("objective constant", problem.offset, None, None)
    yield Section("lower bound", problem.lower, None, columns, -np.inf)
    yield Section("upper bound", problem.upper, None, columns, np.inf)
    yield Section("coefficient", problem.matrix.entries, problem.matrix.rows, problem.matrix.columns)
    yield Section("right-hand side", problem.row_lower, rows, None, -np.inf)
    yield Section("right-hand side", problem.row_upper, rows, None, np.inf)


def dependence(problem: Problem, coefficients: Coefficients) -> sparse.csr_array:
    """Moving entry × parameter: nonzero where the entry's formula holds the parameter."""
    supports = [[(parameter, 1.0) for parameter in support] for support in problem.atoms.supports]
    return abs(coefficients.weights).sign() @ stack(supports, len(problem.parameters))


def require_defined(problem: Problem) -> None:
    faults = [
        f"{section.describe(problem, entry)} is {section.coefficients.nominal[entry]} at the nominal values. "
        "Look for a missing value or a division by zero."
        for section in sections(problem)
        for entry in np.flatnonzero(section.undefined(section.coefficients.nominal))[:30]
    ]
    refuse(list(dict.fromkeys(faults)), "the model")


@dataclass(frozen=True, eq=False)
class Roles:
    """What each parameter touches once the accounting variables are written out. It may touch all three.

    `design_rows` and `design_bounds` (of columns) mark the limits that hold nothing but first-stage columns
    then. They leave out the definitions themselves, and bounds on a sum that its terms' signs already ensure.
    """

    operation: Mask  # a second-stage cost or bound, the objective's constant, or a row with a second stage
    design_limits: Mask
    design_costs: Mask
    design_rows: Mask
    design_bounds: Mask


def roles(problem: Problem, model: Symbolic | None = None) -> Roles:
    """`model` saves making `Symbolic.of(problem)` again."""
    model, matrix = model or Symbolic.of(problem), problem.matrix
    definitions = dict(problem.definitions.tolist())
    inputs = {j: [each for each in model.row(row).terms if each != j] for j, row in definitions.items()}
    late = ~problem.first_stage
    for column, used in inputs.items():
        late[column] = late[used].any()
    late_rows = np.bincount(matrix.rows, late[matrix.columns], len(problem.rows)) > 0
    rows, bounds = _limits(problem, model, definitions)

    def touching(rows: Mask, bounds: Mask) -> Mask:
        held, rows = bounds.copy(), rows.copy()
        held[matrix.columns[rows[matrix.rows]]] = True
        for column, row in reversed(definitions.items()):
            if held[column]:
                rows[row] = held[inputs[column]] = True
        atoms: set[int] = set()
        for section in sections(problem):
            vector = section.coefficients
            if section.rows is not None:
                own = rows[section.rows[vector.moving]]
            elif section.no_limit is not None:
                own = bounds[vector.moving]
            else:
                continue
            atoms.update(vector.weights.indices[np.repeat(own, np.diff(vector.weights.indptr))].tolist())
        return holding(atoms)

    objective = model.substitute(model.objective, definitions)
    supports = (model.tape.freeze() if definitions else problem.atoms).supports

    def holding(atoms: Iterable[int]) -> Mask:
        return np.isin(np.arange(len(problem.parameters)), [j for atom in atoms for j in supports[atom]])

    early_costs, late_costs = set[int](), set(terms_of(objective.constant))
    for is_late, cost in zip(late[list(objective.terms)].tolist(), objective.terms.values(), strict=True):
        (late_costs if is_late else early_costs).update(terms_of(cost))
    return Roles(
        operation=touching(rows & late_rows, bounds & late) | holding(late_costs),
        design_limits=touching(rows & ~late_rows, bounds & ~late),
        design_costs=holding(early_costs),
        design_rows=rows & ~late_rows,
        design_bounds=bounds & ~late,
    )


def accounts(problem: Problem) -> dict[int, int]:
    """Column → row, for the definitions that only add costs up: no limit holds them, however indirectly."""
    matrix, definitions = problem.matrix, dict(problem.definitions.tolist())
    if not definitions:
        return {}
    rows, held = _limits(problem, Symbolic.of(problem), definitions)
    held[matrix.columns[rows[matrix.rows]]] = True
    for column, row in reversed(definitions.items()):
        if held[column]:
            held[matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]] = True
    return {column: row for column, row in definitions.items() if not held[column]}


def _limits(problem: Problem, model: Symbolic, definitions: dict[int, int]) -> tuple[Mask, Mask]:
    """The rows, and the columns' bounds, that can rule something out."""
    rows, bounds = np.ones(len(problem.rows), bool), np.ones(len(problem.columns), bool)
    if not definitions:
        return rows, bounds
    signs, sums = Signs(model, problem.parameters), {}
    columns = list(signs.columns)

    def binds(sign: int, lower: Scalar, upper: Scalar) -> bool:
        below = lower != -np.inf and (sign | OPPOSITE[signs.of(lower)]) & MINUS
        return bool(below or (upper != np.inf and (sign | OPPOSITE[signs.of(upper)]) & PLUS))

    for column, row in definitions.items():
        sums[column] = signs.of_definition(column, row, columns)
        columns[column] &= sums[column]
        rows[row], bounds[column] = False, binds(sums[column], model.lower[column], model.upper[column])
    for row, column in model.bound_rows():
        if column in sums:
            sign = PRODUCT[signs.of(model.entries[model.starts[row]])][sums[column]]
            rows[row] = binds(sign, model.row_lower[row], model.row_upper[row])
    return rows, bounds


def unreached(problem: Problem) -> list[str]:
    """The parameters on which neither the program nor any output depends."""
    vectors = [*(section.coefficients for section in sections(problem)), problem.measures.entries]
    atoms = set().union(*(np.unique(vector.weights.indices).tolist() for vector in vectors))
    reached = {parameter for atom in atoms for parameter in problem.atoms.supports[atom]}
    return [name for index, name in enumerate(problem.parameter_names) if index not in reached]
