"""A Problem as plain arrays and JSON, so that it can be stored without pickle and hashed."""

import dataclasses
import hashlib
import io
import json
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import Atoms
from hedgerow.model.names import Name, Part
from hedgerow.model.parameters import Block, Parameter
from hedgerow.model.problem import Problem

_RECORDS = {kind.__name__: kind for kind in (Atoms, Block, Coefficients, Parameter, Problem, SparseRows)}


def problem_to_bytes(problem: Problem) -> bytes:
    arrays: list[np.ndarray] = []
    outline = json.dumps(_outline(problem, arrays)).encode()
    buffer = io.BytesIO()
    np.savez_compressed(buffer, *arrays, outline=np.frombuffer(outline, np.uint8))
    return buffer.getvalue()


def problem_from_bytes(content: bytes) -> Problem:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        problem: Problem = _restore(json.loads(arrays["outline"].tobytes()), arrays)
    return problem


def digest_of_arrays(problem: Problem) -> str:
    arrays = [problem.nominal]
    names: dict[str, Any] = {
        key: tuple(map(str, getattr(problem, key))) for key in ("columns", "rows", "outputs")
    }
    outline = _outline(
        dataclasses.replace(problem, parameters=(), blocks=(), correlation=None, **names), arrays
    )
    digest = hashlib.sha256(json.dumps(outline).encode())
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _outline(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` as JSON, with its arrays moved to `arrays`."""
    if isinstance(value, str):
        return {"name": value, "parts": value.parts} if isinstance(value, Name) else value
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, sparse.csr_array):
        return {"sparse": _outline((value.data, value.indices, value.indptr), arrays), "shape": value.shape}
    if isinstance(value, tuple) and value and all(isinstance(each, Name) for each in value):
        runs = groupby(value, lambda name: (name.parts[:-1], name.parts[-1][0]))
        return {"names": value, "runs": [(*stem, [name.parts[-1][1] for name in run]) for stem, run in runs]}
    if isinstance(value, tuple):
        return [_outline(each, arrays) for each in value]
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _outline(getattr(value, field.name), arrays) for field in dataclasses.fields(value)
        }
        return {"record": type(value).__name__, "fields": fields}
    return value


def _restore(outline: Any, arrays: Any) -> Any:
    match outline:
        case {"name": text, "parts": parts}:
            return Name(text, _parts(parts))
        case {"names": texts, "runs": runs}:
            stems = ((_parts(blocks), component, indices) for blocks, component, indices in runs)
            each = (
                (*blocks, (component, tuple(at))) for blocks, component, indices in stems for at in indices
            )
            return tuple(map(Name, texts, each))
        case {"array": number}:
            return arrays[f"arr_{number}"]
        case {"sparse": parts, "shape": shape}:
            return sparse.csr_array(_restore(parts, arrays), shape=tuple(shape))
        case {"record": kind, "fields": fields}:
            return _RECORDS[kind](**{name: _restore(each, arrays) for name, each in fields.items()})
        case list():
            return tuple(_restore(each, arrays) for each in outline)
    return outline


def _parts(listed: list[Any]) -> tuple[Part, ...]:
    return tuple((component, tuple(index)) for component, index in listed)
