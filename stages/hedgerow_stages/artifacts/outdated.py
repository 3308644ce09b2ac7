"""Tells whoever reads a study's results that they no longer answer to the study."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError, listing, warn
from hedgerow_stages.artifacts.output import json_bytes
from hedgerow_stages.artifacts.provenance import leading_to, outdated
from hedgerow_stages.artifacts.stored import Stored, digest_of
from hedgerow_stages.settings.loading import load_settings


def warn_if_outdated(artifacts: Path, stages: Sequence[str]) -> None:
    """Judged by the last `check`, and by later edits to params.yaml and the files that it names."""
    mend = "Bring them up to date with `dvc repro` or `hedgerow run`."
    if behind := outdated(artifacts, stages):
        warn(f"The results in {artifacts} are out of date: {listing(behind, 20)} must run. {mend}")
    if edits := list(dict.fromkeys(_edits(artifacts, stages))):
        warn(
            f"The results in {artifacts} may be out of date: they were not made with {listing(edits)} as "
            f"the study now has them, so check must run. {mend}"
        )


def flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Settings by dotted key."""
    found: dict[str, Any] = {}
    for key, value in settings.items():
        nested = isinstance(value, Mapping) and value
        found |= flat(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return found


def _edits(artifacts: Path, stages: Sequence[str]) -> Iterator[str]:
    params = artifacts.absolute().parent / "params.yaml"
    if artifacts.name != "artifacts" or not params.is_file():
        return
    try:
        settings = load_settings(params)
    except InputError:
        yield params.name
        return
    for stored in (Stored(artifacts / stage) for stage in leading_to(artifacts, stages)):
        manifest = stored.manifest if stored.exists else {"settings": {}, "files": {}}
        for key, then in manifest["settings"].items():
            if key.partition(".")[0] in type(settings).model_fields:
                before, now = flat({key: then}), flat({key: json.loads(json_bytes(settings.plain(key)))})
                # A setting that a later release added is no edit.
                yield from (name for name, value in before.items() if name not in now or now[name] != value)
                yield from (name for name in now if name.startswith("model.options.") and name not in before)
        for name, digest in manifest["files"].items():
            if digest_of(params.parent / Path(name).expanduser()) != digest:
                yield name
