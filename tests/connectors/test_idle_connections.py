"""A vendor that closes a connection which the gateway took to be open."""

import asyncio
import json
import re
from collections import Counter

from tests.harness import QUICK, eventually
from tests.resolvers.mts.desk import CANCEL, ONE, REQUEST, order


class Forgetful:
    """Answers a connection's first request and keeps it open, then closes on reading a second.

    To a client that is an idle connection's end, at the worst moment. It never answers a DELETE.
    """

    def __init__(self):
        self.heard, self.dropped, self.open = Counter(), Counter(), set()

    async def __aenter__(self):
        self.server = await asyncio.start_server(self.serve, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exc_info):
        self.server.close()
        await eventually(lambda: not self.open)

    async def serve(self, reader, writer):
        self.open.add(writer)
        try:
            method, path = await self.hear(reader)
            if method != "DELETE":
                writer.write(self.reply(path))
                method, _ = await self.hear(reader)
            self.dropped[method] += 1
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            writer.close()
            self.open.discard(writer)

    async def hear(self, reader):
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        length = re.search(r"content-length: (\d+)", head, re.IGNORECASE)
        await reader.readexactly(int(length[1]) if length else 0)
        method, path, _ = head.split(maxsplit=2)
        self.heard[method] += 1
        return method, path

    def reply(self, path):
        number = re.search(r"testId=(\d+)", path)
        result = "SUCCESS" if self.heard["DELETE"] else "PENDING"
        fields = {"testId": number[1] if number else 1, "result": result, "status": "OK"}
        body = json.dumps(fields | {"results": []})
        return f"HTTP/1.1 200 OK\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()


async def test_reads_succeed_and_no_write_arrives_twice(run, gateway):
    vendor = await run(Forgetful())
    rig = await gateway({"tests": {"vendor": "mts", "url": vendor.url, "token": "token"} | QUICK})

    for number in "23456":
        assert (await rig.one(ONE, n=number))["number"] == number
    id = await rig.start(REQUEST, test=order())
    await rig.reaches(id, "ACCEPTED")
    await rig.one(CANCEL, id=id)
    await rig.reaches(id, "SUCCEEDED")

    assert vendor.dropped["GET"] >= 4
    assert (vendor.heard["POST"], vendor.dropped["POST"], vendor.heard["DELETE"]) == (1, 0, 1)
