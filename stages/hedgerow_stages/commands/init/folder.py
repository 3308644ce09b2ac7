"""Lays out a new study's folder, ready for git and DVC. It never overwrites a file."""

import math
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from hedgerow.errors import InputError, listing
from hedgerow_stages.commands.init.drafting import Given, draft_files
from hedgerow_stages.commands.init.examples import example_files
from hedgerow_stages.commands.init.sizes import MINUTES, write_sizes
from hedgerow_stages.commands.sync import write_pipeline
from hedgerow_stages.study.study import Study

_IGNORED = b".hedgerow/\n__pycache__/\n/artifacts/*\n!/artifacts/metrics.json\n/dvc_plots/\n"
_DVC_CONFIG = b"[core]\n    analytics = false\n    check_update = false\n"


def from_example(folder: Path, name: str) -> list[str]:
    files = example_files(name)
    _require_free(folder, list(files))
    return _lay_out(folder, files)


def from_model(folder: Path, given: Given, minutes: float | None = None) -> list[str]:
    """The model stays where it is. An uncertainty table that is already in the folder is used."""
    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"--minutes: expected a number above 0, not {minutes:g}.")
    _require_free(folder, ["params.yaml"])
    files, notes = draft_files(folder, given)
    notes += _lay_out(folder, files)
    return notes + write_sizes(Study.open(folder), minutes or MINUTES) + _left_behind(Study.open(folder))


def _left_behind(study: Study) -> list[str]:
    """A note on each file of the study that a clone of its repository would lack."""
    notes = []
    for name in study.settings.files("model"):
        file = study.path(name)
        linked = file.is_symlink() and file.readlink().is_absolute()
        # git answers 1 for a file of the repository that it does not ignore, and 128 for one outside.
        answers = {
            _git(study.folder, "check-ignore", "--quiet", "--", str(file.resolve())),
            128 * linked or 1,
        }
        if answers == {0, 1}:
            notes.append(
                f"git ignores {name}, so a clone will lack it. Add it with `git add -f` or `dvc add`."
            )
        elif 128 in answers:
            notes.append(
                f"{name} lies outside the study's git repository, so a clone cannot run. Move it, with "
                "all that it reads and imports, into the study's folder, and correct its path in params.yaml."
            )
    return notes


def _require_free(folder: Path, names: list[str]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the study.")
    if taken := [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(
            f"{folder} already holds {listing(taken)}, and init never overwrites. Choose a new folder."
        )


def _lay_out(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write the `files` that are absent, then dvc.yaml and DVC's own. Returns notes for the user."""
    folder.mkdir(parents=True, exist_ok=True)
    kept = [name for name in (*files, "dvc.yaml") if (folder / name).exists()]
    for name, content in {**files, ".gitignore": _IGNORED, **_dvc_files(folder)}.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            with (folder / name).open("xb") as file:
                file.write(content)
    notes = [f"Kept your own {listing(kept)}."] if kept else []
    if "dvc.yaml" in kept:
        return [*notes, "`hedgerow sync` adds the study's stages to your dvc.yaml."]
    write_pipeline(Study.open(folder, say=lambda line: None))
    return notes


def _dvc_files(folder: Path) -> dict[str, bytes]:
    """What `dvc init` writes. A folder outside git's care gets a repository of its own."""
    tracked = _git(folder, "check-ignore", "--quiet", "dvc.yaml") == 1
    if tracked and any((parent / ".dvc").is_dir() for parent in folder.resolve().parents):
        return {}
    with_git = tracked or _git(folder, "init", "--quiet") == 0
    return {
        ".dvc/config": _DVC_CONFIG + (b"" if with_git else b"    no_scm = true\n"),
        ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n",
        ".dvcignore": b"__pycache__/\n.hedgerow/checkpoints/\n",
    }


def _git(folder: Path, *arguments: str) -> int | None:
    if not (git := shutil.which("git")):
        return None
    return subprocess.run([git, *arguments], cwd=folder, capture_output=True, check=False).returncode
