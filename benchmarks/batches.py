"""Batches of Swiss solves: against Pyomo, against the time inside HiGHS, and on two workers."""

from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

import hedgerow as hr
from benchmarks import swiss
from benchmarks.measure import Row, duration, faster, inside_highs, require_equal, timed
from hedgerow.solving.tolerances import MIP_GAP

DESIGNS, OPERATIONS = 125, 1000


def _solver() -> Any:
    solver = Highs()
    solver.config.load_solution = False
    solver.highs_options = {"threads": 1, "mip_rel_gap": MIP_GAP}
    return solver


def _against(task: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any]) -> Iterator[Row]:
    with inside_highs() as spans:
        seconds, found = timed(ours)
    peer_seconds, expected = timed(theirs)
    require_equal(found, expected, 2 * MIP_GAP)
    each, floor = seconds / len(found), sum(spans) / len(found)
    yield faster(task, each, peer, peer_seconds / len(found))
    yield Row(
        task, duration(each), "The time inside HiGHS", duration(floor), f"{floor / each:.0%} of that rate"
    )


def design() -> Iterator[Row]:
    problem = swiss.problem()
    scenarios = hr.sample(problem, DESIGNS)
    yield from _against(
        "A design MILP",
        lambda: hr.solve_each(problem, scenarios)["objective"],
        "Pyomo and HiGHS, rebuilt",
        lambda: [
            _solver().solve(swiss.model(row)).best_feasible_objective for _, row in scenarios.iterrows()
        ],
    )


def evaluation() -> Iterator[Row]:
    problem, model, solver = swiss.problem(), swiss.model(), _solver()
    scenarios, plan = hr.sample(problem, OPERATIONS), hr.deterministic(problem)
    for name, value in plan.values.items():
        variable = model.find_component(name)
        variable.domain = pyo.Reals
        variable.fix(value)
    params = [swiss.param(model, name) for name in scenarios]
    solver.solve(model)

    def persistent(values: Any) -> float:
        for param, value in zip(params, values, strict=True):
            param.set_value(value)
        return solver.solve(model).best_feasible_objective

    yield from _against(
        "An evaluation",
        lambda: hr.evaluate(problem, plan, scenarios)["total"],
        "Pyomo's persistent HiGHS",
        lambda: [persistent(values) for values in scenarios.to_numpy().tolist()],
    )


def workers() -> Iterator[Row]:
    """The workers' start-up is on the clock of the first batch."""
    problem = swiss.problem()
    plan, designs, operations = (
        hr.deterministic(problem),
        hr.sample(problem, 2000),
        hr.sample(problem, 10_000),
    )
    batches: dict[str, Callable[[int], Any]] = {
        "2,000 design MILPs, two workers": lambda jobs: hr.solve_each(problem, designs, jobs),
        "10,000 evaluations, two workers": lambda jobs: hr.evaluate(problem, plan, operations, jobs),
    }
    for task, batch in batches.items():
        (one, alone), (two, shared) = (timed(lambda: batch(jobs)) for jobs in (1, 2))  # noqa: B023
        if not alone.equals(shared):
            raise AssertionError("The answers differ.")
        yield faster(task, two, "One worker", one)
