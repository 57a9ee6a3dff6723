"""A utility's own export, which is not part of the project."""

import csv
import io
from collections import Counter

from benchmarks.processes import toml
from tests.harness import Client
from tests.process import started
from tests.resolvers.toa4.lab import cells_of, file, imported, listed, stub, table


def rows_in(path):
    rows = csv.DictReader(io.StringIO(path.read_text(), newline=""))
    return [{name: cell for name, cell in row.items() if cell} for row in rows]


def bag(rows):
    return Counter(frozenset(row.items()) for row in rows)


async def assert_it_holds_the_export(rig, folder):
    assert bag(await cells_of(rig, "equipment")) == bag(rows_in(folder / "equipment.csv"))
    assert bag(await cells_of(rig)) == bag(rows_in(folder / "test_data.csv"))
    samples = 'id serial: column(name: "serialnum") type: column(name: "apprtype") equipment { id }'
    items = await listed(
        rig,
        "equipment(first: 500)",
        f"id serialNumber apparatusType oilSamples {{ nodes {{ {samples} }} }}",
    )
    placed = [(one, owner) for owner in items for one in owner["oilSamples"]["nodes"]]
    assert (len(items), len({one["id"] for one, _ in placed})) == (452, 252)
    for one, owner in placed:
        assert (one["serial"], one["type"]) == (owner["serialNumber"], owner["apparatusType"])
        assert one["equipment"]["id"] == owner["id"]


async def test_served_by_a_plain_server_it_arrives_cell_for_cell(
    run, session, shared_data, tmp_path
):
    folder = shared_data / "toa4"
    server = await run(
        stub(
            export_eqp=(folder / "equipment.csv").read_bytes(),
            export_test_data=(folder / "test_data.csv").read_bytes(),
            export_norms=b"".join(path.read_bytes() for path in folder.glob("norms_*.csv")),
        )
    )
    config, database = tmp_path / "intertie.toml", f"sqlite:///{tmp_path}/gateway.db"
    config.write_text(
        toml({"server": {"port": 0, "database": database}, "sources": {"lab": table(server)}})
    )
    rig = Client((await run(started("serve", "--config", config))).url, session)

    await assert_it_holds_the_export(rig, folder)
    norms = await rig.one('{ oilNorms(source: "lab") { name limits { column highAlert } } }')
    limits = {norm["name"]: norm["limits"] for norm in norms}
    assert len(limits) == 4
    assert {"column": "h2", "highAlert": 101} in limits["TRN_IEEE_INC_69KV"]
    assert await rig.one("{ sources { health { message } } }") == [{"health": {"message": None}}]


async def test_imported_into_an_empty_database_it_reads_back_equal(start, shared_data):
    folder = shared_data / "toa4"
    _, rig = await start()

    for mutation, name in (("equipmentImport", "equipment"), ("oilSamplesImport", "test_data")):
        content = (folder / f"{name}.csv").read_bytes()
        operation = await imported(rig, mutation=mutation, file=file(content))
        assert operation["status"] == "SUCCEEDED"

    await assert_it_holds_the_export(rig, folder)
