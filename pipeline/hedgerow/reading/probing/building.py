"""Calls the user's function: quietly, in parallel where that is safe, and never twice for one scenario."""

import hashlib
import io
import os
import pickle
import sys
import tempfile
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.errors import HedgerowWarning, InputError, listing, warn
from hedgerow.model.names import Name
from hedgerow.model.outline import digest_of as digest_of_record
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.probing.footprint import Footprint, Sources, hashes, reach, watched
from hedgerow.reading.probing.ledger import Field, Ledger, Reference, digest_of, split
from hedgerow.reading.probing.packing import packed
from hedgerow.reading.readers import read_model
from hedgerow.reading.series import Series
from hedgerow.solving import workers
from hedgerow.solving.checkpoints import Arrays, code_of, key_of
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.execution import current, using

Build = Callable[[dict[str, Any]], Any]
_REMEMBERED_BYTES = 200_000_000
_START_SECONDS = 5.0  # about what a worker that is no fork takes to start
_CLOCK_TICK = 20_000_000  # nanoseconds by which a file's time may lag


class Model:
    """A building function, which `start` must have tried before it is used."""

    reference: Reference
    fingerprint: str  # changes with the model
    _sources: Sources
    _seconds: float  # of one build

    def __init__(
        self,
        build: Build,
        names: Sequence[str],
        outputs: Sequence[str] = (),
        series: Sequence[Series] = (),
        arrays: bool = True,
    ) -> None:
        self._series, self._arrays = series, arrays
        self.build, self.names, self.outputs = build, [str(name) for name in names], outputs
        self.builds = 0
        self._lock: str | None = None
        self._returned: list[Path] = []
        self._rewritten: Path | None = None  # the file that each build writes anew
        self._remembered: dict[bytes, Arrays] = {}

    def start(self, points: Sequence[Floats], stamp: bytes | None) -> None:
        """Build at these points, of which the second becomes the reference.

        `stamp` stands for the function itself. With None it is looked into; with none that is known, no
        stored result is ever used again.
        """
        code, held = reach(self.build) if stamp is None else (set(), [])
        before, footprints, bulks = hashes(held), list[Footprint](), list[Bulk]()
        for point in points:
            with watched() as footprint:
                bulks.append(self._read(point, caveats=not bulks))
            footprints.append(footprint)
        self.builds += len(points)
        self._seconds = (time.time_ns() - footprints[-1].start) / 1e9
        self._sources = Sources.of(code | getattr(self.build, "files", set()), footprints)
        if self._returned:
            from hedgerow.reading.readers.files import require_sense

            require_sense(self._returned[-1], self._sources.files)
        # What the builds change, such as a log or a cache, is no input.
        state = [then for then, now in zip(before, hashes(held), strict=True) if then == now]
        unknown = uuid.uuid4().hex if stamp == b"" or None in state else ""
        state += [digest_of_record(tuple((s.labels, *s.columns.items()) for s in self._series))]
        parts = (self.names, *points, stamp, state, unknown, self._sources.digest(), *map(digest_of, bulks))
        self.fingerprint = hashlib.sha256(repr([_plain(part) for part in parts]).encode()).hexdigest()
        self.reference = Reference(bulks[1])
        self._remembered = {
            point.tobytes(): self._checked(point, self.reference.changes(bulk))
            for point, bulk in zip(points, bulks, strict=True)
        }
        self._checked(points[1], dict(zip(("keys", "values"), self.reference.numbers, strict=True)))
        self._settle_files(footprints)
        workers.release()  # one that is waiting may know an earlier state of the user's code

    def _settle_files(self, footprints: list[Footprint]) -> None:
        """Builds that write to the same file take turns. What another program writes cannot be seen."""
        *_, last_but_one, last = footprints
        same_result = len(set(self._returned)) < len(self._returned)
        shared = any(path.is_file() for path in last.written & last_but_one.written)
        scratch = any(
            not {path.parent for path in self._returned} & set(each.parents) for each in self._sources.written
        )
        if same_result or shared or scratch or (last.runs_programs and not self._returned):
            self._lock = (
                f"hedgerow-{self.fingerprint[:16]}-{hashlib.sha256(bytes(Path.home())).hexdigest()[:8]}"
            )
        if same_result and self._returned[-1].stat().st_mtime_ns >= footprints[0].start - _CLOCK_TICK:
            self._rewritten = self._returned[-1]

    def changes(self, points: Sequence[Floats] | Floats, jobs: int = 1, label: str = "") -> list[Arrays]:
        """How the build at each point differs from the reference."""
        wanted = {point.tobytes(): point for point in points}
        found = {name: self._remembered[name] for name in wanted if name in self._remembered}
        if missing := [point for name, point in wanted.items() if name not in found]:
            stem = self._checkpoint_stem
            keys = [key_of(stem, point) for point in missing] if current().checkpoints else None
            quick = len(missing) * self._seconds < _START_SECONDS and not workers.can_fork()
            jobs = 1 if jobs == 1 or quick or self._lock or self.packed is None else jobs
            with using(replace(current(), scheduler=None)):
                built = run_chunks(_changes, self, missing, jobs=jobs, label=label, keys=keys)
            self.builds += len(missing)
            found |= {point.tobytes(): each for point, each in zip(missing, built, strict=True)}
            self._remember(found)
        return [found[point.tobytes()] for point in points]

    def fresh(self, point: Floats) -> Arrays:
        if changed := self._sources.changed():
            raise InputError(
                f"{listing(file.name for file in changed)} has changed since the model was read."
            )
        return self._checked(point, self.reference.changes(self._read(point)))

    def unused_columns(self, point: Floats) -> list[str]:
        """The columns of series that, each changed alone to the label that differs most, change nothing."""
        unused, usual = [], self.changes([point])[0]
        for series in self._series if self._arrays else ():
            at = int(point[self.names.index(series.name)])
            for key, steps in series.columns.items() if len(series.columns) > 1 else ():
                if (apart := abs(steps - steps[at]).sum(axis=1)).any():
                    self.builds += 1
                    with suppress(InputError):  # the model may refuse a mixture of labels
                        found = self.reference.changes(self._read(point, mixed={key: int(apart.argmax())}))
                        unused += [key] * all(np.array_equal(found[part], usual[part]) for part in usual)
        return unused

    def call(self, values: dict[str, Any]) -> Any:
        """For a caller that has no use for the model."""
        with self._turn(), _silenced(), warnings.catch_warnings(action="ignore"):
            return self.build(self._given(values))

    def shown(self, point: Floats) -> str:
        given = self._given(dict(zip(self.names, (f"{each:.10g}" for each in point), strict=True)), False)
        return listing((f"{name} = {value}" for name, value in given.items()), 40)

    def _given(
        self, values: dict[str, Any], arrays: bool = True, mixed: Mapping[str, int] = {}
    ) -> dict[str, Any]:
        """Each series as its label and its arrays. A parameter with an array's name is a factor on it."""
        given = dict(values)
        for series in self._series:
            given[series.name] = series.labels[at := int(values[series.name])]
            if arrays and self._arrays:
                given |= {
                    key: each[mixed.get(key, at)] * float(values.get(key, 1))
                    for key, each in series.columns.items()
                }
        return given

    @cached_property
    def packed(self) -> bytes | None:
        """The function, for another process."""
        return packed(self.build)

    def __getstate__(self) -> dict[str, Any]:
        if self.packed is None:
            raise InputError(
                "The model's function cannot be sent to a worker, as it holds something that cannot be "
                "pickled. Make that inside the function, or use jobs=1."
            )
        return vars(self) | {"build": None, "builds": 0, "_remembered": {}, "_returned": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, build=pickle.loads(state["packed"]))

    @cached_property
    def _checkpoint_stem(self) -> str:
        return key_of(self.fingerprint, self.reference.labels, self.outputs, code_of("reading"))

    def _remember(self, found: dict[bytes, Arrays]) -> None:
        self._remembered |= found
        excess = sum(2 * each["keys"].nbytes for each in self._remembered.values()) - _REMEMBERED_BYTES
        while excess > 0:
            excess -= 2 * self._remembered.pop(next(iter(self._remembered)))["keys"].nbytes

    def _turn(self) -> AbstractContextManager[object]:
        from filelock import FileLock

        return FileLock(Path(tempfile.gettempdir(), self._lock)) if self._lock else nullcontext()

    def _read(self, point: Floats, caveats: bool = False, mixed: Mapping[str, int] = {}) -> Bulk:
        """Warnings, which each build would repeat, are passed on only if `caveats`."""
        said: list[str] = []
        try:
            with self._turn(), _silenced(said), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", HedgerowWarning)
                start = time.time_ns()
                model = self.build(
                    self._given(dict(zip(self.names, point.tolist(), strict=True)), mixed=mixed)
                )
                bulk = _distinct(read_model(model, self.outputs))
                if isinstance(model, str | os.PathLike):
                    self._note_file(Path(model).absolute(), start)
        except (Exception, SystemExit) as error:
            raise InputError(self._fault(point, error, said)) from error
        for each in caught if caveats else ():
            if each.category is HedgerowWarning:
                warn(str(each.message))
        return bulk

    def _note_file(self, file: Path, start: int) -> None:
        self._returned = [*self._returned[-2:], file]
        changed = file.stat().st_mtime_ns
        if file == self._rewritten and changed < start - _CLOCK_TICK and changed % 10**7:  # a fine clock
            raise InputError(
                f"{file} is still that of an earlier build. Did the program that writes it fail?"
            )

    def _fault(self, point: Floats, error: BaseException, said: list[str]) -> str:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        missing = next((each for each in (error, error.__cause__) if isinstance(each, KeyError)), None)
        if (
            missing
            and missing.args
            and isinstance(missing.args[0], str)
            and missing.args[0] not in self.names
        ):
            cause += ". If that is a key of the values, give it a row in the uncertainty table."
        printed = "".join(f"\n  | {line}" for line in said[-4:])
        return f"The model cannot be built at {self.shown(point) or 'its nominal values'}: {cause}{printed}"

    def _checked(self, point: Floats, changes: Arrays) -> Arrays:
        fields, values = split(changes["keys"])[0], changes["values"]
        lower, upper = (
            np.isin(fields, each) for each in ((Field.LOWER, Field.ROW_LOWER), (Field.UPPER, Field.ROW_UPPER))
        )
        bad = ~(np.isfinite(values) | (lower & (values == -np.inf)) | (upper & (values == np.inf)))
        if bad.any():
            ledger = Ledger(self.reference)
            if "added" in changes:
                ledger.add(point, changes)
            raise InputError(
                f"At {self.shown(point)}, {ledger.describe(changes['keys'][bad][0])} is {values[bad][0]}. "
                "Look for a missing value or a division by zero."
            )
        return changes


