import dataclasses

import pytest

from hedgerow.model.storage import problem_to_bytes
from hedgerow.solving import measuring
from hedgerow_stages import registry
from hedgerow_stages.commands.budget import forecast as forecasts
from hedgerow_stages.commands.budget.forecast import fitted, forecast, works
from hedgerow_stages.commands.budget.timing import Timing
from hedgerow_stages.running.recipes import validated_recipe
from hedgerow_stages.running.runner import run_stages
from hedgerow_stages.settings.schema import schema
from hedgerow_stages.study.model_source import source_of
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work

SECONDS = {"cold": 4, "designs": 2, "operations": 0.1, "robust": 10, "planning": 5, "planned": 4}


class Stated:
    """The timings of an hourly model, or of one that is `slower`."""

    def __init__(self, slower=1.0):
        self.slower = slower

    def seconds(self, unit):
        return (
            1
            if unit in ("seconds", "fitting")
            else self.slower * SECONDS[unit.replace("relaxations", "designs")]
        )


@pytest.fixture
def drafted(tiny, monkeypatch):
    """The bakery at the default sizes, on two cores."""
    monkeypatch.setattr(forecasts, "cpu_count", lambda: 2)
    study = Study.open(tiny)
    settings = schema().model_validate({"model": study.settings.plain("model"), "run": {"jobs": 2}})
    return dataclasses.replace(study, settings=settings, compiled=problem_to_bytes(source_of(study).problem))


def test_every_stage_states_its_work():
    assert [name for name, stage in registry.stages().items() if not stage.work] == []


def test_a_quick_model_keeps_the_defaults(drafted):
    assert fitted(drafted, Stated(1e-3), 600)[0].settings == drafted.settings


def test_an_hourly_model_gets_slopes_and_every_kind_of_plan(drafted):
    sized, seconds = fitted(drafted, Stated(), 600)
    settings = sized.settings
    assert 200 < seconds <= 600
    assert (settings.select.method, settings.sample.enabled, settings.morris.trajectories) == (
        "slopes",
        False,
        0,
    )
    assert settings.robust.enabled and settings.saa.enabled and settings.dro.enabled
    assert settings.select.tolerance is None and settings.saa.parameters == settings.dro.parameters == "all"


def test_each_budget_is_put_to_use_with_valid_sizes(drafted):
    for budget in (1, 300, 3000, 6000, 10_000):
        sized, seconds = fitted(drafted, Stated(), budget)
        assert 0.35 * budget < seconds <= budget or budget == 1
        for name in ("morris", "slopes", "select", "robust", "decide", "saa", "dro", "evaluate"):
            validated_recipe(sized, registry.stages()[name])
        assert sized.settings.saa.time_limit >= 2 * forecast(sized, Stated())["saa"]


@pytest.mark.parametrize("budget", [1, 600, 6000])
def test_sizing_keeps_the_settings_of_stages_that_it_leaves_alone(drafted, budget):
    own = {"report": {"unit": "EUR"}, "robust": {"gap": 0.02}, "tune": {"trials": 3}}
    given = {"model": drafted.settings.plain("model"), "run": {"jobs": 2}, **own}
    study = dataclasses.replace(drafted, settings=schema().model_validate(given))
    sized = fitted(study, Stated(), budget)[0].settings
    assert sized.evaluate.count < study.settings.evaluate.count
    assert (sized.report.unit, sized.robust.gap, sized.tune.trials) == ("EUR", 0.02, 3)


def test_a_new_stage_is_covered_by_the_budget(drafted, monkeypatch):
    before = fitted(drafted, Stated(), 3000)[0].settings.saa.scenarios
    extra = registry.Stage("extra", "", lambda study, out: None, work=lambda study: Work(cold=400))
    monkeypatch.setitem(registry._registered, "extra", extra)
    sized, seconds = fitted(drafted, Stated(), 3000)
    assert forecast(sized, Stated())["extra"] == 1600
    assert seconds <= 3000 and sized.settings.saa.scenarios < before


def test_the_stated_work_is_the_solves_that_are_made(tiny_copy, monkeypatch, tmp_path):
    solved, solve_batch = [], measuring.solve_batch
    monkeypatch.setattr(
        measuring,
        "solve_batch",
        lambda batch, **options: solved.append(len(batch)) or solve_batch(batch, **options),
    )
    study = Study.open(tiny_copy, assignments=["seed=5"])
    for name in ("morris", "stress"):
        solved.clear()
        run_stages(study, [name])
        work = works(study)[name]
        assert sum(solved) == work.designs + work.operations


def test_check_forecasts_and_leaves_no_timing_in_the_artifacts(tiny, hedgerow, monkeypatch):
    def files():
        return {file.name: file.read_bytes() for file in (tiny / "artifacts").rglob("*") if file.is_file()}

    text, written = hedgerow("check", tiny).text, files()
    assert "forecast: about" in text and "evaluate.count 25, not 50" in text
    monkeypatch.setattr(Timing, "_timed", None)  # the stage times nothing, and a second check remembers
    assert hedgerow("stage", "check", tiny).code == 0 and files() == written
    assert hedgerow("check", tiny).text.partition("forecast")[2] == text.partition("forecast")[2]


def test_init_writes_the_sizes_and_says_when_none_fit(tiny, hedgerow, tmp_path):
    result = hedgerow("init", tmp_path / "new", "--model", tiny / "model.py", "--minutes", 0.01)
    assert result.code == 0 and "Even the least sizes do not fit" in result.text
    assert Study.open(tmp_path / "new").settings.select.method == "slopes"
    assert hedgerow("check", tmp_path / "new").code == 0


@pytest.mark.parametrize("minutes", ["0", "-1", "nan", "inf"])
def test_init_refuses_minutes_that_are_no_budget(tiny, hedgerow, tmp_path, minutes):
    result = hedgerow("init", tmp_path / "new", "--model", tiny / "model.py", f"--minutes={minutes}")
    assert result.code == 2 and "--minutes" in result.text and not (tmp_path / "new").exists()
