"""Starts a gateway, and stops it in good order."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial

import uvicorn

from connectors.store import StoreUnavailable
from connectors.transport import Transport
from gateway.app import make_app
from gateway.auth import Authenticator
from gateway.config import Config, ConfigError
from gateway.endpoint import Endpoint
from resolvers.context import Context
from resolvers.hub import Hub, HubSettings, open_hub
from schema import build_schema

REQUESTS_GRACE_SECONDS = 3
BACKLOG = 4096


@dataclass(frozen=True, slots=True)
class Gateway:
    url: str
    hub: Hub
    endpoint: Endpoint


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
async def serving(config: Config, listener: socket.socket | None = None) -> AsyncIterator[Gateway]:
    server, limits = config.server, config.limits
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listener or listen(server.host, server.port))
        settings = HubSettings(
            database=server.database.get_secret_value(),
            cache=server.cache.get_secret_value(),
            public_url=server.public_url,
            own_url=url_of(listener),
            sources=config.sources,
            make_transport=partial(Transport, max_reply_bytes=limits.vendor_reply_bytes),
            retention=config.retention,
            thresholds=config.alerts,
            page_size=limits.page_size,
            targets_per_command=limits.targets_per_command,
            file_bytes=limits.file_bytes,
        )
        try:
            hub = await stack.enter_async_context(open_hub(settings))
        except StoreUnavailable as error:
            raise ConfigError(f"server.database: cannot be opened: {error.cause}.") from None
        schema = build_schema()
        try:
            authenticator = await stack.enter_async_context(
                Authenticator(config.api_keys, config.oidc)
            )
            endpoint = Endpoint(
                schema,
                authenticator=authenticator,
                make_context=partial(Context, hub),
                limits=limits,
                allowed_origins=server.allowed_origins,
                allowed_operations=server.allowed_operations,
                compiled=server.compile_queries,
            )
        except ValueError as error:
            raise ConfigError(str(error)) from None

        options = uvicorn.Config(
            make_app(hub, endpoint),
            interface="asgi3",
            lifespan="off",
            log_config=None,
            access_log=False,  # A callback's or a report's address is a secret.
            proxy_headers=False,
            server_header=False,
            backlog=BACKLOG,
            ws_max_size=limits.body_bytes,
            ws_per_message_deflate=False,  # Its buffers would be most of a subscriber's memory.
            timeout_graceful_shutdown=REQUESTS_GRACE_SECONDS,
        )
        options.load()
        http = uvicorn.Server(options)
        http.lifespan = options.lifespan_class(options)
        await http.startup([listener])
        ticking = asyncio.create_task(http.main_loop())
        try:
            yield Gateway(settings.own_url, hub, endpoint)
        finally:
            ticking.cancel()
            await endpoint.close()
            await http.shutdown()
