"""Limits that both databases put on one statement."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def in_chunks(values: Iterable[T], size: int = 1000) -> Iterator[list[T]]:
    """A statement takes only so many parameters, so long IN lists go in pieces."""
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk
