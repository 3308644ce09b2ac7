"""The ways kept for large models, tried on small ones against the ordinary ways."""

import warnings

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from core.hourly import STEPS, hourly
from hedgerow.planning.robust.bertsimas_sim import Counterpart
from hedgerow.planning.robust.plan import Planner
from hedgerow.planning.stochastic.benders.subproblems import Subproblems
from hedgerow.planning.stochastic.saa import weighted_set
from hedgerow.solving import batch, linking, neighbours, warm
from hedgerow.solving.solvers.highs import Driver
from models import random_model

KINDS = [{}, {"shedding": False}, {"maximise": True, "room": 300}, {"modules": True}]


def as_large(monkeypatch, linking_entries=STEPS // 2):
    monkeypatch.setattr(neighbours, "LARGE_ROWS", 1)
    monkeypatch.setattr(linking, "_LINKING", linking_entries)
    monkeypatch.setattr(linking, "_ENTRIES_A_LINK", 0)
    monkeypatch.setattr(batch, "MOST_NUMBERS", 3000)


@pytest.fixture
def solves(monkeypatch):
    """The rows and the simplex steps of each solve."""
    made, solve = [], Driver.solve

    def counted(self, *arguments, **options):
        status = solve(self, *arguments, **options)
        made.append((self._highs.getNumRow(), self.iterations()))
        return status

    monkeypatch.setattr(Driver, "solve", counted)
    return made


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_plans_designs_and_operations_cost_the_same(monkeypatch, kind):
    problem = hourly(**kind)
    scenarios, design = hr.sample(problem, 3), hr.deterministic(problem)

    plans = (
        lambda: hr.robust(problem, 1, 1),
        lambda: hr.saa(problem, scenarios, gap=1e-6, method="benders"),
        lambda: hr.dro(problem, scenarios, radius=0.1, gap=1e-6, method="benders"),
        lambda: hr.deterministic(problem),
    )

    def answers():
        return np.r_[
            plans[-1 - KINDS.index(kind)]().objective,
            hr.solve_each(problem, scenarios)["objective"],
            hr.evaluate(problem, design, scenarios)["total"],
        ]

    with warnings.catch_warnings(action="ignore", category=hr.HedgerowWarning):
        usual = answers()
        as_large(monkeypatch)
        monkeypatch.setattr(warm, "solve_program", warm.solve_program if "shedding" in kind else None)
        np.testing.assert_allclose(answers(), usual, rtol=2e-6)


@pytest.mark.parametrize("integers", [0, 4])
def test_any_columns_may_be_taken_for_links(monkeypatch, integers):
    def answers():
        problems = (random_model(seed, integers)[1] for seed in range(4))
        return pd.concat(
            [hr.solve_each(each, hr.sample(each, 3))[["status", "objective"]] for each in problems]
        )

    usual = answers()
    as_large(monkeypatch, linking_entries=3)
    pd.testing.assert_frame_equal(answers(), usual, rtol=2e-6, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS[:3], ids=str)
def test_the_search_leaves_the_whole_program_few_steps(monkeypatch, solves, kind):
    problem = hourly(**kind)
    hr.deterministic(problem)
    ((_, usual),) = solves[-1:]
    solves.clear()
    as_large(monkeypatch)
    hr.deterministic(problem)
    assert sum(steps for rows, steps in solves if rows == len(problem.rows)) < usual / 5


def test_cuts_from_other_scenarios_never_exceed_the_true_cost(monkeypatch):
    problem = hourly()
    scenarios, designs = hr.sample(problem, 4), [np.array([200.0, 40, 10]), np.array([20.0, 90, 60])]
    totals = [
        hr.evaluate(problem, dict(zip(problem.first_stage_names, each, strict=True)), scenarios)["total"]
        for each in designs
    ]
    as_large(monkeypatch)
    scenario_set, weights = weighted_set(problem, scenarios, None)
    subproblems = Subproblems(scenario_set, 1)
    assert subproblems.explore(weights) is not None and not subproblems.solves
    for design, true in zip(designs, totals, strict=True):
        least = scenario_set.totals(subproblems.cuts.highest(design / scenario_set.design_units)[0])
        assert (least <= true * (1 + 1e-9)).all() and (least > true / 2).any()


def test_a_later_batch_starts_from_the_nearest_scenario(monkeypatch, solves):
    problem = hourly()
    design, scenarios = hr.deterministic(problem), hr.sample(problem, 4)
    as_large(monkeypatch)
    sizes, of = [], batch.Batch.of.__func__
    monkeypatch.setattr(
        batch.Batch, "of", classmethod(lambda *given: sizes.append(len(given[2])) or of(*given))
    )
    solves.clear()
    hr.evaluate(problem, design, pd.concat([scenarios, scenarios], ignore_index=True))
    assert max(sizes) <= 2
    assert [steps > 0 for _, steps in solves] == [True] * 4 + [False] * 4


@pytest.mark.parametrize("budget", [0.5, 1, 2])
def test_rows_whose_worst_case_is_plain_get_no_dual_variables(budget):
    problem = hourly()
    planner = Planner.of(problem)
    program = Counterpart(problem, *planner.budget_sets(0, budget), planner.protection).program()
    assert len(program.cost) == len(problem.columns)
    reach = min(budget, 1)
    worst = hr.solve_each(problem, pd.DataFrame({"demand": [1 + 0.3 * reach], "wind": [1 - 0.3 * reach]}))
    assert hr.robust(problem, 0, budget).objective == pytest.approx(worst.at[0, "objective"])
