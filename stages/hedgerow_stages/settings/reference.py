"""The settings reference, from the schema: `python -m hedgerow_stages.settings.reference FILE` writes it."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hedgerow_stages.settings.schema import schema
from hedgerow_stages.settings.section import Distribution, Section, section_in
from hedgerow_stages.settings.writing import flow

_OPENING = """\
# Settings

<!-- Made from the schema by: python -m hedgerow_stages.settings.reference docs/reference/settings.md -->

A study's `params.yaml` needs only `model` or `smps`. Every other key has a default, and an unknown key is an
error. Paths are relative to the file. It is YAML 1.2, so `1e-5` is a number. Inside a `[...]` list, quote
a name that holds brackets: `["size[PV]"]`. To change settings for one run, see
[commands](commands.md#hedgerow-run). A *distribution* is `uniform`, `triangular`, `lognormal` or `normal`.
A *budget* is a number, `full`, or one of those for each group. A number out of range is refused, with its
limit.
"""
_HEADER = "| Key | Default | Meaning |\n| --- | --- | --- |"


def reference_page() -> str:
    fields = schema().model_fields
    sections = {name: inner for name, field in fields.items() if (inner := section_in(field.annotation))}
    parts = [_OPENING, _HEADER, *(_row(key, fields[key]) for key in fields if key not in sections)]
    for name, section in sections.items():
        parts += [f"\n## {name}\n\n{fields[name].description}\n", _HEADER]
        parts += (_row(key, field) for key, field in _keys(section, name))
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
    told = {*re.findall(r"\w+", f"{default} {meaning}"), *get_args(Distribution), "full"}
    choices = _choices(TypeAdapter(field.rebuild_annotation()).json_schema())
    if others := [f"`{choice}`" for choice in choices if str(choice) not in told]:
        meaning += f" Also takes {', '.join(others)}."
    cells = (f"`{key}`", default, meaning)
    return "| " + " | ".join(cell.replace("|", r"\|").replace("<", "&lt;") for cell in cells) + " |"


def _choices(schema: dict[str, Any]) -> Iterator[Any]:
    yield from schema.get("enum", [schema["const"]] if "const" in schema else [])
    for inner in schema.get("anyOf", [schema["items"]] if "items" in schema else []):
        yield from _choices(inner)


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(reference_page().encode())
