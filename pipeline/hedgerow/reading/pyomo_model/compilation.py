"""Writes the variables, constraints and objective of a Pyomo instance to a Builder."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException

from hedgerow.errors import listing
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Scalar
from hedgerow.model.linear import Linear
from hedgerow.model.names import Names, as_list
from hedgerow.reading.pyomo_model.components import bounded, named
from hedgerow.reading.pyomo_model.expressions import Unsupported, Walker

# What Pyomo raises for an expression that it cannot evaluate either.
FAULTS = (Unsupported, PyomoException, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Compilation:
    """First-stage variables take the first columns; any other gets one when an expression first uses it."""

    def __init__(
        self,
        model: Any,
        builder: Builder,
        formulas: dict[int, Scalar],
        first_stage: Iterable[str],
        shortfall: Iterable[str],
    ) -> None:
        self.model, self.builder = model, builder
        self.faults: list[str] = []
        self.walker = Walker(formulas, self._column_of)
        self._variables: dict[str, Any] = {}
        self._names: dict[int, str] = {}  # each variable's own name, by its id
        self._aliases: dict[int, str] = {}  # its last name, if that is a Reference's
        for name, component, index in named(model, pyo.Var):
            variable = self._variables[name] = component[index]
            self._aliases.pop(key := id(variable), None)
            (self._aliases if component.is_reference() else self._names)[key] = name
        self._columns: dict[int, int] = {}
        self._domains: dict[int, Any] = {}
        first, slack = self._pick(first_stage, "first_stage"), self._pick(shortfall, "shortfall")
        self._shortfall = {id(variable) for variable in slack}
        for variable in first:
            with self._noting(self._name(variable)):
                if id(variable) not in self._columns:
                    self._add_column(variable, first_stage=True)

    def add_rows(self) -> None:
        for name, component, index in named(self.model, pyo.Constraint, active=True):
            constraint = component[index]
            if not constraint.active:
                continue
            try:
                self._add_row(name, constraint)
            except FAULTS as fault:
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
        names = list(known)
        outputs: dict[str, Linear] = {}
        with self._noting(""):
            for position in Names(names).pick(patterns, "outputs", "variable or Expression"):
                with self._noting(names[position]):
                    outputs[names[position]] = self.walker.linear(known[names[position]])
        return outputs

    @contextmanager
    def _noting(self, place: str) -> Iterator[None]:
        try:
            yield
        except FAULTS as fault:
            self.faults.append(f"{place}: {fault}" if place else str(fault))

    def _pick(self, patterns: Iterable[str], place: str) -> list[Any]:
        if not (patterns := as_list(patterns)):
            return []
        names = list(self._variables)
        with self._noting(""):
            picked = {
                names[at]: self._variables[names[at]] for at in Names(names).pick(patterns, place, "variable")
            }
            # A variable goes by its own name, unless it is picked through a Reference declared beside it.
            self._names |= {
                id(each): name for name, each in picked.items() if self._aliases.get(id(each)) == name
            }
            return list(picked.values())
        return []

    def _add_row(self, name: str, constraint: Any) -> None:
        low, body, high = bounded(constraint)
        linear = self.walker.linear(body)
        lower = -math.inf if low is None else self.walker.scalar(low)
        upper = math.inf if high is None else lower if high is low else self.walker.scalar(high)
        self.builder.add_row(name, linear, lower, upper)

    def _column_of(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        return self._add_column(variable, first_stage=False) if column is None else column

    def _name(self, variable: Any) -> str:
        return self._names.get(id(variable)) or self._aliases.get(id(variable)) or variable.name

    def _add_column(self, variable: Any, first_stage: bool) -> int:
        key, name = id(variable), self._name(variable)
        if not variable.is_numeric_type():
            raise Unsupported(f"{name} is a BooleanVar. Use its binary variable.")
        if self._variables.get(name, variable) is not variable:
            raise Unsupported(f"{name} belongs to another model, and this one has a variable of that name.")
        if id(domain := variable.domain) not in self._domains:
            self._domains[id(domain)] = _step(domain)
        if (step := self._domains[id(domain)]) is None and not variable.fixed:
            raise Unsupported(
                f"the domain of {name} is neither an interval nor a run of integers. Write it with binaries."
            )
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


def _step(domain: Any) -> int | None:
    """0 for an interval, 1 for a run of integers, and None for any other set."""
    *ends, step = domain.get_interval()
    if step == 0 or (step == 1 and all(end is None or float(end).is_integer() for end in ends)):
        return int(step)
    return None
