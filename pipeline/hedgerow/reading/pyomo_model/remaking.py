"""A Pyomo model as a building function, for when numbers are baked into it as it is built."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgerow.reading.bulk import Bulk
from hedgerow.reading.pyomo_model.instances import Values, set_to
from hedgerow.reading.pyomo_model.params import Setter


@dataclass(frozen=True, eq=False)
class Remake:
    instance_at: Callable[[Values], Any]
    setter: Setter
    first_stage: Sequence[str]
    outputs: Sequence[str]
    running: Callable[[], AbstractContextManager[object]]
    files: set[Path]

    def __call__(self, scenario: Mapping[str, Any]) -> Bulk:
        from hedgerow.reading.readers.pyomo import read

        values = self.setter.named(scenario)
        with self.running(), set_to(instance := self.instance_at(values), values):
            return read(instance, self.outputs, self.first_stage)
