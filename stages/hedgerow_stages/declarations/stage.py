"""What a stage reads and publishes. `hedgerow run` and dvc.yaml both follow these declarations."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

# The settings behind `Study.scenarios`, and behind any batch of solves.
SAMPLING = ("seed", "observed")
SOLVING = ("run.time_limit", "run.max_failed_share")

PROBLEM = "check/problem.npz"
SELECTION = "select/selection.csv"


def unselected(settings: Any) -> Collection[str]:
    """For `Stage.ignores`: a plan on all parameters does not depend on the selection."""
    return () if settings.parameters == "selected" else (SELECTION,)


@dataclass(frozen=True)
class Stage:
    """`settings` are dotted keys; the stage's own section and the user's files they name need no mention.

    Each of `reads` is a file that an earlier stage always writes ("select/selection.csv"), or an earlier
    stage's name for all its results. Reading a stage's warnings or provenance takes "NAME/manifest.json".
    The compiled problem needs no mention. `ignores` gives the reads that the stage's own settings make idle.

    `publishes` are the files that land in artifacts/ itself, and `plots` the entries for dvc.yaml's plots,
    with paths from the study's folder.
    """

    name: str
    summary: str
    settings: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()
    ignores: Callable[[Any], Collection[str]] = lambda settings: ()
    publishes: tuple[str, ...] = ()
    plots: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def artifacts(self) -> list[str]:
        """The files in artifacts/ whose content decides the stage's results."""
        reads = self.reads if self.name == "check" else (PROBLEM, *self.reads)
        return list(dict.fromkeys(read if "/" in read else f"{read}/contents.json" for read in reads))

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(artifact.partition("/")[0] for artifact in self.artifacts))
