"""What a header's words say: which column, and in which unit. Likeness only ever suggests."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache

from connectors.pacing import politely
from resolvers.intake import units
from resolvers.intake.layout import Column, Kind, Layout
from resolvers.intake.vocabulary import PUNCTUATION, folded, key, load, spelled_out

_WORDS = load("resolvers.intake", "words.toml")["headers"]
_FILLERS = set(map(key, spelled_out(_WORDS["fillers"])))
_FILLER = re.compile("|".join(_WORDS["filler_patterns"]))
_TOKEN = re.compile(rf"[()\[\]%/]|[^()\[\]%/{PUNCTUATION}]+")
_NO_WORDS = re.compile(r"[-\d.,:/<> ]*\d[-\d.,:/ ]*")
_BRACKETS = {"(": 1, "[": 1, ")": -1, "]": -1}
_LONGEST = 200
_MOST_TOKENS = 30
_LONGEST_PHRASE = 9
_NEAR = 0.75


def own_name(header: object) -> str:
    """Under which a column passes that is not known."""
    return "_".join(str(header).lower().split())


@dataclass(slots=True)
class Meaning:
    column: Column | None = None
    exact: bool = False
    """It is the column's name or an alias, and no word of the vocabulary."""
    units: list[str] = field(default_factory=list)
    mentioned: list[Column] = field(default_factory=list)
    """All that its words name, or may name."""
    strange_name: bool = False
    """Something outside brackets is not understood."""
    strange_note: bool = False
    """Something in brackets is not. It may be a unit."""

    @property
    def is_understood(self) -> bool:
        return not self.strange_name and not self.strange_note


class Lexicon:
    def __init__(self, layout: Layout) -> None:
        typed = [column for column in layout.columns if column.kind is not Kind.UNTYPED]
        self._untyped = {c.name: c for c in layout.columns if c.kind is Kind.UNTYPED}
        self._exact = {
            key(name + unit): column
            for column in typed
            for name in (*column.aliases, column.name)
            for unit in (column.unit or "", "")
        }
        known = ((column, name) for column in typed for name in column.known_as)
        self._names = {key(name): c for c, name in politely(known)}
        self._names |= {key(name): c for c in typed for name in (*c.aliases, c.name)}
        self._vague: dict[str, list[Column]] = {}
        for column in layout.columns:
            for name in (*column.may_be, *([column.name] if column.kind is Kind.UNTYPED else ())):
                self._vague.setdefault(key(name), []).append(column)

    def column(self, name: str) -> Column | None:
        """By its name or an alias, as in a mapping."""
        return self._untyped.get(own_name(name)) or self._names_exactly(key(name))

    def _names_exactly(self, word: str) -> Column | None:
        return self._exact.get(word) if word in self._names else None

    def read(self, text: str) -> Meaning:
        if len(text) > _LONGEST:
            return Meaning(strange_name=True)
        if column := self.column(text):
            return Meaning(column, exact=True, mentioned=[column])
        if (column := self._exact.get(key(text))) and column.unit:
            return Meaning(column, exact=True, units=[column.unit], mentioned=[column])
        # Most of what is searched for a header is numbers.
        if _NO_WORDS.fullmatch(text) or len(tokens := list(_tokens(text))) > _MOST_TOKENS:
            return Meaning(mentioned=[*self._vague.get(key(text), ())], strange_name=True)

        meaning = Meaning()
        said: list[tuple[list[Column], bool]] = []
        sure: list[tuple[bool, Column]] = []
        for phrase, in_brackets in self._phrases(tokens):
            if phrase in self._names:
                sure.append((in_brackets, self._names[phrase]))
                said.append(([self._names[phrase]], in_brackets))
            elif phrase in units.SPELLINGS:
                meaning.units.append(units.SPELLINGS[phrase])
            elif phrase in self._vague or not _is_filler(phrase):
                said.append((self._vague.get(phrase, []), in_brackets))
        meaning.mentioned = [column for columns, _ in said for column in columns]

        column = min(sure, key=lambda one: one[0])[1] if sure else None
        # "Water, relative saturation" names the second column, and the first only as its family.
        family = [column] if column else []
        family += [other for _, other in sure if column and other.name in column.rivals]
        for columns, in_brackets in said:
            if not any(one in family for one in columns) and (family or not columns):
                meaning.strange_note |= in_brackets
                meaning.strange_name |= not in_brackets
        if family and not meaning.strange_name:
            meaning.column = family[-1]
        elif "/" in text and len({one.name for _, one in sure}) > 1:
            meaning.mentioned = []  # A ratio is neither of its terms.
        return meaning

    def suggestions(self, text: str) -> list[Column]:
        """The columns that its words name, and then those whose names look like it."""
        like = get_close_matches(key(text[:_LONGEST].partition("(")[0]), self._names, 8, _NEAR)
        found = (*self.read(text).mentioned, *(self._names[name] for name in like))
        return list({column.name: column for column in found}.values())

    def _phrases(self, tokens: list[tuple[str, bool]]) -> Iterator[tuple[str, bool]]:
        """From left to right, the longest run of tokens that is known, or else one token."""
        start = 0
        while start < len(tokens):
            for end in range(min(len(tokens), start + _LONGEST_PHRASE), start, -1):
                phrase = "".join(token for token, _ in tokens[start:end])
                tables = (self._names, self._vague, units.SPELLINGS)
                if any(phrase in table for table in tables) or _is_filler(phrase):
                    break
            yield phrase, tokens[start][1]
            start = end


def _is_filler(phrase: str) -> bool:
    return phrase in _FILLERS or bool(_FILLER.fullmatch(phrase))


def _tokens(text: str) -> Iterator[tuple[str, bool]]:
    """Each word, and whether it is in brackets."""
    depth = 0
    for token in _TOKEN.findall(folded(text)):
        if token in _BRACKETS:
            depth = max(depth + _BRACKETS[token], 0)
        else:
            yield token, depth > 0


lexicon_of = lru_cache(maxsize=16)(Lexicon)
