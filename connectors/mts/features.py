"""Remembers which calls a server lacks, since each generation has different ones."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from connectors.errors import Rejected, SourceError

ABSENCE_SECONDS = 300


class NotOffered(Rejected):
    """This generation of server lacks the call."""


class Feature:
    """Calls that a server may lack. Their absence is not believed for ever: a proxy can 404 too."""

    def __init__(self, name: str, source: str, *, possible: bool) -> None:
        self._name, self._source = name, source
        self._absent_until = 0.0 if possible else float("inf")

    @property
    def offered(self) -> bool:
        return time.monotonic() >= self._absent_until

    @contextmanager
    def needed(self) -> Iterator[None]:
        if self.offered:
            try:
                yield
                return
            except SourceError as refusal:
                if refusal.status not in (404, 405, 501):
                    raise
                self._absent_until = time.monotonic() + ABSENCE_SECONDS
        raise NotOffered(f"this MTS server has no {self._name}", source=self._source)
