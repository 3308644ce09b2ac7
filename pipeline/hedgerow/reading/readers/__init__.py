"""Readers, which turn a built model into arrays. Each is named after the package whose models it reads.

A reader has `read(model, outputs) -> Bulk`. `outputs` are the user's patterns, for a framework that has named
expressions besides its variables.
"""

import os
import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any

from hedgerow.errors import InputError
from hedgerow.reading.bulk import Bulk

KINDS = "a Pyomo, oemof.solph, linopy, PyPSA or PuLP model, a highspy.Highs, or the path of an MPS or LP file"


def read_model(model: Any, outputs: Sequence[str] = ()) -> Bulk:
    if isinstance(model, Bulk):
        return model
    if (reader := reader_of(model)) is None:
        raise InputError(f"it returns {type(model).__name__}. It must return {KINDS}.")
    bulk: Bulk = import_module(f"{__name__}.{reader}").read(model, outputs)
    return bulk


def reader_of(model: Any) -> str | None:
    if isinstance(model, str | os.PathLike):
        return "files"
    packages = (kind.__module__.partition(".")[0] for kind in type(model).__mro__)
    return next((package for package in packages if package in _readers()), None)


@cache
def _readers() -> set[str]:
    return {module.name for module in pkgutil.iter_modules(__path__)} - {"files"}
