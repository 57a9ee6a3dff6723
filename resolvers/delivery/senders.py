"""The two ways to hand letters over: one by one to a program, or gathered for people."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from secrets import token_hex
from typing import NamedTuple

from connectors.destinations import messenger
from connectors.destinations.settings import (
    DestinationSettings,
    NotificationSettings,
    WebhookSettings,
)
from connectors.destinations.webhook import Webhook
from resolvers.delivery.post import Letter
from resolvers.delivery.publications import of_test
from resolvers.delivery.wording import body_of, message_of

LETTERS_PER_DIGEST = 20_000
GATHER_SECONDS = 2.0
"""What goes wrong together is seldom noticed in the same instant."""


class Sender(NamedTuple):
    send: Callable[[Sequence[Letter]], Awaitable[str | None]]
    """Raises `NotDelivered`. It may give a warning."""
    most: int = 1
    """How many letters it takes at once."""
    rest_seconds: float = 0
    """The least time between two sends."""


@asynccontextmanager
async def sender_for(settings: DestinationSettings, monitor_url: str) -> AsyncIterator[Sender]:
    if isinstance(settings, WebhookSettings):
        async with Webhook(settings) as webhook:
            yield Sender(lambda only: webhook.post(only[0].id, body_of(only[0], monitor_url)))
    else:
        assert isinstance(settings, NotificationSettings)

        async def tell(letters: Sequence[Letter]) -> str:
            message = message_of(letters, monitor_url, settings.time_zone)
            return await messenger.send(settings, message)

        yield Sender(tell, LETTERS_PER_DIGEST, settings.digest_seconds)


async def send_test(settings: DestinationSettings, monitor_url: str) -> str | None:
    async with sender_for(settings, monitor_url) as sender:
        letter = Letter(f"msg_{token_hex(14)}", 0, time.time(), of_test(settings.name))
        return await sender.send([letter])
