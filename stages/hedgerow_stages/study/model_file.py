"""Runs the user's model file."""

import importlib.util
import inspect
import site
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from hedgerow.errors import InputError, listing, refuse, suggest
from hedgerow.model.problem import Problem
from hedgerow.reading.pyomo_model.compiler import PyomoSource
from hedgerow.reading.pyomo_model.instances import Values
from hedgerow.reading.tabular.text import read_bytes
from hedgerow_stages.settings.general import Model

_USUAL_NAMES = ("build", "build_model", "create_model", "make_model", "get_model", "model")
_NOT_THE_USERS = [
    Path(folder).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        *(
            str(Path(str(sys.modules[name].__file__)).parent)
            for name in ("os", "hedgerow", "hedgerow_stages")
        ),
        "/usr/lib",
    )
    if Path(folder) != Path(sys.prefix)
]


class PyomoFile(PyomoSource):
    """A study's model. Its file is run again whenever the model is wanted at other values."""

    def __init__(self, settings: Model, path: Callable[[str], Path]) -> None:
        self._file = file = path(settings.file)
        self.stamp = read_bytes(file)
        super().__init__(
            None,
            settings.first_stage,
            path(settings.uncertainty),
            settings.shortfall,
            settings.outputs,
            data=path(settings.data) if settings.data else None,
            correlation=path(settings.correlation) if settings.correlation else None,
            build=lambda: load_model(file, settings.function, settings.options)[0],
        )

    def compile(self) -> Problem:
        with running(self._file):
            self.model = self.build and self.build()
            return super().compile()

    def rebuilt(self, values: Values) -> Any | None:
        with running(self._file):
            return super().rebuilt(values)


def load_model(
    file: Path, name: str | None = None, options: Mapping[str, Any] | None = None
) -> tuple[Any, str]:
    """The model that `name` builds or is, and that name. Call it within `running(file)`."""
    module = ModuleType("hedgerow_user_model")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(read_bytes(file), str(file), "exec"), vars(module))
    name = name or _find_model(module, file)
    if name not in vars(module):
        raise InputError(f"model.function: {file.name} defines no '{name}'.{suggest(name, vars(module))}")
    model = getattr(module, name)
    if not isinstance(model, pyo.Block) and callable(model):
        _require_arguments(model, name, options or {})
        model = model(**(options or {}))
    elif options:
        raise InputError(
            f"model.options: '{name}' in {file.name} is no function, so it takes none. Remove them."
        )
    if not isinstance(model, pyo.Block):
        raise InputError(
            f"{file.name}: '{name}' gives {type(model).__name__}, not a Pyomo model. Return the model."
        )
    return model, name


@contextmanager
def running(file: Path) -> Iterator[None]:
    """Run user code as `python FILE` would from the file's folder, with its errors as InputError."""
    read_bytes(file)
    before, search_path = set(sys.modules), list(sys.path)
    arguments, bytecode = sys.argv, sys.dont_write_bytecode
    sys.path.insert(0, str(file.parent))
    sys.argv, sys.dont_write_bytecode = [str(file)], True
    importlib.invalidate_caches()
    try:
        with chdir(file.parent), LoggingIntercept(module="pyomo.core", level=50):
            yield
    except (Exception, SystemExit) as error:
        if place := _users_line(error):
            raise InputError(f"{place}: {_cause(error)}") from error
        raise
    finally:
        sys.path[:], sys.argv, sys.dont_write_bytecode = search_path, arguments, bytecode
        for name in set(sys.modules) - before:
            if (source := getattr(sys.modules[name], "__dict__", {}).get("__file__")) and _is_users(source):
                del sys.modules[name]


def _is_users(path: str) -> bool:
    file = Path(path).resolve()
    installed = any(file.is_relative_to(folder) for folder in _NOT_THE_USERS)
    return not installed and file.suffix != ".pyc" and file.is_file()


def _users_line(error: BaseException) -> str | None:
    """The last line of the user's code that the error, or its cause, passed through."""
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
        return f"{Path(error.filename).name}, line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    if frames := [frame for frame in frames if _is_users(frame.filename)]:  # type: ignore[assignment]
        return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}"
    return _users_line(error.__cause__) if error.__cause__ else None


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return "the file exits as it loads. Put its script part under `if __name__ == '__main__':`."
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def _find_model(module: ModuleType, file: Path) -> str:
    own = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    models = {id(value): name for name, value in reversed(own.items()) if isinstance(value, pyo.Model)}
    functions = [name for name, value in own.items() if inspect.isfunction(value)]
    builders = [
        name for name in functions if {"ConcreteModel", "AbstractModel"} & set(own[name].__code__.co_names)
    ]
    usual = [name for name in _USUAL_NAMES if name in functions or name in models.values()]
    for found in (usual[:1], builders, list(models.values())):
        if len(found) == 1:
            return found[0]
    if several := [*builders, *models.values()]:
        raise InputError(f"{file.name} holds several models: {listing(several)}. Name one as model.function.")
    raise InputError(
        f"{file.name} holds no Pyomo model. It needs a module-level model, or a function that returns one; "
        "name that as model.function."
    )


def _require_arguments(function: Any, name: str, options: Mapping[str, Any]) -> None:
    arguments = inspect.signature(function).parameters
    named = {
        key: each
        for key, each in arguments.items()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
    takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    unknown = [] if takes_any else [key for key in options if key not in named]
    missing = [key for key, each in named.items() if each.default is each.empty and key not in options]
    faults = [f"{name}() takes no '{key}'.{suggest(key, named)}" for key in unknown]
    refuse(
        faults
        + [
            f"{name}() needs '{key}'. Give it a value here, or to `hedgerow init` with --option."
            for key in missing
        ],
        "model.options",
    )
