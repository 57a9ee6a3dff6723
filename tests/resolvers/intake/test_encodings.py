import pytest

from resolvers.base.errors import Refusal
from tests.resolvers.intake.reading import one_column, refusal, rows

SETTLED = {
    "cp1252": "Müller|José|Muñoz|São Paulo|García|François|Hélène|Søndergård|25 °C|5 µm|Straße|"
    "Zoë|l’huile à changer|Genève|2 m³|€ 5 – “paid”|Nº 4|Conceição|Åke Öberg|MÜLLER",
    "cp1250": "Łódź|Gdańsk|Paweł Wałęsa|Čačak|Příliš žluťoučký",
    "cp1251": "Подстанция Северная|Иванов",
    "cp932": "変圧器の油",
}
UNSETTLED = {
    "cp1250": "Dvořák|Győr|č. 5|moguće|Plzeň|Timişoara|Brăila|Kovačević|Kočevje|Děčín|Wrocław",
    "cp1252": "Søren|Città|Þórður|Château|Côte|Crème|Næstved",
    "cp1253": "Αθήνα",
    "cp1254": "Işık|Eskişehir|Doğan|İzmir",
    "cp1255": "ירושלים",
    "cp1256": "محطة",
    "cp1257": "Jānis|Šiauliai|Klaipėda|Rīga|Liepāja|Cēsis",
    "cp874": "หม้อแปลง",
    "cp936": "变压器|1号主变A相",
    "cp949": "변압기",
    "cp950": "變壓器",
}


def cases(texts):
    return [(page, text) for page, joined in texts.items() for text in joined.split("|")]


def remarks(text, encoding, /, **options):
    return rows(one_column("remarks", text).encode(encoding), **options)[0]["remarks"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_option(encoding):
    assert remarks("Zoë 变压器 ✅", encoding) == "Zoë 变压器 ✅"


@pytest.mark.parametrize(("page", "text"), cases(SETTLED))
def test_a_code_page_is_recognised_by_its_words(page, text):
    assert remarks(text, page) == text


@pytest.mark.parametrize(("page", "text"), cases(UNSETTLED))
def test_a_code_page_is_read_rightly_or_asked_for(page, text):
    try:
        outcome = remarks(text, page)
    except Refusal as error:
        outcome = error.errors[0].field
    assert outcome in (text, ("file", "encoding"))
    assert remarks(text, page, encoding=page) == text


def test_a_doubt_shows_each_reading_at_its_line():
    error = refusal(one_column("remarks", "ok", "Doğan").encode("cp1254"))
    assert (error.code, error.line) == ("AMBIGUOUS", 3)
    assert 'cp1252 ("Doðan")' in error.message
    assert 'cp1254 ("Doğan")' in error.message


def test_letter_frequency_settles_a_longer_text():
    text = (
        "Το δείγμα λαδιού ελήφθη από τον μετασχηματιστή του υποσταθμού και στάλθηκε στο "
        "εργαστήριο για ανάλυση αερίων χωρίς καμία καθυστέρηση"
    )
    assert remarks(text, "cp1253") == text


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    error = refusal(one_column("remarks", "Müller").encode() + b"T2;Jos\xe9\n")
    assert (error.line, error.field) == (3, ("file", "encoding"))


def test_a_byte_order_mark_overrules_the_option():
    assert remarks("Zoë", "utf-8-sig", encoding="cp1252") == "Zoë"


@pytest.mark.parametrize("name", ["klingon", "zip", "rot13", "a\0", "punycode", "unicode_escape"])
def test_an_unknown_encoding_is_refused(name):
    error = refusal("unit\n1\n", encoding=name)
    assert error.field == ("file", "encoding")
    assert "is not an encoding" in error.message
