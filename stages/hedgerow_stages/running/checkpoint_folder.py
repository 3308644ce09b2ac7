"""The folder of logs and checkpoints: finished solves and earlier results. It is safe to delete."""

import contextlib
import time
from pathlib import Path

MOST_BYTES = 2_000_000_000
_ABANDONED_SECONDS = 3600


def working_folder(study: Path, otherwise: Path | None = None) -> Path:
    """.hedgerow in the study's folder, or in `otherwise` if that cannot be written to. git ignores it."""
    folder = study / ".hedgerow"
    try:
        if not (folder / ".gitignore").exists():
            folder.mkdir(exist_ok=True)
            (folder / ".gitignore").write_bytes(b"*\n")
    except OSError:
        if otherwise is None:
            raise
        return working_folder(otherwise)
    return folder


def prune(folder: Path, most_bytes: int = MOST_BYTES) -> None:
    """Delete the drafts of killed runs, and past `most_bytes` the checkpoints unused longest."""
    with contextlib.suppress(OSError):  # another run may be using or pruning the same folder
        files = [(file, file.stat()) for file in folder.iterdir()]
        kept = 0
        for file, facts in sorted(files, key=lambda each: -each[1].st_mtime):
            kept += facts.st_size
            abandoned = file.suffix == ".partial" and time.time() - facts.st_mtime > _ABANDONED_SECONDS
            if abandoned or kept > most_bytes:
                file.unlink()
