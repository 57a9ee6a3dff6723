"""Which Windows code pages turn a file's words into words that someone could have written.

charset-normalizer ranks by letter frequency, which takes paragraphs, and a table often has
three accented letters in all. So spelling rules out code pages first, and frequency decides
only among the rest, and only when there is enough text.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from operator import ne

from charset_normalizer import from_bytes

# Each language's letters beyond ASCII.
_LATIN = {
    "cp1252": "àâæçèéêëîïôùûüœ äöüßé áéíñóúü àáâãçéêíóôõú àèéìòù àçèéíïòóúü åäöé åæøé áæðéíóöúýþ",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ äöüß",
    "cp1254": "âçğıöşü" + "İ".lower(),
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
    "cp1258": "àáâăèéêíóôơùúưđ\u0300\u0301\u0303\u0309\u0323",
}
_SCRIPTS = {
    "cp1251": re.compile("[\u0400-\u04ff]+"),
    "cp1253": re.compile("[\u0386-\u03ce]+"),
    "cp1255": re.compile("[\u05b0-\u05f4]+"),
    "cp1256": re.compile("[\u0621-\u06d2]+"),
    "cp874": re.compile("[\u0e01-\u0e4e]+"),
}
# The national standard inside each double-byte code page, and where its everyday characters end.
_EVERYDAY = {
    "cp932": ("euc_jp", b"\xd0"),
    "cp936": ("gb2312", b"\xd8"),
    "cp949": ("euc_kr", b"\xc9"),
    "cp950": ("big5", b"\xc7"),
}
_CONSONANT = "[b-df-hj-np-tv-xz]"
# What one Latin code page's words look like when they are read in another.
_MISSPELT = re.compile(
    rf"""
    [^a-z]{{5}} | ^[^a-z]{{3,}}$ | ^[b-df-hj-np-tv-xzłş]+$ | ^ą$
    | (?<={_CONSONANT})[čćřķńň](?={_CONSONANT})
    | ^[ĺŕ] | [ĺŕ]$ | [aeiou][ĺŕ] | ń[aeiou] | ñ(?![aeiouáéíóú])
    | ăo | [aeou][ėēāī] | [ėēāī][aeo] | ķ[ao] | ^[^g]+į. | ^[ðğ]
    | è[aeiouáí] | [aeoáí]è | [aeiouáí]æ
    """,
    re.VERBOSE,
)
_MISSPELT_IN_SCRIPT = re.compile(
    # Greek marks the stress, and has its own form of a final s.
    "ς.|σ$|^[Α-Ωα-ω][α-ω]{4,}$|[^αεου][ΐΰ]"
    # Hebrew points follow a letter.
    "|^[\u05b0-\u05c7]"
    # Thai vowels need a consonant after them or before them.
    "|[\u0e40-\u0e44](?![\u0e01-\u0e2e])|(?<![\u0e01-\u0e2e])[\u0e31\u0e34-\u0e39]"
)
_SIGNS = re.compile(
    r"""
    [\xa0°µ±²–—‘’“”„«»€§©®™×·•…№] | (?<=[mt\d])³ | (?<![^\W\d])(?:[¿¡]|[£¼½¾](?![^\W\d]))
    | (?<![^\W\d]{2})[ºª]
    """,
    re.VERBOSE,
)
_ASCII_SIGNS = re.compile(r"[\x00-\x40\[-`{-\x7f]")
_FOREIGN_ONE_IN = 10
_RULED_OUT_BY_ONE_IN = 4
_ENOUGH_BYTES = 100
_CLEAR_LEAD = 0.2


def likely_code_pages(words: Sequence[bytes]) -> list[str]:
    """One code page for each different reading of these words that cannot be ruled out."""
    sample = b" ".join(words)
    readings: dict[str, list[str]] = {}
    for page in (*_LATIN, *_SCRIPTS, *_EVERYDAY):
        with suppress(UnicodeDecodeError):
            readings[page] = [word.decode(page) for word in words]
    # A word that makes sense in one code page does so in any other that reads it alike.
    sound = {word for page, reading in readings.items() for word in _sound_words(reading, page)}
    faults = {page: sum(word not in sound for word in read) for page, read in readings.items()}
    best = min(faults, key=faults.__getitem__, default=None)
    if best is None or faults[best] * _FOREIGN_ONE_IN > len(words):
        return []

    rivals: dict[tuple[str, ...], str] = {}
    for page, reading in readings.items():
        # The rules of spelling have exceptions, so a rival must break them in many of its words.
        differing = sum(map(ne, reading, readings[best]))
        if (faults[page] - faults[best]) * _RULED_OUT_BY_ONE_IN <= differing:
            rivals.setdefault(tuple(reading), page)
    pages = list(rivals.values())
    if len(pages) < 2 or len(sample) < _ENOUGH_BYTES or not _LATIN.keys().isdisjoint(pages):
        return pages
    scores = {page: _coherence(sample, page) for page in pages}
    return [page for page in pages if scores[page] > max(scores.values()) - _CLEAR_LEAD]


def _coherence(sample: bytes, page: str) -> float:
    match = from_bytes(sample, cp_isolation=[page], preemptive_behaviour=False).best()
    return match.coherence if match else 0.0


def _sound_words(reading: Sequence[str], page: str) -> list[str]:
    letters = {word: _ASCII_SIGNS.sub(" ", _SIGNS.sub(" ", word)) for word in reading}
    # In another script, lone letters are what Latin accents and signs turn into.
    if page not in _LATIN and not re.search(r"[^\x00-\x7f]{2}", " ".join(letters.values())):
        return []
    return [
        word
        for word, parts in letters.items()
        if all(part.isascii() or _is_word(part, page) for part in parts.split(" "))
    ]


def _is_word(word: str, page: str) -> bool:
    beyond_ascii = {char for char in word if not char.isascii()}
    if page in _EVERYDAY:
        standard, end = _EVERYDAY[page]
        codes = [char.encode(standard, "ignore") for char in beyond_ascii]
        inside_latin = re.search(r"[a-z][^\x00-\x7f](?![^\x00-\x7f])|[^\x00-\x7f][a-z]{2}", word)
        return not inside_latin and all(len(code) == 2 and b"\xa1" < code < end for code in codes)
    if page in _SCRIPTS:
        # Leaves room for units such as кВт, with one capital inside.
        odd_case = len(word) > 3 and word.lower() != word.upper() and not _is_cased_well(word)
        in_script = _SCRIPTS[page].fullmatch(word) is not None
        return in_script and not odd_case and not _MISSPELT_IN_SCRIPT.search(word)
    lower = set("".join(beyond_ascii).lower())
    return (
        any(lower <= set(alphabet) for alphabet in _LATIN[page].split())
        and not any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
        and not _MISSPELT.search(word.lower())
    )


def _is_cased_well(word: str) -> bool:
    return word.isupper() or word[1:].islower()
