"""Compiles the problem that a study's settings point to."""

import os
from pathlib import Path

from hedgerow.model.problem import Problem
from hedgerow_stages.settings.general import Model
from hedgerow_stages.study import Study


def compile_problem(study: Study) -> Problem:
    if model := study.settings.model:
        return _from_model(study, model)
    from hedgerow.reading.smps.compiler import from_smps

    smps = study.settings.smps
    assert smps
    time, stoch = (study.path(name) if name else None for name in (smps.time, smps.stoch))
    return from_smps(study.path(smps.core), time, stoch)


def _from_model(study: Study, source: Model) -> Problem:
    from hedgerow.reading.pyomo_model.compiler import from_pyomo
    from hedgerow_stages.model_file import load_model, running

    file = study.path(source.file)
    with running(file):
        model, _ = load_model(file, source.function, source.options)
        return from_pyomo(
            model,
            source.first_stage,
            study.path(source.uncertainty),
            shortfall=source.shortfall,
            outputs=source.outputs,
            data=source.data and study.path(source.data),
            correlation=source.correlation and study.path(source.correlation),
        )


def relative_name(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
