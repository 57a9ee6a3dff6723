"""The routes."""

from collections.abc import Sequence

from starlette.applications import Starlette
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.endpoint import Endpoint
from gateway.pages import page_routes, wants_page
from gateway.vendor_routes import vendor_routes
from resolvers.runtime.hub import Hub

GRAPHQL_PATHS = ("/graphql", "/graphql/")
SUBGRAPH_PATHS = ("/subgraph", "/subgraph/")


def make_app(hub: Hub, endpoint: Endpoint, routes: Sequence[Route]) -> ASGIApp:
    others = Starlette(routes=[*routes, *vendor_routes(hub), *page_routes()])

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        """Queries go straight to the endpoint, past the router and its middleware."""
        path = scope["path"]
        is_query = not wants_page(scope) if path in GRAPHQL_PATHS else path in SUBGRAPH_PATHS
        await (endpoint if is_query else others)(scope, receive, send)

    return app
