"""A surrogate on disk: XGBoost's JSON for each target's trees, and one more JSON file for the rest."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError
from hedgerow.screening.boosting import Trees
from hedgerow.screening.predictor import Predictor

FORMAT = 2  # one with no series is still written as 1
INDEX = "surrogate.json"


def write_files(
    ranges: pd.DataFrame, quantiles: Floats, predictors: dict[str, Predictor], labels: dict[str, list[str]]
) -> dict[str, bytes]:
    """The index comes last and holds each other file's hash, so an interrupted save cannot pass for whole."""
    files, targets = {}, []
    for number, (name, one) in enumerate(predictors.items()):
        files[_file(number)] = content = bytes(one.trees.booster.save_raw("json"))
        targets.append({"target": name, "sha256": hashlib.sha256(content).hexdigest(), **_record(one)})
    parameters = ranges.fillna(0.0).assign(quantiles=quantiles.tolist()).reset_index().to_dict("records")
    index = {"format": 1, "parameters": parameters, "targets": targets}
    index |= {"format": FORMAT, "labels": labels} if labels else {}
    return {**files, INDEX: json.dumps(index, allow_nan=False).encode()}


def read_files(folder: Path) -> tuple[pd.DataFrame, Floats, dict[str, Predictor], dict[str, list[str]]]:
    if not (folder / INDEX).is_file():
        raise InputError(f"{folder}: there is no {INDEX}. Give the folder that a surrogate was saved in.")
    try:
        index = json.loads((folder / INDEX).read_bytes())
        if index["format"] > FORMAT:
            raise InputError(
                f"{folder}: format {index['format']} is later than this Hedgerow reads. Upgrade it."
            )
        parameters = pd.DataFrame(index["parameters"]).set_index("parameter")
        predictors = {
            record["target"]: _predictor(record, folder / _file(number))
            for number, record in enumerate(index["targets"])
        }
        ranges, labels = parameters[["nominal", "low", "high"]].copy(), index.get("labels", {})
        ranges.loc[list(labels)] = np.nan
        return ranges, np.array(parameters["quantiles"].tolist()), predictors, labels
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder}: the surrogate is damaged ({error}). Fit and save it again.") from None


def _file(number: int) -> str:
    return f"trees-{number}.json"


def _record(one: Predictor) -> dict[str, Any]:
    return {
        "columns": one.columns.tolist(),
        "trends": one.trends.tolist(),
        "offset": one.trees.offset,
        "scale": one.trees.scale,
        "bounds": [end if np.isfinite(end) else None for end in one.bounds],
        "edges": one.edges.tolist(),
        "errors": [band.tolist() for band in one.errors],
        "skill": {name: value if np.isfinite(value) else None for name, value in one.skill.items()},
        **({"effects": {at: each.tolist() for at, each in one.effects.items()}} if one.effects else {}),
    }


def _predictor(record: dict[str, Any], path: Path) -> Predictor:
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != record["sha256"]:
        raise ValueError(f"{path.name} is not the file that was saved")
    import xgboost

    booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(content))
    low, high = record["bounds"]
    return Predictor(
        columns=np.array(record["columns"], int),
        trends=np.array(record["trends"], float),
        trees=Trees(booster, record["offset"], record["scale"]),
        bounds=(-np.inf if low is None else low, np.inf if high is None else high),
        edges=np.array(record["edges"], float),
        errors=[np.array(band, float) for band in record["errors"]],
        skill={name: np.nan if value is None else value for name, value in record["skill"].items()},
        effects={int(at): np.array(each, float) for at, each in record.get("effects", {}).items()},
    )
