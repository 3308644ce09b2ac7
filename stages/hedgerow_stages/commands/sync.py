"""`hedgerow sync`: writes dvc.yaml, and completes params.yaml for `dvc exp run -S`."""

import uuid
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.reading.tabular.text import decode, read_bytes
from hedgerow_stages.commands.dvc_file import dvc_text, pipeline, with_additions
from hedgerow_stages.running.checkpoint_folder import working_folder
from hedgerow_stages.running.runner import under_dvc, working_on
from hedgerow_stages.settings.loading import read_document
from hedgerow_stages.settings.writing import completed
from hedgerow_stages.study.study import Study


def sync(study: Study) -> None:
    if study.file.name != "params.yaml":
        raise InputError(
            f"{study.file.name}: DVC reads a study's settings from params.yaml. Rename the file."
        )
    if under_dvc():
        with working_on(study.folder, study.artifacts):
            _marker(study).write_text(uuid.uuid4().hex)
        study.say("This dvc.yaml is of an earlier release. Run `hedgerow sync` once, for a quicker one.")
        return
    text = decode(read_bytes(study.file), str(study.file), quiet=True)
    keys = [*type(study.settings).model_fields, "run.time_limit", "run.max_failed_share"]
    if (whole := completed(text, study.settings, keys)) != text:
        _replace(study.file, whole)
        study.say("Added to params.yaml, at their defaults, the sections that it left out.")
    write_pipeline(study)


def write_pipeline(study: Study) -> None:
    file = study.folder / "dvc.yaml"
    present = read_document(file).value if file.exists() else {}
    if (content := with_additions(pipeline(), present)) != present:
        _replace(file, dvc_text(content))
        study.say("Wrote dvc.yaml.")


def unsettle(study: Study) -> None:
    """Make `check` run every time under a dvc.yaml of the first release, too.

    There, the stage `sync` writes a marker on which `check` depends. Once `check` has changed it,
    DVC must run both again.
    """
    if under_dvc() and _marker(study).exists():
        _marker(study).write_text("checked")


def _marker(study: Study) -> Path:
    return working_folder(study.folder) / "synced"


def _replace(file: Path, text: str) -> None:
    draft = file.resolve().with_name(f".{file.name}.draft")
    try:
        draft.write_bytes(text.encode())
        draft.replace(file.resolve())
    finally:
        draft.unlink(missing_ok=True)
