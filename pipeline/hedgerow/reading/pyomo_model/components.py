"""A Pyomo model's components by name, and its concrete instance."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.base.component_namer import name_repr

from hedgerow.errors import InputError
from hedgerow.model.names import Name


def named(model: Any, kind: Any, active: bool | None = None) -> Iterator[tuple[Name, Any, Any]]:
    """Each entry of each component of one kind, as (name, component, index)."""
    blocks: dict[int, Name] = {}
    for component in model.component_objects(kind, active=active, descend_into=True):
        for name, index in entries_of(component, blocks):
            yield name, component, index


def entries_of(component: Any, blocks: dict[int, Name] | None = None) -> list[tuple[Name, Any]]:
    """The name and index of each entry. `blocks` remembers the names of Blocks from call to call."""
    stem = _stem(component, {} if blocks is None else blocks)
    if not component.is_indexed():
        return [(stem, None)] * len(component)
    indices = list(component)
    return list(zip(stem.entries(indices), indices, strict=True))


def _stem(component: Any, blocks: dict[int, Name]) -> Name:
    """Blocks and components are spelt as Pyomo spells them."""
    block = component.parent_block()
    if block is None or block.parent_block() is None:
        blocks[id(block)] = Name("")
    elif id(block) not in blocks:
        owner = block.parent_component()
        stem = _stem(owner, blocks)
        names = stem.entries(owner, name_repr) if owner.is_indexed() else [stem]
        blocks.update(zip(map(id, owner.values()), names, strict=True))
    return blocks[id(block)].child(component.local_name, name_repr(component.local_name))


def instance_of(model: Any, data: str | os.PathLike[str] | dict[Any, Any] | None, uncertain: set[str]) -> Any:
    """The concrete model. An abstract one is built from a copy whose `uncertain` Params are mutable."""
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
    copy = model.clone()
    for param in copy.component_objects(pyo.Param, descend_into=True):
        if param.name in uncertain:
            param._mutable = True  # Pyomo has no public switch once a Param is declared
    try:
        with LoggingIntercept(module="pyomo", level=logging.ERROR):
            return copy.create_instance(data)
    except Exception as error:
        place = data if isinstance(data, str) else "the AbstractModel"
        raise InputError(f"{place}: Pyomo could not build the model: {error}") from error
