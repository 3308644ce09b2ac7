"""An oemof.solph model, or an energy system, of which solph then makes one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.errors import extra
from hedgerow.model.names import Name
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.readers import pyomo


def read(model: Any, outputs: Sequence[str]) -> Bulk:
    """The investments are the first stage, unless the user names another."""
    solph = extra("oemof.solph", "oemof")
    bulk = pyomo.read(solph.Model(model) if isinstance(model, solph.EnergySystem) else model, outputs)
    # solph keeps its components in sets, whose order differs from one process to the next.
    columns, rows = _order(bulk.columns), _order(bulk.rows)
    names = [Name.of(bulk.columns[at]) for at in columns]
    return replace(
        bulk,
        columns=names,
        rows=[bulk.rows[at] for at in rows],
        matrix=sparse.csr_array(bulk.matrix)[rows][:, columns],
        first_stage=[name for name in names if name.parts[-1][0] in ("invest", "invest_status")],
        **{field: getattr(bulk, field)[columns] for field in ("cost", "lower", "upper", "integer")},
        **{field: getattr(bulk, field)[rows] for field in ("row_lower", "row_upper", "reported")},
    )


def _order(names: Sequence[str]) -> np.ndarray:
    keys = [
        ([component for component, _ in name.parts], [(len(str(at)), str(at)) for at in name.labels])
        for name in map(Name.of, names)
    ]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), int)
