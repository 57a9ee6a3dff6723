"""Answers as JSON. A `datetime` in one is written by RFC 3339."""

import json

from orjson import OPT_UTC_Z, Fragment, JSONEncodeError, dumps


def encode(value: object) -> bytes:
    try:
        return dumps(value, None, OPT_UTC_Z)
    except JSONEncodeError:
        # orjson refuses half a surrogate pair and integers past 64 bits. A vendor may send either.
        return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_plain).encode()


def seal(part: object) -> object:
    """A finished part of an answer, in a form that `encode` only has to copy."""
    try:
        return Fragment(dumps(part, None, OPT_UTC_Z))
    except JSONEncodeError:
        return part


def pack(part: object) -> tuple[object, int]:
    """The same, with its length in bytes."""
    encoded = encode(part)
    return Fragment(encoded), len(encoded)


def _plain(part: object) -> object:
    return json.loads(dumps(part, None, OPT_UTC_Z))
