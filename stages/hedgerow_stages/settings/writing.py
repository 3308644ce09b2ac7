"""Settings as commented YAML."""

import io
import re
import textwrap
from collections.abc import Iterable
from typing import Any

from ruamel.yaml import YAML

from hedgerow.errors import InputError
from hedgerow_stages.settings.schema import Settings, schema
from hedgerow_stages.settings.section import Section
from hedgerow_stages.settings.yaml_text import parse_yaml

_WIDTH = 110


def commented(settings: Settings) -> str:
    """A whole params.yaml."""
    return "\n".join(_entry(settings, name, "") for name in schema().model_fields)


def every_key(settings: Settings) -> list[str]:
    """The top-level keys, and those one level down."""
    inner = ((name, type(value).model_fields) for name, value in settings if isinstance(value, Section))
    return [*schema().model_fields, *(f"{name}.{key}" for name, keys in inner for key in keys)]


def completed(text: str, settings: Settings, keys: Iterable[str]) -> str:
    """`text`, which gives `settings`, with those of `keys` that it leaves out written in."""
    document = parse_yaml(text, "params.yaml")
    lines = text.rstrip("\n").split("\n")
    absent = [key for key in dict.fromkeys(keys) if not _holds(document.value, key)]
    if not absent:
        return text
    starts = {name: document.lines[name,] - 1 for name in document.value}
    stop = len(lines)
    for name, start in reversed(starts.items()):
        if inner := [key.split(".")[1] for key in absent if key.split(".")[0] == name]:
            lines[start:stop] = _extended(lines[start:stop], settings, name, inner)
        stop = start
    new = {key.split(".")[0] for key in absent} - set(starts)
    added = [_entry(settings, name, "") for name in schema().model_fields if name in new]
    result = "\n".join(["\n".join(lines) + "\n", *added])
    return result if _gives(result, settings, absent) else commented(settings)


def flow(value: Any) -> str:
    """A value as YAML on one line."""
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = True, 10**9
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump({"key": value}, stream)
    return stream.getvalue().strip().removeprefix("{key: ").removesuffix("}")


def _entry(section: Section, name: str, indent: str) -> str:
    lead = indent + "# "
    about = type(section).model_fields[name].description or ""
    comment = "".join(
        line + "\n" for line in textwrap.wrap(about, _WIDTH, initial_indent=lead, subsequent_indent=lead)
    )
    value = getattr(section, name)
    if isinstance(value, Section):
        inner = "".join(_entry(value, key, indent + "  ") for key in type(value).model_fields)
        return f"{comment}{indent}{name}:\n{inner}"
    return f"{comment}{indent}{name}: {flow(section.model_dump(mode='json', include={name})[name])}\n"


def _extended(lines: list[str], settings: Settings, name: str, keys: list[str]) -> list[str]:
    """A section's lines with more keys. What follows its last indented line belongs to the next section."""
    end = 1 + max((at for at, line in enumerate(lines) if line[:1].isspace() and line.strip()), default=0)
    if not re.fullmatch(r"[^:]+:\s*(#.*)?", lines[0]):  # written on one line, so it is written anew
        anew = _entry(settings, name, "").splitlines()
        return anew[anew.index(f"{name}:") :] + lines[end:]
    first = next((line for line in lines[1:end] if line.strip()[:1] not in ("", "#")), "  ")
    indent = first[: len(first) - len(first.lstrip())]
    added = "".join(_entry(getattr(settings, name), key, indent) for key in keys)
    return [*lines[:end], *added.splitlines(), *lines[end:]]


def _holds(value: Any, key: str) -> bool:
    for name in key.split("."):
        if not isinstance(value, dict) or name not in value:
            return False
        value = value[name]
    return True


def _gives(text: str, settings: Settings, keys: list[str]) -> bool:
    try:
        document = parse_yaml(text, "params.yaml")
        same = not document.faults and schema().model_validate(document.value) == settings
    except (InputError, ValueError):
        return False
    return same and all(_holds(document.value, key) for key in keys)
