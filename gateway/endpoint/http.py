"""GraphQL over HTTP.

Strawberry's view does not speak application/graphql-response+json, and the request and response
objects that it builds cost more than a small query does.
"""

from collections.abc import Mapping

from starlette.types import Receive, Scope, Send
from structlog.contextvars import bind_contextvars

from gateway.endpoint import media
from gateway.endpoint.encoding import encode
from gateway.endpoint.lifetimes import Lifetimes
from gateway.endpoint.multipart import MultipartStream
from gateway.endpoint.origins import Origins, preflight
from gateway.endpoint.refusals import Headers, Refused
from gateway.endpoint.request import Request, choose_request_id
from gateway.endpoint.service import Service
from gateway.endpoint.sse import EventStream

METHODS = [(b"allow", b"GET, POST, OPTIONS")]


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
        try:
            reply += self._origins.admit(headers)
            if method == "OPTIONS":
                return await _respond(send, 204, [*reply, *METHODS, *preflight(headers)], b"")
            authorization = headers.get(b"authorization", b"").decode("latin-1")
            reloads = service.reloads
            caller = await service.identify(authorization)
            media_type = media.acceptable(accept)[0]
            service.rate.spend(caller.name)

            request = await self._read(scope, headers, receive)
            if service.reloads != reloads:  # A body can take as long as its sender likes.
                caller = await service.identify(authorization)
            operation = service.documents.operation_for(request)
            if operation.kind == "subscription":
                stream = _stream_for(accept)(service, self._lifetimes, receive, send)
                return await stream.serve(
                    reply, operation, request.variables, caller, request_id, authorization
                )
            if operation.kind == "mutation" and method == "GET":
                raise Refused.bad_request("Send a mutation by POST.", 405, [(b"allow", b"POST")])
            body = await service.answer(operation, request.variables, caller, request_id)
        except Exception as error:
            refused = service.refusal(error, request_id)
            body = encode({"errors": refused.errors})
            reply += refused.headers
            status = refused.status or (400 if media_type is media.GRAPHQL_RESPONSE else 200)
            if status != 200:
                media_type = media.for_a_refusal(accept)

        if media_type is media.EVENT_STREAM:
            body = EventStream.of_one(body)
        reply += ((b"content-type", media_type), (b"content-length", b"%d" % len(body)))
        return await _respond(send, status, reply, body)

    async def _read(
        self, scope: Scope, headers: Mapping[bytes, bytes], receive: Receive
    ) -> Request:
        if scope["method"] == "GET":
            return Request.from_query_string(scope["query_string"])
        if scope["method"] != "POST":
            raise Refused.bad_request("Use GET or POST.", 405, METHODS)
        media.require_json(headers.get(b"content-type", b""))

        most = self._service.limits.body_bytes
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
