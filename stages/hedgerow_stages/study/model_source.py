"""The source that a study's settings point to."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hedgerow_stages.settings.general import Model
from hedgerow_stages.study.study import Study

if TYPE_CHECKING:
    from hedgerow.reading.source import Source


def source_of(study: Study) -> "Source":
    """Each framework is imported only by a study that uses it."""
    if model := study.settings.model:
        return _python_source(study, model)
    from hedgerow.reading.smps.compiler import SmpsSource

    smps = study.settings.smps
    assert smps
    time, stoch = (study.path(name) if name else None for name in (smps.time, smps.stoch))
    return SmpsSource(study.path(smps.core), time, stoch)


def _python_source(study: Study, settings: Model) -> "Source":
    from hedgerow_stages.study import model_file

    file = study.path(settings.file)
    with model_file.running(file):
        module = model_file.load_module(file)
        name = model_file.model_name(module, file, settings.function)
        valued = settings.values or model_file.takes_values(getattr(module, name), settings.options)
        model = None if valued else model_file.model_in(module, name, settings.options)
    if valued:
        from hedgerow_stages.study.function_file import function_source

        return function_source(settings, name, study.path, study.jobs)
    return model_file.PyomoFile(model, settings, study.path, study.jobs)


def relative_name(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
