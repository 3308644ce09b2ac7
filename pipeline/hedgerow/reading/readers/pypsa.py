"""A PyPSA network as arrays. PyPSA builds the model, and this only names its parts as PyPSA's tables do."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints
from hedgerow.errors import InputError
from hedgerow.model.names import Name
from hedgerow.reading.bulk import Bulk
from hedgerow.reading.network.assets import CAPACITIES, shedding
from hedgerow.reading.network.building import model_of, require_nothing_lost, require_supported
from hedgerow.reading.network.files import copy_of, quietly
from hedgerow.reading.readers import linopy

_LISTS = {
    "Bus": "buses",
    "Generator": "generators",
    "Line": "lines",
    "Link": "links",
    "Process": "processes",
    "StorageUnit": "storage_units",
    "Store": "stores",
    "Transformer": "transformers",
}
_CONSTANT = "objective_constant"
# PyPSA leaves its variables free, and bounds them in rows. A least output is a bound only while it is 0.
_BOUNDS = re.compile(r"fix-\w+-(lower|upper)|ext-[pse]_nom-(lower|upper)")
_LEAST_OUTPUTS = re.compile(r"ext-\w+-lower")


def read(network: Any, outputs: Sequence[str] = (), *, floors: bool = False) -> Bulk:
    """`floors` promises that a least output that is 0 in this build is 0 in every other."""
    with quietly():
        network = _with_model(network)
        bulk = _tightened(linopy.read(network.model, naming=naming), floors)
        sheds = shedding(network)
        first_stage, slack = _stages(tuple(bulk.columns), tuple(sheds))
        amounts = np.ones(len(bulk.columns))
        if len(slack):
            amounts[slack] = _energies(network, sheds)
    return replace(
        bulk, first_stage=first_stage, shortfall=tuple(bulk.columns[at] for at in slack), amounts=amounts
    )


def _with_model(network: Any) -> Any:
    """A model that waits to be solved is taken as it is, with whatever the user has added to it."""
    if network._model is not None and network.model.status == "initialized" and not network.has_scenarios:
        return network
    copy = copy_of(network)
    require_supported(copy)
    model = model_of(copy)
    if network._model is not None:
        require_nothing_lost(network.model, model)
    return copy


def naming(name: str, dimensions: tuple[str, ...]) -> tuple[Name, tuple[str, ...]]:
    """`Generator-p` over (snapshot, name) gives `generators.p[wind,2030-01-01 12:00:00]`."""
    component, _, rest = name.partition("-")
    order = tuple(sorted(dimensions, key=lambda dimension: dimension == "snapshot"))
    if component == "GlobalConstraint" and rest and not dimensions:
        return Name.of("global_constraints").at(rest), order
    if component in _LISTS and rest:
        return Name.of(_LISTS[component]).child(re.sub(r"^meshed-\d+-(?=nodal_balance$)", "", rest)), order
    return Name("").child(name), order


def _tightened(bulk: Bulk, floors: bool) -> Bulk:
    """With bounds as bounds, and the cost of existing capacity as a constant. That halves a typical model."""
    matrix = sparse.csr_array(bulk.matrix)
    rows = _bound_rows(tuple(bulk.rows), floors)
    rows = rows[np.diff(matrix.indptr)[rows] == 1]
    rows = rows[matrix.data[matrix.indptr[rows]] == 1]
    columns = matrix.indices[matrix.indptr[rows]]
    lower, upper = bulk.lower.copy(), bulk.upper.copy()
    np.maximum.at(lower, columns, bulk.row_lower[rows])
    np.minimum.at(upper, columns, bulk.row_upper[rows])
    kept = np.ones(len(bulk.rows), bool)
    kept[rows] = False
    free = np.ones(len(bulk.columns), bool)
    if _CONSTANT in bulk.columns:
        free[bulk.columns.index(_CONSTANT)] = False
    matrix = matrix[kept]
    moved = matrix[:, ~free] @ lower[~free]
    return replace(
        bulk,
        columns=_picked(tuple(bulk.columns), free.tobytes()),
        rows=_picked(tuple(bulk.rows), kept.tobytes()),
        cost=bulk.cost[free],
        lower=lower[free],
        upper=upper[free],
        integer=bulk.integer[free],
        matrix=matrix[:, free],
        row_lower=bulk.row_lower[kept] - moved,
        row_upper=bulk.row_upper[kept] - moved,
        offset=float(bulk.cost[~free] @ lower[~free]),
    )


@lru_cache(maxsize=2)
def _bound_rows(rows: tuple[Name, ...], floors: bool) -> Ints:
    kinds = [row.parts[-1][0] if row.parts[0][0] in CAPACITIES else "" for row in rows]
    bounds = {
        kind for kind in set(kinds) if _BOUNDS.fullmatch(kind) or (floors and _LEAST_OUTPUTS.fullmatch(kind))
    }
    return np.flatnonzero([kind in bounds for kind in kinds])


@lru_cache(maxsize=4)
def _picked(names: tuple[Name, ...], mask: bytes) -> tuple[Name, ...]:
    picked = tuple(name for name, kept in zip(names, mask, strict=True) if kept)
    if len(set(picked)) < len(picked):
        raise InputError("the network: two of its model's parts have one name. Rename those that you added.")
    return picked


@lru_cache(maxsize=2)
def _stages(columns: tuple[Name, ...], sheds: tuple[str, ...]) -> tuple[tuple[Name, ...], Ints]:
    """The capacities with their counts of modules, and the positions of the load shed."""
    first_stage, slack, shed = [], [], set(sheds)
    for at, name in enumerate(columns):
        if len(name.parts) != 2 or not name.labels:
            continue
        (component, _), (attribute, (asset, *_)) = name.parts
        if component == "generators" and asset in shed:
            slack += [at] * (attribute == "p")
        elif attribute in (CAPACITIES.get(component), "n_mod"):
            first_stage.append(name)
    return tuple(first_stage), np.array(slack, int)


def _energies(network: Any, sheds: Sequence[str]) -> Floats:
    """The MWh in a unit of each variable that sheds load, in the order of the columns."""
    labels = network.model.variables["Generator-p"].labels
    names, snapshots = labels.get_index("name"), labels.get_index("snapshot")
    hours = network.snapshot_weightings["generators"].loc[list(snapshots)].to_numpy()
    signs = network.components["generators"].static["sign"].loc[names].to_numpy()
    grid = labels.transpose("snapshot", "name").values
    shed = (grid >= 0) & names.isin(sheds)
    return np.outer(hours, signs)[shed][np.argsort(grid[shed])]
