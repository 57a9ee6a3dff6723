"""The routes."""

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from connectors.store import StoreUnavailable, events
from gateway.endpoint import Endpoint
from gateway.vendor_routes import vendor_routes
from resolvers.hub import Hub


def make_app(hub: Hub, endpoint: Endpoint) -> ASGIApp:
    async def healthz(_: Request) -> Response:
        return PlainTextResponse("ok")

    async def readyz(_: Request) -> Response:
        """Vendors do not count: the gateway is of use with any of them down."""
        try:
            async with hub.database.read() as connection:
                await events.head(connection)
        except StoreUnavailable:
            return PlainTextResponse("the database is unavailable", 503)
        return PlainTextResponse("ready")

    others = Starlette(
        routes=[Route("/healthz", healthz), Route("/readyz", readyz), *vendor_routes(hub)]
    )

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        """Queries go straight to the endpoint, past the router and its middleware."""
        is_query = scope["path"] in ("/graphql", "/graphql/")
        await (endpoint if is_query else others)(scope, receive, send)

    return app
