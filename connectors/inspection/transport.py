"""A request layer that sends only reads, and remembers their replies."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

from connectors.errors import NotSent
from connectors.reply import Reply
from connectors.request import Request
from connectors.settings import SourceSettings
from connectors.transport import Transport

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Exchange:
    request: Request
    reply: Reply
    asked_at: datetime
    answered_at: datetime


class ReadOnlyTransport(Transport):
    def __init__(self, source: str, settings: SourceSettings) -> None:
        super().__init__(source, settings)
        self.exchanges: list[Exchange] = []

    async def call(self, request: Request, read: Callable[[Reply], T | Awaitable[T]]) -> T:
        if not request.repeatable:
            raise self.own(NotSent("a check sends nothing but reads"))
        asked_at = datetime.now(UTC)

        def remember(reply: Reply) -> T | Awaitable[T]:
            self.exchanges.append(Exchange(request, reply, asked_at, datetime.now(UTC)))
            return read(reply)

        return await super().call(request, remember)
