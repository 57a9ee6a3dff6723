"""Takes secrets and personal details out of replies, and leaves their shape.

Everything is masked unless a vendor lists it as plain, so a field that nobody foresaw is safe too.
"""

import csv
import io
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from random import SystemRandom
from string import digits

import orjson

HIDDEN = "[hidden]"

_SECRET_FIELD = re.compile(r"pass|pwd|secret|token|auth|cookie|nonce|key$|\b(pin|sign)$", re.I)
_FIELD_NAME = re.compile(r"(?!.*\d{5})[a-z_][A-Za-z0-9_/-]{0,39} ?")
_PLAIN_VALUE = re.compile(r"(?!.*: )[\w %°/.,:+<>()-]{0,40}")
"""Short, and not a message such as "ERROR: ...", which may stand in any value's place."""
_TOKEN = re.compile(r"[^\W_]+")
_JSON_WORDS = frozenset(("true", "false", "null"))
_TRIES = 20


@dataclass(frozen=True, slots=True)
class Plain:
    """What of a vendor's replies says nothing of a person, a place or an account."""

    fields: Iterable[str] = ()
    """Their short values are kept: statuses, units, times. "a.b" is `b` inside `a` alone."""
    words: Iterable[str] = ()
    """The vendor's own, kept in any text."""


def is_field_name(key: str) -> bool:
    return bool(_FIELD_NAME.fullmatch(key))


@dataclass(frozen=True, slots=True)
class _Numeral:
    """A JSON number."""

    written: str


@dataclass(slots=True)
class _StandIns:
    """One token always gets the same, so that records still join. They are drawn at random."""

    given: dict[str, str] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)
    chance: SystemRandom = field(default_factory=SystemRandom)

    def of(self, token: str, *, keep_padding: bool) -> str:
        if not any(map(str.isdigit, token)):
            return "".join(map(_letter_for, token))
        if keep_padding and token.isdigit() and token.startswith("0") and token not in self.given:
            bare = token.lstrip("0")
            padding = token.removesuffix(bare)
            self.given[token] = padding + (bare and self.of(bare, keep_padding=False))
        if token not in self.given:
            drawn = (self._draw(token) for _ in range(_TRIES))
            fresh = (one for one in drawn if one != token and one not in self.taken)
            self.given[token] = next(fresh, None) or self._draw(token)
            self.taken.add(self.given[token])
        return self.given[token]

    def _draw(self, token: str) -> str:
        def one(position: int, character: str) -> str:
            if character.isdigit():
                return self.chance.choice(digits if position else digits[1:])
            return self.chance.choice("ABCDEF" if character.isupper() else "abcdef")

        return "".join(one(*place) for place in enumerate(token))


def _letter_for(letter: str) -> str:
    """One outside ASCII stays outside it, since a charset may be what went wrong."""
    return ("X" if letter.isupper() else "x") if letter.isascii() else "é"


class Mask:
    def __init__(self, plain: Plain, secrets: Iterable[str]) -> None:
        self._fields = frozenset(name.lower() for name in plain.fields)
        self._words = _JSON_WORDS.union(*map(_TOKEN.findall, plain.words))
        self._secrets = set(filter(None, secrets))
        self._stand_ins = _StandIns()
        self._masked: dict[str, str] = {}

    def learn_secrets(self, body: str) -> None:
        """A password that one reply holds may be quoted in the words of another."""

        def note(pairs: list[tuple[str, object]]) -> None:
            for key, value in pairs:
                if _SECRET_FIELD.search(key) and isinstance(value, str) and len(value) > 3:
                    self._secrets.add(value)

        try:
            json.loads(body, object_pairs_hook=note)
        except (ValueError, RecursionError):
            return

    def body(self, text: str) -> tuple[str, str]:
        """The masked text, and the suffix for its file."""
        if (document := self._json(text, orjson.OPT_INDENT_2)) is not None:
            return document, "json"
        if (table := self._table(text)) is not None:
            return table, "csv"
        return self.text(text), "txt"

    def path(self, segments: Iterable[str]) -> list[str]:
        """Mask the replies first: an id in a path comes from one of them."""
        return [self._masked.get(segment, segment) for segment in segments]

    def value(self, key: str, text: str) -> str:
        if text and _SECRET_FIELD.search(key.strip()):
            return HIDDEN
        if self._is_plain(key, text):
            return text
        if text not in self._masked:
            self._masked[text] = self.text(text, keep_padding=not re.search(r"\s", text))
        return self._masked[text]

    def text(self, text: str, *, keep_padding: bool = False) -> str:
        def masked(found: re.Match[str]) -> str:
            if found[0] in self._words:
                return found[0]
            return self._stand_ins.of(found[0], keep_padding=keep_padding)

        parts = self._redacted(text).split(HIDDEN)
        return HIDDEN.join(_TOKEN.sub(masked, part) for part in parts)

    def _is_plain(self, key: str, text: str) -> bool:
        key = key.strip().lower()
        is_listed = key in self._fields or key.rpartition(".")[2] in self._fields
        return is_listed and bool(_PLAIN_VALUE.fullmatch(text)) and self._redacted(text) == text

    def _redacted(self, text: str) -> str:
        for secret in sorted((one for one in self._secrets if one in text), key=len, reverse=True):
            text = text.replace(secret, HIDDEN)
        return text

    def _key(self, key: str) -> str:
        return key if is_field_name(key) and self._redacted(key) == key else self.text(key)

    def _json(self, text: str, layout: int = 0) -> str | None:
        if not text.lstrip().startswith(("{", "[")):
            return None
        try:
            document = json.loads(text, parse_int=_Numeral, parse_float=_Numeral)
            return orjson.dumps(self._inside("", document), option=layout).decode()
        except (ValueError, RecursionError, orjson.JSONEncodeError):
            return None

    def _inside(self, key: str, value: object) -> object:
        if value and _SECRET_FIELD.search(key):
            return HIDDEN
        if isinstance(value, dict):
            outer = key.rpartition(".")[2]
            return {self._key(k): self._inside(f"{outer}.{k}", one) for k, one in value.items()}
        if isinstance(value, list):
            return [self._inside(key, one) for one in value]
        if isinstance(value, _Numeral):
            is_plain = self._is_plain(key, value.written)
            return orjson.Fragment(value.written if is_plain else self._numeral(value.written))
        if isinstance(value, str):
            return self._json(value) or self.value(key, value)
        return value

    def _numeral(self, written: str) -> str:
        def masked(found: re.Match[str]) -> str:
            return self._stand_ins.of(found[0], keep_padding=True)

        return re.sub(r"(?<![eE\d])(?<![eE][+-])\d+", masked, written)

    def _table(self, text: str) -> str | None:
        """Only where a column that we know shows the first row to be a header."""
        try:
            header, *rows = [*csv.reader(io.StringIO(text, newline=""), strict=True)] or [[]]
        except csv.Error:
            return None
        if self._fields.isdisjoint(name.strip().lower() for name in header):
            return None
        table = io.StringIO()
        writer = csv.writer(table)
        writer.writerow(map(self._key, header))
        for row in rows:
            # In a row of another width, a name may have slipped under a plain column.
            columns = header if len(row) == len(header) else [""] * len(row)
            writer.writerow(map(self.value, columns, row))
        return table.getvalue()
