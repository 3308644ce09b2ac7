"""SAA and DRO: against mpi-sppy and RSOME, and against Hedgerow at a smaller size."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr
from benchmarks import peers, swiss
from benchmarks.measure import Row, faster, longer, require_equal, timed
from hedgerow.sampling.scenarios import listed_scenarios
from hedgerow.solving.batch import Batch

GAP, JOBS = 1e-4, 2
GRID = ["c_op[NG]", "c_op[ELECTRICITY]", "c_op[COAL]", "efficiency[CCGT]", "efficiency[COAL_US]"]
PEER = "mpi-sppy's extensive form"


def _swiss_sample(count: int) -> pd.DataFrame:
    return hr.sample(swiss.problem(), count, parameters=swiss.second_stage())


def _optimum(design: hr.Design) -> float:
    if design.status != "optimal":
        raise AssertionError(f"The solve ended as {design.status}.")
    return design.objective


def _start_workers() -> None:
    """So that neither side of a comparison with Hedgerow itself pays for their start."""
    hr.saa(swiss.problem(), _swiss_sample(20), gap=0.01, jobs=JOBS, method="benders")


def saa() -> Iterator[Row]:
    problem, scenarios = swiss.problem(), _swiss_sample(50)

    def scenario_model(k: int) -> tuple[Any, list[Any]]:
        model = swiss.model(scenarios.iloc[k])
        return model, [model.component(name) for name in swiss.FIRST_STAGE]

    ours, design = timed(lambda: hr.saa(problem, scenarios, gap=GAP, jobs=JOBS))
    theirs, optimum = timed(lambda: peers.extensive_form(scenario_model, np.full(50, 1 / 50), GAP))
    require_equal(_optimum(design), optimum, GAP)
    yield faster("Swiss SAA, 50 scenarios", ours, PEER, theirs)


def saa_growth() -> Iterator[Row]:
    problem = swiss.problem()
    _start_workers()
    small, large = (
        timed(lambda: _optimum(hr.saa(problem, scenarios, gap=GAP, jobs=JOBS)))[0]  # noqa: B023
        for scenarios in map(_swiss_sample, (150, 1500))
    )
    yield longer("Swiss SAA, 1,500 scenarios", large, "150 scenarios", small)


def dro_sweep() -> Iterator[Row]:
    """The radii of the paper-size preset. One radius takes the mean time of the five, each solved alone."""
    problem = swiss.problem()
    scenarios, grid = hr.sample(problem, 200, parameters=GRID), hr.grid_support(problem, GRID)
    radii = [*(hr.smallest_radius(problem, scenarios, grid) + np.array([0, 0.008, 0.024, 0.1])), 1.0]
    _start_workers()
    ours, swept = timed(lambda: hr.dro_sweep(problem, {"uniform": scenarios}, radii, grid, GAP, JOBS))
    alone, each = timed(lambda: [hr.dro(problem, scenarios, r, None, grid, GAP, JOBS) for r in radii])
    require_equal([*map(_optimum, swept.values())], [*map(_optimum, each)], GAP)
    yield longer("Swiss DRO, five radii on 243 points", ours, "One radius", alone / len(radii))


def smps() -> Iterator[Row]:
    """The public problems in the folder that SMPS_FOLDER names."""
    folder = Path(os.environ.get("SMPS_FOLDER", "smps"))
    for stem, count in (("stormg2_27", None), ("20term", 200), ("ssn", 200)):
        if (core := folder / f"{stem}.cor").is_file():
            yield _public(stem, hr.from_smps(core), count)
        else:
            yield Row(stem, "not run", PEER, "", f"Set SMPS_FOLDER to the folder that holds {core.name}")


def _public(stem: str, problem: hr.Problem, count: int | None) -> Row:
    scenarios, weights = (
        (hr.sample(problem, count), np.full(count, 1 / count)) if count else listed_scenarios(problem)
    )
    batch = Batch.of(problem, scenarios.to_numpy())
    ours, design = timed(lambda: hr.saa(problem, scenarios, weights, GAP, JOBS))
    theirs, optimum = timed(
        lambda: peers.extensive_form(
            lambda k: peers.as_pyomo(batch.program(k), problem.first_stage), weights, GAP
        )
    )
    require_equal(_optimum(design), optimum, GAP)
    return faster(f"`{stem}`, {len(scenarios)} scenarios", ours, PEER, theirs)


def rsome() -> Iterator[Row]:
    """Demands take few levels. The worst distribution over their box then lies on the grid of those levels,
    so RSOME's continuous support and Hedgerow's finite one state the same problem."""
    random, levels, goods, radius, room = np.random.default_rng(0), np.linspace(20, 100, 5), 4, 0.05, 300.0
    cost, penalty = random.uniform(1, 2, goods), random.uniform(3, 6, goods)
    demands = random.choice(levels, (100, goods), p=[0.3, 0.3, 0.25, 0.1, 0.05])

    def solve() -> hr.Design:
        problem = _stocking(cost, penalty, room)
        names = problem.parameter_names
        support = pd.DataFrame(itertools.product(levels, repeat=goods), columns=names)
        return hr.dro(problem, pd.DataFrame(demands, columns=names), radius, None, support, GAP, JOBS)

    ours, design = timed(solve)
    theirs, optimum = timed(lambda: peers.rsome_stocking(cost, penalty, room, demands, 20, 100, radius))
    require_equal(_optimum(design), optimum, GAP)
    yield faster("Stocking DRO, 100 scenarios, 625 points", ours, "RSOME", theirs)


def _stocking(cost: np.ndarray, penalty: np.ndarray, room: float) -> hr.Problem:
    m, goods = pyo.ConcreteModel(), range(len(cost))
    m.demand = pyo.Param(goods, initialize=60, mutable=True)
    m.stock, m.unmet = pyo.Var(goods, bounds=(0, None)), pyo.Var(goods, bounds=(0, None))
    m.room = pyo.Constraint(expr=sum(m.stock.values()) <= room)
    m.meet = pyo.Constraint(goods, rule=lambda m, i: m.stock[i] + m.unmet[i] >= m.demand[i])
    m.cost = pyo.Objective(expr=sum(cost[i] * m.stock[i] + penalty[i] * m.unmet[i] for i in goods))
    return hr.from_pyomo(
        m, ["stock"], pd.DataFrame([{"parameter": "demand", "low": 20, "high": 100, "each": "yes"}])
    )
