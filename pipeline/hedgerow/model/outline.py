"""Nested records as JSON and plain arrays, to be stored or hashed."""

import dataclasses
import hashlib
import json
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.model.names import Name


def outline(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` as JSON, with its arrays moved to `arrays`."""
    if isinstance(value, str):
        return {"name": value, "parts": value.parts} if isinstance(value, Name) else value
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, sparse.csr_array):
        return {"sparse": outline((value.data, value.indices, value.indptr), arrays), "shape": value.shape}
    if isinstance(value, tuple) and value and all(isinstance(each, Name) for each in value):
        runs = groupby(value, lambda name: (name.parts[:-1], name.parts[-1][0]))
        return {"names": value, "runs": [(*stem, [name.parts[-1][1] for name in run]) for stem, run in runs]}
    if isinstance(value, tuple):
        return [outline(each, arrays) for each in value]
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.metadata.get("stored", True))
        fields = {name: outline(getattr(value, name), arrays) for name in names}
        return {"record": type(value).__name__, "fields": fields}
    return value


def digest_of(value: Any) -> str:
    arrays: list[np.ndarray] = []
    digest = hashlib.sha256(json.dumps(outline(value, arrays)).encode())
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
