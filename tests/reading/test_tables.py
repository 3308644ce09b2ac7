import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow import limits
from hedgerow.reading.tabular.export import csv_bytes
from hedgerow.reading.tabular.tables import numbers

CLEAN = 'name,low,high_percent\n"flow[a,b]",-0.5,12.5\nréseau,1250.25,80\n007,1e-5,\n'
ROWS = [["flow[a,b]", -0.5, 12.5], ["réseau", 1250.25, 80], ["007", 1e-5, np.nan]]
EXPECTED = pd.DataFrame(ROWS, columns=["name", "low", "high_percent"])
SEMICOLONS = "name;low;high_percent\nflow[a,b];-0,5;12,5\nréseau;1250,25;80\n007;1,0E-05;\n"


@pytest.fixture
def read(tmp_path):
    def read(content, expected=("low", "high_percent"), text=("name",)):
        file = tmp_path / "t.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return hr.read_table(file, expected=expected, text=text)

    return read


def workbook(*sheets, formats=None):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "semicolons": SEMICOLONS,
    "semicolons and points": SEMICOLONS.replace(",5", ".5").replace(",25", ".25").replace("1,0", "1.0"),
    "tabs": SEMICOLONS.replace(";", "\t"),
    "sep line": "sep=|\n" + SEMICOLONS.replace(";", "|"),
    "thousands with a point": SEMICOLONS.replace("1250", "1.250"),
    "thousands with a space": SEMICOLONS.replace("1250", "1\u202f250"),
    "thousands with an apostrophe": CLEAN.replace("1250", "1’250"),
    "thousands with a comma": CLEAN.replace("1250.25", '"1,250.25"'),
    "percent signs": CLEAN.replace("12.5", "12.5%").replace("80", "+80 %").replace("-0.5", "-50%"),
    "unicode minus": CLEAN.replace("-", "−"),
    "header case and spaces": CLEAN.replace("name,low,high_percent", " NAME , Low ,High (%)"),
    "titles": "Ranges for 2035, draft\nby the planning team\n\n" + CLEAN,
    "padded titles": "Ranges;;\n;;\n" + SEMICOLONS,
    "comments": "# ranges\n" + CLEAN.replace("réseau", "# next\nréseau"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "short rows": CLEAN.replace(",\n", "\n"),
    "repeated header": CLEAN.replace("007", "name,low,high_percent\n007"),
    "unquoted indices": CLEAN.replace('"', ""),
    "spaces after commas": CLEAN.replace('",', '", ').replace("u,", "u, "),
    "xlsx": workbook(
        [["Notes"], ["none"]],
        [["Ranges"], [], ["Name", "Low", "High %"], ["flow[a,b]", -0.5, 0.125], ROWS[1], ["007", "1e-5"]],
        formats={"C4": "0.0%", "C5": '0"%"'},
    ),
    "parquet": EXPECTED.to_parquet(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    pd.testing.assert_frame_equal(read(SAVED[form]).reset_index(drop=True), EXPECTED)


def test_a_data_frame_is_read_like_a_file_and_left_as_it_was():
    frame = pd.DataFrame({"Low ": ["−0.5", 1250.25, "1e-5"], "high_percent": ["12.5%", 80, None]})
    frame.index = pd.Index(EXPECTED["name"], name="Name")
    before = frame.copy()
    table = hr.read_table(frame, expected=["low", "high_percent"], text=["name"])
    pd.testing.assert_frame_equal(table.reset_index(drop=True), EXPECTED)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("name,low\nCôte d’Azur €,1\n".encode("cp1252"), "Côte d’Azur €"),
        ("name,low\nЦена газа,1\n".encode("cp1251"), "Цена газа"),
        ("name,low\nrésumé ".encode() + b"caf\xe9,1\n", "résumé café"),
    ],
)
def test_a_code_page_is_read_with_a_warning(read, content, name):
    with pytest.warns(hr.HedgerowWarning, match="line 2 is not UTF-8"):
        assert read(content)["name"].tolist() == [name]


def test_other_cells_settle_a_doubtful_number(read):
    assert read("name;low\na;1,234\nb;2\n")["low"].tolist() == [1.234, 2]
    assert read("name;low\na;1.234\nb;0.5\n")["low"].tolist() == [1.234, 0.5]
    with pytest.warns(hr.HedgerowWarning, match="read as thousands"):
        assert read("name;low\na;1.234\nb;0,5\n")["low"].tolist() == [1234, 0.5]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Title\nunit,1,2\na,3,4\n", {"unit": ["a"], "1": [3], "2": [4]}),
        ("# a,b\n1,2\n", {"# a": [1], "b": [2]}),
        ("a\n1,5\n2,25\n", {"a": [1.5, 2.25]}),
        ("a,b,note\n1,2,\n3,4,\n5,6,late\n", {"a": [1, 3, 5], "b": [2, 4, 6]}),
        ("a,b\nx,NA\ny,None\n", {"a": ["x", "y"], "b": ["NA", "None"]}),
    ],
)
def test_the_header_is_found_with_no_names_to_go_by(read, text, columns):
    assert read(text, (), ())[list(columns)].to_dict("list") == columns


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("name;low\na;1.234\n", r"row 2, column 'low': '1\.234' may be a decimal or thousands"),
        ('name,low\na,"1,234"\n', "may be a decimal or thousands"),
        ("name,low\na,0,5\nb,1\n", "line 2 has 3 cells.*decimals with a point"),
        ('name,low\n"a,1\nb,2\n', "line 2 opens a quote"),
        ("name,LOW,Low\na,1,2\n", "'low' 2 times"),
        (b"\xd0\xcf\x11\xe0 old", "old xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1 cut short PAR1", "not a readable Parquet"),
        (b"name,low\n" * 9 + b"\0", "not a text file"),
        (workbook([["name", "low"], ["a", "=1+1"]]), "cell B2 holds a formula with no stored result"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, words):
    with pytest.raises(hr.InputError, match=f"t.csv: .*{words}"):
        read(content)


def test_a_missing_or_oversized_file_is_refused(read, tmp_path, monkeypatch):
    read(CLEAN)
    with pytest.raises(hr.InputError, match=r"no such file. Did you mean 't\.csv'"):
        hr.read_table(tmp_path / "tt.csv")
    with pytest.raises(hr.InputError, match="folder"):
        hr.read_table(tmp_path)
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(hr.InputError, match="past the limit"):
        read(CLEAN)


def test_all_bad_cells_are_named_together_by_their_line(read):
    with pytest.raises(hr.InputError) as caught:
        numbers(read("Title\n\nname,low\na,n/a\n\nb,\nc,inf\n"), ["low", "lows"])
    for words in ("4 problems", "row 4, column 'low': 'n/a'", "row 6", "row 7", "Did you mean 'low'"):
        assert words in str(caught.value)


def test_names_that_look_like_formulas_stay_text(read):
    names = ["=1+1", "+x", "-y", "@z", "'=quoted", "a;=b"]
    content = csv_bytes(pd.DataFrame({"name": names, "low": -1.5}))
    lines = content.decode().splitlines()[1:]
    assert lines == [f"{name},-1.5" for name in ("'=1+1", "'+x", "'-y", "'@z", "''=quoted", '"a;=b"')]
    assert read(content)["name"].tolist() == names
