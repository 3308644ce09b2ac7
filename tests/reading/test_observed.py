from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.sampling import reduction

WIDE = "scenario,weight,load[1],load[2]\ndry,3,10,11\nwet,1,20,21\n"
LONG = """scenario,parameter,value,weight
dry,load[1],10,3
wet,load[1],20,1
wet,load[ 2 ],21,
dry,load[2],11,3
"""


@pytest.fixture
def read(tmp_path):
    def read(text, problem=None, **options):
        (tmp_path / "days.csv").write_text(text, encoding="utf-8")
        return hr.read_scenarios(tmp_path / "days.csv", problem, **options)

    return read


@pytest.fixture
def problem():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param([1, 2], initialize=1, mutable=True)
    m.weight = pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(bounds=(m.demand[1] + m.demand[2], None))
    m.cost = pyo.Objective(expr=m.weight * m.x)
    ranges = pd.DataFrame({"parameter": ["demand", "weight"], "low": 0, "high": 2, "each": "yes"})
    return hr.from_pyomo(m, [], ranges)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (WIDE, {}),
        (LONG, {}),
        (WIDE.removeprefix("scenario"), {}),
        ("Days seen\n\nScenario;Probability;load[1];load[2]\ndry;75%;10,0;11\nwet;25 %;20;21\n", {}),
        (
            "day,hour,n,load\ndry,1,3,10\ndry,2,3,11\nwet,1,1,20\nwet,2,1,21\n",
            {"scenario": "day", "index": "hour", "weight": "n"},
        ),
        (
            "scenario,parameter,t,value,weight\ndry,load,1,10,3\ndry,load,2,11,\nwet,load,1,20,1\nwet,load,2,21,\n",
            {"index": ["t"]},
        ),
        ("scenario,note,weight,load[1],load[2]\ndry,hot,3,10,11\nwet,,1,20,21\n", {"ignore": ["note"]}),
    ],
)
def test_every_shape_gives_the_same_scenarios(read, text, options):
    scenarios, weights = read(text, **options)
    assert scenarios.to_dict("index") == {
        "dry": {"load[1]": 10, "load[2]": 11},
        "wet": {"load[1]": 20, "load[2]": 21},
    }
    assert weights.to_dict() == {"dry": 0.75, "wet": 0.25}


def test_rows_without_labels_or_weights_are_equally_likely():
    scenarios, weights = hr.read_scenarios(pd.DataFrame({"a": [1, 1, 2, 5]}))
    assert (scenarios["a"].tolist(), weights.tolist()) == ([1, 1, 2, 5], [0.25] * 4)


def test_a_data_frame_keeps_its_labels():
    frame = pd.DataFrame({"a": [1, 2]}, index=["dry", "wet"])
    assert hr.read_scenarios(frame)[0].index.tolist() == ["dry", "wet"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("21", "lots"), r"row 3, column 'load\[2\]': 'lots' is not a number"),
        (WIDE.replace(",21", ","), "row 3.*empty"),
        (WIDE.replace("wet", "dry"), "row 3: the scenario 'dry' already has a row"),
        (WIDE.replace("wet,1", "wet,-1"), "row 3 have a negative weight"),
        (WIDE.replace("wet,1", "wet,"), "row 3 have no weight"),
        (WIDE.replace("wet,1", "wet,0").replace("dry,3", "dry,0"), "every weight is 0"),
        (WIDE.replace("wet", ""), "row 3, column 'scenario'"),
        (WIDE.split("\n")[0], "no scenarios"),
        ("scenario,weight\na,1\n", "no column is left"),
        (LONG.replace("11,3", "11,2"), "differ in weight"),
        (LONG.replace("wet,load[ 2 ],21,\n", ""), r"'wet' has no row for load\[2\]"),
        (LONG + "wet,load[1],9,1\n", r"row 6: the scenario 'wet' already has load\[1\]"),
        (LONG.replace("scenario", "day"), "no column 'scenario'"),
    ],
    ids=lambda value: value[:20] if "\n" not in value else "",
)
def test_faults_name_the_file_and_row(read, text, words):
    with pytest.raises(hr.InputError, match=f"days.csv: .*{words}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE + "Total,4,30,32\n", "row 4 adds up"),
        ("scenario,date,weight,load[1],load[2]\ndry,2024-01-31,3,10,11\nwet,,1,20,21\n", "not read: date"),
    ],
)
def test_totals_and_remarks_are_left_out_openly(read, text, words):
    with pytest.warns(hr.HedgerowWarning, match=words):
        scenarios, weights = read(text)
    assert scenarios.equals(read(WIDE)[0])
    assert weights.tolist() == [0.75, 0.25]


def test_probabilities_that_miss_one_are_pointed_out(read):
    with pytest.warns(hr.HedgerowWarning, match="sum to 4"):
        read(WIDE.replace("weight", "probability"))


def test_names_and_ranges_are_checked_against_the_problem(read, problem):
    assert read("Demand[1], weight\n1,2\n1,0.5\n", problem)[0].to_dict("list") == {
        "demand[1]": [1, 1],
        "weight": [2, 0.5],
    }
    with pytest.raises(hr.InputError, match=r"Did you mean 'demand\[1\]'"):
        read("demnd[1]\n1\n", problem)
    with pytest.warns(hr.HedgerowWarning, match=r"demand\[2\] lie outside"):
        read("demand[1],demand[2]\n1,1000\n", problem)


