"""Sends email and chat through Apprise, in a process of its own for each message.

Apprise blocks, takes its proxy from the environment alone, and logs parts of addresses. In a child
it gets the environment that the configuration asks for, can be ended, and writes to no log.
"""

import asyncio
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import orjson

from connectors.destinations.errors import NotDelivered
from connectors.destinations.settings import NotificationSettings
from connectors.proxies import proxy_variables

PROGRAM = Path(__file__).with_name("apprise_program.py")
START_SECONDS = 20
"""For Python and Apprise to load, on a machine that is busy."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Message:
    """All is plain text."""

    title: str
    summary: Sequence[str] = ()
    details: Sequence[str] = ()
    """As many are sent as fit."""
    more: int = 0
    """How many details there are beside those."""
    link: str | None = None
    tone: Literal["info", "success", "warning", "failure"] = "info"


async def send(settings: NotificationSettings, message: Message | None) -> str:
    """Gives a warning if only some recipients got it. With no message, only checks the address."""
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    environment |= proxy_variables(settings.proxy)
    if settings.ca_file:
        environment |= dict.fromkeys(("REQUESTS_CA_BUNDLE", "SSL_CERT_FILE"), str(settings.ca_file))
    # On standard input, since other users can read a process's arguments.
    order = {"url": settings.url.get_secret_value(), "message": message and asdict(message)}
    try:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", PROGRAM),
            env=environment,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
        )
    except OSError as error:
        raise NotDelivered(f"Apprise cannot be started ({error.strerror})") from None
    try:
        assert child.stdout
        async with asyncio.timeout(START_SECONDS):
            await child.stdout.readline()
        async with asyncio.timeout(settings.timeout_seconds):
            said, _ = await child.communicate(orjson.dumps(order))
        is_delivered, words = orjson.loads(said)
    except TimeoutError:
        raise NotDelivered(f"no answer within {settings.timeout_seconds:g} s") from None
    except (ValueError, OSError, RuntimeError):
        raise NotDelivered("Apprise ended without an answer") from None
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
    if not is_delivered:
        raise NotDelivered(words)
    return str(words)
