"""A year of model-energy against PyPSA with HiGHS, and Oahu at ten times that size."""

import resource
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import pandas as pd

import hedgerow as hr
from benchmarks import networks
from benchmarks.measure import Row, duration, faster, inside_highs, longer, require_equal, timed
from hedgerow.solving.tolerances import FEASIBILITY

SCENARIOS, OPERATIONS, DESIGNS = 5, 125, 16  # the last two are a chunk each, with its cold start
PEER_OPERATIONS, PEER_DESIGNS = 4, 2
GAP = 1e-4
MOST_BYTES = 4e9


def _compiled(network: Any) -> hr.Problem:
    return hr.from_pypsa(network, uncertain=networks.ranges(network))


def _rows(
    task: str, ours: Callable[[], Any], peer: str, theirs: list[Callable[[], float]], tolerance: float
) -> Iterator[Row]:
    """PyPSA solves the last few of our scenarios, which are the ones that start warm."""
    with inside_highs() as spans:
        seconds, found = timed(ours)
    peer_seconds, expected = zip(*map(timed, theirs), strict=True)
    require_equal(list(found)[-len(theirs) :], expected, tolerance)
    each, floor = seconds / len(found), sum(spans) / len(found)
    yield faster(task, each, peer, mean(peer_seconds))
    yield Row(
        task, duration(each), "The time inside HiGHS", duration(floor), f"{floor / each:.0%} of that rate"
    )


def hourly_saa() -> Iterator[Row]:
    network = networks.model_energy()
    seconds, problem = timed(lambda: _compiled(network))
    yield Row("Compiling model-energy", duration(seconds), "", "", "once, and in no row below")
    scenarios = hr.sample(problem, SCENARIOS)
    peer = networks.stochastic(network, scenarios)
    yield from _rows(
        f"SAA on {SCENARIOS} scenarios of model-energy",
        lambda: [hr.saa(problem, scenarios, gap=GAP).objective],
        "PyPSA's stochastic solve",
        [lambda: networks.optimum(peer)],
        GAP,
    )


def hourly_evaluation() -> Iterator[Row]:
    network = networks.model_energy()
    problem = _compiled(network)
    scenarios, plan = hr.sample(problem, OPERATIONS), hr.deterministic(problem)
    peers = [networks.at(network, row) for _, row in scenarios.tail(PEER_OPERATIONS).iterrows()]
    yield from _rows(
        "An evaluation of model-energy",
        lambda: hr.evaluate(problem, plan, scenarios)["total"],
        "A PyPSA dispatch",
        [partial(networks.dispatch, each, plan.values) for each in peers],
        FEASIBILITY,
    )


def hourly_design() -> Iterator[Row]:
    network = networks.model_energy()
    problem = _compiled(network)
    scenarios = hr.sample(problem, DESIGNS)
    peers = [networks.at(network, row) for _, row in scenarios.tail(PEER_DESIGNS).iterrows()]
    yield from _rows(
        f"A design of model-energy, in a sample of {DESIGNS}",
        lambda: hr.solve_each(problem, scenarios)["objective"],
        "PyPSA's solve",
        [partial(networks.optimum, each) for each in peers],
        FEASIBILITY,
    )


def hourly_study() -> Iterator[Row]:
    """`init` with its timings, then `run` on two cores."""
    network = networks.model_energy()
    with tempfile.TemporaryDirectory() as folder:
        drafting, study = timed(lambda: _drafted(network, Path(folder)))
        running, plans = timed(lambda: _run(study, "run.jobs=2"))
    if missing := {"robust", "saa", "dro"} - set(plans["method"]):
        raise AssertionError(f"The study has no plan by {missing}.")
    seconds, optimum = timed(lambda: networks.optimum(network))
    require_equal(plans.at["deterministic", "objective"], optimum, FEASIBILITY)
    yield longer("Drafting a study of model-energy", drafting, "A PyPSA solve", seconds)
    yield longer(f"Running it, with {len(plans)} plans", running, "A PyPSA solve", seconds)


def hourly_cluster() -> Iterator[Row]:
    """The smallest study that `init` drafts, on two Dask workers that count the problems they get."""
    from distributed import LocalCluster

    def count_arrivals(dask_worker: Any) -> None:
        from hedgerow.solving import cluster

        arrivals = dask_worker.arrivals = Counter[str]()

        class Counting(type(cluster._kept)):
            def __setitem__(self, name: str, value: object) -> None:
                arrivals[name] += 1
                super().__setitem__(name, value)

        cluster._kept = Counting()

    def counts(dask_worker: Any) -> tuple[list[int], int]:
        return list(dask_worker.arrivals.values()), dask_worker.state.executed_count

    network = networks.model_energy()
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with tempfile.TemporaryDirectory() as folder:
        study = _drafted(network, Path(folder), "--minutes", "1")
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster,
            cluster.get_client() as client,
        ):
            client.run(count_arrivals)
            seconds, plans = timed(lambda: _run(study, f"run.scheduler={cluster.scheduler_address}"))
            arrivals, chunks = zip(*client.run(counts).values(), strict=True)
    require_equal(plans.at["deterministic", "objective"], networks.optimum(network), FEASIBILITY)
    most = max(count for each in arrivals for count in each)
    sent = f"{max(map(len, arrivals))} distinct problems, for {sum(chunks)} chunks"
    yield Row(
        "A study of model-energy on Dask", duration(seconds), "Sent", sent, f"at most {most}× to a worker"
    )
    if most > 1:
        raise AssertionError("A problem went to a worker more than once.")


def tenfold() -> Iterator[Row]:
    """Three Oahu years hourly, against one year in steps of three hours."""
    (small, few), (large, many) = _oahu(1, 3), _oahu(3, 1)
    for task in large:
        yield longer(f"{task}, {many:,} variables", large[task], f"{few:,} variables", small[task])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    yield Row(
        "Their peak memory", f"{peak / 1e9:.2f} GB", "The most allowed", "4 GB", f"{peak / MOST_BYTES:.0%}"
    )
    if peak > MOST_BYTES:
        raise AssertionError("That is too much memory.")


def _oahu(years: int, step: int) -> tuple[dict[str, float], int]:
    """The evaluations begin with the plan's own scenarios, whose costs they must repeat."""
    network, seconds = networks.oahu(years, step), {}
    seconds["Compiling"], problem = timed(lambda: _compiled(network))
    scenarios = hr.sample(problem, 20)
    seconds["SAA on 4 scenarios"], plan = timed(lambda: hr.saa(problem, scenarios.head(4)))
    seconds["20 evaluations"], outcomes = timed(lambda: hr.evaluate(problem, plan, scenarios))
    if plan.status != "optimal" or outcomes["total"].isna().any():
        raise AssertionError("A solve failed.")
    require_equal(outcomes["total"].head(4).mean(), plan.objective, FEASIBILITY)
    return seconds, len(problem.columns)


def _drafted(network: Any, folder: Path, *options: str) -> Path:
    network.export_to_netcdf(folder / "network.nc")
    _hedgerow(folder, "init", "study", "--model", "network.nc", *options)
    return folder / "study"


def _run(study: Path, setting: str) -> pd.DataFrame:
    _hedgerow(study, "run", "-S", setting)
    return pd.read_csv(study / "artifacts" / "evaluate" / "plans.csv", index_col="design")


def _hedgerow(folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "hedgerow_stages", *arguments]
    subprocess.run(command, cwd=folder, check=True, stdout=sys.stderr)