def test_a_split_is_a_seeded_partition():
    table, weights = pd.DataFrame({"a": np.arange(41.0)}), np.arange(41.0)
    (kept, kept_weights), (held, held_weights) = hr.split_scenarios(table, weights, held_out=0.25, seed=3)
    assert (len(held), sorted([*kept["a"], *held["a"]])) == (10, list(range(1, 41)))
    assert kept_weights.tolist() == pytest.approx(kept["a"] / kept["a"].sum())
    assert held_weights.tolist() == pytest.approx(held["a"] / held["a"].sum())
    assert hr.split_scenarios(table, weights, seed=3)[1][0].equals(held)
    assert not hr.split_scenarios(table, weights, seed=4)[1][0].equals(held)
    with pytest.raises(hr.InputError, match="at least two"):
        hr.split_scenarios(table[:1])


def test_representatives_come_close_to_the_best_subset():
    excess = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        table, weights = pd.DataFrame(random.random((12, 3)) * [1, 1e3, 1e-3]), random.dirichlet(np.ones(12))
        points = (table / np.ptp(table, axis=0)).to_numpy()
        distances = np.abs(points[:, None] - points).sum(axis=2)
        kept, masses = hr.reduce_scenarios(table, 3, weights=weights)
        best = min(weights @ distances[list(subset)].min(axis=0) for subset in combinations(range(12), 3))
        excess.append(weights @ distances[kept.index].min(axis=0) / best - 1)
        assert masses.tolist() == pytest.approx(np.bincount(distances[kept.index].argmin(axis=0), weights))
    assert np.mean(excess) < 0.02
    assert max(excess) < 0.2


def test_a_large_table_keeps_its_clusters_and_their_weights(monkeypatch):
    monkeypatch.setattr(reduction, "POOL", 300)
    random = np.random.default_rng(0)
    centres = random.choice([0, 10, 20, 40], 30_000, p=[0.6, 0.25, 0.1, 0.05])
    table = pd.DataFrame({"a": centres + random.normal(0, 0.3, len(centres)), "same": 1.0})
    kept, masses = hr.reduce_scenarios(table, 4)
    order = kept["a"].sort_values().index
    assert kept["a"][order].tolist() == pytest.approx([0, 10, 20, 40], abs=0.3)
    assert masses[order].tolist() == pytest.approx(np.unique(centres, return_counts=True)[1] / len(centres))


def test_equal_rows_merge_and_weightless_rows_go():
    kept, masses = hr.reduce_scenarios(pd.DataFrame({"a": [5, 1, 5, 9]}), 10, weights=[1, 2, 1, 0])
    assert (kept["a"].tolist(), masses.tolist()) == ([5, 1], [0.5, 0.5])
    assert hr.reduce_scenarios(pd.DataFrame({"a": [2, 2]}), 1)[1].tolist() == [1]


def test_thinning_keeps_the_weighted_mean():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"a": random.random(400)})
    weights = table["a"] ** 3 / (table["a"] ** 3).sum()
    draws = [reduction.thin_scenarios(table, weights, 100, seed) for seed in range(100)]
    assert np.mean([rows["a"] @ masses for rows, masses in draws]) == pytest.approx(
        table["a"] @ weights, abs=0.005
    )


def regret(table, weights, few, few_weights):
    """Of newsvendors who order for each column, for a sum of the columns, and for their peak."""

    def demands(rows):
        values = rows.to_numpy()
        return values, values @ np.linspace(1, 3, values.shape[1])[:, None], values.max(axis=1, keepdims=True)

    def cost(seen, chances, true, level):
        order = np.quantile(seen, level, axis=0, weights=np.asarray(chances), method="inverted_cdf")
        return ((1 - level) * (order - weights @ true) + weights @ (true - order).clip(0)).sum()

    pairs = list(zip(demands(few), demands(table), strict=True))
    return np.array(
        [
            np.mean([cost(a, few_weights, b, level) / cost(b, weights, b, level) - 1 for a, b in pairs])
            for level in (0.1, 0.5, 0.97)
        ]
    )


@pytest.mark.parametrize("width", [1, 3, 24])
@pytest.mark.parametrize("kind", ["normal", "skewed", "weighted"])
@pytest.mark.parametrize("count", [20, 80])
def test_representatives_plan_no_worse_than_a_random_subset(width, kind, count):
    random = np.random.default_rng(width)
    values = random.normal(size=(400, width))
    weights = np.exp(values[:, 0] + random.normal(size=400)) if kind == "weighted" else np.ones(400)
    weights /= weights.sum()
    table = pd.DataFrame(np.exp(values + random.normal(size=(400, 1)) / 2) if kind == "skewed" else values)
    few, few_weights = hr.reduce_scenarios(table, count, weights=weights)
    drawn = [reduction.thin_scenarios(table, pd.Series(weights), count, seed) for seed in range(10)]
    assert few.equals(table.loc[few.index.unique()])
    assert (len(few), few_weights.gt(0).all()) == (count, True)
    at_random = np.mean([regret(table, weights, *each) for each in drawn], axis=0)
    assert (regret(table, weights, few, few_weights) <= at_random).all()
