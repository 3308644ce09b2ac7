"""PyPSA's own solve of a design's operation, with which `check` compares Hedgerow's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.errors import SolveError
from hedgerow.reading.network.files import quietly
from hedgerow.reading.readers.linopy import column_names
from hedgerow.reading.readers.pypsa import naming
from hedgerow.reading.source import Answer, Effort

_STATUSES = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "infeasible_or_unbounded": "infeasible",
    "unbounded": "unbounded",
    "time_limit": "limit",
}


def solve_fixed(network: Any, design: Mapping[str, float], effort: Effort) -> Answer:
    """The network has its model, which this changes."""
    from pyomo.common.tee import capture_output

    model = network.model
    # linopy sets HiGHS's options only after HiGHS has printed its banner.
    with quietly(), capture_output(capture_fd=True):
        _fix(model, np.array([design.get(name, np.nan) for name in column_names(model, naming)]))
        model.objective.scaling = effort.scale
        try:
            _, condition = model.solve(
                "highs",
                io_api="direct",
                output_flag=False,
                time_limit=float(effort.time_limit),
                mip_rel_gap=effort.gap,
                primal_feasibility_tolerance=effort.feasibility,
            )
        except (ValueError, RuntimeError) as error:
            raise SolveError(f"PyPSA could not solve it ({error}).") from error
    status = _STATUSES.get(condition, "error")
    return Answer(status, float(model.objective.value)) if status == "optimal" else Answer(status)


def _fix(model: Any, values: Floats) -> None:
    """`values` has one for each column, and NaN for a column that stays free."""
    positions = model.variables.label_index.label_to_pos
    for name, variable in list(model.variables.items()):
        labels = variable.labels
        given = labels.copy(data=np.where(labels.values < 0, np.nan, values[positions[labels.values]]))
        if (fixed := given.notnull()).any():
            model.add_constraints(variable, "=", given.fillna(0), name=f"design of {name}", mask=fixed)
