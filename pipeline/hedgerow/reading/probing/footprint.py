"""What a build rests on besides its values: its code, the files that it reads, and what its function holds.

A few builds cannot show an edit to a branch that they do not take. A hash of the footprint does.
"""

import ast
import functools
import hashlib
import importlib.util
import inspect
import os
import shlex
import site
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_LIBRARY = Path(__file__).parents[2]
_INSTALLED = [
    Path(folder).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(os.__file__).parent),
        str(_LIBRARY),
        "/usr/lib",
    )
    if Path(folder) != Path(sys.prefix)
]
_SYSTEM = ("dev", "etc", "proc", "sys", "usr", "var")
_watching: list["Footprint"] = []


@dataclass
class Footprint:
    """What happened during one build."""

    opened: set[Path] = field(default_factory=set)  # or named to another program
    written: set[Path] = field(default_factory=set)
    runs_programs: bool = False
    start: int = field(default_factory=time.time_ns)


@contextmanager
def watched() -> Iterator[Footprint]:
    _listen()
    _watching.append(footprint := Footprint())
    try:
        yield footprint
    finally:
        _watching.pop()


@functools.cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watching or event not in ("open", "subprocess.Popen", "os.system"):
        return
    footprint = _watching[-1]
    with suppress(TypeError, ValueError, OSError):
        if event == "open":
            path = Path(os.fsdecode(arguments[0])).absolute()
            (footprint.written if arguments[2] & (os.O_WRONLY | os.O_RDWR) else footprint.opened).add(path)
            return
        footprint.runs_programs = True
        command, folder = (arguments[0], None) if event == "os.system" else arguments[1:3]
        for part in map(os.fsdecode, [command] if isinstance(command, str | bytes) else command):
            footprint.opened.add(Path(folder or "", part).absolute())
            with suppress(ValueError):
                footprint.opened.update(Path(folder or "", word).absolute() for word in shlex.split(part))


def is_users(path: str | Path) -> bool:
    with suppress(OSError, ValueError):
        file = Path(path).resolve()
        installed = any(file.is_relative_to(folder) for folder in _INSTALLED)
        return (
            not installed and "hedgerow_stages" not in file.parts and file.suffix != ".pyc" and file.is_file()
        )
    return False


@dataclass(frozen=True)
class Sources:
    """The user's files and environment variables that the builds read or their code names."""

    files: dict[Path, int]  # with the time of each one's last change
    variables: dict[str, str]
    written: set[Path]  # by the builds, and so no source
    opened: set[Path]

    @classmethod
    def of(cls, code: Iterable[Path], footprints: list[Footprint]) -> "Sources":
        homes = {Path.cwd(), *(file.parent for file in code)}
        opened = {_source_of(path) for each in footprints for path in each.opened}
        waiting = [*code, *(path for path in opened if _may_be_data(path, homes))]
        files: dict[Path, int] = {}
        variables: dict[str, str] = {}
        while waiting:
            if is_users(path := waiting.pop()) and (file := path.resolve()) not in files:
                files[file] = file.stat().st_mtime_ns
                texts, modules = _mentions(file) if file.suffix == ".py" else ([], [])
                variables |= {text: os.environ[text] for text in texts if text in os.environ}
                named = (home / each for home in {*homes, file.parent} for each in (*texts, *modules))
                waiting += [each for each in named if os.path.isfile(each) and _may_be_data(each, homes)]  # noqa: PTH113
        read = {path.resolve() for path in opened if is_users(path)}
        written = {
            file for file, changed in files.items() if footprints[0].start <= changed <= time.time_ns()
        }
        written |= {path.resolve() for each in footprints for path in each.written} & files.keys()
        return cls({file: files[file] for file in files.keys() - written}, variables, written, read)

    def digest(self) -> str:
        """No path is part of it, so a study may be moved."""
        hashes = []
        for file in self.files:
            with file.open("rb") as content:
                hashes.append(hashlib.file_digest(content, "sha256").hexdigest())
        return hashlib.sha256(repr((sorted(hashes), sorted(self.variables.items()))).encode()).hexdigest()

    def changed(self) -> list[Path]:
        """Those that the builds read, and that have been saved since."""
        times = ((file, then) for file, then in self.files.items() if file in self.opened)
        return [file for file, then in times if file.exists() and file.stat().st_mtime_ns > then]


