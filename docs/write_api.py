"""Writes reference/api.md from the library's signatures and docstrings: `python docs/write_api.py`."""

import inspect
import re
from pathlib import Path
from typing import Any

import hedgerow as hr

PAGE = Path(__file__).parent / "reference" / "api.md"
OPENING = """# Python API

`import hedgerow as hr`. `help(hr.NAME)` explains each argument and field. A *scenario table* is a DataFrame
with a column for each parameter that varies. `jobs` is the number of worker processes, or -1 for one a core,
and never changes a result.

<!-- Made from the docstrings by: python docs/write_api.py -->"""
# Each heading, by the first name under it: the comments among the package's exports.
HEADINGS = {
    name: heading
    for heading, name in re.findall(r"# (.+)\n +from \S+ import \(?\s*(\w+)", inspect.getsource(hr))
}
METHODS = {"Surrogate": ("predict", "sobol", "save", "load"), "Tuning": ("to_json", "from_json")}


def page() -> str:
    lines, heading = [OPENING], ""
    for name in hr.__all__:
        thing = getattr(hr, name)
        if name in HEADINGS:
            heading = HEADINGS[name]
            lines.append(f"\n## {heading}\n")
        lines.append(_entry(name, thing, fields=heading == "Results" or thing is hr.Design))
        lines += (_entry(f"{name}.{method}", getattr(thing, method)) for method in METHODS.get(name, ()))
    return "\n".join(lines) + "\n"


def _entry(name: str, thing: Any, fields: bool = False) -> str:
    """How it is called, the first paragraph of its docstring, and the fields that it adds to its base's."""
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        bare = [
            each.replace(annotation=each.empty) for key, each in signature.parameters.items() if key != "self"
        ]
        name += str(signature.replace(parameters=bare, return_annotation=signature.empty))
    text = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
    if fields:
        own = [f"`{key}`" for key in inspect.get_annotations(thing) if key[0] != "_"]
        lead = "Beside a `Design`'s fields" if hr.Design in thing.__mro__[1:] else "Fields"
        text += f" {lead}: {', '.join(own)}."
    return f"- `{name}`" + f"<br>{text}" * bool(text)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
