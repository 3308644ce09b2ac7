"""The stages of a study. Each is one module that calls `register`, and need be listed nowhere.

Hedgerow's own lie in `stages/`. Another package names its module under the entry point `hedgerow.stages`.
"""

from __future__ import annotations

import functools
import pkgutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

from hedgerow.errors import InputError, require_choice

if TYPE_CHECKING:
    from hedgerow_stages.artifacts.output import Output
    from hedgerow_stages.settings.section import Section
    from hedgerow_stages.study.study import Study
    from hedgerow_stages.work import Sizing, Work

# The settings behind `Study.scenarios`, and behind any batch of solves.
SAMPLING = ("seed", "observed")
SOLVING = ("run.time_limit", "run.max_failed_share")

PROBLEM = "check/problem.npz"
SELECTION = "select/selection.csv"

# The order among stages that do not need one another. Any other stage runs where the * stands.
_ORDER = "check nominal morris slopes sample solve stress tune rank surrogate select"
_ORDER += " robust decide trust adjustable saa dro * evaluate explain report"
_registered: dict[str, Stage] = {}


@dataclass(frozen=True)
class Stage:
    """`run(study, out)` reads earlier results, calls the library and writes through `out`.

    `section` is the stage's own part of params.yaml, and `settings` the other dotted keys that it reads.
    Each of `reads` is a file that an earlier stage always writes ("select/selection.csv"), or an earlier
    stage's name for all its results; the compiled problem needs no mention. `ignores(section)` gives the
    reads that the stage's own settings make idle. `validate(study)` is called by `check`, to refuse early
    what the stage would refuse late, and to read its tables through `study.table`.
    A stage is off if its section's `enabled` is, or that of the stage that it `follows`. One that
    `needs_formulas` is also off if the model must be built for each scenario.

    `work(study)` counts the stage's solves, for the forecast. `sizes(sizing)` gives the settings of its own
    section that `init` writes when the defaults would not fit the budget.

    With `plans`, what the stage writes through `out.plans` is evaluated and reported. `publishes` are the
    files that land in artifacts/ itself, and `plots` the entries for dvc.yaml's plots.
    """

    name: str
    summary: str
    run: Callable[[Study, Output], None]
    section: type[Section] | None = None
    _: KW_ONLY
    settings: Sequence[str] = ()
    reads: Sequence[str] | Callable[[], Sequence[str]] = ()
    follows: str = ""
    ignores: Callable[[Any], Collection[str]] = lambda section: ()
    validate: Callable[[Study], object] = lambda study: None
    plans: bool = False
    needs_formulas: bool = False
    work: Callable[[Study], Work] | None = None
    sizes: Callable[[Sizing], Mapping[str, Any]] = lambda sizing: {}
    publishes: Sequence[str] = ()
    plots: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def artifacts(self) -> list[str]:
        """The files in artifacts/ whose content decides the stage's results."""
        reads = self.reads() if callable(self.reads) else self.reads
        reads = reads if self.name == "check" else (PROBLEM, *reads)
        return list(dict.fromkeys(read if "/" in read else f"{read}/contents.json" for read in reads))

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(artifact.partition("/")[0] for artifact in self.artifacts))


def register(stage: Stage) -> None:
    """Make the stage a part of every study."""
    known = _registered.get(stage.name)
    if known and known.run.__module__ != stage.run.__module__:
        raise InputError(f"The stage '{stage.name}' is already that of {known.run.__module__}. Rename yours.")
    _registered[stage.name] = stage


def unselected(section: Any) -> Collection[str]:
    """For `Stage.ignores`: a plan on all parameters does not depend on the selection."""
    return () if section.parameters == "selected" else (SELECTION,)


def is_enabled(study: Study, stage: Stage) -> bool:
    sections = (getattr(study.settings, name, None) for name in (stage.name, stage.follows))
    return all(getattr(section, "enabled", True) for section in sections)


def will_run(study: Study, stage: Stage) -> bool:
    return is_enabled(study, stage) and not (stage.needs_formulas and study.problem.rebuilt)


def names() -> list[str]:
    _discover()
    order = _ORDER.split()
    return sorted(_registered, key=lambda name: (order.index(name if name in order else "*"), name))


def planners() -> list[str]:
    return [name for name in names() if _registered[name].plans]


def stages(*wanted: str) -> dict[str, Stage]:
    """The named stages and all that they need, or else every stage; each after its inputs."""
    ordered: dict[str, Stage] = {}

    def add(name: str) -> None:
        if name not in ordered:
            require_choice("stage", name, names())
            for need in _registered[name].needs:
                add(need)
            ordered[name] = _registered[name]

    for name in wanted or names():
        add(name)
    return ordered


@functools.cache
def _discover() -> None:
    own = import_module("hedgerow_stages.stages")
    for module in pkgutil.iter_modules(own.__path__):
        import_module(f"{own.__name__}.{module.name}")
    for entry in metadata.entry_points(group="hedgerow.stages"):
        entry.load()
