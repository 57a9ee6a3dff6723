"""A subscription as server-sent events: the graphql-sse protocol, in distinct connections mode."""

import asyncio
from contextlib import suppress
from typing import Any

from starlette.types import Receive, Send

from gateway.auth import TokenExpired, Unauthenticated
from gateway.endpoint.encoding import encode
from gateway.endpoint.lifetimes import FAREWELL_SECONDS, Ending, Lifetime, Lifetimes
from gateway.endpoint.media import EVENT_STREAM
from gateway.endpoint.operation import Operation
from gateway.endpoint.refusals import Headers, Refused
from gateway.endpoint.service import Service
from resolvers.base.access import Caller

NEXT = b"event: next\ndata: %b\n\n"
COMPLETE = b"event: complete\ndata:\n\n"
HEARTBEAT = b":\n\n"
HEARTBEAT_SECONDS = 12
# Without it, nginx holds events back until its buffer is full.
UNBUFFERED = (b"x-accel-buffering", b"no")
HEADERS = ((b"content-type", EVENT_STREAM), UNBUFFERED)


class EventStream:
    """A subscription as one long HTTP response. A subclass may frame it in another way."""

    headers = HEADERS
    opening = b""
    event = NEXT
    heartbeat = HEARTBEAT
    complete = COMPLETE

    def __init__(
        self, service: Service, lifetimes: Lifetimes, receive: Receive, send: Send
    ) -> None:
        self._service = service
        self._lifetimes = lifetimes
        self._receive = receive
        self._send = send

    @classmethod
    def of_one(cls, result: bytes) -> bytes:
        return cls.event % result + cls.complete

    async def serve(
        self,
        headers: Headers,
        operation: Operation,
        variables: dict[str, Any],
        caller: Caller,
        request_id: str,
        authorization: str | None = None,
    ) -> None:
        headers = [*headers, *self.headers]
        # Clients reconnect to a stream that stops with no `complete`, as it does at shutdown.
        last = b""
        async with self._lifetimes.begin(caller.expires_at) as lifetime:
            lifetime.holder = authorization, caller
            await self._send({"type": "http.response.start", "status": 200, "headers": headers})
            await self._write(self.opening + self.heartbeat)
            watcher = asyncio.create_task(self._watch(lifetime))
            try:
                await self._service.stream(operation, variables, caller, request_id, self._deliver)
                last = self.complete
            except Exception as error:
                failure = self._failure(error, request_id)
                last = b"" if lifetime.ending else failure
            finally:
                watcher.cancel()
        if lifetime.ending is Ending.DEADLINE:
            last = self._failure(Refused.credential(TokenExpired()), request_id)
        elif lifetime.ending is Ending.REVOKED:
            revoked = Unauthenticated("The key or token is no longer valid.")
            last = self._failure(Refused.credential(revoked), request_id)
        with suppress(TimeoutError, OSError):
            # A client that is merely slow must still get the end of its stream.
            async with asyncio.timeout(FAREWELL_SECONDS if lifetime.ending else None):
                await self._send({"type": "http.response.body", "body": last})

    def _failure(self, error: Exception, request_id: str) -> bytes:
        return self.of_one(encode({"errors": self._service.refusal(error, request_id).errors}))

    async def _deliver(self, result: bytes) -> None:
        await self._write(self.event % result)

    async def _write(self, chunk: bytes) -> None:
        # Some servers raise once the client has gone. The watcher learns of it either way.
        with suppress(OSError):
            await self._send({"type": "http.response.body", "body": chunk, "more_body": True})

    async def _watch(self, lifetime: Lifetime) -> None:
        """Keeps proxies from dropping a quiet stream, until the client leaves."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_SECONDS):
                    while (await self._receive())["type"] != "http.disconnect":
                        pass
                return lifetime.cut(Ending.DISCONNECT)
            await self._write(self.heartbeat)
