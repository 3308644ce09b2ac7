"""Runs stages: `check` always, and each other one if its results are not current.

A stage with nothing to do imports no settings and no numerical library, since DVC starts a process for each.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hedgerow.errors import InputError, listing, warn
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.artifacts.provenance import (
    Recipe,
    checked_recipe,
    is_current,
    key_of,
    manifest_for,
    needs,
    outdated,
    predates,
    versions,
)
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.registry import stages
from hedgerow_stages.running.checkpoint_folder import prune, working_folder
from hedgerow_stages.terminal import Terminal, shown_warnings

if TYPE_CHECKING:
    from hedgerow_stages.study.study import Study


def run_study(study: Study, until: str | None = None, verbose: bool = False) -> list[str]:
    """Bring the artifacts up to date, or only those that `until` needs. Returns the stages that changed."""
    from hedgerow_stages.running.recipes import recipe_of, require_files

    wanted = stages(until) if until else stages()
    require_files(study, wanted.values())
    with working_on(study.folder, study.artifacts):
        _Run(study.folder, study.artifacts, lambda: study, verbose, wanted).make(
            recipe_of(study, wanted["check"])
        )
        checked = study.as_checked()
        run = _Run(study.folder, study.artifacts, lambda: checked, verbose)
        return ["check", *(name for name in list(wanted)[1:] if run.update(name))]


def run_checked(name: str, folder: Path, artifacts: Path, study: Callable[[], Study], verbose: bool) -> None:
    """Bring one stage up to date with the last `check`. This is what dvc.yaml asks for."""
    with working_on(folder, artifacts):
        _warn_if_behind(artifacts, checked_recipe(artifacts, name))
        _Run(folder, artifacts, lambda: study().as_checked(), verbose).update(name)


def run_stages(study: Study, names: Iterable[str], verbose: bool = False) -> None:
    """Run the named stages alone with the study's own settings, on whatever their inputs now hold."""
    from hedgerow_stages.running.recipes import recipe_of, require_files, validated_recipe

    chosen = [stages(name)[name] for name in names]
    run = _Run(study.folder, study.artifacts, lambda: study, verbose, stages())
    with working_on(study.folder, study.artifacts):
        for stage in chosen:
            if stage.name == "check":
                require_files(study, stages().values())
                run.make(recipe_of(study, stage))
                continue
            recipe = validated_recipe(study, stage)
            if under_dvc() and checked_recipe(study.artifacts, stage.name):
                # A dvc.yaml of the first release does not know every input, nor every stage.
                for name in outdated(study.artifacts, needs(recipe)):
                    replace(run, study=study.as_checked).update(name)
            _warn_if_behind(study.artifacts, recipe)
            run.make(recipe)


def under_dvc() -> bool:
    return "DVC_STAGE" in os.environ


def _warn_if_behind(artifacts: Path, recipe: Recipe | None) -> None:
    if recipe and (behind := outdated(artifacts, needs(recipe))):
        warn(f"{recipe['stage']} reads results that are out of date. Run {listing(behind, 20)} first.")


@dataclass(frozen=True)
class _Run:
    folder: Path
    artifacts: Path
    study: Callable[[], Study]
    verbose: bool
    wanted: Collection[str] = ()  # the stages whose faults `check` raises

    @property
    def working(self) -> Path:
        return working_folder(self.folder, self.artifacts)

    def update(self, name: str) -> bool:
        """Whether the stage's results had to change."""
        if (recipe := checked_recipe(self.artifacts, name)) is None:
            raise InputError(f"{self.artifacts / 'check'} holds nothing for '{name}'. Run `hedgerow check`.")
        if is_current(self.artifacts, recipe):
            print(f"{name}: {'up to date' if recipe['enabled'] else 'switched off'}", flush=True)
            return False
        if recipe["enabled"] and self._restored(recipe):
            print(f"{name}: as in an earlier run", flush=True)
        else:
            self.make(recipe)
        return True

    def make(self, recipe: Recipe) -> None:
        name = recipe["stage"]
        Stored(self.artifacts / name).require_not_later()
        for need in needs(recipe):
            if not predates(self.artifacts, need):
                Stored(self.artifacts / need).require()
        manifest = manifest_for(self.artifacts, recipe)
        heading = f"{name}: {recipe['summary'] if recipe['enabled'] else 'switched off'}"
        with (
            Terminal(heading, self.working / "logs" / f"{name}.log", self.verbose) as terminal,
            shown_warnings(terminal.warning) as raised,
            Output(self.artifacts / name, recipe["publishes"]) as out,
        ):
            if recipe["enabled"]:
                self._compute(name, out, terminal)
            archive = self._archive(recipe) if recipe["enabled"] and name != "check" else None
            out.finish({**manifest, "versions": versions(), "warnings": raised}, archive)

    def _compute(self, name: str, out: Output, terminal: Terminal) -> None:
        from hedgerow.solving.execution import running
        from hedgerow_stages.running.recipes import prepare

        study = replace(self.study(), say=terminal.say)
        options = study.settings.run.model_dump(include={"scheduler", "time_limit", "solver"})
        checkpoints = self.working / "checkpoints"
        with running(progress=terminal.progress, log=terminal.say, checkpoints=checkpoints, **options):
            stages()[name].run(study, out)
            if name == "check":
                prepare(study, out, self.wanted)

    def _archive(self, recipe: Recipe) -> Path:
        return self.working / "checkpoints" / f"{key_of(manifest_for(self.artifacts, recipe))[:40]}.zip"

    def _restored(self, recipe: Recipe) -> bool:
        with Output(self.artifacts / recipe["stage"], recipe["publishes"]) as out:
            return out.restore(self._archive(recipe)) and is_current(self.artifacts, recipe)


@contextmanager
def working_on(folder: Path, artifacts: Path) -> Iterator[None]:
    """Hold the artifacts against any other run."""
    with _lock(artifacts):
        try:
            yield
        except KeyboardInterrupt:
            print("Interrupted. The same command resumes from the work that was finished.", flush=True)
            raise
        prune(working_folder(folder, artifacts) / "checkpoints")


def _lock(artifacts: Path) -> AbstractContextManager[object]:
    """The operating system releases the lock however the process ends."""
    from filelock import FileLock, Timeout

    try:
        artifacts.mkdir(parents=True, exist_ok=True)
        return FileLock(artifacts / ".lock").acquire(blocking=False)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{artifacts}: a file is in the way. Name a folder for the artifacts.") from None
    except Timeout:
        raise InputError(
            f"Another run is writing to {artifacts}. Wait for it, or give this one --out."
        ) from None
