"""A Problem as plain arrays and JSON, so that it can be stored without pickle."""

import io
import json
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.model.built import Built
from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import Atoms
from hedgerow.model.names import Name, Part
from hedgerow.model.outline import outline
from hedgerow.model.parameters import Block, Parameter
from hedgerow.model.problem import Problem

_RECORDS = {
    kind.__name__: kind for kind in (Atoms, Block, Built, Coefficients, Parameter, Problem, SparseRows)
}


def problem_to_bytes(problem: Problem) -> bytes:
    arrays: list[np.ndarray] = []
    text = json.dumps(outline(problem, arrays)).encode()
    buffer = io.BytesIO()
    np.savez_compressed(buffer, *arrays, outline=np.frombuffer(text, np.uint8))
    return buffer.getvalue()


def problem_from_bytes(content: bytes) -> Problem:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        problem: Problem = _restore(json.loads(arrays["outline"].tobytes()), arrays)
    return problem


def _restore(outlined: Any, arrays: Any) -> Any:
    match outlined:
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
            return tuple(_restore(each, arrays) for each in outlined)
    return outlined


def _parts(listed: list[Any]) -> tuple[Part, ...]:
    return tuple((component, tuple(index)) for component, index in listed)
