"""The source that a study's settings point to."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hedgerow.errors import refuse
from hedgerow.reading.smps.files import smps_files
from hedgerow_stages.settings.general import Model

if TYPE_CHECKING:
    from hedgerow.reading.source import Source
    from hedgerow_stages.study.study import Study


def source_of(study: "Study") -> "Source":
    """Each framework is imported only by a study that uses it."""
    if model := study.settings.model:
        return _model_source(study, model)
    from hedgerow.reading.smps.compiler import SmpsSource

    core, time, stoch = smps_files_of(study)
    return SmpsSource(core, time, stoch, study.settings.smps.shortfall if study.settings.smps else ())


def smps_files_of(study: "Study") -> tuple[Path, ...]:
    """The core, time and stoch files, if the study has them."""
    if (smps := study.settings.smps) is None:
        return ()
    time, stoch = (study.path(name) if name else None for name in (smps.time, smps.stoch))
    return smps_files(study.path(smps.core), time, stoch)


def _model_source(study: "Study", settings: Model) -> "Source":
    from hedgerow.reading.network.files import is_network, is_network_file
    from hedgerow_stages.study import model_file
    from hedgerow_stages.study.network_file import NetworkFile

    file = study.path(settings.file)
    if is_network_file(file):
        _refuse(settings, ("function", "values", "data", "options"), "a Python file")
        return NetworkFile(file, None, settings, study.path, study.jobs)
    with model_file.running(file):
        module = model_file.load_module(file)
        name = model_file.model_name(module, file, settings.function)
        valued = settings.values or model_file.takes_values(getattr(module, name), settings.options)
        model = None if valued else model_file.model_in(module, name, settings.options)
    if is_network(model):
        return NetworkFile(model, module, settings, study.path, study.jobs)
    _refuse(settings, ("load_shedding", "extra_functionality", "optimize"), "a PyPSA network given as it is")
    if valued:
        from hedgerow_stages.study.function_file import function_source

        return function_source(settings, name, study.path, study.jobs)
    return model_file.PyomoFile(model, settings, study.path, study.jobs)


def _refuse(settings: Model, keys: tuple[str, ...], kind: str) -> None:
    refuse([f"model.{key} is only for {kind}. Remove it." for key in keys if getattr(settings, key)])


def relative_name(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
