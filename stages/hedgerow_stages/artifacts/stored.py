"""Reads a stage's folder of artifacts."""

from __future__ import annotations

import contextlib
import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hedgerow.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2
MANIFEST = "manifest.json"
CONTENTS = "contents.json"
_PUBLISHED = ("report.html", "metrics.json")  # for manifests that do not say


class Stored:
    """What one stage wrote. A folder in a later format than this release knows is refused."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def exists(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """The format, what made the results (settings, input hashes, seed, versions), and the warnings."""
        manifest = self._json(MANIFEST)
        version = manifest.get("format") if isinstance(manifest, dict) else None
        if not isinstance(version, int):
            raise DamagedError(f"{self.folder / MANIFEST} has no format version. {self._mend}")
        if version > FORMAT:
            raise LaterFormatError(
                f"{self.folder} has artifact format {version}, and this release reads up to {FORMAT}. "
                "Upgrade Hedgerow, or delete the folder to make it again."
            )
        return manifest

    def require(self) -> None:
        """Refuse a folder that is missing, unfinished or in a later format."""
        _ = self.contents

    def require_not_later(self) -> None:
        with contextlib.suppress(DamagedError):
            _ = self.manifest

    def verify(self) -> None:
        """Refuse a folder of which any file is missing or is not as it was written."""
        for name in self.contents:
            self.path(name)

    @cached_property
    def contents(self) -> dict[str, dict[str, Any]]:
        """Each result file's hash, and a CSV table's column types."""
        self._require_whole(self.folder / CONTENTS, self.manifest.get("contents"))
        return dict(self._json(CONTENTS))

    @property
    def enabled(self) -> bool:
        """Whether the stage ran and was switched on."""
        return self.exists and bool(self.manifest["enabled"])

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    def has(self, name: str) -> bool:
        return self.exists and name in self.contents

    def path(self, name: str) -> Path:
        """Where a result lies. One that is missing, cut short or edited is refused."""
        published = name in self.manifest.get("publishes", _PUBLISHED)
        path = (self.folder.parent if published else self.folder) / name
        self._require_whole(path, self.contents.get(name, {}).get("sha256"))
        return path

    def bytes(self, name: str) -> bytes:
        return self.path(name).read_bytes()

    def json(self, name: str) -> Any:
        return json.loads(self.bytes(name))

    def table(self, name: str) -> pd.DataFrame:
        """A .csv or .parquet table, with the column types that it was written with."""
        import pandas as pd

        from hedgerow.reading.tabular.tables import read_table

        path = self.path(name)
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        kinds = self.contents[name]["columns"]
        if not self.contents[name]["rows"]:
            return pd.DataFrame({column: pd.Series(dtype=_DTYPES[kind]) for column, kind in kinds.items()})
        words = [column for column, kind in kinds.items() if kind in ("text", "boolean")]
        table = read_table(path, expected=kinds, text=words).reset_index(drop=True)
        table.attrs = {}
        for column, kind in kinds.items():
            if kind == "boolean":
                table[column] = table[column].map({"True": True, "False": False})
            elif kind != "text":
                table[column] = table[column].astype(_DTYPES[kind])
        return table

    def design(self, name: str) -> pd.Series:
        """One plan's values, from designs.csv."""
        return self._designs[self._designs["design"] == name].set_index("variable")["value"]

    @cached_property
    def _designs(self) -> pd.DataFrame:
        return self.table("designs.csv")

    @property
    def _mend(self) -> str:
        return f"Make it with `hedgerow run --until {self.folder.name}`, `dvc repro` or `dvc pull`."

    def _require_whole(self, path: Path, digest: str | None) -> None:
        if (found := digest_of(path)) is None:
            raise DamagedError(f"{path} is missing. {self._mend}")
        if found != digest:
            raise DamagedError(f"{path} is damaged: cut short, or changed since it was written. {self._mend}")

    def _json(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            raise DamagedError(f"{self.folder} holds no finished results. {self._mend}") from None
        except ValueError:
            raise DamagedError(f"{self.folder / name} is damaged. {self._mend}") from None


def digest_of(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class DamagedError(InputError):
    """Artifacts that are missing in whole or part, or are not as they were written."""


class LaterFormatError(InputError):
    """Artifacts from a later release, which must be neither read nor overwritten."""


_DTYPES = {"text": "str", "boolean": "bool", "integer": "int64", "number": "float64"}
