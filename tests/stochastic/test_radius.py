"""The choice of radius, and the distance between designs."""

import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from models import newsvendor


def test_the_least_worst_regret_is_chosen():
    designs = {"few": {"order": 60}, "some": {"order": 110}, "many": {"order": 160}}
    validation = {"slow": pd.DataFrame({"demand": [60]}), "busy": pd.DataFrame({"demand": [160]})}
    table = hr.worst_regret(newsvendor(), designs, validation)
    # An unsold copy loses 3, and a missed customer 4.
    assert table["regret"].tolist() == pytest.approx([0, 400, 150, 200, 300, 0])
    assert table["worst_regret"].tolist() == pytest.approx([400, 400, 200, 200, 300, 300])
    assert set(table.loc[table["chosen"], "design"]) == {"some"}


def test_a_design_that_cannot_run_is_not_chosen():
    designs = {"cheap": {"order": 100}, "safe": {"order": 400}}
    table = hr.worst_regret(newsvendor(), designs, {"rush": (pd.DataFrame({"demand": [100, 800]}), [3, 1])})
    assert table["failed_share"].tolist() == [0.25, 0]
    assert table["chosen"].tolist() == [False, True]


def test_cross_validation_scores_each_scenario_with_a_design_made_without_it():
    problem = newsvendor()
    scenarios = hr.sample(problem, 5)
    table = hr.cross_validate_radius(problem, scenarios, [0.2, 0], folds=5, gap=1e-8)
    for radius, mean in zip(table["radius"], table["mean"], strict=True):
        designs = [hr.dro(problem, scenarios.drop(k), radius, gap=1e-8) for k in range(5)]
        held = [
            hr.evaluate(problem, each, scenarios.loc[[k]])["total"].item() for k, each in enumerate(designs)
        ]
        assert mean == pytest.approx(np.mean(held))
    assert table["chosen"].tolist() == (table["mean"] == table["mean"].max()).tolist()


def test_the_worst_distribution_shifts_a_mean_by_the_radius():
    problem, scenarios = newsvendor(), pd.DataFrame({"demand": [60, 160]})
    shifts = hr.mean_shifts(problem, hr.dro(problem, scenarios, 0.2), scenarios)
    assert shifts.loc["demand"].tolist() == pytest.approx([110, 90, -0.2])


def test_designs_of_two_references_meet_at_radius_one():
    problem = newsvendor()
    references = {
        "slow": pd.DataFrame({"demand": [70, 80, 90]}),
        "busy": pd.DataFrame({"demand": [130, 140, 150]}),
    }
    table = hr.design_distances(problem, hr.dro_sweep(problem, references, [0, 1], gap=1e-8))
    assert table["distance"].tolist() == pytest.approx([60 / 140, 0])
    assert table["cost_moved"].tolist() == pytest.approx([3 * 60, 0])
