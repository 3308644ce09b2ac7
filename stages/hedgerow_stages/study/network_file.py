"""A study's PyPSA network, and what `check` keeps of it for the report."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from hedgerow.errors import InputError, listing
from hedgerow.reading.network.assets import capacities, shedding
from hedgerow.reading.network.files import network_bytes, quietly
from hedgerow.reading.network.source import NOTHING_TO_PLAN, NetworkModel, NetworkSource
from hedgerow.reading.tabular.text import read_bytes
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.settings.general import Model
from hedgerow_stages.study.model_file import load_module, running

_EXTRA = "extra_functionality"


@dataclass
class ExtraFile:
    """The function `extra_functionality` in a file, which each process loads once."""

    file: Path
    module: ModuleType | None = None

    @classmethod
    def of(cls, module: ModuleType | None) -> "ExtraFile | None":
        return cls(Path(str(module.__file__)), module) if module and hasattr(module, _EXTRA) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return ExtraFile, (self.file,)

    def __call__(self, network: Any, snapshots: Any) -> None:
        with running(self.file):
            self.module = self.module or load_module(self.file)
            getattr(self.module, _EXTRA)(network, snapshots)


class NetworkFile(NetworkSource):
    """`network` is a path, or the network that `module` holds."""

    def __init__(
        self, network: Any, module: ModuleType | None, settings: Model, path: Callable[[str], Path], jobs: int
    ) -> None:
        extra = ExtraFile.of(module)
        if settings.extra_functionality:
            with running(file := path(settings.extra_functionality)), quietly():
                extra = ExtraFile.of(load_module(file))
            if extra is None:
                raise InputError(f"model.{_EXTRA}: {file.name} must define {_EXTRA}(network, snapshots).")
        model = NetworkModel.of(
            network, path(settings.uncertainty), settings.load_shedding, extra, settings.optimize
        )
        self.content = network_bytes(model.network)
        libraries = repr((settings.optimize, version("pypsa"), version("linopy"))).encode()
        super().__init__(
            model,
            model.inputs.parameters,
            settings.first_stage,
            settings.shortfall,
            settings.outputs,
            path(settings.correlation) if settings.correlation else None,
            stamp=self.content + libraries + (read_bytes(extra.file) if extra else b""),
            jobs=jobs,
        )

    def store(self, out: Output, say: Callable[[str], None]) -> None:
        """With the shedding that the settings add, so that the plan's network is the one that was tested."""
        if not self.problem.first_stage.any():
            raise InputError(f"model.file: {NOTHING_TO_PLAN}")
        network = self.build.network
        with quietly():
            sheds, table = shedding(network), capacities(network)
        if sheds and not self.shortfall:
            say(f"Load shedding, which counts as shortfall: {listing(sheds)}.")
        if network.has_periods:
            say("The capacities of all investment periods are decided now, before the scenario is known.")
        out.bytes("network.nc", self.content)
        out.table("capacities.csv", table)
