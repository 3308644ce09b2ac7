"""`from_pypsa`: PyPSA builds the network's model at a few values, and probing finds the formulas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hedgerow.errors import warn
from hedgerow.model.problem import Problem
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.function import FunctionSource
from hedgerow.reading.network.assets import add_shedding
from hedgerow.reading.network.building import (
    ExtraFunctionality,
    model_of,
    require_nothing_lost,
    require_options,
    require_supported,
)
from hedgerow.reading.network.files import copy_of, open_network, quietly
from hedgerow.reading.network.parameters import Inputs
from hedgerow.reading.network.solving import solve_fixed
from hedgerow.reading.readers import pypsa as reader
from hedgerow.reading.source import Answer, Effort
from hedgerow.reading.tabular.tables import TableSource
from hedgerow.reading.uncertainty import read_uncertainty
from hedgerow.solving.execution import current

NOTHING_TO_PLAN = (
    "Nothing in the network is extendable, so there is nothing to plan. Set p_nom_extendable, "
    "s_nom_extendable or e_nom_extendable, with a capital_cost, on what could be built; or name what is "
    "decided in advance as the first stage, such as generators.status."
)


def from_pypsa(
    network: Any,
    first_stage: Iterable[str] = (),
    uncertain: TableSource | None = None,
    *,
    shortfall: Iterable[str] = (),
    outputs: Iterable[str] = (),
    correlation: TableSource | None = None,
    load_shedding: float | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    optimize: Mapping[str, Any] | None = None,
    jobs: int = 1,
) -> Problem:
    """Compile a `pypsa.Network`, a .nc file or a folder of CSV files. The objective is `network.objective`.

    A parameter in `uncertain` is `list.attribute[name]`. A static entry takes values. A series, a whole
    attribute (`loads.p_set`) or a carrier (`generators.marginal_cost[carrier=gas]`) is one factor, nominally
    1.

    `first_stage` defaults to the extendable capacities, such as `generators.p_nom[wind]`, and `shortfall` to
    the output of the generators that are named as load shedding. `load_shedding` adds one, at that price a
    MWh, to each bus that has demand and none. `extra_functionality` is as in `network.optimize`, and
    `optimize` holds other arguments of that which shape the model, such as `transmission_losses`. PyPSA
    builds the model some 10 to 30 times, on `jobs` workers. The user's network is left as it was.
    """
    model = NetworkModel.of(network, uncertain, load_shedding, extra_functionality, optimize)
    source = NetworkSource(
        model, model.inputs.parameters, first_stage, shortfall, outputs, correlation, jobs=jobs
    )
    problem = source.problem
    current().log(source.route)
    if not problem.first_stage.any():
        warn(f"{NOTHING_TO_PLAN} Screening and solve_each work as it is.")
    return problem


@dataclass(frozen=True, eq=False)
class NetworkModel:
    """A network of our own at its nominal values. Called with the parameters' values, it gives the arrays."""

    network: Any
    inputs: Inputs
    extra_functionality: ExtraFunctionality | None
    options: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        source: Any,
        uncertain: TableSource | None = None,
        load_shedding: float | None = None,
        extra_functionality: ExtraFunctionality | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> "NetworkModel":
        network, options = open_network(source), dict(options or {})
        with quietly():
            require_options(network, options)
            require_supported(network)
            if load_shedding is not None:
                add_shedding(network, load_shedding)
            inputs = Inputs.of(network, read_uncertainty(uncertain))
            if (earlier := getattr(source, "_model", None)) is not None:
                require_nothing_lost(earlier, model_of(copy_of(network), extra_functionality, options))
        return cls(network, inputs, extra_functionality, options)

    def at(self, values: Mapping[str, float]) -> Any:
        """A copy of the network at these values, with its model."""
        network = copy_of(self.network)
        with quietly():
            self.inputs.apply(network, values)
            model_of(network, self.extra_functionality, self.options)
        return network

    def __call__(self, values: Mapping[str, float]) -> Bulk:
        floors = not any(attribute.endswith("_min_pu") for attribute in self.inputs.attributes)
        return reader.read(self.at(values), floors=floors)


class NetworkSource(FunctionSource):
    build: NetworkModel
    smooth = True

    def compile(self) -> Problem:
        self.series, self.arrays = self.build.inputs.series, False
        return super().compile()

    def solve(self, scenario: Mapping[str, float], design: Mapping[str, float], effort: Effort) -> Answer:
        return solve_fixed(self.build.at(scenario), design, effort)
