"""Collects a model's columns and rows, and freezes them into a Problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedgerow.arrays import Floats, Mask
from hedgerow.errors import listing, warn
from hedgerow.model.accounting import find_definitions
from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import Formula, Scalar, Tape
from hedgerow.model.linear import Linear
from hedgerow.model.parameters import Block, Parameter
from hedgerow.model.problem import Problem
from hedgerow.model.reach import require_defined, roles
from hedgerow.model.signs import Signs
from hedgerow.model.symbolic import Symbolic, same


class Builder:
    """Coefficients are floats, or formulas made by arithmetic on `parameter(k)`."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.model = Symbolic(Tape(len(parameters)))
        self.columns: list[str] = []
        self.rows: list[str] = []
        self._kinds: list[tuple[bool, bool, bool]] = []

    @property
    def integer(self) -> Mask:
        return np.array([integer for integer, _, _ in self._kinds], bool)

    def parameter(self, index: int) -> Formula:
        return self.model.tape.parameter(index)

    def add_column(
        self,
        name: str,
        lower: Scalar,
        upper: Scalar,
        *,
        integer: bool = False,
        first_stage: bool = False,
        shortfall: bool = False,
    ) -> int:
        self.columns.append(name)
        self.model.lower.append(lower)
        self.model.upper.append(upper)
        self._kinds.append((integer, first_stage, shortfall))
        return len(self.columns) - 1

    def add_row(self, name: str, body: Linear, lower: Scalar, upper: Scalar) -> None:
        """lower ≤ body ≤ upper."""
        model = self.model
        self.rows.append(name)
        terms = body.terms
        if 0 in terms.values():
            terms = {column: entry for column, entry in terms.items() if entry != 0}
        model.columns.extend(terms)
        model.entries.extend(terms.values())
        model.starts.append(len(model.columns))
        model.row_lower.append(lower if lower == -np.inf else lower - body.constant)
        model.row_upper.append(upper if upper == np.inf else upper - body.constant)

    def build(
        self,
        objective: Linear,
        *,
        maximise: bool = False,
        outputs: dict[str, Linear] | None = None,
        blocks: Sequence[Block] = (),
        correlation: Floats | None = None,
        accounting: bool = True,
        amounts: Floats | None = None,
    ) -> Problem:
        """The Problem. With `accounting` off, no equality is read as a definition.

        `amounts` is what a unit of each column adds to the shortfall, if not 1.
        """
        model, outputs = self.model, outputs or {}
        model.objective = objective.scaled(-1.0 if maximise else 1.0)
        integer, first_stage, shortfall = np.array(self._kinds, bool).reshape(-1, 3).T.copy()
        equality = np.fromiter(map(same, model.row_lower, model.row_upper), bool, len(self.rows))
        definitions = {}
        if accounting and equality.any():
            signs = Signs(model, self.parameters)
            definitions = find_definitions(model, signs, equality, integer, first_stage, shortfall)
        if sums := [self.columns[column] for column in sorted(definitions) if first_stage[column]]:
            warn(
                f"first_stage: {listing(sums)} will follow each scenario, as an uncertain sum of first-stage "
                "variables cannot be held fixed. Leave such a sum out of first_stage."
            )
        first_stage[list(definitions)] = False
        direct = model.substitute(objective, definitions)
        measures = [*_cost_parts(direct, first_stage, shortfall, amounts), *outputs.values()]

        atoms = model.tape.freeze()
        nominal = atoms.evaluate(np.array([[parameter.nominal for parameter in self.parameters]]))[:, 0]
        cost = [model.objective.terms.get(column, 0.0) for column in range(len(self.columns))]
        problem = Problem(
            parameters=self.parameters,
            columns=tuple(self.columns),
            rows=tuple(self.rows),
            outputs=tuple(outputs),
            maximise=maximise,
            first_stage=first_stage,
            integer=integer,
            shortfall=shortfall,
            atoms=atoms,
            cost=Coefficients.of(cost, nominal),
            offset=Coefficients.of([model.objective.constant], nominal),
            lower=Coefficients.of(model.lower, nominal),
            upper=Coefficients.of(model.upper, nominal),
            matrix=_sparse(model.starts, model.columns, model.entries, nominal),
            row_lower=Coefficients.of(model.row_lower, nominal),
            row_upper=Coefficients.of(model.row_upper, nominal),
            equality=equality,
            measures=_measures(measures, len(self.columns), nominal),
            definitions=np.array(list(definitions.items()), np.int64).reshape(-1, 2),
            blocks=tuple(blocks),
            correlation=correlation,
        )
        require_defined(problem)
        late = roles(problem, model).operation
        staged = (
            replace(parameter, stage=parameter.stage or ("second" if late[index] else "first"))
            for index, parameter in enumerate(self.parameters)
        )
        return replace(problem, parameters=tuple(staged))


def _cost_parts(
    objective: Linear, first_stage: Mask, shortfall: Mask, amounts: Floats | None
) -> list[Linear]:
    """The functions named in PARTS."""
    terms, constant = objective.terms.items(), _first_stage_constant(objective, first_stage)
    return [
        Linear({j: cost for j, cost in terms if first_stage[j] and not shortfall[j]}, constant),
        Linear({j: cost for j, cost in terms if shortfall[j]}),
        Linear(
            {j: 1.0 if amounts is None else float(amounts[j]) for j in np.flatnonzero(shortfall).tolist()}
        ),
    ]


def _first_stage_constant(objective: Linear, first_stage: Mask) -> Scalar:
    """A certain constant, or what moves with first-stage costs alone, as in `price · (size − existing)`."""
    if not isinstance(constant := objective.constant, Formula):
        return constant
    early, late = set[int](), {0}
    for column, cost in objective.terms.items():
        if isinstance(cost, Formula):
            (early if first_stage[column] else late).update(cost.terms)
    own = {atom: weight for atom, weight in constant.terms.items() if atom in early - late}
    return Formula(constant.tape, own) + constant.terms.get(0, 0.0) if own else 0.0


def _sparse(starts: list[int], columns: list[int], entries: list[Scalar], nominal: Floats) -> SparseRows:
    return SparseRows(
        np.array(starts, np.int32), np.array(columns, np.int32), Coefficients.of(entries, nominal)
    )


def _measures(functions: list[Linear], width: int, nominal: Floats) -> SparseRows:
    starts, columns, entries = [0], [], []
    for function in functions:
        columns += [*function.terms, width]
        entries += [*function.terms.values(), function.constant]
        starts.append(len(columns))
    return _sparse(starts, columns, entries, nominal)
