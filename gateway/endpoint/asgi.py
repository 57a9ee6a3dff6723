"""Puts the endpoint's parts together."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

import strawberry
from prometheus_client import CollectorRegistry
from starlette.types import Receive, Scope, Send

from gateway.auth import Authenticator
from gateway.endpoint.allow_list import AllowList
from gateway.endpoint.documents import Documents
from gateway.endpoint.http import HttpTransport
from gateway.endpoint.lifetimes import Lifetimes
from gateway.endpoint.limits import Limits
from gateway.endpoint.origins import Origins
from gateway.endpoint.refusals import Refused
from gateway.endpoint.service import Service
from gateway.endpoint.websocket import WebSocketTransport
from resolvers.base.access import Caller

if TYPE_CHECKING:
    from opentelemetry.trace import Tracer


class Endpoint:
    """An ASGI application for HTTP and WebSocket.

    `make_context` is called for each query and mutation, when a subscription starts, and again for
    each of its events. A wrong origin or allow-list raises ValueError, which says what to mend.
    A path in `schemas_by_path` serves that schema in place of `schema`, from the same allowances.
    """

    def __init__(
        self,
        schema: strawberry.Schema,
        *,
        authenticator: Authenticator,
        make_context: Callable[[Caller], object],
        limits: Limits,
        allowed_origins: Sequence[str] = (),
        public_url: str | None = None,
        allowed_operations: Path | None = None,
        compiled: bool = True,
        registry: CollectorRegistry | None = None,
        tracer: "Tracer | None" = None,
        schemas_by_path: Mapping[str, strawberry.Schema] | None = None,
    ) -> None:
        allow_list = AllowList(allowed_operations) if allowed_operations else None
        self._service = Service(
            documents=Documents(schema, limits, allow_list, compiled=compiled),
            authenticator=authenticator,
            make_context=make_context,
            limits=limits,
            registry=registry,
            tracer=tracer,
            documents_by_path={
                path: Documents(other, limits, allow_list, compiled=compiled)
                for path, other in (schemas_by_path or {}).items()
            },
        )
        self.has_allow_list = allow_list is not None
        self._lifetimes = Lifetimes()
        self._authenticator = authenticator
        self.origins = Origins(allowed_origins, keyless=authenticator.open, public_url=public_url)
        self._http = HttpTransport(self._service, self.origins, self._lifetimes)
        self._websocket = WebSocketTransport(self._service, self.origins, self._lifetimes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        transport = self._http if scope["type"] == "http" else self._websocket
        await transport(scope, receive, send)

    @property
    def subscribers(self) -> int:
        return self._service.subscriptions.total()

    def downloading(self, caller: Caller) -> AbstractContextManager[None]:
        """A download counts as a request, and as a subscription for as long as it lasts."""
        self._service.spend(caller)
        return self._service.take_stream(caller)

    def takes_a_turn(self, caller: Caller) -> bool:
        """Counts one more request, unless the caller has none left."""
        try:
            self._service.spend(caller)
        except Refused:
            return False
        return True

    def reconfigure(self, limits: Limits) -> Awaitable[None]:
        """Takes up these limits, and the authenticator's new credentials, at once.

        Await the result, which ends the streams of credentials that have gone or changed.
        """
        self._service.reconfigure(limits)
        self.origins.keyless = self._authenticator.open
        return self._lifetimes.review(self._authenticator.identify)

    async def close(self) -> None:
        """Ends every stream, and any that starts later, in a way that makes its client reconnect.

        Call it before the server waits for its connections, since a stream never ends by itself.
        """
        await self._lifetimes.close()
        await self._service.shared.close()
