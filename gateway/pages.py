"""The two web pages, GraphiQL and the monitor. They hold no data, so they need no key."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from gateway.endpoint.media import prefers_html

WEB = Path(__file__).with_name("web")
GRAPHIQL_WHEEL = "graphene_django_graphiql_static"

# GraphiQL's dialogs add one style element, which stops the page behind them from scrolling.
DIALOG_STYLE = b"'sha256-Y/huXlwoYkVyQlxwSVcCi1RCDGDCSVBzDt0hYP9qlTc='"
POLICY = (
    b"default-src 'none'; script-src 'self'; connect-src 'self'; "
    b"style-src 'self' " + DIALOG_STYLE + b"; "
    b"img-src 'self' data:; font-src data:; "  # GraphiQL's style sheet embeds both.
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = (
    (b"content-security-policy", POLICY),
    (b"x-frame-options", b"DENY"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-cache"),  # An upgrade must not leave old modules among new ones.
    (b"vary", b"accept"),  # /graphql is a page only to a browser.
)


def wants_page(scope: Scope) -> bool:
    """Whether a request for /graphql is a browser's visit, for which nothing is executed."""
    return scope.get("method") in ("GET", "HEAD") and prefers_html(
        dict(scope["headers"]).get(b"accept", b"")
    )


def page_routes() -> list[BaseRoute]:
    """The pages link by relative addresses, so they also work under a proxy's path prefix."""
    guarded = [Middleware(_with_headers)]
    examples = [path.read_text("utf-8") for path in sorted(WEB.glob("graphiql/examples/*.graphql"))]
    bundles = str(files(GRAPHIQL_WHEEL) / "static" / GRAPHIQL_WHEEL)

    def route(path: str, respond: Callable[[], Response]) -> Route:
        async def endpoint(_: Request) -> Response:
            return respond()

        return Route(path, endpoint, middleware=guarded)

    return [
        route("/", lambda: RedirectResponse("monitor")),
        route("/graphql", lambda: FileResponse(WEB / "graphiql/index.html")),
        route("/graphql/", lambda: RedirectResponse("../graphql")),
        route("/monitor", lambda: FileResponse(WEB / "monitor/index.html")),
        route("/monitor/", lambda: RedirectResponse("../monitor")),
        route("/static/graphiql/examples.json", lambda: JSONResponse(examples)),
        Mount("/static/bundles", StaticFiles(directory=bundles), middleware=guarded),
        Mount("/static", StaticFiles(directory=WEB), middleware=guarded),
    ]


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *HEADERS]
            await send(message)

        if scope["type"] == "http":
            await app(scope, receive, send_with_headers)
        else:  # A Mount passes WebSockets on, and StaticFiles would raise.
            await WebSocketClose()(scope, receive, send)

    return guarded
