"""Finds a run's artifacts: in a folder, or in DVC's cache for a git revision or an experiment."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError
from hedgerow_stages.artifacts.stored import CONTENTS, MANIFEST
from hedgerow_stages.registry import stages
from hedgerow_stages.report.artifacts import Artifacts, open_artifacts

# Of the other stages, a comparison reads only the settings.
_READ_WHOLE = ("check", "select", "evaluate")


@contextmanager
def opened(reference: str, study: Path) -> Iterator[Artifacts]:
    """A folder that holds results wins over a revision of the same name. The workspace is left as it is."""
    folder = Path(reference).expanduser()
    if (folder / "artifacts").is_dir() or (folder / "check").is_dir() or (folder / "params.yaml").is_file():
        yield open_artifacts(folder)
    elif reference == "workspace":
        yield open_artifacts(study)
    else:
        with tempfile.TemporaryDirectory(prefix="hedgerow-") as copy:
            _fetch(reference, study.resolve(), Path(copy))
            yield open_artifacts(Path(copy), whole=False)


def _fetch(revision: str, study: Path, copy: Path) -> None:
    from dvc.exceptions import DvcException
    from dvc.repo import Repo
    from dvc.scm import resolve_rev
    from dvc_data.index.index import DataIndexDirError
    from scmrepo.exceptions import SCMError

    unknown = f"'{revision}' is not a folder of results"
    try:
        repo = Repo(str(study))
    except (DvcException, SCMError, OSError):
        raise InputError(
            f"{unknown}, and {study} is in no DVC repository that could hold it as a revision."
        ) from None
    with repo:
        try:
            commit = resolve_rev(repo.scm, revision)
        except (DvcException, SCMError, ValueError) as error:
            raise InputError(
                f"{unknown}, a git revision or a DVC experiment ({error}). "
                "`dvc exp list -A` names the experiments."
            ) from None
        artifacts = (study / "artifacts").relative_to(Path(repo.root_dir).resolve())
        try:
            with repo.switch(commit):
                _copy(repo.dvcfs, f"/{artifacts.as_posix()}", copy)
        except (DvcException, DataIndexDirError, FileNotFoundError):
            raise InputError(
                f"'{revision}' has no evaluated results here. If it was run and its dvc.lock committed, "
                "get them with `dvc fetch --all-commits` or `dvc exp pull`."
            ) from None


def _copy(files: Any, artifacts: str, copy: Path) -> None:
    for stage in stages():
        folder = f"{artifacts}/{stage}"
        if stage in _READ_WHOLE:
            files.ls(folder)  # fails if the results were never fetched, where `find` is silent
        if files.exists(folder):
            found = files.find(folder) if stage in _READ_WHOLE else (MANIFEST, CONTENTS)
            for name in (path.removeprefix(f"{folder}/") for path in found):
                (copy / stage / name).parent.mkdir(parents=True, exist_ok=True)
                (copy / stage / name).write_bytes(files.cat_file(f"{folder}/{name}"))
