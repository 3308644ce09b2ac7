"""Has PyPSA build a network's model, and refuses what Hedgerow cannot plan."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hedgerow.errors import InputError, listing, refuse, suggest
from hedgerow.reading.network.assets import CAPACITIES, active, series

ExtraFunctionality = Callable[[Any, Any], object]

# These come and go with what is extendable, so an earlier model may hold them for good reason.
_PYPSAS_OWN = re.compile(r"-(ext|fix|com)-|-[pse]_nom(_modularity|_set)?$")


def require_supported(network: Any) -> None:
    if network.has_scenarios:
        raise InputError(
            f"the network already has scenarios ({listing(network.scenarios)}), and Hedgerow makes its own. "
            "Take one with network.get_scenario(name), and give ranges for what differs."
        )
    faults = []
    for name in CAPACITIES:
        component, assets = network.components[name], active(network, name).index
        if len(assets) and "marginal_cost_quadratic" in component.static:
            curved = series(network, name, "marginal_cost_quadratic").fillna(0).ne(0).any()
            if curved.any():
                faults.append(
                    f"{name}.marginal_cost_quadratic is set for {listing(curved.index[curved])}. Hedgerow "
                    "takes no quadratic costs: set it to 0, or split the asset into steps of rising cost."
                )
        faults += [
            f"{name}.{attribute} is piecewise for {listing(curved)}, which Hedgerow does not take. "
            "Split the asset into one for each piece."
            for attribute, curve in component.piecewise.items()
            if not curve.empty and len(curved := assets.intersection(curve.columns.unique(0)))
        ]
    refuse(faults, "the network")
    with _as_bad_input():
        network.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])


def require_options(network: Any, options: Mapping[str, Any]) -> None:
    known = set(inspect.signature(network.optimize.create_model).parameters) - {"kwargs", "consistency_check"}
    unknown = [key for key in options if key not in known]
    refuse([f"PyPSA's create_model takes no '{key}'.{suggest(key, known)}" for key in unknown], "optimize")


def model_of(
    network: Any,
    extra_functionality: ExtraFunctionality | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Build `network.model` as `network.optimize` does, over its investment periods if it has any."""
    with _as_bad_input():
        model = network.optimize.create_model(
            **{"multi_investment_periods": network.has_periods, **(options or {})}, consistency_check=False
        )
    if extra_functionality:
        extra_functionality(network, network.optimize._window.model_index)
    return model


def require_nothing_lost(earlier: Any, model: Any) -> None:
    """`earlier` is a model that the user had made of the same network, and may have added to."""
    lost = [name for name in earlier.constraints if name not in model.constraints]
    if lost := [name for name in lost if not _PYPSAS_OWN.search(name)]:
        raise InputError(
            f"the network has a model with constraints that a new one lacks: {listing(lost)}. "
            "Hedgerow builds it anew, so add them in extra_functionality. To drop them, `del network.model`."
        )


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, NotImplementedError) as error:
        raise InputError(f"the network: PyPSA cannot build its model. {error}") from error
