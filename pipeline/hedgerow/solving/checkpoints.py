"""Finished work, stored as arrays under a hash of all that it was made from."""

import hashlib
import os
import uuid
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hedgerow.solving.cold import solve_program
from hedgerow.solving.execution import current, using
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.solver import driver

Arrays: TypeAlias = dict[str, np.ndarray]
_LIBRARY = Path(__file__).parents[1]


def key_of(*parts: object) -> str:
    """A hash of arrays, and of plain values by their repr. For a Problem, pass its `digest`.

    It covers the solver and the code that makes and solves programs. Add `code_of` any other that counts.
    """
    digest = hashlib.sha256()
    parts += (code_of("model", "solving"), np.__version__, current().solver, driver().version())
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
    """`solve_program`, unless the same program's optimum has been kept. A doubtful one never is."""
    if current().checkpoints is None:
        return solve_program(program, gap=gap, time_limit=time_limit)
    matrix, limits = program.matrix, (program.lower, program.upper, program.row_lower, program.row_upper)
    arrays = (program.cost, *limits, matrix.indptr, matrix.indices, matrix.data, program.integer)
    if (kept := recall(key := key_of(*arrays, program.offset, gap))) is not None:
        return Solution(
            Status.OPTIMAL, float(kept["objective"]), float(kept["bound"]), kept["values"], kept["duals"]
        )
    caveats: list[str] = []
    with using(replace(current(), warn=caveats.append)):
        solved = solve_program(program, gap=gap, time_limit=time_limit)
    for caveat in caveats:
        current().warn(caveat)
    if solved.status == Status.OPTIMAL and not caveats:
        keep(key, {name: np.asarray(value) for name, value in vars(solved).items() if name != "status"})
    return solved


@cache
def code_of(*folders: str) -> str:
    """A hash of the source in these folders of the library."""
    sources = (path for folder in folders for path in sorted((_LIBRARY / folder).rglob("*.py")))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
