"""GraphQL over HTTP, server-sent events and WebSocket. It knows nothing of the domain."""

from gateway.endpoint.asgi import Endpoint

__all__ = ["Endpoint"]
