"""The graphql-transport-ws protocol.

Strawberry's handler encodes every event for every subscriber, keeps one context for the whole
socket, cancels a mutation when its client leaves, and reports a stream that raised as complete.
"""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import orjson
from starlette.types import Receive, Scope, Send
from structlog.contextvars import bind_contextvars

from gateway.endpoint.encoding import encode
from gateway.endpoint.lifetimes import FAREWELL_SECONDS, Ending, Lifetime, Lifetimes
from gateway.endpoint.origins import Origins
from gateway.endpoint.refusals import Refused, RequestErrorCode
from gateway.endpoint.request import Request, choose_request_id
from gateway.endpoint.service import Service
from resolvers.base.access import Caller

PROTOCOL = "graphql-transport-ws"
LONGEST_INIT = 64 * 1024
"""No more than this is parsed for a client that is not yet known."""


class Close(Exception):
    def __init__(self, code: int, reason: str) -> None:
        self.message = {"type": "websocket.close", "code": code, "reason": reason}


class WebSocketTransport:
    def __init__(self, service: Service, origins: Origins, lifetimes: Lifetimes) -> None:
        self._service = service
        self._origins = origins
        self._lifetimes = lifetimes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope["headers"])
        socket_id = choose_request_id(headers.get(b"x-request-id"))
        bind_contextvars(request_id=socket_id)
        await receive()
        try:
            self._origins.admit(headers)
        except Refused as refused:
            self._service.refusal(refused, socket_id)
            return await send({"type": "websocket.close"})
        if PROTOCOL not in scope["subprotocols"]:
            await send({"type": "websocket.accept"})
            return await send(Close(4406, f"Use the subprotocol {PROTOCOL}").message)
        reply = [(b"x-request-id", socket_id.encode())]
        await send({"type": "websocket.accept", "subprotocol": PROTOCOL, "headers": reply})

        authorization = headers.get(b"authorization", b"").decode("latin-1")
        close = None
        deadline = time.time() + self._service.limits.connection_init_seconds
        async with self._lifetimes.begin(deadline) as lifetime:
            socket = Socket(self._service, lifetime, send, socket_id, authorization, scope)
            try:
                await socket.listen(receive)
            except Close as raised:
                close = raised
            finally:
                socket.abandon()
        try:
            if close := close or socket.farewell():
                with suppress(TimeoutError, OSError, RuntimeError):
                    async with asyncio.timeout(FAREWELL_SECONDS):
                        await send(close.message)
        finally:
            await asyncio.gather(*socket.tasks, return_exceptions=True)
        return None


