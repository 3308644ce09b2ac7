"""A Pyomo model's components: their names, and the kinds that Hedgerow takes."""

from collections.abc import Iterator
from typing import Any

from pyomo.core.base.component_namer import name_repr

from hedgerow.errors import refuse
from hedgerow.model.names import Name

# The first line is read. The others limit no variable unless a component of another kind uses them.
_KNOWN = (
    *("Block", "Var", "Param", "Expression", "Constraint", "Objective"),
    *("Set", "SetOf", "RangeSet", "ContinuousSet", "Suffix", "BuildAction", "BuildCheck"),
    *("BooleanVar", "ExternalFunction", "Port", "Connector"),
)
_MENDS = {
    "Arc": "apply network.expand_arcs",
    "Complementarity": "apply mpec.simple_disjunction, then gdp.bigm",
    "DerivativeVar": "apply dae.finite_difference",
    "Disjunct": "apply gdp.bigm or gdp.hull",
    "Disjunction": "apply gdp.bigm or gdp.hull",
    "Integral": "apply dae.finite_difference",
    "LogicalConstraint": "apply core.logical_to_linear",
    "SOSConstraint": "write it with binaries (for a Piecewise, pw_repn='INC')",
}


def require_algebraic(model: Any) -> None:
    """Refuse each active component that would change the model's meaning if it were passed over."""
    faults = []
    for component in model.component_objects(active=True, descend_into=True):
        kind = component.ctype.__name__
        if kind == "Suffix" and component.local_name == "sosno" and len(component):
            kind = "SOSConstraint"
        elif kind in _KNOWN or not any(getattr(each, "active", True) for each in component.values()):
            continue
        mend = _MENDS.get(kind, "transform or reformulate it")
        faults.append(
            f"'{component.name}' is a {kind}. Hedgerow needs plain linear constraints: {mend} first."
        )
    refuse(faults, "the model")


def bounded(constraint: Any) -> tuple[Any, Any, Any]:
    """Lower limit, body and upper limit. An equality has one object for both limits."""
    if hasattr(constraint, "template_expr"):
        constraint.expr  # noqa: B018  (writes a template out)
    if hasattr(constraint, "_expr"):
        return constraint.to_bounded_expression()
    return constraint.lower, constraint.body, constraint.upper  # a row of a MatrixConstraint


def named(model: Any, kind: Any, active: bool | None = None) -> Iterator[tuple[Name, Any, Any]]:
    """Each entry of each component of one kind, as (name, component, index)."""
    blocks: dict[int, Name] = {}
    for component in model.component_objects(kind, active=active, descend_into=True):
        for name, index in entries_of(component, blocks):
            yield name, component, index


def entries_of(component: Any, blocks: dict[int, Name] | None = None) -> list[tuple[Name, Any]]:
    """The name and index of each entry. `blocks` remembers the names of Blocks from call to call."""
    stem = stem_of(component, {} if blocks is None else blocks)
    if not component.is_indexed():
        return [(stem, None)] * len(component)
    indices = list(component)
    return list(zip(stem.entries(indices), indices, strict=True))


def stem_of(component: Any, blocks: dict[int, Name]) -> Name:
    """Blocks and components are spelt as Pyomo spells them."""
    block = component.parent_block()
    if block is None or block.parent_block() is None:
        blocks[id(block)] = Name("")
    elif id(block) not in blocks:
        owner = block.parent_component()
        stem = stem_of(owner, blocks)
        names = stem.entries(owner, name_repr) if owner.is_indexed() else [stem]
        blocks.update(zip(map(id, owner.values()), names, strict=True))
    return blocks[id(block)].child(component.local_name, name_repr(component.local_name))
