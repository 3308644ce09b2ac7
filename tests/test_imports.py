"""Imports run one way, between modules and between folders."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(file.relative_to(ROOT / home).with_suffix("").parts).removesuffix(".__init__"): file
    for home in ("pipeline", "stages")
    for file in (ROOT / home).rglob("*.py")
}


def imported(node):
    """What can be imported at run time, inside functions too."""
    if isinstance(node, ast.ImportFrom):
        inner = (f"{node.module}.{alias.name}" for alias in node.names)
        yield from (name if name in FILES else node.module for name in inner)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


IMPORTS = {name: FILES.keys() & set(imported(ast.parse(file.read_bytes()))) for name, file in FILES.items()}


@pytest.mark.parametrize("depth", [1, 2, 9], ids=["packages", "folders", "modules"])
def test_no_imports_form_a_circle(depth):
    def part(name):
        return ".".join(name.split(".")[:depth])

    graph = TopologicalSorter()
    for name, others in IMPORTS.items():
        graph.add(part(name), *({part(other) for other in others} - {part(name)}))
    try:
        graph.prepare()
    except CycleError as circle:
        pytest.fail(" is imported by ".join(circle.args[1]))
