"""The Swiss case, as Hedgerow and as the peers take it."""

import runpy
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import hedgerow as hr
from hedgerow.model.names import Name

FOLDER = Path(__file__).parents[1] / "data" / "swiss"
FIRST_STAGE = ["F", "N", "share", "Y"]


@cache
def _module() -> dict[str, Any]:
    """The model file, with its tables read once, so that rebuilding the model costs only Pyomo's time."""
    module = runpy.run_path(str(FOLDER / "model.py"))["build"].__globals__
    tables = module["Tables"]()
    module["Tables"] = lambda: tables
    return module


def model(scenario: pd.Series | None = None) -> Any:
    built = _module()["build"]()
    for name, value in ({} if scenario is None else scenario).items():
        param(built, name).set_value(value)
    return built


def param(built: Any, name: str) -> Any:
    ((component, index),) = Name.of(name).parts
    return built.component(component)[index or None]


@cache
def problem() -> hr.Problem:
    return hr.from_pyomo(model(), FIRST_STAGE, FOLDER / "uncertainty.csv", shortfall=["unmet", "unmet_peak"])


def second_stage() -> list[str]:
    return [parameter.name for parameter in problem().parameters if parameter.stage == "second"]
