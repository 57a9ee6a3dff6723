"""OpenTelemetry traces, for those who install the `tracing` extra."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import TYPE_CHECKING, Any

from pydantic import SecretStr

from connectors.errors import SourceError
from connectors.proxies import proxy_for
from gateway.config import ConfigError

if TYPE_CHECKING:
    from opentelemetry.trace import Tracer

EXPORT_SECONDS = 2


@asynccontextmanager
async def tracing(
    endpoint: str | None, proxy: SecretStr | None = None
) -> AsyncIterator["Tracer | None"]:
    if endpoint is None:
        yield None
        return
    try:
        import requests
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor
    except ImportError:
        raise ConfigError(
            'server.otlp_endpoint: it needs the "tracing" extra. Run `scripts/install` in the '
            "checkout, or give pip the checkout's path with [tracing] after it."
        ) from None
    way = proxy_for(proxy, endpoint)

    class Session(requests.Session):
        def merge_environment_settings(self, *arguments: Any, **options: Any) -> Any:
            """Or it would follow the proxy variables unasked."""
            settings = super().merge_environment_settings(*arguments, **options)
            return {**settings, "proxies": {"all": str(way)} if way else {}}

    provider = TracerProvider(
        resource=Resource.create({"service.name": "intertie"}), shutdown_on_exit=False
    )
    exporter = OTLPSpanExporter(
        f"{endpoint.removesuffix('/v1/traces')}/v1/traces",
        timeout=EXPORT_SECONDS,
        session=Session(),
    )
    provider.add_span_processor(BatchSpanProcessor(exporter))
    try:
        yield provider.get_tracer("intertie")
    finally:
        await asyncio.to_thread(provider.shutdown)


@contextmanager
def vendor_span(tracer: "Tracer", source: str, method: str) -> Iterator[None]:
    """Records a failure by its code: at this depth its text may still hold a secret."""
    from opentelemetry.trace import SpanKind, StatusCode

    with tracer.start_as_current_span(
        f"{method} {source}",
        kind=SpanKind.CLIENT,
        attributes={"intertie.source": source, "http.request.method": method},
        record_exception=False,
        set_status_on_exception=False,
    ) as span:
        try:
            yield
        except SourceError as error:
            span.set_status(StatusCode.ERROR, error.code.value)
            raise
