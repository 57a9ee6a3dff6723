"""Where vendors' last good answers are kept: aiocache, in memory or in Redis."""

import asyncio
import secrets
import time
from contextlib import suppress
from typing import Any, Self, TypeVar

import redis.asyncio as redis
import structlog
from aiocache import RedisCache, SimpleMemoryCache
from aiocache.serializers import NullSerializer
from pydantic import TypeAdapter, ValidationError
from yarl import URL

log = structlog.get_logger()

T = TypeVar("T")

KEEP_SECONDS = 24 * 3600
REDIS_TIMEOUT_SECONDS = 0.5
REDIS_PAUSE_SECONDS = 5.0
CHECK_SECONDS = 5


class Cache:
    """Never fails: a lost Redis is a miss. What goes to Redis is JSON, never a pickle."""

    def __init__(self, url: str) -> None:
        address = URL(url)
        self._remote = address.scheme != "memory"
        self._resume_at = 0.0
        if not self._remote:
            self._backend = SimpleMemoryCache(timeout=None)
            return
        self._backend = RedisCache(
            serializer=NullSerializer(encoding=None),
            namespace=address.query.get("prefix", "intertie"),
            timeout=REDIS_TIMEOUT_SECONDS,
        )
        # aiocache's own arguments have no place for a user name or TLS options.
        self._backend.client = redis.from_url(str(address.without_query_params("prefix")))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await (self._backend.client.aclose() if self._remote else self._backend.clear())

    @property
    def reachable(self) -> bool:
        """Whether the latest call got an answer."""
        return not self._resume_at

    async def get(self, key: str, shape: TypeAdapter[T]) -> T | None:
        found = await self._call("get", key)
        if found is None or not self._remote:
            return found  # type: ignore[no-any-return]
        with suppress(ValidationError):  # Another version of the gateway may have written it.
            return shape.validate_json(found)
        return None

    async def set(self, key: str, value: T, shape: TypeAdapter[T]) -> None:
        await self._call(
            "set", key, shape.dump_json(value) if self._remote else value, KEEP_SECONDS
        )

    async def delete(self, key: str) -> None:
        await self._call("delete", key)

    async def _call(self, method: str, *arguments: object) -> Any:
        if time.monotonic() < self._resume_at:
            return None
        try:
            result = await getattr(self._backend, method)(*arguments)
        except (redis.RedisError, OSError) as error:
            if not self._resume_at:
                log.warning("cache failing", cause=type(error).__name__)
            self._resume_at = time.monotonic() + REDIS_PAUSE_SECONDS
            return None
        if self._resume_at:
            self._resume_at = 0.0
            log.info("cache recovered")
        return result


async def check_cache(url: str) -> str:
    """Says what is there, having stored and removed a key of its own; or raises ValueError."""
    if URL(url).scheme == "memory":
        return "in memory"
    key = f"check/{secrets.token_hex(8)}"
    try:
        async with Cache(url) as cache, asyncio.timeout(CHECK_SECONDS):
            await cache._backend.set(key, b"", CHECK_SECONDS, timeout=None)
            await cache._backend.get(key, timeout=None)
            await cache._backend.delete(key, timeout=None)
    except (redis.RedisError, OSError, TypeError) as error:  # The last is for an unknown option.
        cause = str(error).rstrip(".") or f"no answer within {CHECK_SECONDS} s"
        raise ValueError(cause) from None
    return "Redis"