def _source_of(path: Path) -> Path:
    with suppress(ValueError):
        return Path(importlib.util.source_from_cache(path)) if path.suffix == ".pyc" else path
    return path


def _may_be_data(path: Path, homes: set[Path]) -> bool:
    """Libraries read their settings and caches at moments of their own."""
    homes = homes | {Path(tempfile.gettempdir())}
    below = [path.relative_to(home).parts for home in homes if path.is_relative_to(home) and home.name]
    parts = min(below, key=len, default=path.parts[1:])
    hidden = any(part.startswith(".") and part != ".." for part in parts[:-1])
    return bool(parts) and not hidden and (bool(below) or parts[0] not in _SYSTEM)


def _mentions(file: Path) -> tuple[list[str], list[str]]:
    """The short texts in a module, and the files that its imports could stand for."""
    texts, modules = [], []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and len(node.value) < 200:
                texts += [node.value] * node.value.isprintable()
            elif isinstance(node, ast.Import | ast.ImportFrom):
                stem = getattr(node, "module", None)
                modules += [
                    stem or "",
                    *(f"{stem}.{each.name}" if stem else each.name for each in node.names),
                ]
    paths = [module.replace(".", "/") for module in modules if module]
    return texts, [path + end for path in paths for end in (".py", "/__init__.py")]


def reach(build: Any) -> tuple[set[Path], list[Any]]:
    """The files of a function's code, and all that it can reach: the user's code, defaults and variables."""
    files, held, seen, waiting = set[Path](), list[Any](), set[int](), [build]
    while waiting:
        if id(each := waiting.pop()) in seen:
            continue
        seen.add(id(each))
        if isinstance(each, functools.partial):
            waiting += [each.func, *each.args, *each.keywords.values()]
        elif inspect.ismethod(each):
            waiting += [each.__func__, each.__self__]
        elif inspect.isfunction(each):
            file = each.__code__.co_filename
            if is_users(file) or not Path(file).exists():  # a notebook's code has no file
                files.add(Path(file).absolute())
                words = _words(each.__code__, held)
                modules = [each.__globals__.get(word) for word in words]
                own = (vars(one) for one in modules if is_users(getattr(one, "__file__", None) or ""))
                waiting += [
                    space[word] for space in (each.__globals__, *own) for word in words if word in space
                ]
                waiting += [*(each.__defaults__ or ()), *(each.__kwdefaults__ or {}).values()]
            for cell in each.__closure__ or ():
                with suppress(ValueError):  # not yet assigned
                    waiting.append(cell.cell_contents)
        elif inspect.isclass(each):
            waiting += [
                one for kind in each.__mro__ for one in vars(kind).values() if inspect.isfunction(one)
            ]
        elif hasattr(each, "__wrapped__") and callable(each):
            waiting.append(each.__wrapped__)
        elif not isinstance(each, ModuleType):
            held.append(each)
            waiting += [type(each)] * callable(each)
    return files, held


def _words(code: CodeType, held: list[Any]) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    held.append((code.co_code, code.co_names, [each for each in code.co_consts if each not in inner]))
    return [*code.co_names, *(word for each in inner for word in _words(each, held))]


def hashes(held: Iterable[Any]) -> list[str | None]:
    """None for what cannot be hashed."""
    from joblib.externals.loky.backend.reduction import dumps

    found: list[str | None] = []
    for each in held:
        try:
            found.append(hashlib.sha256(dumps(each)).hexdigest())
        except Exception:
            found.append(None)
    return found
