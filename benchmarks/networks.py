"""PyPSA's model-energy network and Oahu's weather years, as Hedgerow and as PyPSA take them.

Neither is part of the project. HEDGEROW_NETWORKS names the folder with model-energy.nc and oahu.parquet.
HEDGEROW_SNAPSHOTS keeps only the first few, to try a benchmark out: its figures then mean nothing.
"""

import logging
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.model.names import Name

FOLDER = Path(os.environ.get("HEDGEROW_NETWORKS", Path(__file__).parents[2] / "shared" / "networks"))
SNAPSHOTS = int(os.environ.get("HEDGEROW_SNAPSHOTS", "0")) or None
HOURS = 8760
# Each is a factor on the network's own numbers.
FACTORS = {
    ("loads", "p_set", "demand"): (0.9, 1.15),
    ("generators", "p_max_pu", "wind"): (0.88, 1.12),
    ("generators", "p_max_pu", "solar"): (0.94, 1.06),
    ("generators", "capital_cost", "wind"): (0.8, 1.2),
    ("generators", "capital_cost", "solar"): (0.75, 1.25),
    ("storage_units", "capital_cost", "battery storage"): (0.65, 1.35),
    ("links", "capital_cost", "electrolysis"): (0.7, 1.5),
}


def model_energy() -> Any:
    if not (FOLDER / "model-energy.nc").exists():
        raise SystemExit(f"{FOLDER} has no model-energy.nc. Set HEDGEROW_NETWORKS to the folder that has.")
    warnings.simplefilter("ignore", FutureWarning)
    import pypsa

    pypsa.options.general.allow_network_requests = False
    logging.disable(logging.WARNING)
    network = pypsa.Network(FOLDER / "model-energy.nc")
    if SNAPSHOTS:
        network.set_snapshots(network.snapshots[:SNAPSHOTS])
        network.snapshot_weightings["objective"] = HOURS / SNAPSHOTS
    return network


def oahu(years: int, step: int) -> Any:
    """model-energy with Oahu's first `years` end to end, as means over `step` hours. Costs stay yearly."""
    network = model_energy()
    hourly = pd.read_parquet(FOLDER / "oahu.parquet").reset_index().sort_values(["year", "hour"])
    series = hourly[["demand", "wind", "solar"]].head(years * HOURS).reset_index(drop=True)
    series = series.groupby(series.index // step).mean().iloc[: SNAPSHOTS and SNAPSHOTS * years]
    series.index = pd.date_range("2006", periods=len(series), freq=f"{step}h")
    network.set_snapshots(series.index)
    network.snapshot_weightings.loc[:, :] = float(step)
    network.snapshot_weightings["objective"] = HOURS / len(series)
    network.loads_t.p_set["demand"] = series["demand"]
    network.generators_t.p_max_pu[["wind", "solar"]] = series[["wind", "solar"]]
    return network


def ranges(network: Any) -> pd.DataFrame:
    rows = []
    for (component, attribute, asset), ends in FACTORS.items():
        static = network.components[component].static
        nominal = static.at[asset, attribute] if attribute == "capital_cost" else 1.0
        rows.append((f"{component}.{attribute}[{asset}]", *(nominal * end for end in ends)))
    return pd.DataFrame(rows, columns=["parameter", "low", "high"])


def at(network: Any, scenario: Mapping[str, float]) -> Any:
    """A copy in this scenario, made without Hedgerow."""
    copy = network.copy()
    _apply(copy, scenario, None)
    return copy


def stochastic(network: Any, scenarios: pd.DataFrame) -> Any:
    copy = network.copy()
    copy.set_scenarios({f"s{label}": 1 / len(scenarios) for label in scenarios.index})
    for label, scenario in scenarios.iterrows():
        _apply(copy, scenario, f"s{label}")
    return copy


def dispatch(network: Any, design: pd.Series) -> float:
    """The design's total cost, with its capacities fixed."""
    built = 0.0
    for name, size in design.items():
        ((component, _), (attribute, (asset,))) = Name.of(name).parts
        static = network.components[component].static
        static.loc[asset, [attribute, f"{attribute}_extendable"]] = size, False
        built += size * static.at[asset, "capital_cost"]
    return built + optimum(network)


def optimum(network: Any) -> float:
    """By PyPSA with HiGHS on one thread, through its quicker interface, which writes no file."""
    options = {"threads": 1, "output_flag": False}
    table = os.dup(1)
    os.dup2(2, 1)  # HiGHS prints its banner before it is told to be silent
    try:
        _, condition = network.optimize(solver_name="highs", solver_options=options, io_api="direct")
    finally:
        os.dup2(table, 1)
        os.close(table)
    if condition != "optimal":
        raise AssertionError(f"PyPSA's solve ended as {condition}.")
    return float(network.objective)


def _apply(network: Any, scenario: Mapping[str, float], label: str | None) -> None:
    for component, attribute, asset in FACTORS:
        value, key = scenario[f"{component}.{attribute}[{asset}]"], (label, asset) if label else asset
        if attribute == "capital_cost":
            network.components[component].static.loc[key, attribute] = value
        else:
            network.components[component].dynamic[attribute][key] *= value
