"""Writes api.md and settings.md from the docstrings and the schema: `python docs/write_reference.py`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

import hedgerow as hr
from hedgerow_stages.settings.schema import schema
from hedgerow_stages.settings.section import Distribution, Sampler, Section, section_in
from hedgerow_stages.settings.writing import flow
from hedgerow_stages.stages.shared.scenario_plans import OnScenarios

SETTINGS_OPENING = """\
# Settings

<!-- Made from the schema by: python docs/write_reference.py -->

`params.yaml` needs only `model` or `smps`, and an unknown key is an error. Paths are relative to the file. It
is YAML 1.2: inside a list, quote a name with brackets, as in `["size[PV]"]`. A *distribution* is `uniform`,
`triangular`, `lognormal` or `normal`, and a *sampler* `random`, `lhs` or `sobol`. A *budget* is a number,
`full`, or one of those for each group. `parameters` is `selected` or `all`.

A study runs every analysis, unattended, so its defaults differ from the library's. Its counts are smaller,
its plans keep to the selection and to a time limit, and it protects `"*"` where the library asks for a side.
"""
_HEADER = "| Key | Default | Meaning |\n| --- | --- | --- |"
API_OPENING = """# Python API

`import hedgerow as hr`. `help(hr.NAME)` explains each argument and field. A *scenario table* is a DataFrame
with a column for each parameter that varies. `jobs` is the number of worker processes, or -1 for one a core,
and never changes a result.

<!-- Made from the docstrings by: python docs/write_reference.py -->"""
# Each heading, by the first name under it: the comments among the package's exports.
HEADINGS = {
    name: heading
    for heading, name in re.findall(r"# (.+)\n +from \S+ import \(?\s*(\w+)", inspect.getsource(hr))
}
METHODS = {"Surrogate": ("predict", "sobol", "save", "load"), "Tuning": ("to_json", "from_json")}


def api_page() -> str:
    lines, heading = [API_OPENING], ""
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


def settings_page() -> str:
    fields = schema().model_fields
    sections = {name: inner for name, field in fields.items() if (inner := section_in(field.annotation))}
    parts = [SETTINGS_OPENING, _HEADER, *(_row(key, fields[key]) for key in fields if key not in sections)]
    for name, section in sections.items():
        keys, about = dict(_keys(section, name)), fields[name].description
        if name == "dro":
            shared = ", ".join(f"`{key}`" for key in OnScenarios.model_fields)
            about += f" It has its own {shared}, as in `saa`."
            keys = {key: each for key, each in keys.items() if key[4:] not in OnScenarios.model_fields}
        parts += [f"| **`{name}`** | | {about} |", *(_row(key, field) for key, field in keys.items())]
    return "\n".join(parts) + "\n"


def _keys(section: type[Section], parent: str) -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        if not isinstance(field.default, Section):
            yield f"{parent}.{name}", field
        if inner := section_in(field.annotation):
            yield from _keys(inner, f"{parent}.{name}")


def _row(key: str, field: FieldInfo) -> str:
    default, meaning = "required", field.description or ""
    if not field.is_required():
        default = f"`{flow(to_jsonable_python(field.get_default(call_default_factory=True)))}`"
    told = {*re.findall(r"\w+", f"{default} {meaning}"), *get_args(Distribution), *get_args(Sampler)}
    told |= {"full", "selected", "all"}
    choices = _choices(TypeAdapter(field.rebuild_annotation()).json_schema())
    if others := [f"`{choice}`" for choice in choices if str(choice) not in told]:
        meaning += f" Also takes {', '.join(others)}."
    cells = (f"`{key}`", default, meaning)
    return "| " + " | ".join(cell.replace("|", r"\|").replace("<", "&lt;") for cell in cells) + " |"


def _choices(schema: dict[str, Any]) -> Iterator[Any]:
    yield from schema.get("enum", [schema["const"]] if "const" in schema else [])
    for inner in schema.get("anyOf", [schema["items"]] if "items" in schema else []):
        yield from _choices(inner)


PAGES = {"api.md": api_page, "settings.md": settings_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (Path(__file__).parent / "reference" / name).write_bytes(page().encode())
