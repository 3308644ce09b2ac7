"""What people and programs put around the entries of each kind of table."""

import csv
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow_stages.commands import predict

pytestmark = pytest.mark.filterwarnings("error::hedgerow.errors.HedgerowWarning")

RANGES = pd.DataFrame(
    {
        "parameter": ["demand", "count"],
        "low": [np.nan, 2.5],
        "low_percent": [-50, np.nan],
        "high_percent": [50, 20],
        "each": ["yes", None],
        "group": ["needs", None],
    }
)
NAMES = ["demand[north]", "demand[south]"]
MATRIX = pd.DataFrame([[1, 0.5], [0.5, 1]], NAMES, NAMES)
PAIRS = pd.DataFrame({"first": NAMES[:1], "second": NAMES[1:], "correlation": 0.5})
DAYS = pd.DataFrame({"scenario": ["#1", "#2", "#3"], NAMES[0]: [8.5, 9, 14], NAMES[1]: [7, 12, 11.5]})
DESIGNS = pd.DataFrame({"design": ["#1", "#2"], "order[north]": [8.5, 9], "order[south]": [np.nan, 12]})


def shop(ranges=RANGES, **more):
    m = pyo.ConcreteModel()
    places = ["north", "south"]
    m.demand, m.count = (
        pyo.Param(places, initialize=10.0, mutable=True),
        pyo.Param(initialize=3, mutable=True),
    )
    m.order, m.extra = pyo.Var(places, bounds=(0, 99)), pyo.Var(places, bounds=(0, None))
    m.serve = pyo.Constraint(places, rule=lambda m, p: m.order[p] + m.extra[p] >= m.demand[p])
    m.cost = pyo.Objective(expr=sum(m.order[p] + m.count * m.extra[p] for p in places))
    return hr.from_pyomo(m, ["order"], ranges, **more)


def as_r(table, sep=",", corner=True, decimal="."):
    """As R's write.csv, write.csv2 and, with no `corner`, write.table save it."""

    def cell(value):
        return (
            "NA"
            if pd.isna(value)
            else f'"{value}"'
            if isinstance(value, str)
            else f"{value:g}".replace(".", decimal)
        )

    names = [name if isinstance(name, str) else str(name + 1) for name in table.index]
    rows = [
        [""] * corner + list(table),
        *([name, *row] for name, row in zip(names, table.to_numpy(), strict=True)),
    ]
    return "".join(sep.join(map(cell, row)) + "\n" for row in rows)


def plain(table, **options):
    return table.to_csv(index=table is MATRIX, **options)


FORMS = {
    "pandas": lambda table: table.to_csv(),
    "pandas, quoted": lambda table: table.to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "pandas, saved twice": lambda table: table.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "write.csv": as_r,
    "write.csv2": lambda table: as_r(table, ";", decimal=","),
    "write.table": lambda table: as_r(table, " ", corner=False),
    "write.table with commas": lambda table: as_r(table, ",", corner=False),
    "write.table with tabs": lambda table: as_r(table, "\t", corner=False),
    "R's column names": lambda table: as_r(
        table.rename(columns=lambda name: name.replace("[", ".").replace("]", "."))
    ),
    "remarks": lambda table: table.assign(Remarks=["1,234", "see p. 3", ""][: len(table)]).to_csv(),
    "a padded comment": lambda table: plain(table).replace(
        "\n", "\n# checked" + "," * (table.shape[1] - 1) + "\n", 1
    ),
}
FOOTERS = ["Source: Federal Office, 2020\n", "\nDraft\n", "* provisional\n", "Note: a, b, c, d, e, f, 1\n"]
KINDS = {
    "uncertainty": (RANGES, lambda source: shop(source).parameters),
    "matrix": (MATRIX, lambda source: shop(correlation=source).correlation.tolist()),
    "pairs": (PAIRS, lambda source: shop(correlation=source).correlation.tolist()),
    "observed": (DAYS, lambda source: hr.read_scenarios(source, shop())[0].to_dict()),
    "designs": (DESIGNS, lambda source: pd.DataFrame(hr.read_designs(shop(), source)).to_dict()),
}


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return saved


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", FORMS)
def test_each_kind_of_table_is_read_in_each_form(saved, kind, form):
    table, read = KINDS[kind]
    assert read(saved(FORMS[form](table))) == read(table)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("footer", FOOTERS)
def test_a_footer_is_left_out_openly(saved, kind, footer):
    table, read = KINDS[kind]
    with pytest.warns(hr.HedgerowWarning, match=r"row \d is taken for a note"):
        assert read(saved(plain(table) + footer)) == read(table)


