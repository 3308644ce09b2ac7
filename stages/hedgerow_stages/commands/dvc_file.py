"""dvc.yaml, which is the same for every study, and what DVC can take in params.yaml."""

import datetime
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, CommentedSeq
from ruamel.yaml.error import YAMLError

from hedgerow_stages.artifacts.provenance import recipe_file
from hedgerow_stages.registry import PROBLEM, Stage, stages

_WIDTH = 110
_METRICS = "metrics.json"
_OPENING = """\
# Written by `hedgerow sync`, which keeps any stages and plots that you add.
# `check` always runs, and alone reads your files. It writes a recipe for each other stage, which changes with
# that stage's settings, the problem and Hedgerow's code. Results stay until their stage replaces them whole.
"""


def pipeline() -> dict[str, Any]:
    """The content of dvc.yaml."""
    plots = [{title: dict(plot)} for stage in stages().values() for title, plot in stage.plots.items()]
    return {"stages": {name: _entry(stage) for name, stage in stages().items()}, "plots": plots}


def with_additions(made: dict[str, Any], present: dict[str, Any]) -> dict[str, Any]:
    """`made`, with what the user added to the `present` file."""
    stages = {
        name: stage
        for name, stage in (present.get("stages") or {}).items()
        if name not in made["stages"]
        and stage.get("cmd") not in ("hedgerow sync", f"hedgerow stage {name}", _command(name))
    }
    titles = {title for plot in made["plots"] for title in plot}
    plots = [plot for plot in present.get("plots") or () if isinstance(plot, str) or titles.isdisjoint(plot)]
    return present | {"stages": made["stages"] | stages, "plots": made["plots"] + plots}


def dvc_text(content: dict[str, Any]) -> str:
    yaml, stream = YAML(), io.StringIO()
    yaml.width = _WIDTH
    yaml.indent(sequence=4, offset=2)
    yaml.dump(_compact(content), stream)
    return _OPENING + "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())


def dvc_faults(params: Path) -> list[str]:
    """What Hedgerow reads in a settings file and DVC does not, each with a way to write it."""
    try:
        return list(_unfit(YAML().load(params.read_bytes().decode()), "", 1))
    except UnicodeDecodeError:
        return ["DVC reads only UTF-8. Save the file in that encoding."]
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        line, problem = f"line {mark.line + 1}: " if mark else "", getattr(error, "problem", error)
        return [f"{line}DVC cannot read this ({problem}). Indent with plain spaces, and quote text."]


def _unfit(value: Any, key: str, line: int) -> Iterator[str]:
    place = f"line {line}: {key}"
    if isinstance(value, dict):
        for name, each in value.items():
            at = value.lc.data.get(name, [line - 1])[0] + 1 if value.lc.data else line  # type: ignore[attr-defined]
            if not isinstance(name, str | int | float):
                yield f"line {at}: DVC takes no key such as {name}. Put it in quotes."
            yield from _unfit(each, f"{key}.{name}".lstrip("."), at)
    elif isinstance(value, list):
        for each in value:
            yield from _unfit(each, key, line)
    elif isinstance(value, datetime.date):
        yield f"{place} is a date, which DVC cannot read. Put it in quotes: '{value}'."
    elif isinstance(value, str):
        if "\xa0" in key:
            yield f"{place} holds a no-break space, which DVC takes for a letter. Type a plain space."
        if "${" in value:
            yield f"{place} holds '${{', which `dvc exp run` takes for a variable. Write '$ {{' or '{{'."
        if value == "???":
            yield f"{place} is '???', which `dvc exp run` takes for a missing value. Write other text."
    elif not isinstance(value, int | float | None):
        yield f"{place} is nothing that DVC can read. Put it in quotes."


def _compact(value: Any, inside: str = "") -> Any:
    """The value, with each list of names or outputs marked to run on in brackets."""
    if isinstance(value, dict):
        return {key: _compact(each, key) for key, each in value.items()}
    if not isinstance(value, list):
        return value
    items = CommentedSeq(map(_compact, value))
    if (inside in ("outs", "metrics") and len(value) == 1) or all(isinstance(each, str) for each in value):
        items.fa.set_flow_style()
    return items


def _command(name: str) -> str:
    return f"hedgerow stage {name}" + " --checked" * (name != "check")


def _entry(stage: Stage) -> dict[str, Any]:
    reads = [f"check/{recipe_file(stage.name)}", *(path for path in stage.artifacts if path != PROBLEM)]
    inputs: dict[str, Any] = {"deps": [f"artifacts/{path}" for path in reads]}
    if stage.name == "check":
        inputs = {"always_changed": True, "params": [{"params.yaml": None}]}
    # DVC deletes any other output before it starts the command, and so before a second runner is refused.
    outs = [
        {f"artifacts/{name}": {"persist": True}}
        for name in (stage.name, *stage.publishes)
        if name != _METRICS
    ]
    entry = {"desc": stage.summary, "cmd": _command(stage.name), **inputs, "outs": outs}
    if _METRICS in stage.publishes:
        entry["metrics"] = [{f"artifacts/{_METRICS}": {"cache": False, "persist": True}}]
    return entry
