from functools import partial

import pytest
from aiohttp import web

from tests.harness import eventually
from tests.resolvers.toa4.lab import HEADER, cells_of, item, sample, stub, table
from tests.resolvers.watching import becomes

QUICKLY = {"cache_seconds": 0.05, "reload_every": 1_000_000}


async def hydrogen(rig):
    return sorted(row["h2"] for row in await cells_of(rig))


def whole_exports(lab):
    return sum(call.path.endswith("export_test_data") and not call.query for call in lab.calls)


@pytest.mark.parametrize("clock_offset", [0, -7200, 7200])
async def test_changes_come_by_changed_since_on_the_servers_own_clock(start, clock_offset):
    lab, rig = await start(
        item("1", sample("2025-01-01", h2=1)), item("2", sample("2025-01-01", h2=2)), **QUICKLY
    )
    lab.database.clock_offset = clock_offset
    await hydrogen(rig)
    seen = lab.count("export_test_data")
    await eventually(lambda: lab.count("export_test_data") > seen + 1)

    row = {"equipnum": "1", "apprtype": "TRN"}
    lab.database.put_sample(row | sample("2026-01-01", h2=3, brand_new="x"), "write")
    lab.database.put_sample(row | sample("2025-01-01", h2=4), "write")

    await becomes(partial(hydrogen, rig), ["2", "3", "4"])
    assert (await cells_of(rig))[0]["brand_new"] == "x"
    assert (whole_exports(lab), lab.count("timestamp")) == (1, 0)


def delete_equipment(database):
    database.remove(database.items[0])


def delete_tank(database):
    database.items[0].tanks.clear()


def delete_samples(database):
    database.items[0].tanks[0].samples.clear()


@pytest.mark.parametrize("delete", [delete_equipment, delete_tank, delete_samples])
async def test_a_deletion_that_leaves_a_sign_is_noticed_at_the_next_refresh(start, delete):
    analyzed = sample("2025-01-01", h2=1, norm_used="N")
    lab, rig = await start(item("1", analyzed), item("2", sample("2025-01-01", h2=2)), **QUICKLY)
    assert await hydrogen(rig) == ["1", "2"]

    delete(lab.database)

    await becomes(partial(hydrogen, rig), ["2"])


async def test_a_deletion_that_leaves_no_sign_is_noticed_at_the_next_reload(start):
    rows = sample("2024-01-01", h2=1), sample("2025-01-01", h2=2)
    lab, rig = await start(item("1", *rows), cache_seconds=0, poll_seconds=3600)
    assert await hydrogen(rig) == ["1", "2"]

    del lab.database.items[0].tanks[0].samples[0]
    seen = lab.count("export_test_data")

    await becomes(partial(hydrogen, rig), ["2"])
    assert lab.count("export_test_data") <= seen + 6


async def test_renumbered_equipment_keeps_its_samples_once(start):
    lab, rig = await start(item("1", sample("2025-01-01", h2=1), serialnum="S"), **QUICKLY)
    await hydrogen(rig)

    lab.database.put_equipment({"equipnum": "9", "serialnum": "S", "apprtype": "TRN"}, "write")

    document = "{ oilSamples { nodes { equipment { vendorNumber } } } }"
    await becomes(partial(rig.one, document), {"nodes": [{"equipment": {"vendorNumber": "9"}}]})


@pytest.mark.parametrize("habit", ["ignores it", "filters samples", "refuses it", "fails"])
async def test_no_sample_is_lost_or_doubled_if_changed_since_is_not_as_documented(
    run, gateway, habit
):
    rows = ["1,TRN,2024-01-01,1\n"]

    def export(request):
        if request.query and habit == "fails":
            return web.Response(status=500)
        if request.query and habit != "ignores it":
            return HEADER + rows[-1] if habit == "filters samples" else None
        return HEADER + "".join(rows)

    server = await run(stub(export_eqp="equipnum,apprtype\n1,TRN\n", export_test_data=export))
    rig = await gateway({"lab": table(server, **QUICKLY)})
    assert await hydrogen(rig) == ["1"]

    rows.append("1,TRN,2025-01-01,2\n")

    await becomes(partial(hydrogen, rig), ["1", "2"])
