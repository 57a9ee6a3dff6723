"""Remembers which calls a server lacks, since each generation has different ones."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from connectors.errors import Rejected, SourceError

ABSENCE_SECONDS = 300


class NotOffered(Rejected):
    """This generation of server lacks the call, or this account the right to it."""


class Feature:
    """Calls that a server or an account may lack. It is tried again: a proxy can 404."""

    def __init__(self, name: str, source: str, *, possible: bool) -> None:
        self._name, self._source = name, source
        self._absent_until = 0.0 if possible else float("inf")
        self._forbidden = False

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
                if refusal.status not in (403, 404, 405, 501):
                    raise
                self._forbidden = refusal.status == 403
                self._absent_until = time.monotonic() + ABSENCE_SECONDS
        lack = "account may not use" if self._forbidden else "server has no"
        raise NotOffered(f"this MTS {lack} {self._name}", source=self._source)
