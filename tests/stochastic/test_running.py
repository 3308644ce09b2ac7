"""Workers, checkpoints and the log change no result."""

import pytest

import hedgerow as hr
from models import newsvendor


def plan(gap=1e-6, **options):
    problem = newsvendor()
    return hr.saa(problem, hr.sample(problem, 130), gap=gap, method="benders", **options)


def same(first, second):
    tables = all(
        getattr(first, name).equals(getattr(second, name)) for name in ("values", "history", "scenarios")
    )
    return tables and (first.objective, first.bound) == (second.objective, second.bound)


def test_two_workers_give_the_same_bytes():
    assert same(plan(), plan(jobs=2))


def sweep(jobs):
    problem, lines = newsvendor(), []
    references = {name: hr.sample(problem, 20, name) for name in ("uniform", "triangular")}
    with hr.running(log=lines.append):
        designs = hr.dro_sweep(problem, references, [0, 0.03, 1], jobs=jobs, method="benders")
    return designs, lines


def test_a_sweep_gives_the_same_bytes_and_log_with_its_lanes_side_by_side():
    (designs, lines), (beside, relayed) = sweep(1), sweep(2)
    assert list(designs) == list(beside) and all(same(designs[key], beside[key]) for key in designs)
    assert [line.split()[:5] for line in lines] == [line.split()[:5] for line in relayed]  # but the seconds
    titles = [
        f"Planning at radius {r} from {name}." for r in (0, 0.03, 1) for name in ("uniform", "triangular")
    ]
    assert [line for line in relayed if line.startswith("Planning")] == titles[3:] + titles[:3]


def test_the_log_has_a_line_of_one_width_for_each_round():
    lines = []
    with hr.running(log=lines.append):
        design = plan()
    assert lines[0].split() == ["round", "bound", "value", "gap", "solves", "seconds"]
    assert len(lines) == len(design.history) + 1 and len(set(map(len, lines))) == 1
    assert design.history["bound"].is_monotonic_decreasing  # a maximisation
    assert design.history.iloc[-1][["bound", "value"]].tolist() == [design.bound, design.objective]


def test_a_finished_plan_is_reused_until_its_inputs_change(tmp_path):
    lines = []
    with hr.running(checkpoints=tmp_path, log=lines.append):
        with pytest.warns(hr.HedgerowWarning, match="time limit"):
            plan(time_limit=0)
        first, logged = plan(), len(lines)
        assert first.status == "optimal"
        assert same(first, plan()) and len(lines) == logged
        plan(gap=1e-3)
    assert len(lines) > logged
