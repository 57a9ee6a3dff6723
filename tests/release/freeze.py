"""Freezes this version's schema, and a database that a real gateway has just worked in."""

import argparse
import asyncio
import json
import re
import sqlite3
import time
import tomllib
from contextlib import AsyncExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from connectors.store.tables import metadata
from gateway.logs import configure_logs
from resolvers.vendors import Vendor
from schema import build_schema
from tests.harness import Rig, eventually, tables
from tests.process import ROOT
from tests.release.dump import sql_files
from tests.release.fleet import start_vendors
from tests.release.frozen import FOLDER, Release
from tests.release.story import Story
from tests.resolvers.delivery.receivers import Receiver

STORED = Path(__file__).with_name("stored.graphql").read_text("utf-8")
EVENTS = """subscription($after: String) {
  operationEvents(after: $after, filter: {includeParts: true}) { cursor status operation { id } }
}"""
SHAPES = {
    # How the source declares each kind of stored document, and where the database names it.
    "record": (r'\bRecords\([^,()]+,\s*"([^"]+)"', "SELECT kind FROM records"),
    "result": (
        r"(?ms)^@result_type$.*?^class (\w+)",
        "SELECT json_extract(result, '$.type') FROM operations",
    ),
}


def lacking(database, drivers):
    """What a gateway can store, and this database has none of."""
    paths = [*ROOT.glob("resolvers/**/*.py"), *ROOT.glob("connectors/store/*.py")]
    code = "".join(path.read_text("utf-8") for path in paths)
    absent = [
        f"table {name}"
        for name in metadata.tables
        if not database.execute(f"SELECT 1 FROM {name}").fetchall()
    ]
    for what, (declaration, query) in SHAPES.items():
        stored = {name for (name,) in database.execute(query)}
        absent += [f"{what} {name}" for name in set(re.findall(declaration, code)) - stored]
    used = set(database.execute("SELECT source, driver FROM operations"))
    return absent + [f"driver {name} of {source}" for source, name in drivers - used]


async def live(stack):
    """The files of a release."""
    run = stack.enter_async_context
    path = Path(stack.enter_context(TemporaryDirectory())) / "release.db"
    vendors = await start_vendors(run)
    sources = tables(vars(vendors))
    assert {one["vendor"] for one in sources.values()} == set(Vendor), "add it to fleet.py"
    document = {"server": {"database": f"sqlite:///{path}"}, "sources": sources}
    document["webhooks"] = [(await run(Receiver())).webhook()]
    brief = {"retention": {"events_days": 1e-6}}
    rig = Rig(document | brief, await run(aiohttp.ClientSession()), callbacks=False)
    stack.push_async_callback(rig.shut_down)
    await rig.start_up()
    database = stack.enter_context(closing(sqlite3.connect(path)))
    story = Story(rig, vendors)

    # The log of a gateway that has run for a while has lost its beginning.
    await story.rename_gateway()
    await eventually(lambda: not database.execute("SELECT 1 FROM events").fetchall())
    rig.document = document
    await rig.restart()

    await story.meet_devices()
    cursor = await rig.one("{ eventCursor }")
    await story.finished_work()
    await story.read_every_meter()
    await story.run_the_estate()
    answer = await rig.query(STORED)
    drivers = set(rig.running.hub.ledger.drivers)
    unfinished = await story.unfinished_work()
    async with rig.subscribe(EVENTS, after=cursor) as stream:
        last = unfinished["unsent"]["lab"]
        events = await stream.until(lambda event: event["operation"]["id"] == last)
    await rig.shut_down()

    assert not (absent := lacking(database, drivers)), f"story.py must also store: {absent}"
    test = vendors.tests.tests[max(vendors.tests.tests)]
    recharge = [call for call in vendors.prepaid.calls if "recharge" in call.path][-1]
    notes = {
        "frozen_at": time.time(),
        **unfinished,
        "meter_test": {"number": test.id, "request": test.request},
        "recharge": {"path": recharge.path, "form": recharge.body.decode()},
        "query": STORED,
        "answer": answer,
        "subscription": EVENTS,
        "cursor": cursor,
        "events": events,
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in notes.items())
    return sql_files(database) | {"notes.json": f"{{\n{lines}\n}}\n"}


async def freeze(release):
    async with AsyncExitStack() as stack:
        files = await live(stack)
    sdl = build_schema().as_str() + "\n"
    (ROOT / "schema.graphql").write_text(sdl, "utf-8")
    for name, text in (files | {"schema.graphql": sdl}).items():
        release.write(name, text)


def main():
    parser = argparse.ArgumentParser(prog="scripts/freeze", description=__doc__)
    parser.add_argument("--again", action="store_true", help="for a version not yet released")
    again = parser.parse_args().again
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    release = Release(FOLDER / version)
    if release.folder.exists() and not again:
        parser.error(f"{version} is frozen. Raise the version, or pass --again if nobody has it.")
    configure_logs("error", "text")
    asyncio.run(freeze(release))
    print(f"Wrote schema.graphql and {release.folder.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
