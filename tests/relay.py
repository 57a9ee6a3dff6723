"""A loopback TCP relay that can be cut or frozen, to stand between the gateway and a server."""

import asyncio
from contextlib import suppress

from yarl import URL


class Relay:
    def __init__(self, url, tls=None):
        self._target, self._tls = URL(url), tls
        self._port = 0
        self._server = None
        self._pumps = set()
        self._last_words = None
        self._flowing = asyncio.Event()
        self._flowing.set()

    @property
    def url(self):
        return str(self._target.with_host("127.0.0.1").with_port(self._port))

    async def __aenter__(self):
        await self.mend()
        return self

    async def __aexit__(self, *exc_info):
        await self.cut()

    async def mend(self):
        self._server = await asyncio.start_server(
            self._join, "127.0.0.1", self._port, ssl=self._tls
        )
        self._port = self._server.sockets[0].getsockname()[1]

    def freeze(self):
        """Connections stay open, new ones too, and nothing passes."""
        self._flowing.clear()

    def freeze_after(self, words):
        """As `freeze`, once these bytes have passed."""
        self._last_words = words

    @property
    def is_frozen(self):
        return not self._flowing.is_set()

    def thaw(self):
        self._flowing.set()

    def forget(self):
        """The connections so far stay frozen, and new ones work: as after a failover."""
        self.freeze()
        self._flowing = asyncio.Event()
        self._flowing.set()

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
        writers, flowing = [near_writer], self._flowing
        try:
            with suppress(asyncio.CancelledError):
                far_reader, far_writer = await asyncio.open_connection(
                    self._target.host, self._target.port
                )
                writers.append(far_writer)
                await asyncio.gather(
                    self._pump(near_reader, far_writer, flowing),
                    self._pump(far_reader, near_writer, flowing),
                )
        finally:
            for writer in writers:
                writer.transport.abort()

    async def _pump(self, reader, writer, flowing):
        with suppress(OSError):
            while data := await reader.read(65536):
                await flowing.wait()
                writer.write(data)
                if self._last_words and self._last_words in data:
                    self._last_words = None
                    flowing.clear()
                await writer.drain()
        await flowing.wait()
        writer.close()