class Socket:
    def __init__(
        self,
        service: Service,
        lifetime: Lifetime,
        send: Send,
        socket_id: str,
        authorization: str,
        scope: Scope,
    ) -> None:
        self._path, self._client = scope["path"], scope.get("client")
        self._service = service
        self._lifetime = lifetime
        self._send = send
        self._id = socket_id
        self._authorization = authorization
        self._caller: Caller | None = None
        self._started = 0
        self._replying = asyncio.Lock()
        self._wanted: dict[str, asyncio.Task[None]] = {}
        """The operations that the client still waits for, by its ids."""
        self._mutating: set[asyncio.Task[Any] | None] = set()
        self.tasks: set[asyncio.Task[None]] = set()

    async def listen(self, receive: Receive) -> None:
        while (event := await receive())["type"] == "websocket.receive":
            message = self._parse(event.get("text"))
            match message:
                case {"type": "subscribe", "id": str(name), "payload": dict(parameters)}:
                    await self._start(name, parameters)
                case {"type": "complete", "id": str(name)}:
                    self._drop(name)
                case {"type": "connection_init"}:
                    await self._initialise(message.get("payload") or {})
                case {"type": "ping"}:
                    await self._write(b'{"type":"pong"}')
                case {"type": "pong"}:
                    pass
                case _:
                    raise Close(4400, f"Not a message of {PROTOCOL}")

    def abandon(self) -> None:
        for name in list(self._wanted):
            self._drop(name)

    def farewell(self) -> Close | None:
        """Clients reconnect and subscribe again after each of these, with fresh credentials."""
        if self._lifetime.ending is Ending.SHUTDOWN:
            return Close(1012, "The gateway is restarting")
        if self._lifetime.ending is Ending.CHANGED:
            return Close(1012, "The credential's rights have changed")
        if self._lifetime.ending is Ending.REVOKED:
            return Close(4403, RequestErrorCode.UNAUTHENTICATED.value)
        if self._lifetime.ending is not Ending.DEADLINE:
            return None
        if self._caller is None:
            return Close(4408, "Connection initialisation timeout")
        return Close(4403, RequestErrorCode.TOKEN_EXPIRED.value)

    def _parse(self, text: str | None) -> Any:
        if text is None:
            raise Close(4400, "Send text frames")
        longest = self._service.body_limit(self._caller) if self._caller else LONGEST_INIT
        if (len(text) if text.isascii() else len(text.encode())) > longest:
            raise Close(1009, f"LIMIT_EXCEEDED: a message may have {longest} bytes")
        try:
            return orjson.loads(text)
        except orjson.JSONDecodeError:
            raise Close(4400, "The message is not valid JSON") from None

    async def _initialise(self, payload: object) -> None:
        if self._caller:
            raise Close(4429, "Too many initialisation requests")
        if not isinstance(payload, dict):
            raise Close(4400, "The payload of connection_init must be an object")
        given = next(_credentials_in(payload), self._authorization)
        authorization = given if isinstance(given, str) else None
        try:
            self._caller = await self._service.identify(authorization, self._client)
        except Exception as error:
            refused = self._service.refusal(error, self._id)
            raise Close(4403 if refused.status == 401 else 1013, refused.code) from None
        self._lifetime.holder = authorization, self._caller
        self._lifetime.last_until(self._caller.expires_at)
        await self._write(b'{"type":"connection_ack"}')

    async def _start(self, name: str, parameters: dict[str, Any]) -> None:
        if self._caller is None:
            raise Close(4401, "Unauthorized")
        if name in self._wanted:
            # A close reason holds 123 bytes.
            raise Close(4409, f"Subscriber for {name[:20]} already exists")
        # A client that does not read its answers gets no more work done, so they cannot pile up.
        async with self._replying:
            task = self._wanted[name] = asyncio.create_task(
                self._run(name, parameters, self._caller)
            )
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)
        await asyncio.sleep(0)

    def _drop(self, name: str) -> None:
        task = self._wanted.pop(name, None)
        # A mutation that has begun runs to its end, as it does over HTTP.
        if task and task not in self._mutating:
            task.cancel()

    async def _run(self, name: str, parameters: dict[str, Any], caller: Caller) -> None:
        self._started += 1
        request_id = f"{self._id}.{self._started}"
        bind_contextvars(request_id=request_id)
        service, task = self._service, asyncio.current_task()
        head = b'{"id":%b,"type":' % orjson.dumps(name)

        async def deliver(result: bytes) -> None:
            if self._wanted.get(name) is task:
                await self._write(b'%b"next","payload":%b}' % (head, result))

        answer, last = None, head + b'"complete"}'
        try:
            service.spend(caller)
            request = Request.from_parameters(parameters)
            documents = service.documents_by_path.get(self._path, service.documents)
            operation = service.prepare(documents, request, caller)
            if operation.kind == "subscription":
                await service.stream(operation, request.variables, caller, request_id, deliver)
            else:
                if operation.kind == "mutation":
                    self._mutating.add(task)
                answer = await service.answer(operation, request.variables, caller, request_id)
        except Exception as error:
            errors = encode(service.refusal(error, request_id).errors)
            last = b'%b"error","payload":%b}' % (head, errors)
        finally:
            self._mutating.discard(task)

        if self._wanted.get(name) is task:
            async with self._replying:
                if answer:
                    await deliver(answer)
                await self._write(last)
                del self._wanted[name]

    async def _write(self, message: bytes) -> None:
        try:
            await self._send({"type": "websocket.send", "text": message.decode()})
        except (OSError, RuntimeError):
            # uvicorn raises the second after it has closed the socket itself, for a missed pong.
            self._lifetime.cut(Ending.DISCONNECT)


def _credentials_in(payload: dict[str, Any]) -> Iterator[object]:
    """The protocol has no place for one. Clients put it at the top, or under `headers`."""
    for place in (payload, payload.get("headers")):
        if isinstance(place, dict):
            yield from (value for name, value in place.items() if name.lower() == "authorization")
