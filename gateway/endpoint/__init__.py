"""GraphQL over HTTP, its two kinds of stream, and WebSocket. It knows nothing of the domain."""

import connectors  # noqa: F401 (it installs the names of earlier releases)
from gateway.endpoint.asgi import Endpoint

__all__ = ["Endpoint"]
