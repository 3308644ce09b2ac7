"""Opens, copies and saves networks."""

import copy
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, extra

SUFFIXES = (".nc", ".h5")


@contextmanager
def quietly() -> Iterator[Any]:
    """Gives the module `pypsa`, kept from logging, from setting logging up, and from looking for updates."""
    pypsa = extra("pypsa", "pypsa")
    root, handler = logging.getLogger(), logging.NullHandler()
    levels = {logger: logger.level for logger in map(logging.getLogger, ("pypsa", "linopy"))}
    root.addHandler(handler)
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), pypsa.option_context("general.allow_network_requests", False):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", HedgerowWarning)
            yield pypsa
    finally:
        root.removeHandler(handler)
        for logger, level in levels.items():
            logger.setLevel(level)


def is_network(candidate: object) -> bool:
    """Without importing PyPSA."""
    return any(
        kind.__name__ == "Network" and kind.__module__.startswith("pypsa.")
        for kind in type(candidate).__mro__
    )


def is_network_file(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in SUFFIXES


def open_network(source: Any) -> Any:
    """A network of our own to change, from a Network, a file or a folder of CSV files."""
    if is_network(source):
        return copy_of(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"network: expected a pypsa.Network, a .nc file or a CSV folder, not {type(source).__name__}."
        )
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    if not is_network_file(path):
        raise InputError(f"{path}: a network is a .nc file, or a folder of CSV files.")
    with quietly() as pypsa:
        network = pypsa.Network()
        readers = {".nc": network.import_from_netcdf, ".h5": network.import_from_hdf5}
        try:
            (network.import_from_csv_folder if path.is_dir() else readers[path.suffix.lower()])(path)
        except Exception as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path}: PyPSA cannot read it ({type(error).__name__}: {cause}).") from error
    if network.components["buses"].static.empty:
        raise InputError(
            f"{path} holds no buses. Save the network with export_to_netcdf or export_to_csv_folder."
        )
    return network


def copy_of(network: Any) -> Any:
    """Without its model. `Network.copy` refuses a network that has just been solved."""
    with quietly():
        return copy.deepcopy(network, {id(network._model): None})


def network_bytes(network: Any) -> bytes:
    """A .nc file, the same for the same network."""
    network = copy_of(network)
    with quietly(), tempfile.TemporaryDirectory() as folder, pd.option_context("future.infer_string", False):
        for component in network.components:
            # PyPSA saves no series that holds its default throughout, though it overrides a static value.
            for attribute in component.defaults.index.intersection(list(component.dynamic)):
                series, default = component.dynamic[attribute], component.defaults.at[attribute, "default"]
                plain = series.columns[(series.isna() if pd.isna(default) else series.eq(default)).all()]
                if attribute in component.static and len(plain):
                    component.static.loc[component.static.index.intersection(plain), attribute] = default
        data = network.export_to_netcdf()
        # PyPSA's order of components changes from one process to the next.
        ordered = type(data)(attrs=data.attrs).assign_coords({key: data[key] for key in sorted(data.coords)})
        for _, name in sorted(enumerate(data.data_vars), key=lambda each: data[each[1]].dims):
            ordered[name] = data[name]
        ordered.to_netcdf(file := Path(folder, "network.nc"))
        return file.read_bytes()


def network_from_bytes(content: bytes) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "network.nc")).write_bytes(content)
        return open_network(file)
