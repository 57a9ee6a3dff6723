"""`/exports/<name>.csv`, opened with a signed link or with a key."""

import asyncio
import base64
from collections.abc import AsyncIterator
from dataclasses import replace

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from connectors.errors import SourceError
from connectors.store import StoreUnavailable
from gateway.auth import Authenticator, Unauthenticated
from gateway.endpoint import Endpoint
from gateway.endpoint.masking import describe_exception, discreetly
from gateway.endpoint.origins import preflight
from gateway.endpoint.refusals import Refused, RequestErrorCode
from gateway.endpoint.request import choose_request_id
from resolvers.base import access
from resolvers.base.errors import ErrorCode
from resolvers.context import Context
from resolvers.fields.exports import Export, Rows, bad_parameter
from resolvers.fields.history_exports import ConsumptionExport, ReadingsExport
from resolvers.runtime.hub import Hub
from resolvers.services.links import EXPORT_PATH
from resolvers.vendors import Vendor

TURN_SECONDS = 0.1

_STATUSES: dict[str, int] = {
    ErrorCode.FORBIDDEN: 403,
    ErrorCode.NOT_FOUND: 404,
    RequestErrorCode.INTERNAL: 500,
}
_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads m³ in the local code page."""


def export_routes(hub: Hub, authenticator: Authenticator, endpoint: Endpoint) -> list[Route]:
    kinds: list[type[Export]] = [ReadingsExport, ConsumptionExport]
    kinds += [one for v in Vendor for one in getattr(v.module_in("resolvers"), "EXPORTS", ())]
    return [
        Route(
            EXPORT_PATH + kind.file_name,
            _Download(kind, hub, authenticator, endpoint),
            methods=["GET", "OPTIONS"],
        )
        for kind in kinds
    ]


class _Download:
    """Not a StreamingResponse, which cancels a read of the database when its client goes."""

    def __init__(
        self, kind: type[Export], hub: Hub, authenticator: Authenticator, endpoint: Endpoint
    ) -> None:
        self._kind = kind
        self._hub = hub
        self._authenticator = authenticator
        self._endpoint = endpoint

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, given = Request(scope, receive), dict(scope["headers"])
        request_id = choose_request_id(given.get(b"x-request-id"))
        headers = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]
        caller, has_begun = None, False
        try:
            # Any page may lead to a signed link. One that fetches it sends its Origin.
            if b"origin" in given or "link" not in request.query_params:
                headers += self._endpoint.origins.admit(given)
            if request.method == "OPTIONS":
                reply = Response(status_code=204)
                headers += preflight(given)
            else:
                caller, parameters = await self._admit(request)
                caller.require(access.Scope.READ)
                footing = self._authenticator.footing_of(caller)
                with self._endpoint.downloading(caller):
                    export = self._kind.asked_by(parameters)
                    pages = await export.open(Context(self._hub, caller))
                    first: Rows = await anext(pages, [])
                    has_begun = True
                    await self._begin(send, export, first, headers)
                    return await self._go_on(request, send, export, pages, caller, footing)
        except Exception as error:
            reply = _refusal(error, request_id, discreet=bool(caller and caller.fences))
            if has_begun:
                return None  # The server drops the connection, so the file cannot pass for whole.
        reply.raw_headers += headers
        return await reply(scope, receive, send)

    async def _admit(self, request: Request) -> tuple[access.Caller, dict[str, str]]:
        query = request.query_params
        if "link" in query:
            signed = self._hub.links.read_export(query["link"])
            try:
                if signed and signed.file_name == self._kind.file_name:
                    # A key has no allowance, so this link was made by one of its tokens.
                    is_delegated = signed.allowance and signed.grant.key_proof
                    needs = access.Scope.DELEGATE if is_delegated else access.Scope.READ
                    caller = self._authenticator.honour(signed.grant, needs=needs)
                    return replace(caller, allowance=signed.allowance), signed.parameters
            except Unauthenticated:
                pass
            message = "This link has expired or is damaged. Ask for a new one."
            raise Refused.of(ErrorCode.FORBIDDEN, message, status=403)
        try:
            caller = await self._authenticator.identify(_as_bearer(request))
        except Unauthenticated as error:
            await self._authenticator.slow(error, _as_bearer(request), request.client)
            refused = Refused.credential(error)
            refused.headers = [(b"www-authenticate", b'Basic realm="Intertie"'), *refused.headers]
            raise refused from None
        if self._endpoint.has_allow_list:
            message = "This gateway has `allowed_operations`, so files need a signed link."
            raise Refused.of(RequestErrorCode.OPERATION_NOT_ALLOWED, message, status=403)
        if repeated := [name for name in query if len(query.getlist(name)) > 1]:
            raise bad_parameter(repeated[0][:100], "is given twice. Put commas between ids")
        return caller, dict(query)

    async def _begin(
        self, send: Send, export: Export, rows: Rows, headers: list[tuple[bytes, bytes]]
    ) -> None:
        own = [
            (b"content-type", b"text/csv; charset=utf-8"),
            (b"content-disposition", f'attachment; filename="{export.file_name}"'.encode()),
        ]
        await send({"type": "http.response.start", "status": 200, "headers": headers + own})
        await _write(send, _BYTE_ORDER_MARK + export.text_of([export.columns, *rows]))

    async def _go_on(
        self,
        request: Request,
        send: Send,
        export: Export,
        pages: AsyncIterator[Rows],
        caller: access.Caller,
        footing: object,
    ) -> None:
        """A page is not read until the last is sent, so nothing piles up for a slow client."""
        while request.method == "GET" and (rows := await anext(pages, None)) is not None:
            while not await request.is_disconnected():
                if self._endpoint.takes_a_turn(caller):
                    break
                await asyncio.sleep(TURN_SECONDS)
            else:
                return
            if self._authenticator.footing_of(caller) != footing:
                return  # With no end, as after an error.
            await _write(send, export.text_of(rows))
            await asyncio.sleep(0)
        await send({"type": "http.response.body"})


async def _write(send: Send, text: str) -> None:
    body = text.encode(errors="replace")
    await send({"type": "http.response.body", "body": body, "more_body": True})


def _as_bearer(request: Request) -> str | None:
    """Spreadsheets can send only a name and a password. Either may be the key."""
    given = request.headers.get("authorization")
    scheme, _, encoded = (given or "").partition(" ")
    if scheme.lower() != "basic":
        return given
    try:
        name, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return f"Bearer {password or name}"


def _refusal(error: Exception, request_id: str, *, discreet: bool) -> Response:
    if isinstance(error, SourceError):
        return PlainTextResponse(str(discreetly(error) if discreet else error), 502)
    if isinstance(error, StoreUnavailable):
        return PlainTextResponse(str(error), 503)
    refused = (
        error if isinstance(error, Refused) else Refused(describe_exception(error, request_id))
    )
    reply = PlainTextResponse(str(refused), refused.status or _STATUSES.get(refused.code, 400))
    reply.raw_headers += refused.headers
    return reply
