"""The routes that need no key because their address is the secret: callbacks and downloads."""

import hmac
from urllib.parse import quote

import structlog
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from connectors.errors import Rejected, SourceError
from connectors.store import StoreUnavailable
from resolvers.runtime.hub import Hub
from resolvers.services.links import CALLBACK_PATH, DOWNLOAD_PATH

log = structlog.get_logger()

CALLBACK_BYTES = 16 * 1024 * 1024


def vendor_routes(hub: Hub) -> list[Route]:
    tokens = [
        (hub.links.callback_token(name).encode(), source) for name, source in hub.sources.items()
    ]

    async def callback(request: Request) -> Response:
        given = request.path_params["token"].encode(errors="replace")
        source = next(
            (source for token, source in tokens if hmac.compare_digest(token, given)), None
        )
        if source is None:
            return PlainTextResponse("Not Found", 404)
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > CALLBACK_BYTES:
                return PlainTextResponse("The callback is too large.", 413)
        try:
            return PlainTextResponse(await source.receive(bytes(body)))
        except SourceError as error:
            log.warning("callback refused", source=source.name, reason=error.reason)
            return PlainTextResponse(error.reason, 400)
        except StoreUnavailable:
            return PlainTextResponse("The callback could not be stored. Send it again.", 503)

    async def download(request: Request) -> Response:
        name, wanted = hub.links.read_download(request.path_params["token"]) or ("", {})
        if name not in hub.sources:
            return PlainTextResponse("This link has expired or is damaged. Ask for a new one.", 403)
        headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
        try:
            file = await hub.sources[name].download(wanted)
        except SourceError as error:
            return PlainTextResponse(
                str(error), 404 if isinstance(error, Rejected) else 502, headers
            )
        headers["Content-Disposition"] = (
            f"inline; filename*=UTF-8''{quote(file.file_name, safe='')}"
        )
        return Response(file.content, headers=headers, media_type=file.media_type)

    return [
        Route(CALLBACK_PATH + "{token}", callback, methods=["POST"]),
        Route(DOWNLOAD_PATH + "{token}", download),
    ]
