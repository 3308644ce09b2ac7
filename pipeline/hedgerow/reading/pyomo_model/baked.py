"""Finds numbers that were computed from an uncertain Param as the model was built, and cannot follow it."""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.initializer import ConstantInitializer
from pyomo.core.expr import identify_mutable_parameters, identify_variables

from hedgerow.errors import listing, warn
from hedgerow.model.names import family
from hedgerow.reading.pyomo_model.components import bounded, named
from hedgerow.reading.pyomo_model.expressions import Walker
from hedgerow.reading.pyomo_model.instances import given_by_rule, mentions, rules_of, set_to
from hedgerow.reading.pyomo_model.params import Uncertain

_READING = {"value", "extract_values", "extract_values_sparse", "lb", "ub", "bounds"}


def warn_baked(places: list[str], uncertain: Uncertain) -> None:
    if places:
        params = dict.fromkeys(family(param.name) for param in uncertain.params)
        warn(
            f"These keep numbers that were computed from the nominal value of an uncertain Param, and are "
            f"wrong at any other: {listing(dict.fromkeys(places))}. Write such a number as an Expression of "
            f"{listing(params, 4)}, without value() and not as a Param."
        )


def differences(first: Any, second: Any) -> list[str]:
    """The rows, variables and objectives in which two instances differ at their Params' present values."""
    ours, theirs = _numbers(first), _numbers(second)
    return [name for name in ours | theirs if not _close(ours.get(name), theirs.get(name))]


def _numbers(instance: Any) -> dict[str, dict[object, Any]]:
    names = {id(component[index]): name for name, component, index in named(instance, pyo.Var)}
    used: dict[int, Any] = {}
    walker = Walker({}, lambda variable: id(used.setdefault(id(variable), variable)))

    def numbers(low: Any, body: Any, high: Any) -> dict[object, Any]:
        linear = walker.linear(body)
        limits = {side: walker.scalar(end) for side, end in enumerate((low, high)) if end is not None}
        return {names.get(key): each for key, each in linear.terms.items()} | limits | {2: linear.constant}

    found = {}
    for name, component, index in named(instance, (pyo.Constraint, pyo.Objective), active=True):
        if (data := component[index]).active:
            found[name] = numbers(
                *bounded(data) if component.ctype is pyo.Constraint else (None, data.expr, None)
            )
    for key, variable in used.items():
        found[f"the bounds of {names.get(key)}"] = numbers(variable.lower, 0, variable.upper)  # type: ignore[index]
    return found  # type: ignore[return-value]


def _close(first: dict[object, Any] | None, second: dict[object, Any] | None) -> bool:
    if first == second or first is None or second is None:
        return first == second
    pairs = ((first.get(key, 0.0), second.get(key, 0.0)) for key in first | second)
    return all(math.isclose(a, b) or (a != a and b != b) for a, b in pairs)


def baked_by_rules(uncertain: Uncertain) -> list[str]:
    """The components of a concrete model whose rules give other numbers once the Params have moved."""
    instance, moved = uncertain.instance, uncertain.far_ends()
    live = {each.local_name for each in (*uncertain.params, *instance.component_objects(pyo.Expression))}
    kinds = (pyo.Param, pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective)
    places = []
    for component in instance.component_objects(kinds, active=True, descend_into=True):
        rules, copies = rules_of(component), component.ctype is pyo.Param
        # An expression that was given as it is cannot change, and may be long.
        words = mentions(rule for rule in rules if copies or not isinstance(rule, ConstantInitializer))
        if live.isdisjoint(words) or (not copies and _READING.isdisjoint(words)):
            continue
        indices = [index for index in component if index not in moved.get(component.name, {})]
        with set_to(instance, moved):
            after = _run(component, indices)
        before = _run(component, indices)
        # A rule that draws random numbers differs whatever the Params are.
        if before != after and before == _run(component, indices):
            places.append(f"the bounds of {component.name}" if component.ctype is pyo.Var else component.name)
    return places


def _run(component: Any, indices: list[Any]) -> list[object]:
    """What the rule gives. In the text of an expression, a live Param stands by name."""
    results: list[object] = []
    for index in indices:
        try:
            given = given_by_rule(component, index)
            parts = given if isinstance(given, tuple | list) else [given]
            results += map(pyo.value if component.ctype is pyo.Param else _text, parts)
        except Exception as error:
            results.append(type(error))
    return results


def _text(part: Any) -> str:
    return "" if hasattr(part, "__next__") else str(part)


def warn_disjunctions(instance: Any, live: set[int]) -> None:
    """Pyomo's GDP transformations size M, or the hull, from present values. `live` holds ids of entries."""
    if stale := [name for name, disjunct in _transformed(instance) if _is_stale(disjunct, live)]:
        warn(
            f"The big-M or hull of {listing(stale)} was sized at the nominal value of an uncertain Param, "
            "and may cut off feasible points at any other. Give gdp.bigm a bigM that always holds, "
            "or give the variables certain bounds and use gdp.hull."
        )


def _transformed(instance: Any) -> Iterator[tuple[str, Any]]:
    from pyomo.gdp import Disjunct

    for disjunct in instance.component_data_objects(Disjunct, descend_into=(pyo.Block, Disjunct)):
        if disjunct.transformation_block is not None:
            yield disjunct.name, disjunct


def _is_stale(disjunct: Any, live: set[int]) -> bool:
    def moves(expression: Any) -> bool:
        return any(id(each) in live for each in identify_mutable_parameters(expression))

    block = disjunct.transformation_block
    hull = hasattr(block, "disaggregatedVars")
    sources = getattr((block._private_data or {}).get("pyomo.gdp.plugins.bigm"), "bigm_src", None)
    for constraint in disjunct.component_data_objects(pyo.Constraint, descend_into=True):
        if sources is not None:
            sides = sources.get(constraint, ())
            if not any(size is not None and origin is None for size, origin, _ in sides):
                continue  # the user's own M
        # gdp.bigm estimates the body's range alone, and keeps the limits as expressions.
        held = constraint.expr if sources is None else constraint.body
        bounds = (end for each in identify_variables(constraint.body) for end in _bounds(each, hull))
        if (not hull and moves(held)) or any(map(moves, bounds)):
            return True
    return False


def _bounds(variable: Any, declared: bool) -> list[Any]:
    """gdp.hull overwrites a variable's bounds with their values, so only its declaration still tells."""
    stated = given_by_rule(variable.parent_component(), variable.index()) if declared else None
    return [variable.lower, variable.upper, *(stated or ())]
