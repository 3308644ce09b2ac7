"""Concrete instances of a model, at its own values or at others.

Pyomo has no public way to make a declared Param mutable, to give it another value as it is constructed, or to
set one without validation. All that Hedgerow does behind Pyomo's interface is done here, and is undone.
"""

import functools
import inspect
import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any, TypeAlias

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.numeric_types import native_types
from pyomo.core.base.initializer import InitializerBase
from pyomo.core.base.param import ParamData
from pyomo.core.expr import identify_mutable_parameters
from pyomo.core.expr.relational_expr import RelationalExpression

from hedgerow.errors import InputError
from hedgerow.model.names import Name

Data: TypeAlias = str | os.PathLike[str] | dict[Any, Any] | None
Values: TypeAlias = Mapping[str, Mapping[Any, float]]  # by a Param's name in Pyomo, then by index
Derived: TypeAlias = list[tuple[Any, Any]]  # entries of Params, each with the expression that gave its value


def instance_of(
    model: Any,
    data: Data,
    uncertain: Collection[str],
    *,
    values: Values | None = None,
    derived: Derived | None = None,
) -> Any:
    """The concrete model. An abstract one is built with its `uncertain` families mutable.

    Given `derived`, the Params that are computed from those become mutable too, and are added to it. Given
    `values`, its rules see those as Pyomo would show them, and the families become mutable only afterwards.
    """
    if not isinstance(model, pyo.Block):
        raise InputError(f"Expected a Pyomo ConcreteModel or AbstractModel, not {type(model).__name__}.")
    if model.is_constructed():
        if data is not None:
            raise InputError("`data` is for an AbstractModel, and this model is concrete. Leave `data` out.")
        return model
    if isinstance(data, str | os.PathLike):
        if not Path(data).is_file():
            raise InputError(f"{data}: the model's data file does not exist.")
        data = os.fspath(data)
    paths = [[component for component, _ in Name.of(each).parts] for each in uncertain]
    live = {each.local_name for each in model.component_objects(pyo.Expression, descend_into=True)}

    late: list[Any] = []

    def construct(plain: Callable[..., None], param: Any, data: Any = None) -> None:
        if param.is_constructed():
            return
        follows = derived is not None and not live.isdisjoint(mentions(rules_of(param)))
        wanted = any(_path(param)[: len(path)] == path for path in paths)
        if values is not None:
            late.extend([param] * wanted)
        elif follows or wanted:
            param._mutable = True
            live.add(param.local_name)
        param._validate = param._validate and _comparing_values(param._validate)
        plain(param, data)
        _put(param, (values or {}).get(param.name, {}))
        if follows and derived is not None:
            computed = (
                (param[index], given_by_rule(param, index)) for index in param if index not in (data or ())
            )
            derived.extend(each for each in computed if each[1].__class__ not in native_types)

    def check(plain: Callable[..., None], *arguments: Any) -> None:
        _comparing_values(plain)(*arguments)

    try:
        with (
            LoggingIntercept(module="pyomo", level=logging.ERROR),
            _around(pyo.Param, "construct", construct),
            _around(pyo.BuildCheck, "construct", check),
        ):
            instance = model.create_instance(data)
    except Exception as error:
        place = data if isinstance(data, str) else "the AbstractModel"
        cause = str(error)
        if "to bool" in cause and uncertain:
            cause = f"{cause.strip().splitlines()[0]} No rule may branch on an uncertain Param: use Expr_if."
        raise InputError(f"{place}: Pyomo could not build the model: {cause}") from error
    for param in late:
        _make_mutable(param)
    return instance


def _make_mutable(param: Any) -> None:
    if not param.mutable:
        param._mutable = True
        for index, value in list(param._data.items()) if param.is_indexed() else ():
            entry = param._data[index] = ParamData(param)
            entry._index, entry._value = index, value


def built_at(build: Callable[[], Any], values: Values, nominal: Values) -> Any:
    """What `build` returns if each mutable Param that starts at its `nominal` starts at its value instead."""

    def construct(plain: Callable[..., None], param: Any, data: Any = None) -> None:
        plain(param, data)
        if param.mutable and param.is_constructed() and param.name in values:
            own = {at: each for at, each in nominal[param.name].items() if at in param}
            own = {at: each for at, each in own.items() if param[at]._value == each}
            _put(param, {at: values[param.name][at] for at in own})
            changed.append((param, param.name, own))

    changed: list[tuple[Any, str, Mapping[Any, float]]] = []
    with _around(pyo.Param, "construct", construct):
        model = build()
    for param, name, own in changed:
        if param.name != name:  # a namesake, in a Block that had yet to join the model
            _put(param, own)
    return model


