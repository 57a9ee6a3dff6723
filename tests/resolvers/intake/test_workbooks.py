import io
import struct
from datetime import date, datetime
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from tests.resolvers.intake.reading import read, refusal, rows

SHEET = "xl/worksheets/sheet1.xml"


def book(*lines, formats=None, **more_sheets):
    workbook = Workbook()
    for line in lines:
        workbook.active.append(line)
    for cell, code in (formats or {}).items():
        workbook.active[cell].number_format = code
    for name, sheet_lines in more_sheets.items():
        sheet = workbook.create_sheet(name)
        for line in sheet_lines:
            sheet.append(line)
    return workbook


def saved(workbook):
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def edited(workbook, part, old, new):
    file = io.BytesIO()
    with ZipFile(io.BytesIO(saved(workbook))) as source, ZipFile(file, "w", ZIP_DEFLATED) as copy:
        assert old in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            copy.writestr(name, content.replace(old, new) if name == part else content)
    return file.getvalue()


def test_stored_numbers_and_dates_need_no_option():
    workbook = book(
        [],
        [None, "Lab report"],
        [None, "Unit", "SampleDate", "Logged", "H2", "Temp", "Exclude", "Due"],
        [None, 7, date(2026, 3, 4), datetime.fromisoformat("2026-03-04 09:30"), 1.234, 0.1 + 0.2],
        [],
        [None, "008", 46095, None, "< 5", 0, False, date(2026, 4, 3)],
    )
    table = read(saved(workbook))
    assert (table.detected.format, table.detected.sheet, table.problems) == ("XLSX", "Sheet", ())
    assert {row.line: list(row.cells.values()) for row in table.rows} == {
        4: ["7", "2026-03-04", "2026-03-04T09:30:00", "1.234", "0.3"],
        6: ["008", "2026-03-14", "<5", "0", "0", "2026-04-03"],
    }


def test_zeros_that_a_format_shows_survive():
    workbook = book(["unit"], [123], [7700900123], formats={"A2": "00000", "A3": r"00000\ 000000"})
    assert rows(saved(workbook)) == [{"equipnum": "00123"}, {"equipnum": "07700 900123"}]


def test_a_cell_merged_downwards_belongs_to_each_row():
    workbook = book(["unit", "remarks"], ["T1", "wet"], ["T2"], ["T3"])
    workbook.active.merge_cells("B2:B3")
    assert [row.get("remarks") for row in rows(saved(workbook))] == ["wet", "wet", None]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["T1", "#DIV/0!"], '"#DIV/0!" in column h2'),
        (["T1", None, 0.005], '"0.5%" in column temp'),
        (["T1", date(2026, 1, 5)], "in column h2 is not a number"),
        ([8944123456789012345], "rounded"),
        ([date(2026, 1, 2)], "formatted as a number or a date"),
    ],
)
def test_a_cell_that_the_spreadsheet_changed_is_a_problem(row, cause):
    [problem] = read(saved(book(["unit", "h2", "temp"], row, formats={"C2": "0.0%"}))).problems
    assert problem.line == 2
    assert cause in problem.message


def test_a_formula_gives_its_result_and_is_never_taken_for_a_blank():
    workbook = book(["unit", "h2"], ["T1", "=1+1"])
    assert "never calculated" in refusal(saved(workbook)).message
    assert rows(edited(workbook, SHEET, b"</f><v />", b"</f><v>2</v>"))[0]["h2"] == "2"


def test_the_sheet_with_the_table_is_found():
    workbook = book(["Read me"], Blank=[["unit", "h2"]], Old=[["unit"], [1]], New=[["unit"], [2]])
    workbook["Old"].sheet_state = "hidden"
    assert rows(saved(workbook)) == [{"equipnum": "2"}]


def test_two_tables_need_the_option():
    content = saved(book(["unit"], [1], March=[["unit"], [2]]))
    error = refusal(content)
    assert (error.code, error.field) == ("AMBIGUOUS", ("file", "sheet"))
    assert rows(content, sheet="march") == [{"equipnum": "2"}]
    assert 'It has "Sheet", "March"' in refusal(content, sheet="May").message


def test_the_unpacked_size_counts():
    content = saved(book(["unit"], *[["T1"]] * 2000))
    error = refusal(content, max_bytes=len(content))
    assert (error.code, "unpacks to" in error.message) == ("TOO_LARGE", True)


def test_an_understated_size_is_damage():
    content = bytearray(saved(book(["unit"], [1])))
    struct.pack_into("<I", content, content.rindex(SHEET.encode()) - 22, 10)
    assert "damaged" in refusal(bytes(content)).message


def test_a_far_away_value_is_refused_before_the_sheet_is_laid_out():
    workbook = book(["unit"], [1])
    workbook.active["XFD1048576"] = "x"
    assert refusal(saved(workbook)).code == "TOO_LARGE"


def test_far_away_formatting_does_no_harm():
    assert rows(saved(book(["unit"], [1], formats={"XFD1048576": "000"}))) == [{"equipnum": "1"}]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"</sheetData>", b'<c r="XFD1048576"><v>1</v></c></sheetData>'),
        (b"</sheetData>", b""),
        (b'r="A2"', b'r="A0"'),
        (b'r="A2"', b'r="2"'),
    ],
)
def test_a_damaged_sheet_is_refused(old, new):
    assert "damaged" in refusal(edited(book(["unit"], [1]), SHEET, old, new)).message


def test_a_cut_off_workbook_and_another_archive_are_refused():
    assert "damaged" in refusal(saved(book(["unit"], [1]))[:-200]).message
    with ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("lab.csv", "unit\n1\n")
    assert "not an xlsx" in refusal(file.getvalue()).message


def with_shared_string(text, uses, stated_count=1):
    """As Excel saves text: once, with each cell pointing at it."""
    workbook = book(["unit"], *[[0]] * uses)
    file = io.BytesIO(edited(workbook, SHEET, b't="n"', b't="s"'))
    with ZipFile(file, "a") as archive:
        strings = f'<sst uniqueCount="{stated_count}"><si><t>{text}</t></si></sst>'
        archive.writestr("xl/sharedStrings.xml", strings)
    return file.getvalue()


def test_shared_text_counts_once_for_each_use():
    assert rows(with_shared_string("007", 2)) == [{"equipnum": "007"}] * 2
    assert refusal(with_shared_string("x" * 30_000, 100)).code == "TOO_LARGE"


def test_an_overstated_count_of_strings_does_no_harm():
    assert rows(with_shared_string("007", 1, stated_count=10**15)) == [{"equipnum": "007"}]
