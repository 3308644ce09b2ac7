"""A study: its settings, its folder, and what its stages have stored."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from hedgerow.errors import InputError, SolveError, listing, warn
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.settings.loading import load_settings
from hedgerow_stages.settings.schema import Settings

if TYPE_CHECKING:
    import pandas as pd

    from hedgerow.arrays import Floats
    from hedgerow.model.problem import Problem
    from hedgerow_stages.study.scenarios import Source


Own = TypeVar("Own")
SETTINGS = "settings.json"


def table_file(key: str) -> str:
    return f"tables/{key}.parquet"


@dataclass(frozen=True)
class Study:
    """Once `checked`, a study takes its settings and tables from check's artifacts, not the user's files."""

    settings: Settings
    file: Path
    artifacts: Path
    say: Callable[[str], None] = print
    checked: bool = False
    compiled: bytes | None = None  # the problem, while `check` has yet to store it
    tables: dict[str, bytes] = field(default_factory=dict)  # the user's tables read so far, as Parquet

    @classmethod
    def open(
        cls,
        params: Path,
        *,
        out: Path | None = None,
        presets: Sequence[Path] = (),
        assignments: Sequence[str] = (),
        say: Callable[[str], None] = print,
    ) -> Study:
        """The study whose settings file, or folder, is `params`."""
        file = params / "params.yaml" if params.is_dir() else params
        if file.name == "params.yaml" and not file.exists():
            raise InputError(
                f"{file}: there is no such file. Name a study, or start one with `hedgerow init`."
            )
        settings = load_settings(file, presets, assignments)
        return cls(settings, file.absolute(), (out or file.parent / "artifacts").absolute(), say)

    def section(self, kind: type[Own]) -> Own:
        """The settings of the stage whose section is of this kind."""
        name = next(
            name for name, each in type(self.settings).model_fields.items() if each.annotation is kind
        )
        return cast(Own, getattr(self.settings, name))

    def as_checked(self) -> Study:
        """The study as the last `check` read it. Where the work runs is no part of that."""
        given = json.loads(self.stored("check").bytes(SETTINGS))
        given["run"] |= self.settings.run.model_dump(include={"jobs", "scheduler"})
        return replace(self, settings=type(self.settings).model_validate(given), checked=True, tables={})

    @property
    def folder(self) -> Path:
        return self.file.parent

    @cached_property
    def jobs(self) -> int:
        from hedgerow.solving.chunks import worker_count

        return worker_count(-1 if self.settings.run.jobs == "auto" else self.settings.run.jobs)

    @property
    def problem_bytes(self) -> bytes:
        return self.compiled or self.stored("check").bytes("problem.npz")

    @cached_property
    def problem(self) -> Problem:
        from hedgerow.model.storage import problem_from_bytes
        from hedgerow_stages.study.model_source import source_of
        from hedgerow_stages.study.rebuilder import with_model

        return with_model(problem_from_bytes(self.problem_bytes), lambda: source_of(self))

    @cached_property
    def source(self) -> Source:
        from hedgerow_stages.study.scenarios import Source

        return Source(self)

    @property
    def selected(self) -> list[str]:
        return list(self.stored("select").table("selection.csv")["parameter"])

    def path(self, relative: str) -> Path:
        """A path from the settings, which is relative to params.yaml."""
        return self.folder / Path(relative).expanduser()

    def table(self, key: str, read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """The user's table that the setting `key` names. `check` reads it, through the stage's `validate`."""
        import pandas as pd

        if key not in self.tables and self.checked:
            self.tables[key] = self.stored("check").bytes(table_file(key))
        elif key not in self.tables:
            table = read()
            table.attrs = {}
            self.tables[key] = table.to_parquet()
        return pd.read_parquet(io.BytesIO(self.tables[key]))

    def stored(self, stage: str) -> Stored:
        return Stored(self.artifacts / stage)

    def scenarios(
        self,
        count: int,
        stream: str,
        distribution: str,
        *,
        parameters: Iterable[str] | None = None,
        sampler: str = "random",
    ) -> tuple[pd.DataFrame, Floats | None]:
        """Scenarios and their weights: observed or listed ones where the study has them, else a sample."""
        return self.source.scenarios(count, stream, distribution, parameters=parameters, sampler=sampler)

    def require_solved(self, table: pd.DataFrame, what: str) -> None:
        """Warn of the rows whose `status` is not optimal, and stop if they pass run.max_failed_share."""
        failed = table["status"][table["status"] != "optimal"]
        if failed.empty:
            return
        counts = listing(f"{count:,} {status}" for status, count in failed.value_counts().items() if count)
        rows = listing(failed.index, 5)
        found = f"{what}: {len(failed):,} of {len(table):,} solves failed ({counts}; rows {rows})"
        allowed = self.settings.run.max_failed_share
        if len(failed) > allowed * len(table) or len(failed) == len(table):
            mend = "Raise run.time_limit" if (failed == "limit").any() else _MEND
            raise SolveError(
                f"{found}, and run.max_failed_share is {allowed:g}. {mend}, or raise that share."
            )
        warn(f"{found}. They keep their status in the tables and are left out of what follows.")


_MEND = "Narrow the ranges, add penalised slack variables and name them in model.shortfall"
