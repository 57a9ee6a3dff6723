"""Opaque ids and cursors. They are stored, so their encoding never changes."""

from base64 import b64decode, urlsafe_b64encode
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from resolvers.base.errors import ClientError, ErrorCode

USUAL_ID_LENGTH = 200


class Identity(NamedTuple):
    kind: str
    source: str
    """Empty for what belongs to the gateway itself."""
    key: tuple[str, ...]


def make_id(kind: str, source: str, *key: str) -> str:
    """An id says all that a command needs of its target, so it works while the vendor is down."""
    return _encode([kind, source, *key])


def read_id(id: str) -> Identity | None:
    return _read_usual_id(id) if len(id) <= USUAL_ID_LENGTH else _read_id(id)


def _read_id(id: str) -> Identity | None:
    match _decode(id):
        case [str(kind), str(source), *key] if all(isinstance(part, str) for part in key):
            # One thing has one id: ids are compared as text, in lanes and in fingerprints.
            if id == make_id(kind, source, *key):
                return Identity(kind, source, tuple(key))
    return None


_read_usual_id = lru_cache(maxsize=1024)(_read_id)


def key_in(id: str, kind: str) -> str | None:
    """The key in the id of something that belongs to the gateway itself."""
    match read_id(id):
        case (found, "", (key,)) if found == kind:
            return key
    return None


def make_cursor(kind: str, *position: str | int) -> str:
    return _encode([kind, *position])


def read_cursor(cursor: str, kind: str, *shape: type[str | int]) -> list[str | int]:
    match _decode(cursor):
        case [found, *position] if found == kind and tuple(map(type, position)) == shape:
            if all(isinstance(part, str) or abs(part) < 2**62 for part in position):
                return position
    raise ClientError(ErrorCode.BAD_CURSOR, "That cursor was not given out by this field.")


def _encode(parts: list[str] | list[str | int]) -> str:
    return urlsafe_b64encode(orjson.dumps(parts)[1:-1]).rstrip(b"=").decode()


def _decode(text: str) -> list[Any] | None:
    try:
        body = b64decode(text + "=" * (-len(text) % 4), altchars=b"-_", validate=True)
        return None if b"\\u0000" in body else orjson.loads(b"[" + body + b"]")
    except ValueError:
        return None
