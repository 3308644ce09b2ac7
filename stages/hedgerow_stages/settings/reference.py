"""The settings reference, from the schema: `python -m hedgerow_stages.settings.reference FILE` writes it."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hedgerow_stages.settings.schema import schema
from hedgerow_stages.settings.section import Section, section_in
from hedgerow_stages.settings.writing import flow

_OPENING = """\
# Settings

<!-- Made from the schema by: python -m hedgerow_stages.settings.reference docs/reference/settings.md -->

A study's `params.yaml` needs only `model` or `smps`. Every other key has a default, and an unknown key is an
error. Paths are relative to the file. It is YAML 1.2, so `1e-5` is a number. Inside a `[...]` list, quote
a name that holds brackets: `["size[PV]"]`. To change settings for one run, see
[commands](commands.md#hedgerow-run).
"""
_HEADER = "| Key | Takes | Default | Meaning |\n| --- | --- | --- | --- |"
_WORDS = {"integer": "whole number", "string": "text", "boolean": "true or false", "object": "mapping"}
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def reference_page() -> str:
    fields = schema().model_fields
    sections = {name: inner for name, field in fields.items() if (inner := section_in(field.annotation))}
    parts = [
        _OPENING,
        _HEADER,
        *(_row(name, field) for name, field in fields.items() if name not in sections),
    ]
    for name, section in sections.items():
        parts += [f"\n## {name}\n\n{fields[name].description}\n", _HEADER, *_rows(section, name)]
    return "\n".join(parts) + "\n"


def _rows(section: type[Section], parent: str) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if not isinstance(field.default, Section):
            yield _row(f"{parent}.{name}", field)
        if inner := section_in(field.annotation):
            yield from _rows(inner, f"{parent}.{name}")


def _row(key: str, field: FieldInfo) -> str:
    default = "required"
    if not field.is_required():
        default = f"`{flow(to_jsonable_python(field.get_default(call_default_factory=True)))}`"
    takes = _takes(TypeAdapter(field.rebuild_annotation()).json_schema())
    cells = (f"`{key}`", takes, default, field.description or "")
    return "| " + " | ".join(cell.replace("|", r"\|").replace("<", "&lt;") for cell in cells) + " |"


def _takes(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(
            dict.fromkeys(_takes(each) for each in schema["anyOf"] if each.get("type") != "null")
        )
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    kind = schema.get("type", "object")
    if kind == "array":
        return f"list ({_takes(schema['items'])})" if "items" in schema else "list"
    limits = ", ".join(f"{sign} {schema[key]:,.10g}" for key, sign in _LIMITS.items() if key in schema)
    return f"{_WORDS.get(kind, kind)} {limits}".strip()


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(reference_page().encode())
