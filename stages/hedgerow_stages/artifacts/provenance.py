"""Whether a stage's results are current: the one rule for runs, for DVC and for every reader.

`check` leaves a recipe for each stage: its settings, the code's digest and the results that it reads.
A stage's manifest is that recipe with the hash of each of those results. Only artifacts are consulted.
"""

import functools
import hashlib
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hedgerow_stages.artifacts.stored import CONTENTS, MANIFEST, DamagedError, Stored, digest_of

Recipe = Mapping[str, Any]
_OUTCOME = ("versions", "warnings", "contents")  # what a manifest holds beyond its recipe
_LIBRARIES = ("hedgerow", "highspy", "numpy", "scipy", "pandas", "pyomo", "SALib", "optuna", "scikit-learn")
_FORMAT_1_STAGES = "check nominal morris sample solve stress tune rank surrogate select"
_FORMAT_1_STAGES += " robust decide trust adjustable saa dro evaluate report"
_XGBOOST = ("xgboost-cpu", "xgboost")


def recipe_file(stage: str) -> str:
    return f"stages/{stage}.json"


def checked_recipe(artifacts: Path, stage: str) -> Recipe | None:
    """What the last `check` asks of the stage. Format 1 has no recipes."""
    check = Stored(artifacts / "check")
    return check.json(recipe_file(stage)) if check.has(recipe_file(stage)) else None


def predates(artifacts: Path, stage: str) -> bool:
    """Whether the study was checked before the stage existed. Other stages then do without it."""
    absent = stage not in _FORMAT_1_STAGES.split() and not Stored(artifacts / stage).exists
    return absent and checked_recipe(artifacts, stage) is None


def manifest_for(artifacts: Path, recipe: Recipe) -> dict[str, Any]:
    """The manifest of a stage run now. A recipe already holds the hashes of what `check` wrote."""
    hashes = {path: known or _hash(artifacts, path) for path, known in recipe["artifacts"].items()}
    return {**recipe, "artifacts": hashes}


def key_of(manifest: Recipe) -> str:
    made_from = {key: value for key, value in manifest.items() if key not in _OUTCOME}
    return hashlib.sha256(repr(made_from).encode()).hexdigest()


def is_current(artifacts: Path, recipe: Recipe) -> bool:
    """Whether the stage's results are whole, and are what the recipe would make of its inputs now."""
    stored = Stored(artifacts / recipe["stage"])
    try:
        stored.verify()
    except DamagedError:
        return False
    return key_of(stored.manifest) == key_of(manifest_for(artifacts, recipe))


def leading_to(artifacts: Path, stages: Iterable[str]) -> dict[str, Recipe]:
    """The recipes of these stages and of all that they rest on, each after its inputs."""
    recipes: dict[str, Recipe] = {}

    def visit(stage: str) -> None:
        if stage not in recipes:
            recipe = checked_recipe(artifacts, stage) or _own_recipe(Stored(artifacts / stage))
            for need in needs(recipe):
                visit(need)
            recipes[stage] = recipe

    for stage in stages:
        visit(stage)
    return recipes


def outdated(artifacts: Path, stages: Iterable[str]) -> list[str]:
    """Of these stages and all that they rest on, those that are missing or must run again, in order."""
    behind: list[str] = []
    for stage, recipe in leading_to(artifacts, stages).items():
        stored = Stored(artifacts / stage)
        if (
            not stored.exists
            or any(need in behind for need in needs(recipe))
            or (
                (stored.enabled or recipe["enabled"])
                and key_of(stored.manifest) != key_of(manifest_for(artifacts, recipe))
            )
        ):
            behind.append(stage)
    return behind


def needs(recipe: Recipe) -> list[str]:
    """The stages whose results the recipe reads."""
    paths = recipe["artifacts"] if recipe["enabled"] else ()
    return list(dict.fromkeys(path.partition("/")[0] for path in paths))


@functools.cache
def versions() -> dict[str, str]:
    from importlib import metadata

    xgboost = next(filter(None, (next(iter(metadata.distributions(name=name)), None) for name in _XGBOOST)))
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"xgboost": xgboost.version, "python": platform.python_version()}


def _own_recipe(stored: Stored) -> Recipe:
    if not stored.exists:
        return {"enabled": False}
    return stored.manifest | {"artifacts": dict.fromkeys(stored.manifest["artifacts"])}


def _hash(artifacts: Path, path: str) -> str | None:
    """As its stage recorded it: reading a file tests that it still has this hash."""
    stage, _, name = path.partition("/")
    if name in (MANIFEST, CONTENTS):
        return digest_of(artifacts / path)
    stored = Stored(artifacts / stage)
    return stored.contents[name]["sha256"] if stored.has(name) else None
