"""Reads params.yaml, lays presets and --set over it, and validates the result."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hedgerow import limits
from hedgerow.errors import InputError, listing, refuse, suggest
from hedgerow.reading.tabular.text import decode, read_bytes
from hedgerow_stages.settings.schema import Settings, schema
from hedgerow_stages.settings.section import Section, section_in
from hedgerow_stages.settings.yaml_text import Document, Keys, parse_value, parse_yaml

_WANTED = {
    "model_type": "should be a section of indented 'key: value' lines",
    "dict_type": "should be a mapping of 'key: value'",
    "tuple_type": "should be a list such as [a, b]",
    "list_type": "should be a list such as [a, b]",
    "int_parsing": "should be an integer",
    "int_from_float": "should be an integer",
    "float_parsing": "should be a number, with a decimal point and no unit",
    "bool_parsing": "should be true or false",
}


def load_settings(file: Path, presets: Sequence[Path] = (), assignments: Sequence[str] = ()) -> Settings:
    """The study's settings. All faults come in one InputError, each with its line."""
    given: dict[str, Any] = {}
    origins: dict[Keys, str] = {}
    faults = []
    for source in (file, *presets):
        document = read_document(source)
        prefix = "" if source is file else f"{source.name}, "
        given = overlaid(given, document.value)
        origins |= {keys: f"{prefix}line {line}" for keys, line in document.lines.items() if keys}
        faults += [prefix + fault for fault in document.faults]
    for assignment in assignments:
        keys, overlay = _assignment(assignment, "--set")
        given = overlaid(given, overlay)
        origins = {known: origin for known, origin in origins.items() if known[: len(keys)] != keys}
        origins = {keys[:length]: "--set" for length in range(1, len(keys) + 1)} | origins
    try:
        settings = schema().model_validate(given)
    except ValidationError as error:
        faults += _faults(error, given, origins)
    refuse(faults, str(file))
    return settings


def read_document(file: Path) -> Document:
    if file.is_file():
        size = file.stat().st_size
        limits.require_within(size, limits.SETTINGS_BYTES, f"Bytes in {file}", "Move data to tables.")
    document = parse_yaml(decode(read_bytes(file), str(file)), str(file))
    if document.value is None:
        document.value = {}
    if not isinstance(document.value, dict):
        raise InputError(f"{file}: expected settings as 'key: value' lines, with a space after the colon.")
    return document


def assigned(assignments: Sequence[str], option: str) -> dict[str, Any]:
    """What KEY=VALUE arguments of a command-line option give, taken together."""
    return functools.reduce(overlaid, (_assignment(text, option)[1] for text in assignments), {})


def _assignment(text: str, option: str) -> tuple[Keys, dict[str, Any]]:
    key, equals, value = text.partition("=")
    keys = tuple(key.strip().split("."))
    if not equals or not all(keys):
        raise InputError(f"{option} {text}: expected KEY=VALUE.")
    limits.require_within(len(keys), limits.SETTINGS_DEPTH, f"{option}: nesting", "Use a shorter key.")
    overlay = parse_value(value, f"{option} {key}")
    for name in reversed(keys):
        overlay = {name: overlay}
    return keys, overlay


def overlaid(base: Any, overlay: Any) -> Any:
    """Mappings merge key by key; anything else, an empty mapping too, replaces what was there."""
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    return base | {key: overlaid(base.get(key), value) if value else value for key, value in overlay.items()}


def _faults(error: ValidationError, given: dict[str, Any], origins: dict[Keys, str]) -> Iterator[str]:
    """One fault for each key, although pydantic gives one for each member of a union."""
    by_key: dict[Keys, list[ErrorDetails]] = {}
    for details in error.errors():
        by_key.setdefault(_keys(details, given), []).append(details)
    for keys, found in by_key.items():
        known = (origins.get(keys[:length]) for length in range(len(keys), 0, -1))
        origin = next(filter(None, known), None)
        yield (f"{origin}: " if origin else "") + _cause(keys, found)


def _keys(details: ErrorDetails, given: Any) -> Keys:
    """The error's place, without the steps that only name a member of a union."""
    keys = []
    for step in details["loc"]:
        if (isinstance(given, dict) and step in given) or (isinstance(given, list) and isinstance(step, int)):
            keys.append(step)
            given = given[step]  # type: ignore[index]
    return (*keys, details["loc"][-1]) if details["type"] == "missing" else tuple(keys)


def _cause(keys: Keys, found: list[ErrorDetails]) -> str:
    name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
    first = found[0]
    if first["type"] == "extra_forbidden":
        return f"there is no setting '{name}'.{_nearest(keys)}"
    if first["type"] == "missing":
        return f"'{name}' is missing. Add it."
    if first["type"] == "value_error":
        return (f"{name}: " if name else "") + first["msg"].removeprefix("Value error, ")
    wanted = [_WANTED.get(each["type"], each["msg"].removeprefix("Input ")) for each in found]
    choices = [word for each in found for word in each.get("ctx", {}).get("expected", "").split("'")[1::2]]
    value = "empty" if first["input"] is None else repr(first["input"])[:60]
    should = " or ".join(dict.fromkeys(wanted)).replace(" or should be", " or")
    return f"'{name}' is {value}, and {should[0].lower()}{should[1:]}.{suggest(first['input'], choices)}"


def _nearest(keys: Keys) -> str:
    section: type[Section] = schema()
    for key in keys[:-1]:
        if key in section.model_fields:
            section = section_in(section.model_fields[str(key)].annotation) or section
    name = str(keys[-1])
    homes = [
        parent
        for parent, field in schema().model_fields.items()
        if (inner := section_in(field.annotation)) and name.split(".")[-1] in inner.model_fields
    ]
    if "." in name and name.split(".")[0] in homes:
        return f" Write '{name.split('.')[-1]}' indented under '{name.split('.')[0]}'."
    if homes and len(keys) == 1:
        return f" It belongs under {' or '.join(map(repr, homes))}: check the indentation."
    if hint := suggest(name, section.model_fields):
        return hint
    if name in schema().model_fields:
        return " It belongs at the top level: check the indentation."
    return f" The settings here are {listing(section.model_fields, 30)}."
