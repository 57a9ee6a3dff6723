"""Tables that are not one row of names above their rows, and what a user can say of any table."""

from dataclasses import replace

import pytest

from resolvers.base.errors import Refusal
from resolvers.intake import Column, ColumnDefault, ColumnMap, Kind, Layout, NdMeaning
from tests.resolvers.intake.reading import SAMPLES, one_column, read, refusal, rows, values
from tests.resolvers.intake.test_text_files import BATCH
from tests.resolvers.intake.test_workbooks import book, saved

SIDEWAYS = "Oil report\nunit;;1;2\nsampledate;;14.03.2026;15.03.2026\nGases\nh2;%;0,5;n/a\n"


def test_words_for_a_limit_and_for_no_value_are_read():
    written = ["≤1", "<= 1", "L1.5", "less than 2", "ND (<0.5)", "≥ 9", "5 ppm", "-", "n. a.", "—"]
    assert values("h2", *written) == ["<1", "<1", "<1.5", "<2", "<0.5", ">9", "5", None, None, None]
    assert rows("unit;sampledate;exclude;remarks\n1;n/a;-;n/a") == [
        {"equipnum": "1", "remarks": "n/a"}
    ]


def test_below_a_limit_that_is_not_given_is_zero_with_one_warning():
    table = read(one_column("h2", "BDL", "<LOQ", "n.n."))

    assert [row.cells["h2"] for row in table.rows] == ["0"] * 3
    (warning,) = table.detected.warnings
    assert warning.startswith('Line 2: "BDL"')
    assert "2 more rows" in warning


def test_only_the_option_settles_nd():
    (doubt,) = read(one_column("h2", "1", "N.D.")).problems

    assert (doubt.code, doubt.field, doubt.line) == ("AMBIGUOUS", ("file", "nd"), 3)
    assert [values("h2", "ND", nd=meaning)[0] for meaning in NdMeaning] == ["0", None]
    assert values("temp", "ND", nd=NdMeaning.NOT_DETECTED) == [None]


def test_records_may_stand_in_columns():
    table = read(SIDEWAYS)

    assert table.detected.transposed
    assert {row.line: row.cells for row in table.rows} == {
        3: {"equipnum": "1", "sampledate": "2026-03-14", "h2": "5000"},
        4: {"equipnum": "2", "sampledate": "2026-03-15"},
    }
    workbook = book([None, "unit", 1, 2], [None, "h2", 5, 6])
    assert [row["h2"] for row in rows(saved(workbook))] == ["5", "6"]


def test_a_line_that_has_slipped_refuses_a_file_in_columns():
    error = refusal("unit,1,2\ntemp,7,8\nh2,1,5,2\n")
    assert (error.line, "has 4 cells" in error.message) == (3, True)


def test_a_block_of_titles_is_not_taken_for_a_table_in_columns():
    titles = "Unit:,7\nSerialnum:,8\nRemarks:,dry\nTemp:,20\n"
    assert rows(titles + "unit,h2\n1,2\n") == [{"equipnum": "1", "h2": "2"}]


def test_an_index_is_left_out_and_other_unnamed_values_are_not():
    table = read(",unit\n0,A\n1,B\n")
    assert [row.cells for row in table.rows] == [{"equipnum": "A"}, {"equipnum": "B"}]
    assert len(table.detected.warnings) == 1
    assert '"#1"' in read(",unit\nx,A\n").problems[0].message


def test_a_sheet_in_other_words_is_not_passed_over_in_silence():
    layout = replace(SAMPLES, columns=(Column("equipnum", known_as=("Anlage",)),))
    table = read(saved(book(["equipnum"], [1], April=[["Anlage"], [2]])), layout)

    assert [row.cells for row in table.rows] == [{"equipnum": "1"}]
    assert '"April"' in table.detected.warnings[0]


def test_a_mapping_and_defaults_read_a_file_that_has_no_known_word():
    readings = Layout(
        (Column("time", Kind.DATETIME), Column("value", Kind.NUMBER), Column("meter")),
        required=(("time",), ("value",), ("meter",)),
    )
    columns = [
        ColumnMap("päivä", "time"),
        ColumnMap("Kello", "time"),
        ColumnMap("#3", "value"),
        ColumnMap("#4", None),
    ]
    options = {"layout": readings, "columns": columns, "defaults": [ColumnDefault("meter", "7")]}

    assert rows("Vesi\nPäivä;Kello;Lukema;Lukema\n14.03.2026;09:30;1,5;x\n", **options) == [
        {"time": "2026-03-14T09:30:00", "value": "1.5", "meter": "7"}
    ]


def test_a_file_without_a_header_is_read_by_position_and_loses_no_row():
    columns = [ColumnMap("#1", "equipnum"), ColumnMap("#2", "h2", "%")]
    found = rows(
        "A,1,,\nB,2,temp,x\n", columns=[*columns, ColumnMap("#3", None), ColumnMap("#4", None)]
    )
    assert [row["h2"] for row in found] == ["10000", "20000"]


def test_a_default_fills_only_blanks_and_is_in_the_columns_own_unit():
    defaults = [ColumnDefault("H2", "< 0.5"), ColumnDefault("sampledate", "14 March 2026")]
    found = rows("unit;h2 (%)\n1;0,1\n2;\n", defaults=defaults)
    assert [(row["h2"], row["sampledate"]) for row in found] == [
        ("1000", "2026-03-14"),
        ("<0.5", "2026-03-14"),
    ]


def test_a_mapping_for_a_header_that_is_not_there_is_a_warning():
    table = read("unit\n1\n", columns=[ColumnMap("Zinc", None)])
    assert '"Zinc", which is no header' in table.detected.warnings[0]


@pytest.mark.parametrize(
    ("option", "items", "field"),
    [
        ("columns", [("x", "a,b")], ("0", "column")),
        ("columns", [("x", "h2", "kV")], ("0", "unit")),
        ("columns", [("x", "h2"), ("#2", None)], ("1", "header")),
        ("defaults", [("h2", "lots")], ("0", "value")),
        ("defaults", [("h2", " ")], ("0", "value")),
        ("defaults", [("remarks", "x" * 1001)], ("0", "value")),
        ("defaults", [("sampledate", "03/04/2026")], ("0", "value")),
        ("defaults", [("h2", "1"), ("H2", "2")], ("1", "column")),
    ],
)
def test_a_bad_option_is_refused_at_its_field(option, items, field):
    kind = ColumnMap if option == "columns" else ColumnDefault
    error = refusal("unit,x\n1,2\n", **{option: [kind(*item) for item in items]})
    assert error.field == ("file", option, *field)


def test_defaults_cannot_swell_a_file_past_the_limit():
    defaults = [ColumnDefault("remarks", "x" * 100)]
    assert refusal("unit\n" + "1\n" * 20, defaults=defaults, max_bytes=1000).code == "TOO_LARGE"


def test_no_option_brings_a_secret_into_a_message_or_the_headers():
    cases = [
        ("address,password\n1,hunter2\n", {}),
        ("address,pw,survey_days\n1,,hunter2\n", {"columns": [ColumnMap("pw", None)]}),
        ("1,hunter2,password\n", {"defaults": [ColumnDefault("address", "1")]}),
        ("x,hunter2\n", {"columns": [ColumnMap("#1", "address"), ColumnMap("#2", "password")]}),
        ("address\n1\n", {"defaults": [ColumnDefault("password", "hunter2\0")]}),
    ]
    for content, options in cases:
        try:
            told = repr(read(content, BATCH, **options))
        except Refusal as error:
            told = repr(vars(error))
        assert "hunter" not in told, content
