"""Slows the answers to wrong credentials, for each address that sends many."""

import asyncio
import time
from contextlib import suppress
from ipaddress import IPv6Address

import structlog

log = structlog.get_logger()

FREE_FAILURES = 20
SECONDS_PER_FAILURE = 1.0
"""An address gets one free failure back in this time. Without any, that is how long each waits."""
ADDRESSES_KEPT = 10_000


class FailedSignIns:
    """Only the refusal waits. So a good key is never held up, even behind the same proxy."""

    def __init__(self) -> None:
        self._forgiven_at: dict[str, float] = {}

    async def slow(self, address: str) -> None:
        now, network = time.monotonic(), _network_of(address)
        before = max(0.0, self._forgiven_at.pop(network, now) - now)
        free = FREE_FAILURES * SECONDS_PER_FAILURE
        owed = min(before + SECONDS_PER_FAILURE, 2 * free)
        self._forgiven_at[network] = now + owed
        if len(self._forgiven_at) > ADDRESSES_KEPT:
            del self._forgiven_at[next(iter(self._forgiven_at))]
        if owed > free:
            if before <= free:
                log.warning("many failed sign-ins", address=address)
                self._forgiven_at[network] = now + 2 * free  # So that it is logged once.
            await asyncio.sleep(SECONDS_PER_FAILURE)


def _network_of(address: str) -> str:
    """One machine has a whole /64 of IPv6 addresses."""
    with suppress(ValueError):
        parsed = IPv6Address(address)
        return str(parsed.ipv4_mapped or int(parsed) >> 64)
    return address
