import pytest

from resolvers.intake import DateOrder, DecimalMark
from tests.resolvers.intake.reading import fault, one_column, refusal, rows, values


@pytest.mark.parametrize(
    ("written", "number"),
    [
        ("0.50", "0.50"),
        ("0,025", "0.025"),
        ("1234,567", "1234.567"),
        (".5", "0.5"),
        ("+5", "5"),
        ("−3,5", "-3.5"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1.234.567", "1234567"),
        ("1\xa0234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("12,34,567", "1234567"),
        ("1.5E+03", "1500"),
        ("１２", "12"),
        ("< 0,5", "<0.5"),
        (">100", ">100"),
        ("$NULL$", "$NULL$"),
    ],
)
def test_numbers_keep_their_digits(written, number):
    assert values("h2", written) == [number]


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "5 kV", "1,2,3", "1 2", "10²", "(5)", "5*", "about 5", "1e999"]
)
def test_what_is_not_a_number_is_a_problem(cell):
    assert f'"{cell}" in column h2 is not a number' in fault("h2", cell)


def test_a_column_takes_only_its_own_kind_of_number():
    assert values("count", "12.0", "-3") == ["12", "-3"]
    assert "whole number" in fault("count", "1.5")
    assert "exact numbers" in fault("temp", "<5")


def test_another_cell_or_the_option_settles_the_decimal_mark():
    assert values("h2", "1,234", "0,5") == ["1.234", "0.5"]
    assert values("h2", "1,234", "0.5") == ["1234", "0.5"]
    assert values("h2", "1,234", decimal_mark=DecimalMark.POINT) == ["1234"]
    assert values("h2", "1.234", delimiter=",") == ["1.234"]
    assert rows("unit;h2;temp\n1;1.234;0,5")[0]["h2"] == "1234"
    assert "`decimalMark` is POINT" in fault("h2", "0,5", decimal_mark=DecimalMark.POINT)


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ["1,234"]),
        (";", ["1,234"]),
        (";", ["1.234"]),
        (";", ["1,234", "0,5", "0.5"]),
        (",", ["13.800", "12,5"]),
        (",", ["1.234", "1,234"]),
    ],
)
def test_an_unsettled_number_names_the_option(delimiter, cells):
    error = refusal(one_column("h2", "7", *cells, delimiter=delimiter))
    assert (error.code, error.field, error.line) == ("AMBIGUOUS", ("file", "decimalMark"), 3)


@pytest.mark.parametrize(
    "written",
    [
        "2026-03-14",
        "2026/3/14",
        "20260314",
        "14/03/2026",
        "3/14/2026",
        "14.03.2026",
        "14.3.26",
        "3/14/26",
        "14 Mar 2026",
        "14-MAR-26",
        "14Mar2026",
        "March 14th, 2026",
        "Saturday, March 14, 2026",
        "14. März 2026",
        "14 mars 2026",
        "14 de marzo de 2026",
        "2026-Mar-14",
        "2026年3月14日",
        "46095",
        "46095,75",
        "3/14/2026 11:30 PM",
        "2026-03-14T23:30:00-05:00",
    ],
)
def test_every_usual_spelling_gives_the_same_day(written):
    assert values("sampledate", written) == ["2026-03-14"]


@pytest.mark.parametrize(
    ("written", "moment"),
    [
        ("2026-03-14", "2026-03-14T00:00:00"),
        ("2026-03-14 09:05:07", "2026-03-14T09:05:07"),
        ("3/14/2026 12:05 am", "2026-03-14T00:05:00"),
        ("3/14/2026 12:05 PM", "2026-03-14T12:05:00"),
        ("46095.75", "2026-03-14T18:00:00"),
        ("20260314T090507Z", "2026-03-14T09:05:07+00:00"),
        ("2026-03-14T09:05:07.25+05:30", "2026-03-14T09:05:07.250000+05:30"),
        ("14.03.98 9:05", "1998-03-14T09:05:00"),
    ],
)
def test_times_and_offsets_are_kept(written, moment):
    assert values("logged", written) == [moment]


@pytest.mark.parametrize(
    "cell", ["2026", "March 2026", "14/03", "2026-02-30", "13/13/2026", "2026-03-14 25:00", "0"]
)
def test_no_part_of_a_date_is_made_up(cell):
    assert "is not a date" in fault("sampledate", cell)


def test_another_cell_or_the_option_settles_the_date_order():
    assert values("sampledate", "03/04/2026", "13/04/2026")[0] == "2026-04-03"
    assert values("sampledate", "03/04/2026", "04/13/2026")[0] == "2026-03-04"
    assert values("sampledate", "04/04/2026") == ["2026-04-04"]
    assert [values("sampledate", "03/04/05", date_order=order)[0] for order in DateOrder] == [
        "2005-04-03",
        "2005-03-04",
        "2003-04-05",
    ]
    message = fault("sampledate", "13/04/2026", date_order=DateOrder.MONTH_FIRST)
    assert "`dateOrder` is MONTH_FIRST" in message


@pytest.mark.parametrize(
    "cells", [["03/04/2026"], ["26-03-14"], ["03/04/2026", "13/04/2026", "04/13/2026"]]
)
def test_an_unsettled_date_names_the_option(cells):
    error = refusal(one_column("sampledate", "2026-01-20", *cells))
    assert (error.code, error.field, error.line) == ("AMBIGUOUS", ("file", "dateOrder"), 3)


def test_flags_become_one_or_zero():
    assert values("exclude", "Yes", "FALSE", "1", "") == ["1", "0", "1", None]
    assert "is not 1, 0" in fault("exclude", "maybe")


def test_text_stays_as_written():
    cells = ["007", "1,5", "03/04/2026", "'tis", "=A1+1", "a  b\xa0c", "e\u0301", "12E345"]
    assert values("remarks", *cells) == cells


def test_identifiers_lose_only_invisible_differences():
    cells = values("serialnum", "Cre\u0300te\xa01", "192.168.100.200", "1.10")
    assert cells == ["Crète 1", "192.168.100.200", "1.10"]


@pytest.mark.parametrize(
    "cell", ["1.23E+11", "1,23E+11", "1,200,023,305", "1200023305.0", "#REF!", "#####"]
)
def test_an_identifier_that_a_spreadsheet_spoiled_is_a_problem(cell):
    assert "spreadsheet" in fault("serialnum", cell)


def test_in_a_file_with_both_decimal_marks_an_unknown_column_settles_its_own():
    content = "unit;h2;zinc;lot\n1;0,5;1,25;1,234\n2;2.5;2;2,345\n"
    assert [(row["zinc"], row["lot"]) for row in rows(content)] == [
        ("1.25", "1,234"),
        ("2", "2,345"),
    ]


def test_unknown_columns_follow_the_files_spelling_only_when_all_their_cells_do():
    content = (
        "unit;sampledate;Zinc Level;Due;Taps;Lot\n"
        "1;14.03.2026;0,5;01.04.2026;1,2;46095\n"
        "2;15.03.2026;1.200;02.04.2026;1,2,3;1.200\n"
    )
    assert [list(row.items())[2:] for row in rows(content)] == [
        [("zinc_level", "0.5"), ("due", "2026-04-01"), ("taps", "1,2"), ("lot", "46095")],
        [("zinc_level", "1200"), ("due", "2026-04-02"), ("taps", "1,2,3"), ("lot", "1.200")],
    ]
