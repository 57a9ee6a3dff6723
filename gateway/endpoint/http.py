"""GraphQL over HTTP.

Strawberry's view does not speak application/graphql-response+json, and the request and response
objects that it builds cost more than a small query does.
"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from starlette.types import Receive, Scope, Send
from structlog.contextvars import bind_contextvars

from gateway.endpoint import media
from gateway.endpoint.batch import Batch
from gateway.endpoint.encoding import encode
from gateway.endpoint.lifetimes import Lifetimes
from gateway.endpoint.multipart import MultipartStream
from gateway.endpoint.origins import Origins, preflight
from gateway.endpoint.refusals import Headers, Refused
from gateway.endpoint.request import Request, choose_request_id
from gateway.endpoint.service import Service
from gateway.endpoint.sse import EventStream

METHODS = [(b"allow", b"GET, POST, OPTIONS")]
GLANCE_BYTES = 64 * 1024
GLANCE_SECONDS = 1
MOST_ECHOES = 200


class HttpTransport:
    def __init__(self, service: Service, origins: Origins, lifetimes: Lifetimes) -> None:
        self._service = service
        self._origins = origins
        self._lifetimes = lifetimes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        service = self._service
        method = scope["method"]
        headers = dict(scope["headers"])
        request_id = choose_request_id(headers.get(b"x-request-id"))
        bind_contextvars(request_id=request_id)
        # No cache may keep an answer: it depends on the caller's rights and on the page's origin.
        reply = [(b"x-request-id", request_id.encode()), (b"cache-control", b"no-store")]
        accept, media_type, status = headers.get(b"accept", b""), media.JSON, 200
        request: Request | list[object] | None = None
        is_unread = False
        try:
            reply += self._origins.admit(headers)
            if method == "OPTIONS":
                return await _respond(send, 204, [*reply, *METHODS, *preflight(headers)], b"")
            authorization = headers.get(b"authorization", b"").decode("latin-1")
            reloads, is_unread = service.reloads, True
            caller = await service.identify(authorization, scope.get("client"))
            media_type = media.acceptable(accept)[0]
            service.spend(caller)

            is_unread = False
            request = await self._read(scope, headers, receive, service.body_limit(caller))
            if service.reloads != reloads:  # A body can take as long as its sender likes.
                caller = await service.identify(authorization)
            documents = service.documents_by_path.get(scope["path"], service.documents)
            if isinstance(request, list):
                media_type = media.plain(accept)
                batch = Batch(service, caller, request_id, authorization)
                body = await batch.answer(documents, request)
            else:
                operation = service.prepare(documents, request, caller)
                if operation.kind == "subscription":
                    stream = _stream_for(accept)(service, self._lifetimes, receive, send)
                    return await stream.serve(
                        reply, operation, request.variables, caller, request_id, authorization
                    )
                if operation.kind == "mutation" and method == "GET":
                    allow = [(b"allow", b"POST")]
                    raise Refused.bad_request("Send a mutation by POST.", 405, allow)
                body = await service.answer(operation, request.variables, caller, request_id)
        except Exception as error:
            refused = service.refusal(error, request_id)
            if is_unread:
                request = await self._glance(scope, headers, receive)
            body = _refusal(refused, request, service.limits.operations_per_batch)
            reply += refused.headers
            status = refused.status or (400 if media_type is media.GRAPHQL_RESPONSE else 200)
            if status != 200:
                media_type = media.plain(accept)

        if media_type is media.EVENT_STREAM:
            body = EventStream.of_one(body)
        reply += ((b"content-type", media_type), (b"content-length", b"%d" % len(body)))
        return await _respond(send, status, reply, body)

    async def _glance(
        self, scope: Scope, headers: Mapping[bytes, bytes], receive: Receive
    ) -> Request | list[object] | None:
        """Reads a small, prompt body of a refused request, only to learn whether it is a batch."""
        with suppress(Refused, TimeoutError):
            async with asyncio.timeout(GLANCE_SECONDS):
                return await self._read(scope, headers, receive, GLANCE_BYTES)
        return None

    async def _read(
        self, scope: Scope, headers: Mapping[bytes, bytes], receive: Receive, most: int
    ) -> Request | list[object]:
        if scope["method"] == "GET":
            return Request.from_query_string(scope["query_string"])
        if scope["method"] != "POST":
            raise Refused.bad_request("Use GET or POST.", 405, METHODS)
        media.require_json(headers.get(b"content-type", b""))

        declared, size, chunks = int(headers.get(b"content-length", 0)), 0, []
        while declared <= most and size <= most:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise Refused.bad_request("The connection closed before the body ended.")
            chunks.append(message.get("body", b""))
            size += len(chunks[-1])
            if not message.get("more_body") and size <= most:
                return Request.from_json(b"".join(chunks))
        raise Refused.over_limit("body_bytes", most, "Send less at a time.", 413)


def _refusal(refused: Refused, request: object, most: int) -> bytes:
    """A batching client drops a reply, codes and all, unless it has an answer for each entry."""
    answer = {"errors": refused.errors}
    if isinstance(request, list) and 0 < len(request) <= max(most, MOST_ECHOES):
        return encode([answer] * len(request))
    return encode(answer)


def _stream_for(accept: bytes) -> type[EventStream]:
    if media.prefers_multipart(accept):
        return MultipartStream
    if media.EVENT_STREAM in media.acceptable(accept):
        return EventStream
    advice = (
        'Subscribe over a WebSocket, with "Accept: text/event-stream", '
        'or with "Accept: multipart/mixed;subscriptionSpec=1.0".'
    )
    raise Refused.bad_request(advice, 406)


async def _respond(send: Send, status: int, headers: Headers, body: bytes) -> None:
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body})
