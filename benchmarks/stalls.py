"""How long other requests wait while 100,000 oil samples are loaded, reloaded and imported.

python -m benchmarks.stalls [--items N]
"""

import argparse
import asyncio
import sys
from base64 import b64encode
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import orjson
from aiohttp import web

from benchmarks.bystander import beside
from benchmarks.client import KEY, Client, connected, require, until
from benchmarks.processes import GatewayProcess, hardware
from benchmarks.scores import Scores

SAMPLES = 100_000
FIGURES = ("h2", "o2", "n2", "ch4", "co", "co2", "c2h4", "c2h6", "c2h2", "water", "ift", "d877")
IMPORT = """mutation($file: FileInput) {
  oilSamplesImport(source: "lab", file: $file, options: {waitSeconds: 240}) {
    operation { status progress { done } }
  }
}"""


class Lab:
    """Answers with text that is ready, so that this process is free to keep time."""

    def __init__(self, items: int) -> None:
        random = Random(1)
        self.is_open = asyncio.Event()
        self.whole_exports = 0
        lines = ["equipnum,apprtype,tank,sampledate,dga_result," + ",".join(FIGURES)]
        for number in range(SAMPLES):
            day = date(2025, 1, 1) - timedelta(days=number // items + number % items % 300)
            figures = ",".join(f"{random.uniform(0, 500):.1f}" for _ in FIGURES)
            lines.append(f"{number % items:06},TRN,MAIN,{day},1,{figures}")
        self.samples = "\n".join(lines).encode()
        self._equipment = "equipnum,apprtype\n" + "".join(f"{n:06},TRN\n" for n in range(items))

    async def answer(self, request: web.Request) -> web.Response:
        match request.match_info["call"]:
            case "null":
                return web.Response(text="okay")
            case "rpc/export_eqp":
                return web.Response(text=self._equipment)
            case "rpc/export_test_data" if request.query:
                return web.Response()
            case "rpc/export_test_data":
                await self.is_open.wait()
                self.whole_exports += 1
                return web.Response(body=self.samples)
            case "rpc/append_test_data":
                records = (await request.read()).count(b"\n") - 1
                return web.Response(text=f"tanks: 0 records: {records}")
        return web.Response(status=404)


@asynccontextmanager
async def _gateway(lab: Lab) -> AsyncIterator[Client]:
    app = web.Application(client_max_size=2**26)
    app.router.add_route("*", "/toa/{call:.*}", lab.answer)
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    source = {"vendor": "toa4", "url": f"http://127.0.0.1:{runner.addresses[0][1]}"}
    source |= {"username": "rpc", "password": KEY}
    try:
        with TemporaryDirectory(prefix="intertie-stalls-") as folder:
            config = {
                "server": {"database": f"sqlite:///{folder}/intertie.db"},
                "api_keys": [{"name": "benchmark", "key": KEY, "scopes": ["read", "operate"]}],
                "limits": {"requests_per_second": 1_000_000},
                "sources": {"lab": source | {"cache_seconds": 2, "reload_every": 4}},
            }
            async with connected(GatewayProcess(config, Path(folder))) as client:
                yield client
    finally:
        await runner.cleanup()


async def main(items: int) -> int:
    print(f"{SAMPLES:,} samples of {items:,} items. {hardware()}")
    lab, scores = Lab(items), Scores()
    file = {"name": "lab.csv", "content": b64encode(lab.samples).decode()}
    upload = orjson.dumps({"query": IMPORT, "variables": {"file": file}})
    async with _gateway(lab) as client:

        async def exported(times: int) -> None:
            async def is_served() -> bool:
                enough = lab.whole_exports >= times
                page = (await client.ask("{ oilSamples { totalCount } }"))["oilSamples"]
                require(page["totalCount"] == SAMPLES, "samples are missing")
                return enough

            lab.is_open.set()
            await until(is_served)

        async def imported() -> None:
            async with client.session.post("/graphql", data=upload) as reply:
                operation = (await reply.json())["data"]["oilSamplesImport"]["operation"]
            wanted = {"status": "SUCCEEDED", "progress": {"done": SAMPLES}}
            require(operation == wanted, str(operation))

        await client.ask("{ sources { name } }")
        await beside(exported(1), "The first load", client, scores)
        # The third export begins only when the second has been parsed.
        await beside(exported(3), "A reload, while the history is stored", client, scores)
        await beside(imported(), "An import of the same rows as CSV", client, scores)
    return scores.exit_code()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=2500, help="items of equipment")
    sys.exit(asyncio.run(main(parser.parse_args().items)))
