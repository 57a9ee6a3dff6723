"""TOA4's layouts against the headers and shapes of labs' files."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.toa4.models import Dataset
from resolvers.base.errors import Refusal
from resolvers.intake import ColumnDefault, ColumnMap, vocabulary
from resolvers.toa4.imports.layouts import LAYOUTS
from tests.resolvers.intake.reading import read, refusal
from tests.resolvers.intake.test_workbooks import book, saved

SAMPLES = LAYOUTS[Dataset.SAMPLES]
KEYS, VALUES = "equipnum;apprtype;sampledate;", "T;TRN;2026-03-25;"
ITEM = {"equipnum": "T", "apprtype": "TRN", "sampledate": "2026-03-25"}


def measured(content, **options):
    table = read(content, SAMPLES, **options)
    (row,) = table.rows
    assert (table.problems, row.cells.items() >= ITEM.items()) == ((), True)
    return {name: text for name, text in row.cells.items() if name not in ITEM}


def under(headers, values="5", **options):
    return measured(f"{KEYS}{headers}\n{VALUES}{values}\n", **options)


def test_a_header_is_known_by_what_labs_call_it():
    columns = {
        "h2": ["H₂", "Wasserstoff", "Hydrogène (H2) [ppm]", "ppm H2", "H2 in µL/L", "водород"],
        "ch4": ["Methane - CH4", "CH4_ppmv", "Metano/Methane", "Dissolved methane"],
        "c2h2": ["Acetelene", "ETHYNE", "乙炔"],
        "co2": ["C02", "Dióxido de carbono", "Anidride carbonica"],
        "water": ["Moisture in oil ASTM D1533 (ppm)", "Teneur en eau (mg/kg)", "H2O"],
        "relsaturation": ["Water (% saturation)", "Moisture %RS", "Water, relative saturation"],
        "acidnum": ["Neutralisationszahl [mgKOH/g]", "Acidez"],
        "ift": ["IFT D971 (dynes/cm)"],
        "d877": ["Dielectric breakdown D877 (kV)"],
        "d1816_2": ["Dielectric D1816 (2 mm) kV"],
        "pf25": ["Power factor @ 25°C (%)"],
        "fluidtempc": ["Öltemperatur °C", "Oeltemperatur"],
    }
    for column, headers in columns.items():
        assert {one: under(one) for one in headers} == {one: {column: "5"} for one in headers}


def test_each_word_of_the_vocabulary_leads_to_its_own_column():
    tables = vocabulary.load("resolvers.toa4.imports", "vocabulary.toml")
    assert tables.keys() <= {one.name for layout in LAYOUTS.values() for one in layout.columns}
    for layout in LAYOUTS.values():
        owners = {}
        for column in layout.columns:
            for word in (column.name, *column.aliases, *column.known_as):
                assert owners.setdefault(vocabulary.key(word), column.name) == column.name, word


def test_likeness_suggests_and_never_matches():
    suggested = {
        "Hydrogn": ["h2"],
        "H2 rate": ["h2"],
        "Cobalt (Co)": ["co"],
        "Breakdown voltage (kV)": ["d1816_1", "d1816_2", "d877"],
        "C2H2/C2H4": [],
        "Zinc": [],
    }
    table = read(f"{KEYS}{';'.join(suggested)}\n{VALUES}1;2;3;4;5;6\n", SAMPLES)

    unknown = [one for one in table.detected.headers if one.match == "UNKNOWN"]
    assert {one.header: one.suggestions for one in unknown} == suggested
    assert [text.split('"')[1] for text in table.detected.warnings] == list(suggested)
    assert table.rows[0].cells["h2_rate"] == "2"


def test_a_word_of_the_vocabulary_gives_way_to_a_surer_reading():
    assert under("ch4;CH4 %;Colour", "30;12;amber") == {
        "ch4": "30",
        "ch4_%": "12",
        "colour": "amber",
    }
    twice = refusal(f"{KEYS}Wasserstoff;Idrogeno\n{VALUES}1;2", layout=SAMPLES)
    assert '"#4" and "#5"' in twice.message


def test_units_are_converted_wherever_they_stand():
    converted = {"o2": "21000", "n2": "<60000", "furfural": "800", "color": "1"}
    values = f"{VALUES}2,1;<6;0,8;1\n"
    headings = [
        f"{KEYS}O2 (%);N2 Vol.-%;2-FAL mg/kg;Color",
        f"{KEYS}O2;N2;Furfural;Color\nUnits;;dd/mm/yyyy;%;[%];ppm;n/a",
        f";;;%;%;ppm;\n{KEYS}O2;N2;Furfural;Color",
        f"{KEYS}Gases (%);;Furans (ppm);\n;;;O2;N2;Furfural;Color",
        f";;;Gases in %;;Furans (ppm);\n{KEYS}O2;N2;Furfural;Color",
        f"{KEYS}Gases;;Furans;Oil\n;;;O2;N2;2-FAL;Color\n;;;%;%;ppm;-",
        f"{KEYS}O2;N2;Furfural;Color\n;;;D3612;D3612;IEC 61198;\n;;;%;%;ppm;",
    ]
    for heading in headings:
        assert measured(f"{heading}\n{values}") == converted, heading
    assert under("o2;n2;furfural;color", "2,1%;< 6 %;0,8 ppm;1") == converted
    assert under("Oil temp (°F);Flash point (°F)", "104;300") == {
        "fluidtempc": "40",
        "flashpt": "148.9",
    }


def test_a_groups_unit_ends_with_the_group():
    content = f"{KEYS}Gases (ppm);;\n;;;H2;Acidity;Furfural\n{VALUES}1;2;3"
    assert measured(content) == {"h2": "1", "acidnum": "2", "furfural": "3"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{KEYS}Furfural (mg/L)\n{VALUES}1", "is in mg/L, which cannot be converted"),
        (f"{KEYS}H2 (ppm/day)\n{VALUES}1", "not understood"),
        (f"{KEYS}CO (2)\n{VALUES}1", "not understood"),
        (f"{KEYS}h2\n;;;kV\n{VALUES}1", "is in kV"),
        (f"{KEYS}h2\n;;;furlongs\n{VALUES}1", "furlongs"),
        (f"{KEYS}o2\nLimit;;;5\n;;;%\n{VALUES}1", '"%" in column o2 is a unit'),
        (f"{KEYS}O2;Unit\n{VALUES}2;%", 'says that "O2" is in %'),
        (f"{KEYS}Water (%)\n{VALUES}35", "could be water or relsaturation"),
    ],
)
def test_a_unit_that_is_in_doubt_refuses_the_whole_file(content, cause):
    assert cause in refusal(content, layout=SAMPLES).message


def test_saturation_never_lands_in_the_column_of_ppm():
    both = f"{KEYS}Water;\n;;;ppm;% sat\n{VALUES}12;35"
    assert measured(both) == {"water": "12", "relsaturation": "35"}
    assert "in ppm" in read(f"{KEYS}water\n{VALUES}35%", SAMPLES).problems[0].message
    for header in ("Water (%)", "Water (% RS)"):
        with pytest.raises(Refusal):
            under(header, columns=[ColumnMap(header, "water")])
    by_mass = [ColumnMap("Water (%)", "water", "% w/w")]
    assert under("Water (%)", "0,002", columns=by_mass) == {"water": "20"}


def test_a_name_whose_unit_differs_among_labs_is_warned_of():
    (warning,) = read(f"{KEYS}2-FAL\n{VALUES}1", SAMPLES).detected.warnings
    assert "taken to be in ppb" in warning


def test_a_name_may_run_over_two_rows():
    content = (
        f"Equipment;Apparatus;Sample;Carbon;Carbon\nNumber;Type;Date;monoxide;dioxide\n{VALUES}1;2"
    )
    assert measured(content) == {"co": "1", "co2": "2"}

    workbook = book([*ITEM, "Gases"], [None, None, None, "H2", "CH4"], [*ITEM.values(), 1, 2])
    for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:E1"):
        workbook.active.merge_cells(cells)
    assert measured(saved(workbook)) == {"h2": "1", "ch4": "2"}


def test_a_monitors_day_and_time_may_have_a_column_each():
    def times(header, *rows):
        content = "\n".join((f"{header};H2", *(f"{row};1" for row in rows)))
        monitor = [ColumnDefault("monitor_id", "M")]
        table = read(content, LAYOUTS[Dataset.MONITOR_DATA], defaults=monitor)
        return [row.cells["sampledate"] for row in table.rows]

    assert times("Datum;Uhrzeit", "25.03.2026;08:00", "20260325;4:00 PM") == [
        "2026-03-25T08:00:00",
        "2026-03-25T16:00:00",
    ]
    assert times("Timestamp (UTC)", "25.03.2026 08:00") == ["2026-03-25T08:00:00+00:00"]


def test_a_bare_date_is_the_samples_only_if_nothing_else_can_be():
    table = read(f"equipnum;apprtype;Fecha;h2\n{VALUES}1", SAMPLES)
    assert '"Fecha" is taken for sampledate' in table.detected.warnings[0]
    assert under("Date", "2026-04-01") == {"date": "2026-04-01"}
    two = "equipnum;apprtype;Date;Datum\nT;TRN;2026-03-25;2026-03-26"
    assert 'sampledate. If that is "Date"' in refusal(two, layout=SAMPLES).message


PIECES = st.sampled_from(
    [
        *("", "", "equipnum", "sampledate", "Date", "Time", "H2", "O2 (%)", "Water", "Gases (%)"),
        *("%", "ppm", "°F", "UTC", "Oil temp", "remarks", "x", "#2", "-", "ND", "BDL", "L1.5"),
        *("5", "1,234", "5%", "2026-03-25", "08:00", "1E+15", "$NULL$", "(", "A", '=""'),
    ]
)


@settings(deadline=None, max_examples=150, database=None)
@given(
    st.integers(1, 5).flatmap(
        lambda width: st.lists(st.lists(PIECES, min_size=width, max_size=width), max_size=5)
    ),
    st.lists(st.builds(ColumnMap, PIECES, st.none() | PIECES, st.none() | PIECES), max_size=1),
    st.sampled_from(list(Dataset)),
)
def test_in_any_table_each_column_that_is_sent_is_known_or_warned_of(grid, columns, dataset):
    layout = LAYOUTS[dataset]
    defaults = [ColumnDefault("apprtype", "TRN"), ColumnDefault("serialnum", "1")]
    try:
        table = read("\n".join(map(";".join, grid)), layout, columns=columns, defaults=defaults)
    except Refusal:
        return
    told = " ".join(table.detected.warnings)
    for name in set(table.columns) - {column.name for column in layout.columns}:
        assert f'passed on as "{name}"' in told
    assert {row.line for row in table.rows}.isdisjoint(one.line for one in table.problems)
