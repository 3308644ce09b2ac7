"""Solves an instance as Pyomo reads it, with none of the compiler's arithmetic."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from hedgerow.errors import SolveError
from hedgerow.reading.pyomo_model.components import bounded
from hedgerow.reading.pyomo_model.instances import fixed_at
from hedgerow.reading.source import Answer, Effort

_STATUSES = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.infeasibleOrUnbounded: "infeasible",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.maxTimeLimit: "limit",
}


def solve_fixed(instance: Any, design: list[tuple[Any, float]], effort: Effort) -> Answer:
    """With these variables at these values. Pyomo ignores a fixed variable's bounds, so they are tested."""
    if not all(_within(variable, value, effort.feasibility) for variable, value in design):
        return Answer("infeasible")
    solver = Highs()
    solver.config.load_solution, solver.config.time_limit = False, effort.time_limit
    solver.highs_options = {
        "mip_rel_gap": effort.gap,
        "mip_abs_gap": 0.0,
        "primal_feasibility_tolerance": effort.feasibility,
        "mip_feasibility_tolerance": effort.feasibility,
    }
    try:
        with fixed_at(design):
            result = solver.solve(_evaluated(instance, effort.scale))
    except Exception as error:
        raise SolveError(f"Pyomo cannot solve it ({type(error).__name__}: {error}).") from error
    status = _STATUSES.get(result.termination_condition, "error")
    return Answer(status, result.best_feasible_objective / effort.scale if status == "optimal" else math.nan)


def _evaluated(instance: Any, scale: float) -> Any:
    """The rows and the scaled objective at the Params' present values, in a model of their own.

    Pyomo's interface takes not every function of a mutable Param, nor a model with no variable left.
    """
    model = pyo.ConcreteModel()
    model.zero, model.rows = pyo.Var(bounds=(0, 0)), pyo.ConstraintList()

    def linear(expression: Any) -> Any:
        form = generate_standard_repn(expression, quadratic=False)
        terms = map(MonomialTermExpression, zip(form.linear_coefs, form.linear_vars, strict=True))
        rest = [] if form.nonlinear_expr is None else [form.nonlinear_expr]
        return sum(rest, LinearExpression([form.constant, *(list(terms) or [model.zero])]))

    (objective,) = instance.component_data_objects(pyo.Objective, active=True, descend_into=True)
    model.objective = pyo.Objective(expr=linear(scale * objective.expr), sense=objective.sense)
    for row in instance.component_data_objects(pyo.Constraint, active=True, descend_into=True):
        low, body, high = bounded(row)
        low, high = (None if end is None else pyo.value(end) for end in (low, high))
        model.rows.add((low, linear(body), high))
    return model


def _within(variable: Any, value: float, tolerance: float) -> bool:
    low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    slack = tolerance * (1 + abs(value))
    return (low is None or value >= low - slack) and (high is None or value <= high + slack)
