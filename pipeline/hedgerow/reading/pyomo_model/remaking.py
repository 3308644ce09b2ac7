"""A Pyomo model as a building function, for when numbers are baked into it as it is built."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgerow.reading.bulk import Bulk
from hedgerow.reading.pyomo_model.instances import Values, set_to


@dataclass(frozen=True, eq=False)
class Remake:
    """`entries` holds the name and index of each entry that moves, with its parameter's name and factor."""

    instance_at: Callable[[Values], Any]
    entries: Sequence[tuple[str, Any, str, float]]
    first_stage: Sequence[str]
    outputs: Sequence[str]
    running: Callable[[], AbstractContextManager[object]]
    files: set[Path]

    def __call__(self, scenario: Mapping[str, float]) -> Bulk:
        from hedgerow.reading.readers.pyomo import read

        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for param, index, parameter, factor in self.entries:
            values[param][index] = scenario[parameter] * factor
        with self.running(), set_to(instance := self.instance_at(values), values):
            return read(instance, self.outputs, self.first_stage)