@contextmanager
def set_to(instance: Any, values: Values, derived: Iterable[tuple[Any, Any]] = ()) -> Iterator[None]:
    """Give the Params these values for a while, whatever their domains say."""
    before = []
    try:
        for param in instance.component_objects(pyo.Param, descend_into=True):
            for index, value in values.get(param.name, {}).items():
                if index in param:
                    before.append((param[index], param[index]._value))
                    param[index]._value = value
        for entry, expression in derived:
            before.append((entry, entry._value))
            entry._value = pyo.value(expression)
        yield
    finally:
        for entry, value in reversed(before):
            entry._value = value


@contextmanager
def fixed_at(values: Iterable[tuple[Any, float]]) -> Iterator[None]:
    """Fix the variables for a while."""
    before = []
    try:
        for variable, value in values:
            before.append((variable, variable._value, variable._fixed))
            variable._value, variable._fixed = value, True
        yield
    finally:
        for variable, value, fixed in reversed(before):
            variable._value, variable._fixed = value, fixed


def invalid_entries(param: Any) -> Iterator[Any]:
    """The indices at which the Param's present value fails its `validate` rule."""
    if getattr(param, "_validate", None):
        for index in list(param.sparse_keys()):
            if (value := pyo.value(param[index], exception=False)) is not None:
                try:
                    _comparing_values(param._validate_value)(index, value, False)
                except (ValueError, ArithmeticError, AssertionError):
                    yield index


def rules_of(component: Any) -> list[Any]:
    """What gave a component its numbers: each takes a Block and an index. For a Var, its bounds."""
    names = {pyo.Param: ("_rule", "_default"), pyo.Var: ("_rule_bounds",)}.get(component.ctype, ("_rule",))
    rules = (getattr(component, name, None) for name in names)
    return [rule for rule in rules if isinstance(rule, InitializerBase)]


def given_by_rule(component: Any, index: Any) -> Any:
    for rule in rules_of(component):
        if not rule.contains_indices() or index in rule.indices():
            return rule(component.parent_block(), index)
    return None


def mentions(rules: Iterable[Any]) -> set[str]:
    """The words in these rules' code and in the functions that they call, and the Params that they hold.

    It spares running again the many rules that cannot have read a Param.
    """
    words: set[str] = set()
    stack, seen = list(rules), {}
    while stack:
        if (each := stack.pop()).__class__ in native_types or id(each) in seen:
            continue
        seen[id(each)] = each
        if isinstance(each, InitializerBase):
            stack += [getattr(each, slot, None) for slot in ("_fcn", "_initializer", "val")]
            stack += each._dict.values() if isinstance(getattr(each, "_dict", None), dict) else ()
        elif isinstance(each, functools.partial):
            stack += [each.func, *each.args, *each.keywords.values()]
        elif inspect.ismethod(each):
            stack.append(each.__func__)
        elif inspect.isfunction(each):
            own = _words(each.__code__)
            words |= own
            stack += [*(each.__defaults__ or ()), *_closure(each)]
            called = (each.__globals__.get(word) for word in own)
            stack += [other for other in called if not _is_pyomos(other)]
        elif isinstance(each, pyo.Component | pyo.NumericValue) or hasattr(type(each), "is_expression_type"):
            if hasattr(each, "parent_component"):
                words.add(each.parent_component().local_name)
            elif each.is_expression_type():
                stack += identify_mutable_parameters(each)
    return words


def _words(code: CodeType) -> set[str]:
    inner = (_words(each) for each in code.co_consts if isinstance(each, CodeType))
    strings = (each for each in code.co_consts if isinstance(each, str))
    return {*code.co_names, *code.co_freevars, *strings}.union(*inner)


def _closure(function: Any) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            if not _is_pyomos(cell.cell_contents):
                yield cell.cell_contents
        except ValueError:  # not yet assigned
            continue


def _is_pyomos(function: Any) -> bool:
    return inspect.isfunction(function) and (function.__module__ or "").startswith("pyomo.")


def _path(component: Any) -> list[str]:
    block = component.parent_block()
    return [] if block is None else [*_path(block.parent_component()), component.local_name]


def _put(param: Any, values: Mapping[Any, float]) -> None:
    for index, value in values.items():
        if index not in param:
            continue
        if param.mutable:
            param[index]._value = value
        elif param.is_indexed():
            param._data[index] = value
        else:
            param._data[None], param._value = param, value


def _comparing_values(rule: Callable[..., Any]) -> Callable[..., bool]:
    """A test in which `v <= m.price` compares with the Param's value, as it would if that were immutable."""

    def compare(*arguments: Any) -> bool:
        with _around(RelationalExpression, "__bool__", lambda _, test: bool(pyo.value(test))):
            return bool(rule(*arguments))

    return compare


@contextmanager
def _around(kind: type, method: str, wrapper: Callable[..., Any]) -> Iterator[None]:
    """For a while, `wrapper` is called in place of a method, with that method before its arguments."""
    plain = vars(kind)[method]
    setattr(kind, method, lambda *arguments, **options: wrapper(plain, *arguments, *options.values()))
    try:
        yield
    finally:
        setattr(kind, method, plain)
