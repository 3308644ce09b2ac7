"""Any label can stand in a name, and every printed name can be typed back."""

import pickle

import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hedgerow as hr
from hedgerow.model.names import Name, Names, family
from hedgerow.model.storage import problem_from_bytes, problem_to_bytes
from hedgerow.reading.tabular.export import csv_bytes
from hedgerow_stages.stages.shared.model_outputs import _series_and_step

ODD = ["PV [roof]", "Washington, DC", "a,b", "a", " a", "it's", '6"', "St. Gallen", "2030", "*", "(0, 5]"]
LABELS = st.one_of(
    st.text("ab1 ,.[]()'\"*:?\\\n\xa0é#", max_size=4), st.sampled_from([1, "1", 1.5, 2030, *ODD])
)
seeded = settings(deadline=None, derandomize=True, database=None)


@settings(seeded, max_examples=500)
@given(st.lists(st.tuples(LABELS, LABELS) | st.tuples(LABELS), min_size=1, max_size=6, unique=True))
def test_a_printed_name_means_one_entry(indices):
    names = Name.of("plant.size").entries(indices)
    assert [name.labels for name in names] == indices
    for known in (Names(names), Names([str(name) for name in names])):
        assert known.find("plant.size") == known.find("plant") == list(range(len(names)))
        for at, name in enumerate(map(str, names)):
            assert known.find(name) == [at]
            assert family(name) == "plant.size"
            assert Name.of(name).labels == tuple(map(str, indices[at]))


@settings(seeded, max_examples=200)
@given(st.lists(LABELS.map(str), min_size=1, max_size=5, unique=True))
def test_a_slice_picks_by_label(labels):
    indices = [(label, hour) for label in labels for hour in (1, 2)]
    names = Names(Name.of("flow").entries(indices))
    assert names.find("flow[*, 2]") == list(range(1, len(indices), 2))
    for at, label in enumerate(labels):
        assert names.find(f"flow[{label!r},*]") == [2 * at, 2 * at + 1]
        assert names.captured("flow[?,1]", 2 * at) == [label]


def towns(labels):
    m = pyo.ConcreteModel()
    m.need, m.size = pyo.Param(labels, initialize=10, mutable=True), pyo.Var(labels, bounds=(0, None))
    m.site = pyo.Block(labels)
    for site in m.site.values():
        site.price = pyo.Param(initialize=2, mutable=True)
    m.meet = pyo.Constraint(labels, rule=lambda m, k: m.size[k] >= m.need[k])
    m.cost = pyo.Objective(expr=sum(m.site[k].price * m.size[k] for k in labels))
    return m


def tenth(names, each=""):
    return pd.DataFrame({"parameter": names, "low_percent": -10, "high_percent": 10, "each": each})


@settings(seeded, max_examples=15)
@given(st.lists(LABELS, min_size=1, max_size=4, unique=True) | st.just(ODD))
def test_names_come_back_through_tables_and_storage(tmp_path_factory, labels):
    file, m = tmp_path_factory.mktemp("names") / "table.csv", towns(labels)
    problem = hr.from_pyomo(m, ["size"], tenth(["need", "site.price"], "yes"))
    assert len(set(problem.first_stage_names)) == len(labels)
    file.write_bytes(csv_bytes(tenth(problem.parameter_names)))
    again = hr.from_pyomo(m, [str(name) for name in problem.first_stage_names], file)
    assert again.digest == problem.digest and again.parameter_names == problem.parameter_names
    scenarios = hr.sample(problem, 3)
    file.write_bytes(csv_bytes(scenarios))
    assert hr.read_scenarios(file, problem)[0].to_dict("list") == scenarios.to_dict("list")
    for copy in (problem_from_bytes(problem_to_bytes(problem)), pickle.loads(pickle.dumps(problem))):
        for names in (copy.columns, copy.rows, copy.parameter_names[: len(labels)]):
            assert [name.parts[0][1] for name in names] == [(label,) for label in labels]


def test_a_component_picks_entries_with_brackets():
    problem = hr.from_pyomo(towns(["wind", "PV [roof]"]), ["size"], tenth(["need"]))
    assert hr.saa(problem, pd.DataFrame({"need": [0.9, 1.1]})).objective == pytest.approx(44)


def test_labels_are_quoted_only_where_they_must_be():
    plain = ["PV", 7, "2030", 0.5, "St. Gallen", "Gas (CCGT)", "PV [roof]", "Washington, DC", "it's", "08:00"]
    assert Name.of("x").entries(plain) == [f"x[{label}]" for label in plain]
    odd = Name.of("x").entries(["a,b", ("a", "b"), " a", "*", 1, "1"])
    assert odd == ["x['a,b']", "x[a,b]", "x[' a']", "x['*']", "x[1]", "x['1']"]


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("x[Washington, DC,*]", [0]),
        ("x[Washington,DC, *]", [0]),
        ("x[Washington,*]", [1]),
        ("x[ 'Washington' , 1 ]", [1]),
        ("x[(0, 5],1]", [2]),
        ("x[Wash,*]", []),
    ],
)
def test_patterns_as_people_type_them(pattern, found):
    names = Name.of("x").entries([("Washington, DC", 1), ("Washington", 1), ("(0, 5]", 1)])
    assert Names(names).find(pattern) == found


def test_index_columns_and_factors_keep_their_labels():
    problem = hr.from_pyomo(towns(["a, b", "a,b"]), ["size"], tenth(["need"], "yes"))
    long = pd.DataFrame({"scenario": "wet", "town": ["a, b", "a,b"], "need": [9, 11]})
    read, _ = hr.read_scenarios(long, problem, index=["town"])
    assert read.iloc[0].to_dict() == {"need[a, b]": 9, "need['a,b']": 11}
    problem = hr.from_pyomo(towns(["a, b", "a,b"]), ["size"], tenth(["site[a, b]", "site['a,b']"]))
    assert problem.parameter_names == ["site[a, b]", "site['a,b']"]


def test_a_profile_runs_along_the_last_label():
    assert _series_and_step("flow[gas,Mon, 8 h]") == ("flow[gas]", "Mon, 8 h")
    assert _series_and_step("plant[a].flow[7]") == ("plant[a].flow", "7")
    assert _series_and_step("hour[7].flow") == ("hour.flow", "7")
