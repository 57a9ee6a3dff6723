"""The routes for operators' tools: /healthz, /readyz and /metrics."""

import asyncio

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from gateway.auth import Authenticator, Unauthenticated
from gateway.endpoint.origins import Origins
from gateway.endpoint.refusals import Refused
from gateway.metrics import Metrics
from resolvers.base.access import Scope
from resolvers.runtime.hub import Hub

READY_SECONDS = 2.0


def probe_routes(
    hub: Hub, metrics: Metrics, authenticator: Authenticator, origins: Origins
) -> list[Route]:
    async def healthz(_: Request) -> Response:
        return PlainTextResponse("ok")

    async def readyz(_: Request) -> Response:
        """Vendors do not count: the gateway is of use with any of them down."""
        examining = hub.background.spawn(hub.database.examine())
        await asyncio.wait([examining], timeout=READY_SECONDS)
        health = hub.database.health
        if examining.done() and not examining.exception() and health.writable:
            return PlainTextResponse("ready")
        return PlainTextResponse(health.message or "the database is unavailable", 503)

    async def scrape(request: Request) -> Response:
        authorization = request.headers.get("authorization")
        try:
            origins.admit(dict(request.headers.raw))
            caller = await authenticator.identify(authorization)
        except Refused as error:
            return PlainTextResponse(str(error), 403)
        except Unauthenticated as error:
            await authenticator.slow(error, authorization, request.client)
            return PlainTextResponse(str(error), 401, {"WWW-Authenticate": "Bearer"})
        if Scope.READ not in caller.scopes or not caller.sees_everything:
            return PlainTextResponse(
                'Metrics need the "read" scope, for all sources and sites.', 403
            )
        return Response(await metrics.scrape(hub), media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", healthz), Route("/readyz", readyz), Route("/metrics", scrape)]
