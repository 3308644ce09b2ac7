"""Writes reference/api.md from the library's signatures and docstrings: `python docs/write_api.py`."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hedgerow as hr

PAGE = Path(__file__).parent / "reference" / "api.md"
OPENING = """# Python API

`import hedgerow as hr`. These names are kept from release to release; module paths are not. A *scenario
table* is a DataFrame with a column for each parameter that varies. `jobs` is the number of worker processes,
or -1 for one a core, and never changes a result. To open a study's artifacts and draw its plots, see
[the report's page](artifacts/report.md). This page is written by `docs/write_api.py`."""
# Each heading, by the first name under it: the comments among the package's exports.
HEADINGS = {
    name: heading
    for heading, name in re.findall(r"# (.+)\n +from \S+ import \(?\s*(\w+)", inspect.getsource(hr))
}
METHODS = {"Surrogate": ("predict", "sobol", "save", "load"), "Tuning": ("to_json", "from_json")}


def page() -> str:
    parts, heading = [OPENING], ""
    for name in hr.__all__:
        thing = getattr(hr, name)
        if name in HEADINGS:
            heading = HEADINGS[name]
            parts.append(f"## {heading}")
        parts += _entry(name, thing)
        for method in METHODS.get(name, ()):
            parts += _entry(f"{name}.{method}", getattr(thing, method))
        if heading == "Results" and dataclasses.is_dataclass(thing):
            fields = (f"`{field.name}`" for field in dataclasses.fields(thing) if field.name[0] != "_")
            parts.append(f"Fields: {', '.join(fields)}.")
    return "\n\n".join(parts) + "\n"


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        bare = [
            each.replace(annotation=each.empty) for key, each in signature.parameters.items() if key != "self"
        ]
        call = name + str(signature.replace(parameters=bare, return_annotation=signature.empty))
        yield f"```text\n{textwrap.fill(call, 110, subsequent_indent='    ')}\n```"
    if text := inspect.getdoc(thing):
        yield text.split("\n\nInside:")[0]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
