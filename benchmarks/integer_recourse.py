"""NGBD against the extensive form as the scenarios grow tenfold, each on one core."""

import os
import runpy
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import hedgerow as hr
from benchmarks.measure import Row, duration, faster, longer, require_equal, timed
from hedgerow.sampling.scenarios import listed_scenarios

HUB = Path(__file__).parents[1] / "data" / "hub"
GAP, FEW = 1e-4, 5
PATIENCE = 8  # the extensive form is stopped at this multiple of NGBD's time
PEER = "The extensive form"


def ngbd() -> Iterator[Row]:
    yield from _growth("Non-convex hub", *hub_days(10 * FEW))
    core = Path(os.environ.get("SMPS_FOLDER", "smps")) / "sslp_5_25_50.cor"
    if core.is_file():
        yield from _growth("`sslp_5_25`", problem := hr.from_smps(core), listed_scenarios(problem)[0])
    else:
        yield Row(core.stem, "not run", PEER, "", f"Set SMPS_FOLDER to the folder that holds {core.name}")


def hub_days(count: int) -> tuple[hr.Problem, pd.DataFrame]:
    """Days drawn from the twelve by their weights, with each hour's figures moved by up to 10%."""
    model = runpy.run_path(str(HUB / "model.py"))["build"](non_convex=True)
    days, weights = hr.read_scenarios(HUB / "days.csv", scenario="day", index=["hour"])
    random = np.random.default_rng(0)
    drawn = days.iloc[random.choice(len(days), count, p=weights)].reset_index(drop=True)
    problem = hr.from_pyomo(model, ["size", "steps"], HUB / "uncertainty.csv")
    return problem, drawn * random.uniform(0.9, 1.1, drawn.shape)


def _growth(name: str, problem: hr.Problem, scenarios: pd.DataFrame) -> Iterator[Row]:
    seconds = []
    for table in (scenarios[:FEW], scenarios[: 10 * FEW]):
        ours, row = _both(f"{name} by NGBD, {len(table)} scenarios", problem, table)
        seconds.append(ours)
        yield row
    yield longer(row.task, seconds[1], f"{FEW} scenarios", seconds[0])


def _both(task: str, problem: hr.Problem, scenarios: pd.DataFrame) -> tuple[float, Row]:
    ours, design = timed(lambda: hr.saa(problem, scenarios, gap=GAP, method="ngbd"))
    if design.status != "optimal":
        raise AssertionError(f"NGBD ended as {design.status}.")
    limit = PATIENCE * ours
    with warnings.catch_warnings(action="ignore", category=hr.HedgerowWarning):
        theirs, other = timed(
            lambda: hr.saa(problem, scenarios, gap=GAP, method="extensive", time_limit=limit)
        )
    if other.status == "optimal":
        require_equal(design.objective, other.objective, GAP)
        return ours, faster(task, ours, PEER, theirs)
    require_equal(np.clip(design.objective, *sorted([other.bound, other.objective])), design.objective, GAP)
    stopped = f"A gap of {other.gap:.2%} at {duration(limit)}"
    return ours, Row(task, duration(ours), PEER, stopped, f"Over {PATIENCE}× as fast")
