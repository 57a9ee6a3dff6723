"""Reads the words that are kept as data, and reduces text to what tells one word from another."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib.resources import files
from typing import Any

from resolvers.intake.layout import Column

PUNCTUATION = r"\s_.#*:,°˚@'’\"\u2010-\u2015\u2212-"
_IGNORED = re.compile(rf"[()\[\]{PUNCTUATION}]+")
_ACCENTS = re.compile("[\u0300-\u036f]")
_COPY_NUMBER = re.compile(r"[(\[] *(\d) *[)\]]")
_CHOICE = re.compile(r"\{([^{}]*)\}")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def folded(text: object) -> str:
    """Without case, accents, subscripts and full-width forms."""
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", str(text)).casefold())
    return _COPY_NUMBER.sub(r"(?\1)", plain)  # A second "CO (2)" is not CO2.


def key(text: object) -> str:
    return _IGNORED.sub("", folded(text))


def load(package: str, name: str) -> dict[str, Any]:
    return tomllib.loads(files(package).joinpath(name).read_text("utf-8"))


def spelled_out(phrases: Iterable[str]) -> Iterator[str]:
    """`serial {no,number}` stands for both phrases, and `ä` also for `ae`."""
    for phrase in phrases:
        if choice := _CHOICE.search(phrase):
            before, after = phrase[: choice.start()], phrase[choice.end() :]
            yield from spelled_out(before + word + after for word in choice[1].split(","))
        else:
            yield from dict.fromkeys((phrase.lower(), phrase.lower().translate(_UMLAUTS)))


def described(column: Column, vocabulary: Mapping[str, Mapping[str, Any]]) -> Column:
    """The column, with what its table in a vocabulary says. The keys are those of `Column`."""
    entry = vocabulary.get(column.name, {})
    lists = {name: tuple(spelled_out(one)) for name, one in entry.items() if isinstance(one, list)}
    return replace(column, **{**entry, **lists})
