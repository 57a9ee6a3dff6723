"""A plain HTTP server with canned replies, which shares nothing with the simulators."""

import json
from types import SimpleNamespace

from aiohttp import web


class Stub:
    """`replies` maps a path, or "METHOD path", to its reply.

    A reply is text or bytes as they are, any other value as JSON, or a function from the recorded
    request to one of those or to a `web.Response`. Other paths get 404.
    """

    def __init__(self, replies, content_type="application/json", tls=None):
        self.replies, self.content_type, self.tls = dict(replies), content_type, tls
        self.requests = []

    async def __aenter__(self):
        app = web.Application(client_max_size=2**28)
        app.router.add_route("*", "/{path:.*}", self._answer)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self.tls).start()
        self.url = f"http{'s' if self.tls else ''}://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *exc_info):
        await self._runner.cleanup()

    async def _answer(self, request):
        seen = SimpleNamespace(
            method=request.method,
            path=request.path,
            query=dict(request.query),
            headers=request.headers,
            body=await request.read(),
        )
        self.requests.append(seen)
        reply = self.replies.get(f"{request.method} {request.path}", self.replies.get(request.path))
        reply = reply(seen) if callable(reply) else reply
        if reply is None:
            return web.Response(status=404)
        if isinstance(reply, web.StreamResponse):
            return reply
        body = reply if isinstance(reply, str | bytes) else json.dumps(reply)
        body = body.encode() if isinstance(body, str) else body
        return web.Response(body=body, headers={"Content-Type": self.content_type})
