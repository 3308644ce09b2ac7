"""`from_pyomo`: reads a model once, and leaves it as it was."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from hedgerow.errors import InputError, listing, refuse, warn
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Formula
from hedgerow.model.linear import Linear
from hedgerow.model.names import Names, as_list, family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.reading.correlation import read_correlation
from hedgerow.reading.pyomo_model.components import instance_of, named
from hedgerow.reading.pyomo_model.expressions import Unsupported, Walker
from hedgerow.reading.uncertainty import Entry, Source, read_uncertainty, resolve

_UNSUPPORTED = ("SOSConstraint", "Disjunction", "LogicalConstraint", "Complementarity", "Arc")


def from_pyomo(
    model: Any,
    first_stage: Iterable[str] = (),
    uncertain: Source | None = None,
    *,
    shortfall: Iterable[str] = (),
    outputs: Iterable[str] = (),
    data: str | os.PathLike[str] | dict[Any, Any] | None = None,
    correlation: Source | None = None,
) -> Problem:
    """Compile a linear Pyomo model.

    `first_stage` names the variables that are decided before the future is known, `shortfall` the penalised
    slack variables, and `outputs` variables or linear Expressions to report. `uncertain` is the uncertainty
    table and `correlation` a table of rank correlations, each a path or a DataFrame. `data` fills an
    AbstractModel.
    """
    table = read_uncertainty(uncertain)
    instance = instance_of(model, data, {family(row.pattern) for row in table.rows})
    _require_algebraic(instance)
    params = list(named(instance, pyo.Param))
    entries = [Entry(name, _nominal(param, index), param.mutable) for name, param, index in params]
    resolved = resolve(table, entries)

    builder = Builder([parameter for parameter, _ in resolved])
    formulas: dict[int, Formula] = {}
    for number, (_, factors) in enumerate(resolved):
        for position, factor in factors.items():
            _, param, index = params[position]
            if isinstance(formula := builder.parameter(number) * factor, Formula):
                formulas[id(param[index])] = formula

    compilation = _Compilation(instance, builder, formulas, first_stage, shortfall)
    compilation.add_rows()
    objective, maximise = compilation.objective()
    reported = compilation.outputs(outputs)
    refuse(compilation.faults, "the model")
    matrix = read_correlation(correlation, [parameter.name for parameter in builder.parameters])
    problem = builder.build(objective, maximise=maximise, outputs=reported, correlation=matrix)
    if idle := unreached(problem):
        warn(
            f"These uncertain parameters reach no coefficient: {listing(idle)}. The model may not use them, "
            "or may have baked them in with value(), or copied them into another Param; use an Expression."
        )
    return problem


def _nominal(param: Any, index: Any) -> float | None:
    try:
        return float(pyo.value(param[index], exception=False))
    except (TypeError, ValueError, AttributeError, KeyError):
        return None


def _require_algebraic(model: Any) -> None:
    components = model.component_objects(active=True, descend_into=True)
    mend = "Hedgerow needs plain linear constraints: transform or reformulate it first."
    found = [each for each in components if each.ctype.__name__ in _UNSUPPORTED]
    refuse([f"'{each.name}' is a {each.ctype.__name__}. {mend}" for each in found], "the model")


class _Compilation:
    """First-stage variables take the first columns; any other gets one when an expression first uses it."""

    def __init__(
        self,
        model: Any,
        builder: Builder,
        formulas: dict[int, Formula],
        first_stage: Iterable[str],
        shortfall: Iterable[str],
    ) -> None:
        self.model, self.builder = model, builder
        self.faults: list[str] = []
        self.walker = Walker(formulas, self._column_of)
        self._variables = {name: component[index] for name, component, index in named(model, pyo.Var)}
        self._names = {id(variable): name for name, variable in self._variables.items()}
        self._columns: dict[int, int] = {}
        self._domains: dict[int, Any] = {}
        first, slack = self._pick(first_stage, "first_stage"), self._pick(shortfall, "shortfall")
        self._shortfall = {id(variable) for variable in slack}
        for variable in first:
            with self._noting(self._names[id(variable)]):
                if id(variable) not in self._columns:
                    self._add_column(variable, first_stage=True)

    def add_rows(self) -> None:
        for name, component, index in named(self.model, pyo.Constraint, active=True):
            constraint = component[index]
            if not constraint.active:
                continue
            try:
                self._add_row(name, constraint)
            except (Unsupported, ValueError) as fault:
                self.faults.append(f"{name}: {fault}")

    def objective(self) -> tuple[Linear, bool]:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True, descend_into=True))
        if len(objectives) != 1:
            found = (
                f"{len(objectives)} ({listing(each.name for each in objectives)})" if objectives else "none"
            )
            self.faults.append(f"it needs one active Objective, and has {found}.")
        else:
            with self._noting(objectives[0].name):
                return self.walker.linear(objectives[0].expr), objectives[0].sense == pyo.maximize
        return Linear(), False

    def outputs(self, patterns: Iterable[str]) -> dict[str, Linear]:
        if not (patterns := as_list(patterns)):
            return {}
        expressions = named(self.model, (pyo.Expression, pyo.Objective))
        known = self._variables | {name: component[index] for name, component, index in expressions}
        names, outputs = list(known), {}
        with self._noting(""):
            for position in Names(names).pick(patterns, "outputs", "variable or Expression"):
                with self._noting(names[position]):
                    outputs[names[position]] = self.walker.linear(known[names[position]])
        return outputs

    @contextmanager
    def _noting(self, place: str) -> Iterator[None]:
        try:
            yield
        except (Unsupported, InputError) as fault:
            self.faults.append(f"{place}: {fault}" if place else str(fault))

    def _pick(self, patterns: Iterable[str], place: str) -> list[Any]:
        names = list(self._variables)
        with self._noting(""):
            return [self._variables[names[at]] for at in Names(names).pick(patterns, place, "variable")]
        return []

    def _add_row(self, name: str, constraint: Any) -> None:
        low, body, high = constraint.to_bounded_expression()
        linear = self.walker.linear(body)
        lower = -math.inf if low is None else self.walker.scalar(low)
        upper = math.inf if high is None else lower if high is low else self.walker.scalar(high)
        self.builder.add_row(name, linear, lower, upper)

    def _column_of(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        return self._add_column(variable, first_stage=False) if column is None else column

    def _add_column(self, variable: Any, first_stage: bool) -> int:
        key, domain = id(variable), variable.domain
        if id(domain) not in self._domains:
            self._domains[id(domain)] = domain.get_interval()[2]
        step = self._domains[id(domain)]
        name = self._names.get(key) or variable.name
        if step not in (0, 1):
            raise Unsupported(f"the domain of {name} is neither an interval nor a run of integers.")
        low, high = (variable, variable) if variable.fixed else (variable.lower, variable.upper)
        self._columns[key] = self.builder.add_column(
            name,
            -math.inf if low is None else self.walker.scalar(low),
            math.inf if high is None else self.walker.scalar(high),
            integer=step == 1 and not variable.fixed,
            first_stage=first_stage,
            shortfall=key in self._shortfall,
        )
        return self._columns[key]
