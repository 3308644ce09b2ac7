"""What `check` prepares for the later stages, so that none of them reads a file of the user's."""

import functools
import hashlib
import json
from collections.abc import Collection, Iterable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hedgerow.errors import InputError, listing, refuse, suggest, warn
from hedgerow_stages.artifacts.output import Output, json_bytes
from hedgerow_stages.artifacts.provenance import Recipe, recipe_file, versions
from hedgerow_stages.artifacts.stored import FORMAT, digest_of
from hedgerow_stages.registry import PROBLEM, Stage, is_enabled, stages, will_run
from hedgerow_stages.study.model_source import relative_name, smps_files_of
from hedgerow_stages.study.study import SETTINGS, Study, table_file

_PACKAGES = [Path(str(import_module(name).__file__)).parent for name in ("hedgerow", "hedgerow_stages")]
# Code that only shows results. An edit there repeats the report and nothing else.
_SHOWING = ("report", "commands", "cli.py", "terminal.py")


def prepare(study: Study, out: Output, wanted: Collection[str]) -> None:
    """Write the settings, the tables in clean form and each stage's recipe, beside the compiled problem.

    A fault in the settings or tables of a `wanted` stage is raised now, not minutes later.
    """
    study = replace(study, compiled=out.written("problem.npz"), say=lambda line: None)
    faults = []
    for stage in list(stages().values())[1:]:
        try:
            recipe = validated_recipe(study, stage)
        except InputError as fault:
            faults += [str(fault)] * (stage.name in wanted)
            recipe = recipe_of(study, stage)
        out.json(recipe_file(stage.name), recipe)
    refuse(list(dict.fromkeys(faults)))
    if unable := [
        name for name, each in stages().items() if is_enabled(study, each) and not will_run(study, each)
    ]:
        warn(f"Left out: {listing(unable)}. These stages need formulas, but {study.problem.rebuilt}.")
    for key, content in study.tables.items():
        out.bytes(table_file(key), content)
    unplaced = study.settings.model_dump_json(by_alias=True, exclude={"run": {"jobs", "scheduler"}}, indent=2)
    out.bytes(SETTINGS, unplaced.encode() + b"\n")


def validated_recipe(study: Study, stage: Stage) -> Recipe:
    if will_run(study, stage):
        require_files(study, [stage])
        if "observed" in stage.settings:
            _ = study.source.observed
        stage.validate(study)
    return recipe_of(study, stage)


def recipe_of(study: Study, stage: Stage) -> Recipe:
    """All that decides the stage's results. That of a stage that is off holds only its own settings."""
    enabled = will_run(study, stage)
    keys = [*settings_keys(stage), "run.solver"] if enabled else [stage.name]
    files = _checked_files(study) if stage.name == "check" else []
    recipe = {
        "format": FORMAT,
        "stage": stage.name,
        "summary": stage.summary,
        "enabled": enabled,
        "seed": study.settings.seed if "seed" in keys else None,
        "settings": {key: study.settings.plain(key) for key in keys},
        "files": {name: digest_of(study.path(name)) for name in sorted(files)},
        "artifacts": _inputs(study, stage) if enabled and stage.name != "check" else {},
        "publishes": stage.publishes,
        "code": _code(stage) if enabled else None,
    }
    return dict(json.loads(json_bytes(recipe)))


def settings_keys(stage: Stage) -> list[str]:
    own = [stage.name] if stage.section else []
    return list(dict.fromkeys([*own, *stage.settings]))


def named_files(study: Study, stages: Iterable[Stage]) -> list[str]:
    """The user's files that the settings of these stages name."""
    keys = (key for stage in stages if is_enabled(study, stage) for key in settings_keys(stage))
    return list(dict.fromkeys(file for key in dict.fromkeys(keys) for file in study.settings.files(key)))


def require_files(study: Study, stages: Iterable[Stage]) -> None:
    faults = [
        f"there is no file '{name}'.{suggest(path.name, (other.name for other in path.parent.glob('*')))}"
        for name in named_files(study, stages)
        if not (path := study.path(name)).exists()
    ]
    refuse(faults, study.file.name)


def _checked_files(study: Study) -> set[str]:
    """The files that the settings name, and the SMPS files that they leave to be found."""
    named = named_files(study, stages().values())
    paths = {study.path(name) for name in named}
    found = (relative_name(file, study.folder) for file in smps_files_of(study) if file not in paths)
    return {*named, *found}


def _inputs(study: Study, stage: Stage) -> dict[str, str | None]:
    """The artifacts that the stage reads, with the hashes of those that `check` writes."""
    keys = tuple(f"{key}." for key in settings_keys(stage))
    tables = {f"check/{table_file(key)}": each for key, each in study.tables.items() if key.startswith(keys)}
    unread = stage.ignores(getattr(study.settings, stage.name, None))
    written = {PROBLEM: study.problem_bytes, **tables}
    later = dict.fromkeys(path for path in stage.artifacts if path not in unread)
    return later | {path: hashlib.sha256(content).hexdigest() for path, content in written.items()}


def _code(stage: Stage) -> str:
    """A digest of Hedgerow's source, its libraries' versions and the stage's module, wherever that lies."""
    own = Path(stage.run.__code__.co_filename)
    return hashlib.sha256(
        _source(stage.name == "report") + (_text(own) if own.is_file() else b"")
    ).hexdigest()


@functools.cache
def _source(showing: bool) -> bytes:
    digest = hashlib.sha256(repr(versions() | {"python": None}).encode())
    for package in _PACKAGES:
        for file in sorted(package.rglob("*"), key=Path.as_posix):
            top = file.relative_to(package).parts[0]
            if (
                file.suffix in (".py", ".html", ".css")
                and top != "examples"
                and (showing or top not in _SHOWING)
            ):
                digest.update(_text(file))
    return digest.digest()


def _text(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")
