"""Starts a gateway, and stops it in good order."""

import asyncio
import math
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import uvicorn
from starlette.types import ASGIApp

from connectors.store import StoreUnavailable
from connectors.transport import Transport
from gateway.app import SUBGRAPH_PATHS, make_app
from gateway.auth import Authenticator
from gateway.config import Config, ConfigError
from gateway.endpoint import Endpoint
from gateway.export_routes import export_routes
from gateway.metrics import Metrics
from gateway.probes import probe_routes
from gateway.protocols import protocols
from gateway.reload import Reloader
from gateway.tracing import tracing, vendor_span
from resolvers.context import Context
from resolvers.runtime.hub import Hub, HubSettings, open_hub
from schema import build_schema
from schema.subgraph import build_subgraph

if TYPE_CHECKING:
    from opentelemetry.trace import Tracer

REQUESTS_GRACE_SECONDS = 3
BACKLOG = 4096


@dataclass(frozen=True, slots=True)
class Gateway:
    url: str
    hub: Hub
    endpoint: Endpoint
    reloader: Reloader = field(default_factory=lambda: Reloader(Config()))


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).split(" (")[0].lower()
        raise ConfigError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another host or port."
        ) from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def serving(
    config: Config,
    listener: socket.socket | None = None,
    prepare: Callable[[Hub], Awaitable[None]] | None = None,
) -> AsyncIterator[Gateway]:
    """No request is answered until `prepare` has returned."""
    server, metrics, reloader = config.server, Metrics(), Reloader(config)
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listener or listen(server.host, server.port))
        url = url_of(listener)
        tracer = await stack.enter_async_context(tracing(server.otlp_endpoint, server.proxy))
        hub_settings = partial(_hub_settings, url=url, metrics=metrics, tracer=tracer)
        try:
            hub = await stack.enter_async_context(open_hub(hub_settings(config)))
        except StoreUnavailable as error:
            raise ConfigError(f"server.database: cannot be opened: {error.cause}.") from None
        metrics.watch(hub, reloader)
        authenticator = await stack.enter_async_context(
            Authenticator(config.api_keys, config.oidc, hub.access_tokens)
        )
        endpoint = Endpoint(
            build_schema(),
            authenticator=authenticator,
            make_context=partial(Context, hub),
            limits=config.limits,
            allowed_origins=server.allowed_origins,
            public_url=server.public_url,
            allowed_operations=server.allowed_operations,
            compiled=server.compile_queries,
            schemas_by_path=dict.fromkeys(
                SUBGRAPH_PATHS, build_subgraph(server.subgraph_prefix).schema
            ),
            registry=metrics.registry,
            tracer=tracer,
        )
        probes = probe_routes(hub, metrics, authenticator, endpoint.origins)
        app = make_app(hub, endpoint, probes + export_routes(hub, authenticator, endpoint))
        if prepare:
            await prepare(hub)
        http = await stack.enter_async_context(_http_server(app, listener, config))
        reloader.on_reload(lambda new: authenticator.reconfigure(new.api_keys, new.oidc))
        reloader.on_reload(lambda new: endpoint.reconfigure(new.limits))
        reloader.on_reload(lambda new: hub.reconfigure(hub_settings(new)))
        reloader.on_reload(lambda new: hub.destinations.configure(new.destinations))
        reloader.on_reload(lambda new: setattr(http, "ws_max_size", new.limits.body_bytes))
        # Streams end first: the server waits for its connections, and they never end by themselves.
        stack.push_async_callback(endpoint.close)
        yield Gateway(url, hub, endpoint, reloader)


def _hub_settings(
    config: Config, url: str, metrics: Metrics, tracer: "Tracer | None"
) -> HubSettings:
    @contextmanager
    def observe(source: str, method: str) -> Iterator[None]:
        with (
            metrics.vendor_call(source, method),
            vendor_span(tracer, source, method) if tracer else nullcontext(),
        ):
            yield

    limits = config.limits
    return HubSettings(
        database=config.server.database.get_secret_value(),
        cache=config.server.cache.get_secret_value(),
        public_url=config.server.public_url,
        own_url=url,
        sources=config.sources,
        make_transport=partial(
            Transport, max_reply_bytes=limits.vendor_reply_bytes, observer=observe
        ),
        retention=config.retention,
        thresholds=config.alerts,
        page_size=limits.page_size,
        targets_per_command=limits.targets_per_command,
        file_bytes=limits.file_bytes,
        answer_limit=limits.of_answers_to,
        key_names=frozenset(key.name for key in config.api_keys),
        destinations=config.destinations,
    )


@asynccontextmanager
async def _http_server(
    app: ASGIApp, listener: socket.socket, config: Config
) -> AsyncIterator[uvicorn.Config]:
    """Uvicorn, without its own handling of signals."""
    options = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="off",
        log_config=None,
        access_log=False,  # A callback's or a report's address is a secret.
        proxy_headers=False,
        server_header=False,
        backlog=BACKLOG,
        timeout_keep_alive=math.ceil(config.server.keep_alive_seconds),
        ws_max_size=config.limits.body_bytes,
        ws_per_message_deflate=False,  # Its buffers would be half of a subscriber's memory.
        timeout_graceful_shutdown=REQUESTS_GRACE_SECONDS,
        **protocols(),
    )
    options.load()
    http = uvicorn.Server(options)
    http.lifespan = options.lifespan_class(options)
    await http.startup([listener])
    ticking = asyncio.create_task(http.main_loop())
    try:
        yield options
    finally:
        ticking.cancel()
        await http.shutdown()
