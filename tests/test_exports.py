"""The public names: importable, typed, and loaded only when used."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hedgerow
import hedgerow_stages

PACKAGES = (hedgerow, hedgerow_stages)
EXPORTS = [(package, name) for package in PACKAGES for name in package.__all__]


def test_importing_loads_no_numeric_library():
    probe = "import sys, hedgerow, hedgerow_stages; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pandas", "matplotlib"} & set(loaded.split())


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'sea'"):
        _ = hedgerow.sea


def test_each_class_that_a_public_function_returns_is_public():
    public = [getattr(package, name) for package, name in EXPORTS]
    hidden = {
        word
        for function in map(inspect.unwrap, filter(inspect.isfunction, public))
        for word in re.findall(r"\w+", str(function.__annotations__["return"]))
        if inspect.isclass(kind := function.__globals__.get(word))
        and kind.__module__.startswith("hedgerow")
        and kind not in public
    }
    assert not hidden


def test_a_type_checker_sees_each_name_and_no_other(tmp_path, monkeypatch):
    """Other libraries are hidden from mypy, which keeps this quick."""
    api = pytest.importorskip("mypy.api")
    lines = ["import hedgerow, hedgerow_stages", "hedgerow.sea"]
    lines += [f"reveal_type({package.__name__}.{name})" for package, name in EXPORTS]
    (tmp_path / "use.py").write_text("\n".join(lines))
    roots = ", ".join(str(Path(package.__file__).parents[1]) for package in PACKAGES)
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {roots}\nfollow_imports = silent\n")
    monkeypatch.chdir(tmp_path)
    said = api.run(["--no-site-packages", "--no-implicit-reexport", "--cache-dir=cache", "use.py"])[0]
    assert re.findall(r"error: (.*?)(?:;|  \[)", said) == ['Module has no attribute "sea"']
    assert said.count('Revealed type is "') == len(EXPORTS)
    assert 'Revealed type is "Any"' not in said