def _changes(model: Model, point: Floats) -> Arrays:
    return model.fresh(point)


def _plain(part: Any) -> Any:
    return part.tolist() if isinstance(part, np.ndarray) else part


def _distinct(bulk: Bulk) -> Bulk:
    """Rows that share a name are numbered. Columns must be told apart by their names."""
    if len(set(bulk.columns)) < len(bulk.columns):
        twice = listing(name for name, count in Counter(bulk.columns).items() if count > 1)
        raise InputError(f"several variables are called {twice}. Give each its own name.")
    if len(set(bulk.rows)) == len(bulk.rows):
        return bulk
    counts, rows = Counter[str](), []
    for name in bulk.rows:
        counts[name] += 1
        rows.append(name if counts[name] == 1 else Name.of(f"{name} #{counts[name]}"))
    return replace(bulk, rows=rows)


@contextmanager
def _silenced(said: list[str] | None = None) -> Iterator[None]:
    """Hold back what the build and its programs print. After an error, `said` has the lines."""
    if sys.__stdout__ is not None and not sys.__stdout__.closed:
        sys.__stdout__.flush()
    with tempfile.TemporaryFile() as programs, redirect_stdout(io.StringIO()) as own:
        terminal = os.dup(1)
        os.dup2(programs.fileno(), 1)
        try:
            yield
        except BaseException:
            programs.seek(0)
            if said is not None:
                said += (own.getvalue() + programs.read().decode(errors="replace")).strip().splitlines()
            raise
        finally:
            os.dup2(terminal, 1)
            os.close(terminal)
