"""Finished work, stored as arrays under a hash of all that it was made from, this library's code included."""

import hashlib
import os
import uuid
import zipfile
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hedgerow.solving.cold import solve_program
from hedgerow.solving.execution import current, noting
from hedgerow.solving.program import Program, Solution, Status

Arrays: TypeAlias = dict[str, np.ndarray]


def key_of(*parts: object) -> str:
    """A hash of arrays, and of plain values by their repr. For a Problem, pass its `digest`."""
    digest = hashlib.sha256(_code())
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        else:
            digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()[:40]


def recall(key: str) -> Arrays | None:
    """What was kept under the key. A damaged file counts as none."""
    if (folder := current().checkpoints) is None:
        return None
    try:
        with (folder / f"{key}.npz").open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        os.utime(folder / f"{key}.npz")  # so that its age tells when it was last of use
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
    return arrays


def keep(key: str, arrays: Arrays) -> None:
    if (folder := current().checkpoints) is None:
        return
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{uuid.uuid4().hex}.partial"
    try:
        with draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        draft.replace(folder / f"{key}.npz")
    finally:
        draft.unlink(missing_ok=True)


def solve_once(program: Program, gap: float, time_limit: float | None) -> Solution:
    """`solve_program`, unless the same program's optimum has been kept."""
    if current().checkpoints is None:
        return solve_program(program, gap=gap, time_limit=time_limit)
    matrix, limits = program.matrix, (program.lower, program.upper, program.row_lower, program.row_upper)
    key = key_of(
        program.cost,
        program.offset,
        *limits,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        program.integer,
        gap,
    )
    if (kept := recall(key)) is not None:
        return Solution(
            Status.OPTIMAL, float(kept["objective"]), float(kept["bound"]), kept["values"], kept["duals"]
        )
    with noting() as doubts:
        solved = solve_program(program, gap=gap, time_limit=time_limit)
    for doubt in doubts:
        current().warn(doubt)
    if solved.status == "optimal" and not doubts:
        keep(
            key,
            {name: np.asarray(getattr(solved, name)) for name in ("objective", "bound", "values", "duals")},
        )
    return solved


@cache
def _code() -> bytes:
    digest = hashlib.sha256(f"{version('highspy')} {np.__version__}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()
