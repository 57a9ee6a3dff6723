"""A loopback TCP relay that can be cut, to stand between the gateway and a server."""

import asyncio
from contextlib import suppress

from yarl import URL


class Relay:
    def __init__(self, url):
        self._target = URL(url)
        self._port = 0
        self._server = None
        self._pumps = set()

    @property
    def url(self):
        return str(self._target.with_host("127.0.0.1").with_port(self._port))

    async def __aenter__(self):
        await self.mend()
        return self

    async def __aexit__(self, *exc_info):
        await self.cut()

    async def mend(self):
        self._server = await asyncio.start_server(self._join, "127.0.0.1", self._port)
        self._port = self._server.sockets[0].getsockname()[1]

    async def cut(self):
        self._server.close()
        await asyncio.sleep(0)
        while self._pumps:
            for pump in self._pumps:
                pump.cancel()
            await asyncio.wait(self._pumps)

    async def _join(self, near_reader, near_writer):
        self._pumps.add(task := asyncio.current_task())
        task.add_done_callback(self._pumps.discard)
        writers = [near_writer]
        try:
            with suppress(asyncio.CancelledError):
                far_reader, far_writer = await asyncio.open_connection(
                    self._target.host, self._target.port
                )
                writers.append(far_writer)
                await asyncio.gather(_pump(near_reader, far_writer), _pump(far_reader, near_writer))
        finally:
            for writer in writers:
                writer.transport.abort()


async def _pump(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
            await writer.drain()
    writer.close()
