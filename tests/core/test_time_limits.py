"""Time limits, on a clock on which each solve takes a second and nothing else takes any."""

from contextlib import suppress
from functools import partial

import pytest

import hedgerow as hr
from core.hourly import hourly
from hedgerow.planning.robust import bertsimas_sim
from hedgerow.solving import clock, neighbours
from hedgerow.solving.solvers.highs import Driver

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")


class Clock:
    time = 0.0

    def passing(self, work, seconds=lambda *arguments: 1):
        def slow(*arguments, **options):
            self.time += seconds(*arguments)
            return work(*arguments, **options)

        return slow


@pytest.fixture
def fake(monkeypatch):
    made = Clock()

    def seconds(solver, limit=None):  # a master problem is small, and a solver keeps to its own limit
        return solver._highs.getNumCol() > 150 and (limit is None or limit > 0)

    monkeypatch.setattr(clock, "now", lambda: made.time)
    monkeypatch.setattr(Driver, "solve", made.passing(Driver.solve, seconds))
    return made


@pytest.fixture(scope="module")
def problem():
    return hourly()


@pytest.mark.parametrize("limit", [5, 40])
@pytest.mark.parametrize("plan", [hr.saa, partial(hr.dro, radius=0.05)], ids=["saa", "dro"])
def test_benders_stops_in_time_with_a_true_gap_or_says_that_it_has_no_design(
    monkeypatch, problem, fake, plan, limit
):
    scenarios = hr.sample(problem, 10)
    monkeypatch.setattr(neighbours, "LARGE_ROWS", 1)
    limited = partial(plan, problem, scenarios, gap=1e-9, method="benders", time_limit=limit)
    if limit < len(scenarios):
        with pytest.raises(hr.SolveError, match="time limit before any feasible design"):
            limited()
        assert fake.time <= limit + 1
    else:
        design = limited()
        assert fake.time <= 1.1 * limit and design.status == "limit"
        totals = hr.evaluate(problem, design, scenarios)["total"]
        assert design.scenarios["total"].to_numpy() == pytest.approx(totals.to_numpy())
        assert design.bound <= plan(problem, scenarios, method="extensive").objective <= design.objective


def test_building_a_robust_plan_counts(monkeypatch, problem, fake):
    monkeypatch.setattr(bertsimas_sim, "bertsimas_sim", fake.passing(bertsimas_sim.bertsimas_sim))
    with pytest.raises(hr.SolveError, match="time limit while it was being built"):
        hr.robust(problem, 1, 1, time_limit=20)
    assert fake.time <= 21


def test_the_checks_of_a_trust_design_count(monkeypatch, problem, fake):
    monkeypatch.setattr(neighbours, "LARGE_ROWS", 1)
    with pytest.warns(hr.HedgerowWarning, match="before it had passed its checks"):
        curve = hr.trust(problem, points=2, time_limit=10, parameters=["demand", "wind"])
    assert not curve.table["secure"].any() and set(curve.table["status"]) == {"limit"}
    assert fake.time <= 4 * 11  # the two ends, the safer one made cheapest, and the corners


@pytest.mark.parametrize("limit", [5, 30])
def test_the_search_for_an_adjustable_plans_worst_case_counts(problem, fake, limit):
    with suppress(hr.SolveError):
        assert hr.adjustable(problem, 2, gap=0, time_limit=limit).status == "limit"
    assert fake.time <= max(1.1 * limit, limit + 1)
