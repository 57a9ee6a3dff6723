import csv
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resolvers.base.errors import Refusal
from resolvers.intake import Column, Detected, Kind, Layout
from tests.resolvers.intake.reading import SAMPLES, read, refusal, rows

CLEAN = "equipnum,sampledate,h2,remarks\n007,2026-03-14,1.5,Dry\n008,2026-03-04,< 5,\n"
ROWS = [
    {"equipnum": "007", "sampledate": "2026-03-14", "h2": "1.5", "remarks": "Dry"},
    {"equipnum": "008", "sampledate": "2026-03-04", "h2": "<5"},
]
BATCH = Layout(
    (Column("ADDRESS"), Column("PASSWORD", secret=True), Column("SURVEY_DAYS", Kind.INTEGER)),
    required=(("ADDRESS",),),
)
SAVED_AS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=^\r\n" + CLEAN.replace(",", "^"),
    "stale sep line": "sep=;\n" + CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "titles": "Oil lab; spring; all units\nUnit:,007\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows only": CLEAN.replace("\n", ",\n").replace("remarks,", "remarks"),
    "spaces around quotes": CLEAN.replace(",Dry", ' , "Dry" '),
    "header spelling": CLEAN.replace("equipnum,sampledate,h2", " UNIT ,Sample Date,H₂ (ppm)"),
    "a unit without brackets": CLEAN.replace("h2", "H2 ppm"),
    "repeated header": CLEAN.replace("008", "equipnum,sampledate,h2,remarks\n008"),
    "guarded zeros": CLEAN.replace("007", '="007"').replace("008", "'008"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_rows(way):
    assert rows(SAVED_AS[way]) == ROWS


def test_what_was_detected_is_told():
    table = read("Lab\nunit\tsampledate\th2\n1\t14.03.2026\t1,5\n".encode("utf-16"))
    assert table.columns == ("equipnum", "sampledate", "h2")
    assert table.detected == Detected("TSV", "utf-16-le", "\t", None, 2, "DAY_FIRST", "COMMA")


def test_lines_are_those_of_the_users_file():
    table = read('sep=,\nTitle\n\nunit,remarks,h2\n1,"a\r\nb\nc",1\n\n2,,x\n3,,3\n')
    assert [row.line for row in table.rows] == [5, 10]
    assert [problem.line for problem in table.problems] == [9]
    assert table.rows[0].cells["remarks"] == "a\r\nb\nc"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,1,5,dry", "Put quotes"),
        ("2,1,5,", "Put quotes"),
        ("2,dry", "The header has 3 cells, and this row 2"),
        (",1,dry", "needs a value for equipnum or serialnum"),
    ],
)
def test_a_row_that_does_not_fit_is_a_problem_and_the_rest_are_read(row, cause):
    table = read(f"unit,h2,remarks\n1,1,dry\n{row}\n3,3,\n")
    [problem] = table.problems
    assert (problem.line, [row.line for row in table.rows]) == (3, [2, 4])
    assert cause in problem.message


def test_a_value_under_no_name_is_not_dropped():
    [problem] = read("unit,,h2\n1,,1\n2,x,2\n").problems
    assert (problem.line, problem.message[:8]) == (3, "Column 2")


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", None, "empty"),
        ("a,b\n1,2\n", None, "No header"),
        ("unit,h2\n", 1, "no rows"),
        ("x\nequipnun,h2\n1,2\n", 2, 'equipnum or serialnum. If that is "equipnun"'),
        ("unit,h2,H2\n1,2,3\n", 1, "same column"),
        ("unit,h2 (mg/L)\n1,2\n", 1, "in ppm"),
        ('unit,remarks\n1,ok\n2,"open\n3,ok\n4,"x"\n', 3, "quote"),
        pytest.param("unit,remarks\n1," + "x" * 140_000, 2, "longer than", id="long cell"),
        (b"%PDF-1.7\n", None, "not a CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", None, ".xls"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, line, cause):
    error = refusal(content)
    assert (error.code, error.line) == ("INVALID", line)
    assert cause in error.message


def test_the_size_limit_is_exact():
    assert rows(CLEAN, max_bytes=len(CLEAN)) == ROWS
    assert refusal(CLEAN, max_bytes=len(CLEAN) - 1).code == "TOO_LARGE"


def test_an_unknown_column_is_refused_with_the_nearest_name():
    assert "Did you mean SURVEY_DAYS?" in refusal("address,survy days\n1,2", layout=BATCH).message


@pytest.mark.parametrize(
    "content",
    [
        "address,password,survey_days\n1,,hunter2\n",
        "address,password,survey_days\n1,hunter2,3,4\n",
        "address,password\n1,hunter2\n",
        'address,password\n1,"hunter2\n',
        "1,hunter2,password\n",
        "address,password\n1,hunter2Gaþi\n".encode("cp1252").replace(b"2G", b"G"),
    ],
)
def test_a_secret_is_in_no_message(content):
    try:
        told = repr(read(content, BATCH))
    except Refusal as error:
        told = repr(error.errors)
    assert "hunter" not in told


@settings(deadline=None, max_examples=150, database=None)
@given(st.text("01239,;.\"'=<-/:\n\r\t eT\0é", max_size=60).map(str.encode) | st.binary())
def test_any_content_is_read_or_refused_and_no_row_is_both_good_and_bad(body):
    try:
        table = read(b"unit,h2,logged\n" + body)
    except Refusal as error:
        lines = [e.line for e in error.errors]
    else:
        lines = [problem.line for problem in table.problems]
        assert {row.line for row in table.rows}.isdisjoint(lines)
    assert all(line is None or 1 <= line <= len(body) + 2 for line in lines)


@pytest.mark.parametrize("name", ["equipment.csv", "test_data.csv"])
def test_a_real_export_is_read_cell_for_cell(name):
    path = Path(__file__).parents[4] / "shared/data/toa4" / name
    if not path.exists():
        pytest.skip("the real exports in ../shared/data are not here")
    figures = ("ratedkv", "fluidvol", "acidnum", "ift", "totalpcb", "nei", "o2/n2")
    columns = (*SAMPLES.columns, *(Column(figure, Kind.MEASUREMENT) for figure in figures))
    with path.open(newline="", encoding="utf-8") as file:
        written = [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]
    assert rows(path.read_bytes(), layout=replace(SAMPLES, columns=columns)) == written
