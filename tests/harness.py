"""A real gateway on a loopback port, and a client for it."""

import asyncio
import inspect
import json
import time
from contextlib import AsyncExitStack, asynccontextmanager
from socket import SHUT_RDWR

from connectors.simulation import Simulator
from gateway.config_file import read_config
from gateway.server import listen, serving, url_of

PATIENCE = 40
QUICK = {"poll_seconds": 0.1, "timeout_seconds": 10}
OPERATION = "id status done vendorStatus error { code message } progress { total done failed }"
PAYLOAD = f"operation {{ {OPERATION} }} userErrors {{ code field message line }} warnings"


async def eventually(check, seconds=PATIENCE):
    """What `check` returns, as soon as that is true. It may be a coroutine function."""
    give_up, pause = time.monotonic() + seconds, 0.02
    while True:
        found = check()
        if found := await found if inspect.isawaitable(found) else found:
            return found
        assert time.monotonic() < give_up, f"still {found!r} after {seconds} s"
        await asyncio.sleep(pause)
        pause = min(pause * 1.3, 0.15)


def pull_cable(websocket):
    """Ends a connection with no close frame."""
    with websocket.get_extra_info("socket").dup() as connection:
        connection.shutdown(SHUT_RDWR)


class Stream:
    """One subscription over graphql-transport-ws."""

    def __init__(self, socket):
        self.socket = socket
        self.early = []

    async def message(self):
        if self.early:
            return self.early.pop(0)
        async with asyncio.timeout(PATIENCE):
            while (message := await self.socket.receive_json())["type"] == "ping":
                pass
        return message

    async def next(self):
        """The next event's one root field."""
        message = await self.message()
        assert message["type"] == "next", message
        assert "errors" not in message["payload"], message
        return next(iter(message["payload"]["data"].values()))

    async def until(self, wanted):
        """The events up to and including the first that is `wanted`."""
        events = [await self.next()]
        while not wanted(events[-1]):
            events.append(await self.next())
        return events


class Client:
    def __init__(self, url, session, key=None):
        self.url, self.session, self.key = url, session, key
        self.headers = {"Authorization": f"Bearer {key}"} if key else {}

    def using(self, key):
        return Client(self.url, self.session, key)

    async def post(self, document, /, **variables):
        """The whole reply, errors and all."""
        body = {"query": document, "variables": variables}
        async with self.session.post(
            f"{self.url}/graphql", json=body, headers=self.headers
        ) as reply:
            return await reply.json(content_type=None)

    async def query(self, document, /, **variables):
        """The data of a reply that must have no errors."""
        reply = await self.post(document, **variables)
        assert "errors" not in reply, json.dumps(reply["errors"], indent=1)
        return reply["data"]

    async def one(self, document, /, **variables):
        """The same, for a document with one root field."""
        (value,) = (await self.query(document, **variables)).values()
        return value

    async def start(self, document, /, **variables):
        """The operation id of a command that must be accepted. Select `PAYLOAD` in it."""
        payload = await self.one(document, **variables)
        assert payload["userErrors"] == []
        return payload["operation"]["id"]

    async def operation(self, id, fields=""):
        return await self.one(
            f"query($id: ID!) {{ operation(id: $id) {{ {OPERATION} {fields} }} }}", id=id
        )

    async def reaches(self, id, *statuses, fields=""):
        """The operation, once it has one of these statuses; with none, once it is done."""
        seen = {}

        async def reached():
            seen.update(await self.operation(id, fields))
            if statuses and seen["status"] not in (*statuses, "UNCERTAIN"):
                assert not seen["done"], seen
            return seen["status"] in statuses if statuses else seen["done"]

        await eventually(reached)
        return seen

    @asynccontextmanager
    async def subscribe(self, document, /, **variables):
        async with self.session.ws_connect(
            f"{self.url}/graphql", protocols=["graphql-transport-ws"]
        ) as socket:
            await socket.send_json({"type": "connection_init", "payload": self.headers})
            assert (await socket.receive_json())["type"] == "connection_ack"
            payload = {"query": document, "variables": variables}
            await socket.send_json({"id": "1", "type": "subscribe", "payload": payload})
            # By the time of the pong the subscription has begun, so what follows is not missed.
            await socket.send_json({"type": "ping"})
            stream = Stream(socket)
            while (message := await socket.receive_json(timeout=PATIENCE))["type"] != "pong":
                stream.early.append(message)
            yield stream


class Rig(Client):
    """A gateway in this process, which can be stopped and started on the same port and database."""

    def __init__(self, document, session, callbacks):
        super().__init__(None, session)
        self.document, self.callbacks = document, callbacks
        self.running = None
        self._port = 0
        self._stack = AsyncExitStack()

    async def start_up(self):
        listener = self._stack.enter_context(listen("127.0.0.1", self._port))
        self._port, self.url = listener.getsockname()[1], url_of(listener)
        server = self.document["server"] | ({"public_url": self.url} if self.callbacks else {})
        config = read_config(self.document | {"server": server})
        self.running = await self._stack.enter_async_context(serving(config, listener))

    async def shut_down(self):
        await self._stack.aclose()

    async def restart(self):
        await self.shut_down()
        await self.start_up()


def source(simulator, **settings):
    """A source's table, with intervals that suit a test."""
    return simulator.source_table() | QUICK | settings


def tables(sources):
    return {
        name: source(one) if isinstance(one, Simulator) else one for name, one in sources.items()
    }
