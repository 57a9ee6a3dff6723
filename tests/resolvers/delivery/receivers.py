"""Receivers on loopback: one for HTTP, and one for mail."""

import asyncio
import email
import email.policy
import json
from base64 import b64encode
from contextlib import asynccontextmanager
from types import SimpleNamespace

from aiohttp import web
from aiosmtpd.smtp import SMTP
from standardwebhooks import Webhook

from tests.harness import eventually

SECRET = "whsec_" + b64encode(b"a key of thirty-two bytes, exact").decode()
HUSH = "hush-4711"
"""Part of every address."""
DESTINATIONS = """{ destinations {
  name kind deliveredCount failingSince failure waitingSince missedCount warnings } }"""


class Receiver:
    def __init__(self, tls=None):
        self.requests = []
        self.status, self.headers, self.text = 200, {}, "ok"
        self.open = asyncio.Event()
        """While this is clear, it takes requests and does not answer."""
        self.open.set()
        self._tls = tls

    async def __aenter__(self):
        self._runner = web.ServerRunner(web.Server(self._take), shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self._tls).start()
        self.address = f"127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *exc_info):
        self.open.set()
        await self._runner.cleanup()

    async def _take(self, request):
        body, status = await request.read(), self.status
        self.requests.append(
            SimpleNamespace(
                target=request.raw_path,
                headers=dict(request.headers),
                body=body,
                json=json.loads(body),
                status=status,
            )
        )
        await self.open.wait()
        return web.Response(status=status, headers=self.headers, text=self.text)

    def webhook(self, name="hook", *events, **more):
        url = f"http://{self.address}/{HUSH}?code={HUSH}"
        events = list(events or ("alert.raised", "alert.cleared"))
        return {"name": name, "url": url, "secret": SECRET, "events": events, **more}

    @property
    def events(self):
        """Those that it accepted, each verified by the specification's own library."""
        taken = (one for one in self.requests if one.status == 200)
        return [Webhook(SECRET).verify(one.body, one.headers) for one in taken]

    async def has(self, count):
        await eventually(lambda: len(self.events) >= count)
        return self.events


@asynccontextmanager
async def mail_server():
    box = SimpleNamespace(messages=[], recipients=[])

    class Handler:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):
            if address.startswith("nobody"):
                return "550 No such mailbox"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, _server, _session, envelope):
            box.recipients += envelope.rcpt_tos
            parsed = email.message_from_bytes(envelope.content, policy=email.policy.default)
            box.messages.append(parsed)
            return "250 OK"

    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: SMTP(Handler(), hostname="mail"), "127.0.0.1", 0)
    port = server.sockets[0].getsockname()[1]
    box.url = f"mailto://127.0.0.1:{port}?from=intertie@example.com&to=night@example.com"
    try:
        yield box
    finally:
        server.close()


async def state_of(rig, name):
    return next(one for one in await rig.one(DESTINATIONS) if one["name"] == name)


async def failing(rig, name):
    async def has_failed():
        state = await state_of(rig, name)
        return state["failingSince"] and state

    return await eventually(has_failed)