def test_the_clean_tables_are_read_rightly():
    assert [(each.name, each.low, each.group) for each in shop().parameters] == [
        *((name, 5, "needs") for name in NAMES),
        ("count", 2.5, ""),
    ]
    assert shop(correlation=MATRIX).correlation.tolist() == [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    assert hr.read_scenarios(DAYS)[0].equals(DAYS.set_index("scenario"))
    assert hr.read_designs(shop(), DESIGNS)["#1"].tolist() == [8.5, 10]


@pytest.mark.parametrize("text", [MATRIX.to_csv(index=False), MATRIX.to_csv(index_label="Spearman")])
def test_a_matrix_needs_neither_its_corner_nor_its_row_names(saved, text):
    assert shop(correlation=saved(text)).correlation[0, 1] == 0.5


@pytest.mark.parametrize(
    ("labels", "summaries"),
    [
        ("scenario", "Total,31.5,30.5"),
        ("scenario", "Average,10.5,10.17"),
        ("scenario", "Sum:,31.5,\nMean,10.5,10.2\nStd. dev.,3.04,2.75\nMin,8.5,7\nMAX,14,12"),
        ("date", "Total 2020-22,31.5,30.5"),
        ("", "median,9,11.5"),
    ],
)
def test_summary_rows_are_left_out_openly(saved, labels, summaries):
    text = f"{labels},a,b\n2020-01-01,8.5,7\n2021-01-01,9,12\n2022-01-01,14,11.5\n{summaries}\n"
    with pytest.warns(hr.HedgerowWarning) as said:
        assert hr.read_scenarios(saved(text))[0]["a"].tolist() == [8.5, 9, 14]
    assert "row 5" in str(said[0].message)


def test_a_total_is_found_among_numbers_and_in_an_index(saved):
    days = DAYS.set_index("scenario")
    for source in (saved("a,b\n8.5,7\n9,12\n14,11.5\nTotal,30.5\n"), pd.concat([days, days.agg(["sum"])])):
        with pytest.warns(hr.HedgerowWarning, match="adds up"):
            assert hr.read_scenarios(source)[0].iloc[:, 0].tolist() == [8.5, 9, 14]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("x,1\ny,2\nz,4\nAverage,9", "row 5 looks like a summary"),
        ("x,1\ny,2\nz,4\nYhteensä,7", "row 5 looks like a summary"),
        ("dry,1\nwet,3\naverage,2", "row 4 looks like a summary"),
        ("x,1\n#y,2\nz,4", "row 3 starts with #"),
        ("below,2\naverage,2.5\nabove,3", None),
        ("min,1\nmean,2\nmax,3", None),
        ("NA,1\nEU,2", None),
        ("#1,1,\n#2,2,", None),
    ],
)
def test_a_row_that_may_be_a_scenario_is_never_dropped(saved, rows, words):
    with pytest.warns(hr.HedgerowWarning, match=words) if words else warnings.catch_warnings():
        scenarios, _ = hr.read_scenarios(saved(f"scenario,a\n{rows}\n"))
    assert list(scenarios.index) == [row.split(",")[0] for row in rows.split("\n")]


def test_a_row_that_lacks_its_numbers_is_no_footer(saved):
    with pytest.raises(hr.InputError, match="row 3, column 'a': the cell is empty"):
        hr.read_scenarios(saved("scenario,a\n2020,1\n2021,NA\n"))
    with pytest.raises(hr.InputError, match=r"row 3 \(count\)"):
        shop(saved("parameter,low_percent,high_percent\ndemand,-5,5\ncount\n"))
    assert list(hr.read_designs(shop(), saved("design,order[north]\nsmall,1\nas planned,\n"))) == [
        "small",
        "as planned",
    ]


def test_a_short_header_without_quotes_is_doubted(saved):
    with pytest.warns(hr.HedgerowWarning, match="one cell short"):
        assert hr.read_scenarios(saved("a\tb\nx\t1\t2\ny\t3\t4\n"))[0].loc["y"].tolist() == [3, 4]
    with pytest.raises(hr.InputError, match="decimals with a point"):
        hr.read_scenarios(saved("scenario,a\n1,10,5\n2,11,5\n"))
    assert hr.read_scenarios(saved(as_r(pd.DataFrame({"a": [5, 6]}), corner=False)))[0]["a"].tolist() == [
        5,
        6,
    ]


def test_row_numbers_do_not_name_the_designs_of_a_long_table(saved):
    with pytest.raises(hr.InputError, match="no 'design' column"):
        hr.read_designs(shop(), saved(",variable,value\n0,order[north],1\n1,order[south],2\n"))


@pytest.mark.parametrize("form", FORMS)
def test_what_ifs_are_read_in_each_form(saved, form):
    surrogate = SimpleNamespace(ranges=pd.DataFrame(index=NAMES), labels={})
    assert predict._read(saved(FORMS[form](DAYS)), surrogate).equals(DAYS.set_index("scenario"))


def test_a_remark_does_not_make_its_row_a_note(saved):
    assert hr.read_scenarios(saved("a,Remarks\n1,\n2,Source: a guess\n"))[0]["a"].tolist() == [1, 2]


def test_north_america_is_a_group():
    assert {each.group for each in shop(RANGES.assign(group=["NA", "EU"])).parameters} == {"NA", "EU"}
