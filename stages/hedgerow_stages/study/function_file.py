"""A study's model that a function builds from plain numbers."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from hedgerow.reading.function import FunctionSource, parameters_of
from hedgerow.reading.uncertainty import read_uncertainty
from hedgerow_stages.settings.general import Model
from hedgerow_stages.study.model_file import load_module, require_arguments, running

_DEFAULTS = re.compile(r"_*((default|nominal)s?(_(values|params|parameters|inputs))?)", re.IGNORECASE)


@dataclass(frozen=True)
class FileFunction:
    """The function `name` in `file`, which each process loads once. It gets a dict, or else `keywords`."""

    file: Path
    name: str
    options: Mapping[str, Any]
    keywords: bool

    @property
    def files(self) -> set[Path]:
        return {self.file}

    @cached_property
    def module(self) -> ModuleType:
        return load_module(self.file)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __call__(self, values: dict[str, float]) -> Any:
        with running(self.file):
            function = getattr(self.module, self.name)
            if self.keywords:
                require_arguments(function, self.name, {**self.options, **values}, "the uncertainty table")
                model = function(**{**self.options, **values})
            else:
                model = self.given(defaults_of(self.module, function) | values)
            return Path(model).absolute() if isinstance(model, str | os.PathLike) else model

    def given(self, values: dict[str, Any]) -> Any:
        """Call it within `running(file)`."""
        function = getattr(self.module, self.name)
        first = next(iter(inspect.signature(function).parameters), "values")
        require_arguments(function, self.name, {**self.options, first: values})
        return function(values, **self.options)


def function_source(settings: Model, name: str, path: Callable[[str], Path], jobs: int) -> FunctionSource:
    build = FileFunction(path(settings.file), name, settings.options or {}, settings.values == "keywords")
    table = read_uncertainty(path(settings.uncertainty))
    return FunctionSource(
        build,
        parameters_of(table),
        settings.first_stage,
        settings.shortfall,
        settings.outputs,
        path(settings.correlation) if settings.correlation else None,
        stamp=repr((name, build.options, build.keywords)).encode(),
        jobs=jobs,
        series=list(table.series.values()),
    )


def defaults_of(module: ModuleType, function: Any) -> dict[str, Any]:
    """What the keys that the table lacks hold: the argument's default, or a dict such as DEFAULTS."""
    first = next(iter(inspect.signature(function).parameters.values()), None)
    named = (each for name, each in vars(module).items() if _DEFAULTS.fullmatch(name))
    return dict(next((each for each in (first and first.default, *named) if isinstance(each, Mapping)), {}))
