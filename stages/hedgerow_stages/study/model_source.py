"""The source that a study's settings point to."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hedgerow_stages.study.study import Study

if TYPE_CHECKING:
    from hedgerow.reading.source import Source


def source_of(study: Study) -> "Source":
    """Each framework is imported only by a study that uses it."""
    if model := study.settings.model:
        from hedgerow_stages.study.model_file import PyomoFile

        return PyomoFile(model, study.path)
    from hedgerow.reading.smps.compiler import SmpsSource

    smps = study.settings.smps
    assert smps
    time, stoch = (study.path(name) if name else None for name in (smps.time, smps.stoch))
    return SmpsSource(study.path(smps.core), time, stoch)


def relative_name(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
