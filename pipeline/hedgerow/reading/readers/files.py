"""An MPS or LP file, read by HiGHS, with what GLPK and PuLP say only in comments."""

import gzip
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy

from hedgerow.errors import InputError, warn
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.readers import highspy as reader
from hedgerow.solving.tolerances import ROUNDING

_GLPK_MPS = re.compile(rb"\* Problem:.*\s+\* Class:(?s:.*?)\nROWS\s+N\s+(\S+)")
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = (\S+) \*\\")
_MEND = "Have glpsol write an LP file, with --wlp."


def read(model: Any, outputs: Sequence[str]) -> Bulk:
    file = Path(model)
    if not file.name.lower().removesuffix(".gz").endswith((".mps", ".lp")):
        raise InputError(f"it returns '{str(model)[:80]}', which does not end in .mps or .lp.")
    if not file.is_file():
        raise InputError(
            f"it returns the path {file}, where there is no file. Is its folder deleted too soon?"
        )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", ROUNDING)
    if highs.readModel(str(file)) == highspy.HighsStatus.kError or not highs.getNumCol():
        raise InputError(f"HiGHS finds no LP or MILP in {file}.")
    bulk, text = reader.read(highs, outputs), _text(file)
    if _GLPK_MPS.match(text):
        warn(f"GLPK's MPS files leave out the objective's sense and constant: it is minimised. {_MEND}")
    if constant := _GLPK_CONSTANT.search(text):
        return replace(bulk, offset=float(constant[1]))
    return replace(bulk, maximise=True) if text.startswith(b"*SENSE:Maximize") else bulk


def require_sense(file: Path, sources: Iterable[Path]) -> None:
    """Refuse one of GLPK's MPS files if one of its likely sources maximises that objective."""
    if found := _GLPK_MPS.match(_text(file)):
        statement = re.compile(rb"^\s*maximize\s+" + re.escape(found[1]) + rb"\s*:", re.MULTILINE)
        for source in sources:
            if statement.search(source.read_bytes()):
                raise InputError(f"{source.name} maximises, which GLPK's MPS files do not record. {_MEND}")


def _text(file: Path) -> bytes:
    return gzip.decompress(file.read_bytes()) if file.suffix.lower() == ".gz" else file.read_bytes()
