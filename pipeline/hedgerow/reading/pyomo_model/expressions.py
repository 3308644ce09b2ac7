"""Turns a Pyomo expression into a linear function whose coefficients are formulas."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.relational_expr import NotEqualExpression
from pyomo.environ import value

from hedgerow.model.formulas import FUNCTIONS, Formula, Scalar, apply, total
from hedgerow.model.linear import Linear

Value = Scalar | Linear


class Unsupported(Exception):
    """An expression that no Problem can hold. The caller knows whose it is."""


class Walker:
    """Walks with a stack of its own, so that no depth of nesting reaches Python's recursion limit.

    `uncertain` holds the formula of each uncertain Param entry, by id. `column_of` numbers a variable.
    """

    def __init__(self, uncertain: dict[int, Scalar], column_of: Callable[[Any], int]) -> None:
        self._uncertain = uncertain
        self._column_of = column_of
        self._named: dict[int, Value] = {}

    def linear(self, expression: Any) -> Linear:
        result = self.walk(expression)
        return result if isinstance(result, Linear) else Linear({}, result)

    def scalar(self, expression: Any) -> Scalar:
        if expression.__class__ in (float, int):
            return float(expression)
        result = self.walk(expression)
        if isinstance(result, Linear):
            raise Unsupported(f"a limit holds a variable: {_short(expression)}")
        return result

    def walk(self, expression: Any) -> Value:
        done = self._shallow(expression)
        if done is not None:
            return done
        stack: list[tuple[Any, Any, list[Value]]] = [(expression, iter(expression.args), [])]
        while True:
            node, children, values = stack[-1]
            for child in children:
                done = self._shallow(child)
                if done is None:
                    stack.append((child, iter(child.args), []))
                    break
                values.append(done)
            else:
                result = self._combine(node, values)
                stack.pop()
                if not stack:
                    return result
                stack[-1][2].append(result)

    def _shallow(self, node: Any) -> Value | None:
        """The value of a node that needs no descent, else None. A Linear result is the caller's to change."""
        kind = node.__class__
        if kind in native_types:
            return _number(node)
        if kind is nodes.LinearExpression:
            return self._sum_of_monomials(node.args)
        if kind is nodes.MonomialTermExpression:
            return self._sum_of_monomials((node,))
        if node.is_expression_type():
            known = self._named.get(id(node))
            return known.scaled(1.0) if isinstance(known, Linear) else known
        if node.is_variable_type():
            return self._sum_of_monomials((node,))
        if id(node) in self._uncertain:
            return self._uncertain[id(node)]
        return _number(value(node, exception=False), node)

    def _sum_of_monomials(self, monomials: Any) -> Value:
        terms: dict[int, Scalar] = {}
        constants: list[Scalar] = []
        for monomial in monomials:
            kind = monomial.__class__
            if kind is nodes.MonomialTermExpression:
                factor, variable = monomial.args
                coefficient = factor if factor.__class__ in (float, int) else self.scalar(factor)
            elif kind not in native_types and monomial.is_variable_type():
                coefficient, variable = 1.0, monomial
            else:
                constants.append(self.scalar(monomial))
                continue
            if variable.fixed:
                constants.append(coefficient * _number(variable.value, variable))
                continue
            column = self._column_of(variable)
            terms[column] = terms[column] + coefficient if column in terms else coefficient
        constant = total(constants) if constants else 0.0
        return Linear(terms, constant) if terms else constant

    def _combine(self, node: Any, values: list[Value]) -> Value:
        if node.is_named_expression_type():
            self._named[id(node)] = values[0]
            return values[0].scaled(1.0) if isinstance(values[0], Linear) else values[0]
        if isinstance(node, nodes.SumExpression):
            return _sum(values)
        if isinstance(node, nodes.NegationExpression):
            return _product(node, values[0], -1.0)
        if isinstance(node, nodes.ProductExpression):
            return _product(node, *values)
        if isinstance(node, nodes.DivisionExpression):
            return _product(node, values[0], apply("reciprocal", *_scalars(node, values[1:])))
        if isinstance(node, nodes.PowExpression) and values[1] in (0, 1):
            return values[0] if values[1] else 1.0
        if isinstance(node, nodes.Expr_ifExpression):
            return _choice(_scalars(node, values[:1])[0], values[1], values[2])
        return _function(node, _scalars(node, values))


def _number(number: Any, owner: Any = None) -> float:
    try:
        return float(number)
    except (TypeError, ValueError):
        what = "a term" if owner is None else owner.name
        raise Unsupported(f"{what} has no numeric value (it is {number!r}). Give it one.") from None


def _short(node: Any) -> str:
    try:
        text = str(node)
    except RecursionError:
        text = node.getname()
    return text if len(text) <= 160 else text[:157] + "..."


def _scalars(node: Any, values: list[Value]) -> list[Scalar]:
    scalars = [each for each in values if not isinstance(each, Linear)]
    if len(scalars) < len(values):
        raise Unsupported(
            f"the term {_short(node)} is nonlinear in the variables. Hedgerow needs an LP or MILP."
        )
    return scalars


def _sum(values: list[Value]) -> Value:
    linears = [each for each in values if isinstance(each, Linear)]
    constant = total(each.constant if isinstance(each, Linear) else each for each in values)
    if not linears:
        return constant
    result = max(linears, key=lambda each: len(each.terms))
    for other in linears:
        if other is not result:
            other.constant = 0.0
            result.add(other)
    result.constant = constant
    return result


def _product(node: Any, left: Value, right: Value) -> Value:
    if isinstance(right, Linear):
        left, right = right, left
    (factor,) = _scalars(node, [right])
    if isinstance(left, Linear):
        return 0.0 if factor == 0 else left.scaled(factor)
    return left * factor


def _choice(test: Scalar, then: Value, otherwise: Value) -> Value:
    if not isinstance(test, Formula):
        return then if test else otherwise
    yes, no = (each if isinstance(each, Linear) else Linear({}, each) for each in (then, otherwise))
    terms = {j: apply("if", test, yes.terms.get(j, 0.0), no.terms.get(j, 0.0)) for j in yes.terms | no.terms}
    constant = apply("if", test, yes.constant, no.constant) if yes.constant != no.constant else yes.constant
    return Linear(terms, constant) if terms else constant


def _function(node: Any, arguments: list[Scalar]) -> Scalar:
    if isinstance(node, nodes.PowExpression):
        return apply("power", *arguments)
    if isinstance(node, nodes.InequalityExpression):
        return apply("less" if node.strict else "less_equal", *arguments)
    if isinstance(node, nodes.RangedExpression):
        below, above = ("less" if strict else "less_equal" for strict in node.strict)
        return apply(below, *arguments[:2]) * apply(above, *arguments[1:])
    if isinstance(node, nodes.EqualityExpression | NotEqualExpression):
        return apply("equal" if isinstance(node, nodes.EqualityExpression) else "not_equal", *arguments)
    if isinstance(node, MinExpression | MaxExpression):
        name = "min" if isinstance(node, MinExpression) else "max"
        return reduce(lambda left, right: apply(name, left, right), arguments)
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
        return apply(node.getname(), *arguments)
    if not any(isinstance(argument, Formula) for argument in arguments):
        return _number(value(node))
    raise Unsupported(f"an uncertain parameter stands inside {_short(node)}, which Hedgerow cannot evaluate.")
