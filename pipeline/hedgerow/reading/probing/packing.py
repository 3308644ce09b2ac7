"""The user's function as bytes, for a worker."""

import inspect
import io
import pickle
import sys
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any

import cloudpickle

from hedgerow.reading.probing.footprint import is_users


def packed(function: Any) -> bytes | None:
    """None if it cannot be pickled. Code goes along whole if a new process could not import it."""
    pickler = _Pickler(buffer := io.BytesIO())
    try:
        pickler.dump(function)
        pickle.loads(buffer.getvalue())
    except Exception:
        return None
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[ModuleType] = []
        self._seen = set(cloudpickle.list_registry_pickle_by_value())

    def reducer_override(self, each: Any) -> Any:
        if inspect.isfunction(each) or inspect.isclass(each) or inspect.ismodule(each):
            name = each.__name__ if inspect.ismodule(each) else each.__module__
            if name not in self._seen and name in sys.modules:
                self._seen.add(name)
                if not _is_importable(module := sys.modules[name]):
                    cloudpickle.register_pickle_by_value(module)
                    self.by_value.append(module)
        return super().reducer_override(each)


def _is_importable(module: ModuleType) -> bool:
    """A module that was loaded from a path, as test runners and plug-ins do, is not."""
    if not is_users(file := getattr(module, "__file__", None) or ""):
        return True
    spec, places = None, sys.path
    for part in module.__name__.split("."):
        if (spec := PathFinder.find_spec(part, places)) is None:
            return False
        places = list(spec.submodule_search_locations or ())
    return spec is not None and spec.origin == file
