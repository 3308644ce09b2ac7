"""Runs the user's model file."""

import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from hedgerow.errors import InputError, listing, refuse, suggest
from hedgerow.model.problem import Problem
from hedgerow.reading.network.files import is_network
from hedgerow.reading.probing.footprint import is_users
from hedgerow.reading.pyomo_model.compiler import PyomoSource
from hedgerow.reading.readers import reader_of
from hedgerow.reading.tabular.text import read_bytes
from hedgerow_stages.settings.general import Model

_USUAL_NAMES = ("build", "build_model", "create_model", "make_model", "get_model", "model")
_EXTRAS = ("linopy", "oemof", "pulp", "pypsa")
_DICTS = ("values", "vals", "v", "params", "parameters", "inputs", "scenario")
_MAKERS = {"ConcreteModel", "AbstractModel", "Model", "EnergySystem", "Network", "LpProblem", "Highs"}


class PyomoFile(PyomoSource):
    """A study's model. Its file is run again whenever the model is wanted at other values."""

    def __init__(self, model: Any, settings: Model, path: Callable[[str], Path], jobs: int = 1) -> None:
        file, name, options = path(settings.file), settings.function, settings.options
        if not isinstance(model, pyo.Block):
            raise InputError(
                f"{file.name}: it gives {type(model).__name__}, not a Pyomo model. Return the model. For "
                "another kind, let the function take a dict of the uncertain values: `def build(values)`."
            )
        self.stamp = read_bytes(file) + repr((name, options)).encode()
        super().__init__(
            model,
            settings.first_stage,
            path(settings.uncertainty),
            settings.shortfall,
            settings.outputs,
            data=path(settings.data) if settings.data else None,
            correlation=path(settings.correlation) if settings.correlation else None,
            build=lambda: load_model(file, name, options)[0],
            jobs=jobs,
            running=partial(running, file),
            files={file},
        )

    def compile(self) -> Problem:
        with self.running():
            return super().compile()


def load_module(file: Path) -> ModuleType:
    """Call this and the next three within `running(file)`."""
    importlib.invalidate_caches()
    module = ModuleType("hedgerow_user_model")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(read_bytes(file), str(file), "exec"), vars(module))
    return module


def model_name(module: ModuleType, file: Path, name: str | None) -> str:
    name = name or _find_model(module, file)
    if name not in vars(module):
        raise InputError(f"model.function: {file.name} defines no '{name}'.{suggest(name, vars(module))}")
    return name


def model_in(module: ModuleType, name: str, options: Mapping[str, Any] | None) -> Any:
    """What `name` builds or is."""
    model = getattr(module, name)
    if _is_function(model):
        require_arguments(model, name, options or {})
        return model(**(options or {}))
    if options:
        file = Path(str(module.__file__))
        raise InputError(
            f"model.options: '{name}' in {file.name} is no function, so it takes none. Remove them."
        )
    return model


def load_model(
    file: Path, name: str | None = None, options: Mapping[str, Any] | None = None
) -> tuple[Any, str]:
    """The model that `name` builds or is, and that name."""
    module = load_module(file)
    return model_in(module, name := model_name(module, file, name), options), name


def takes_values(function: Any, options: Mapping[str, Any] | None) -> bool:
    """Whether the function's first argument, which no option fills, is for a dict of values."""
    arguments = inspect.signature(function).parameters.values() if _is_function(function) else ()
    first = next(iter(arguments), None)
    if first is None or first.name in (options or {}) or first.kind > first.POSITIONAL_OR_KEYWORD:
        return False
    if first.default is not first.empty:
        return first.name == "values"
    # Any other argument without a default is an option, unless it is indexed as a dict would be.
    indexed = re.compile(rf"\b{first.name}(\[|\.get\()|\*\*{first.name}\b")
    with suppress(OSError, TypeError):
        return first.name in _DICTS or bool(indexed.search(inspect.getsource(function)))
    return False


def _is_function(model: Any) -> bool:
    return callable(model) and reader_of(model) is None


@contextmanager
def running(file: Path) -> Iterator[None]:
    """Run user code as `python FILE` would from the file's folder, with its errors as InputError."""
    read_bytes(file)
    before, search_path = set(sys.modules), list(sys.path)
    arguments, bytecode = sys.argv, sys.dont_write_bytecode
    sys.path.insert(0, str(file.parent))
    sys.argv, sys.dont_write_bytecode = [str(file)], True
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
            if (source := getattr(sys.modules[name], "__dict__", {}).get("__file__")) and is_users(source):
                del sys.modules[name]


def _users_line(error: BaseException) -> str | None:
    """The last line of the user's code that the error, or its cause, passed through."""
    if isinstance(error, SyntaxError) and error.filename and is_users(error.filename):
        return f"{Path(error.filename).name}, line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    if frames := [frame for frame in frames if is_users(frame.filename)]:  # type: ignore[assignment]
        return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}"
    return _users_line(error.__cause__) if error.__cause__ else None


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return "the file exits as it loads. Put its script part under `if __name__ == '__main__':`."
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ModuleNotFoundError) and (name := str(error.name).partition(".")[0]) in _EXTRAS:
        return f"{error.name} is not installed. Install Hedgerow with its '{name}' extra."
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def _find_model(module: ModuleType, file: Path) -> str:
    own = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    models = {
        id(value): name
        for name, value in reversed(own.items())
        if isinstance(value, pyo.Model) or is_network(value)
    }
    functions = [name for name, value in own.items() if inspect.isfunction(value)]
    builders = [name for name in functions if _MAKERS & set(own[name].__code__.co_names)]
    usual = [name for name in _USUAL_NAMES if name in functions or name in models.values()]
    valued = [name for name in functions if takes_values(own[name], None)]
    pyomo = [
        name for name in builders if {"ConcreteModel", "AbstractModel"} & set(own[name].__code__.co_names)
    ]
    for found in (usual[:1], pyomo, list(models.values()), builders, valued):
        if len(found) == 1:
            return found[0]
    if several := [*builders, *models.values()]:
        raise InputError(f"{file.name} holds several models: {listing(several)}. Name one as model.function.")
    raise InputError(
        f"{file.name} holds no Pyomo model, nor a function that builds a model of another kind. If it "
        "does, name that as model.function."
    )


def require_arguments(
    function: Any, name: str, options: Mapping[str, Any], place: str = "model.options"
) -> None:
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
        place,
    )
