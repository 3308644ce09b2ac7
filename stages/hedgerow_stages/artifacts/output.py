"""Writes a stage's folder of artifacts: all of it, or none."""

from __future__ import annotations

import builtins
import hashlib
import json
import math
import os
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hedgerow.errors import InputError, listing
from hedgerow_stages.artifacts.stored import CONTENTS, MANIFEST

if TYPE_CHECKING:
    import pandas as pd

    from hedgerow.design import Design

_PLAN_COLUMNS = ("design", "method", "objective", "bound", "gap", "status")
_LAST_COLUMNS = ("role", "hedges", "cvar_weight")  # so that those of format 1 keep their places


class Output:
    """Files gather in a draft folder, which takes the real one's place when the stage has finished."""

    def __init__(self, folder: Path, publishes: tuple[str, ...] = ()) -> None:
        self._folder, self._publishes = folder, publishes
        self._draft = folder.with_name(f".{folder.name}.draft")
        self._old = folder.with_name(f".{folder.name}.old")
        self._contents: dict[str, dict[str, Any]] = {}
        self._require_own_folder()
        self.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def written(self, name: str) -> builtins.bytes:
        return (self._draft / name).read_bytes()

    def bytes(self, name: str, content: bytes) -> None:
        self._write(name, content)
        self._contents[name] = {"sha256": hashlib.sha256(content).hexdigest()}

    def json(self, name: str, value: Any) -> None:
        """NumPy values become plain ones, and a number that is not finite becomes null."""
        self.bytes(name, json_bytes(value))

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """A .csv or .parquet table. A named index becomes the first column; any other is dropped."""
        from hedgerow.reading.tabular.export import csv_bytes

        frame = frame.reset_index(drop=not any(frame.index.names)).infer_objects()
        frame.attrs = {}
        if name.endswith(".parquet"):
            self.bytes(name, frame.to_parquet(index=False))
        else:
            self.bytes(name, csv_bytes(frame))
            kinds = {str(column): _kind(cells) for column, cells in frame.items()}
            self._contents[name] |= {"rows": len(frame), "columns": kinds}

    def plans(
        self, designs: Mapping[str, Design], details: Mapping[str, Mapping[str, Any]] | None = None
    ) -> None:
        """Write plans.csv and designs.csv, from which `evaluate` takes the plans.

        `details` add columns to each design's own method, role and settings, or replace them.
        """
        import pandas as pd

        rows = []
        for name, design in designs.items():
            given = dict((details or {}).get(name, {}))
            own = {"design": name, **{column: getattr(design, column) for column in _PLAN_COLUMNS[1:]}}
            kept = {"role": design.role, **design.settings}
            row = own | {key: value for key, value in kept.items() if key not in given} | given
            rows.append(dict(sorted(row.items(), key=lambda cell: cell[0] in _LAST_COLUMNS)))
        values = [(name, *entry) for name, design in designs.items() for entry in design.values.items()]
        self.table("plans.csv", pd.DataFrame(rows, columns=None if rows else [*_PLAN_COLUMNS, "role"]))
        self.table("designs.csv", pd.DataFrame(values, columns=["design", "variable", "value"]))

    def finish(self, manifest: Mapping[str, Any], archive: Path | None = None) -> None:
        """Put the results in place, and a copy in the `archive`, from which a later run can restore them."""
        contents = json_bytes(dict(sorted(self._contents.items())))
        self._write(CONTENTS, contents)
        self._write(MANIFEST, json_bytes({**manifest, "contents": hashlib.sha256(contents).hexdigest()}))
        if archive:
            archive.parent.mkdir(exist_ok=True)
            with zipfile.ZipFile(archive, "w") as copy:
                for name in (*self._contents, CONTENTS, MANIFEST):
                    copy.write(self._draft / name, name)
        self._put_in_place()

    def restore(self, archive: Path) -> bool:
        """Put an earlier run's results in place, if the archive is there and whole."""
        try:
            with zipfile.ZipFile(archive) as copy:
                copy.extractall(self._draft)
        except (FileNotFoundError, EOFError, zipfile.BadZipFile, zlib.error):
            return False
        os.utime(archive)
        self._put_in_place()
        return True

    def _put_in_place(self) -> None:
        if self._folder.exists():
            self._folder.rename(self._old)
        for name in self._publishes:
            if (self._draft / name).exists():
                (self._draft / name).replace(self._folder.with_name(name))
        self._draft.rename(self._folder)
        self.discard()

    def discard(self) -> None:
        for folder in (self._draft, self._old):
            shutil.rmtree(folder, ignore_errors=True)

    def _require_own_folder(self) -> None:
        """The folder is replaced whole, so it must not be a user's own that shares a stage's name."""
        found = sorted(file.name for file in self._folder.glob("*"))
        marked = MANIFEST in found and b'"stage":' in (self._folder / MANIFEST).read_bytes()
        if self._folder.is_file() or (found and CONTENTS not in found and not marked):
            raise InputError(
                f"{self._folder} is in the way, and is no stage's results ({listing(found) or 'a file'}). "
                "Move or delete it, or choose another --out."
            )

    def _write(self, name: str, content: Any) -> None:
        path = self._draft / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def json_bytes(value: Any) -> bytes:
    return (json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _kind(cells: pd.Series) -> str:
    from pandas.api.types import infer_dtype

    inferred = infer_dtype(cells)
    if inferred == "boolean" or (inferred == "integer" and not cells.hasnans):
        return str(inferred)
    numeric = inferred in ("integer", "floating", "mixed-integer-float") or (
        inferred == "empty" and len(cells)
    )
    return "number" if numeric else "text"
