import asyncio
import json

import redis.asyncio as redis

from connectors.simulation import Fault
from tests.harness import PATIENCE, eventually, source
from tests.plant import ASLEEP, NODES, UPDATE, plant_of, sensor_ids, serial
from tests.relay import Relay
from tests.resolvers.test_sites import CREATE
from tests.resolvers.tuoqiang.estate import FLAT, Estate, simulator

INTERVALS = "{ sensorNodes { nodes { sensors { reportingIntervalMinutes } } } }"
EVENTS = "subscription { operationEvents { cursor status operation { id } } }"


async def replicas(gateway, table, count=2, **server):
    """They start together, on a database that may still be empty."""
    return await asyncio.gather(*(gateway({"plant": table}, server=server) for _ in range(count)))


async def test_replicas_share_operations_events_and_sites_and_send_once(postgres, run, gateway):
    plant = await run(plant_of(10))
    one, other, _ = await replicas(gateway, plant, 3, database=postgres)
    ids = await sensor_ids(one)

    async with one.subscribe(EVENTS) as here, other.subscribe(EVENTS) as there:
        started = await asyncio.gather(
            *(rig.start(UPDATE, ids=ids, key="k") for rig in (one, other))
        )
        events = [
            await stream.until(lambda event: event["status"] == "SUCCEEDED")
            for stream in (here, there)
        ]
    await one.one(CREATE, name="Quay")

    async def site_is_known():
        return (await other.one("{ sites { totalCount } }"))["totalCount"] == 1

    await eventually(site_is_known)
    assert started[0] == started[1]
    assert events[0] == events[1]
    assert plant.count("/sensors/350", "POST") == 10


async def test_a_command_evicts_what_it_changed_on_every_replica(postgres, redis_url, run, gateway):
    table = source(await run(plant_of()), cache_seconds=3600)
    rigs = await replicas(gateway, table, database=postgres, cache=redis_url)
    for rig in rigs:
        ids = await sensor_ids(rig)

    await rigs[0].reaches(await rigs[0].start(UPDATE, ids=ids, minutes=7), "SUCCEEDED")

    async def all_see_it():
        return all(
            [
                (await rig.one(INTERVALS))["nodes"][0]["sensors"]
                == [{"reportingIntervalMinutes": 7}]
                for rig in rigs
            ]
        )

    await eventually(all_see_it)


async def test_an_answer_from_the_shared_cache_keeps_its_age(postgres, redis_url, run, gateway):
    plant = await run(plant_of())
    table = source(plant, cache_seconds=2, poll_seconds=3600)
    one, other = await replicas(gateway, table, database=postgres, cache=redis_url)
    details = "{ sensorNodes { nodes { description } } }"
    await one.one(details)
    await asyncio.sleep(1.1)
    await other.one(details)
    await asyncio.sleep(1.1)
    await other.one(details)

    assert sum(call.path.endswith(serial(0)) for call in plant.calls) >= 2


async def test_a_replica_that_loses_the_database_hands_over_its_work(postgres, run, gateway):
    plant = await run(plant_of(2))
    relay = await run(Relay(postgres))
    doomed = await gateway(
        {"plant": source(plant, timeout_seconds=60)}, server={"database": relay.url}
    )
    ids = await sensor_ids(doomed)
    plant.misbehave(Fault(method="POST", delay=60, drop=True))
    id = await doomed.start(UPDATE, ids=ids[:1])
    await eventually(lambda: plant.count(method="POST"))
    survivor = await gateway({"plant": plant}, server={"database": postgres})

    await relay.cut()
    async with survivor.subscribe("subscription { alerts { alert { kind } } }") as stream:
        plant.nodes[serial(1)].online = False
        assert await stream.next() == {"alert": {"kind": "DEVICE_OFFLINE"}}

    await survivor.reaches(id, "SUCCEEDED")


async def test_a_replica_that_freezes_within_a_statement_loses_its_turn(postgres, gateway, run):
    relay = await run(Relay(postgres))
    frozen = await gateway({}, server={"database": relay.url})
    relay.freeze_after(b"INSERT INTO sites")
    assert "errors" in await frozen.post(CREATE, name="Quay")
    assert relay.is_frozen

    successor = await gateway({}, server={"database": postgres})

    assert (await successor.one(CREATE, name="Quay"))["site"]["name"] == "Quay"


async def test_a_stream_waits_out_a_database_that_goes_during_a_replay(postgres, gateway, run):
    relay = await run(Relay(postgres))
    rig = await gateway({"plant": await run(plant_of(5))}, server={"database": relay.url})
    cursor = await rig.one("{ eventCursor }")
    for id in [await rig.start(UPDATE, ids=[one]) for one in await sensor_ids(rig)]:
        await rig.reaches(id, "SUCCEEDED")
    replay = EVENTS.replace("operationEvents", f'operationEvents(after: "{cursor}")')

    async def read_on(stream):
        events = []
        while sum(event["status"] == "SUCCEEDED" for event in events) < 5:
            events.append(await stream.next())
        return events

    async with rig.subscribe(replay) as stream:
        whole = await read_on(stream)
    await relay.cut()
    async with rig.subscribe(replay) as stream:
        await asyncio.sleep(0.5)
        relay.freeze_after(b"FROM operations \nWHERE operations.key = ANY")
        await relay.mend()
        await eventually(lambda: relay.is_frozen)
        relay.forget()
        await relay.cut()
        await asyncio.sleep(0.5)
        await relay.mend()

        assert await read_on(stream) == whole


async def test_a_send_that_waited_past_its_lease_never_leaves(postgres, run, gateway):
    plant = await run(plant_of())
    to_database, to_plant = await run(Relay(postgres)), await run(Relay(plant.url))
    table = source(plant, url=to_plant.url, timeout_seconds=150, max_concurrency=1, cache_seconds=0)
    cut_off = await gateway({"plant": table}, server={"database": to_database.url})
    ids = await sensor_ids(cut_off)
    to_plant.freeze()
    # A hung read now has the one connection, so the send must queue.
    assert (await cut_off.one(NODES))["unavailable"] == [{"name": "plant"}]
    id = await cut_off.start(UPDATE, ids=ids, minutes=1)
    survivor = await gateway({}, server={"database": postgres})
    await to_database.cut()

    survivor.document["sources"] = {"plant": source(plant)}
    await survivor.restart()
    await survivor.reaches(id, "SUCCEEDED")
    await survivor.reaches(await survivor.start(UPDATE, ids=ids, minutes=2), "SUCCEEDED")
    to_plant.thaw()
    # This call queues behind the old send, so by its answer that has had its turn.
    await cut_off.query("{ sensorNodes { nodes { description } } }")

    last_post = [call for call in plant.calls if call.method == "POST"][-1]
    assert json.loads(last_post.body) == {"reporting_interval": 2}


async def test_an_unreachable_database_refuses_commands_and_recovers(postgres, run, gateway):
    plant = await run(plant_of())
    relay = await run(Relay(postgres))
    rig = await gateway({"plant": plant}, server={"database": relay.url})
    ids = await sensor_ids(rig)

    async def status_of(path):
        async with rig.session.get(rig.url + path) as reply:
            return reply.status

    async with rig.subscribe(EVENTS) as stream:
        await relay.cut()
        refused = await rig.post(UPDATE, ids=ids, minutes=1)
        assert refused["errors"][0]["extensions"] == {"code": "STORE_UNAVAILABLE"}
        assert (await status_of("/healthz"), await status_of("/readyz")) == (200, 503)
        assert await sensor_ids(rig) == ids
        assert plant.count(method="POST") == 0

        await relay.mend()
        assert await status_of("/readyz") == 200
        id = await rig.start(UPDATE, ids=ids, minutes=2)
        events = await stream.until(lambda event: event["status"] == "SUCCEEDED")

    assert {event["operation"]["id"] for event in events} == {id}


async def test_a_reply_that_outlasts_the_database_still_has_its_operation(postgres, run, gateway):
    plant = await run(plant_of(sync_seconds=ASLEEP))
    relay = await run(Relay(postgres))
    rig = await gateway({"plant": plant}, server={"database": relay.url})
    ids = await sensor_ids(rig)
    update = UPDATE.replace("operation {", "operation { input", 1)

    replying = asyncio.create_task(rig.one(update, ids=ids, options={"waitSeconds": 3}))
    await eventually(lambda: plant.count(method="POST"))
    await relay.cut()

    assert (await replying)["operation"]["input"]["changes"] == {"reportingIntervalMinutes": 5}


async def test_a_hung_database_refuses_all_waiting_commands_and_recovers(postgres, run, gateway):
    plant = await run(plant_of())
    relay = await run(Relay(postgres))
    rig = await gateway({"plant": plant}, server={"database": relay.url})
    ids = await sensor_ids(rig)

    relay.freeze()
    async with asyncio.timeout(PATIENCE):
        replies = await asyncio.gather(*(rig.post(UPDATE, ids=ids) for _ in range(20)))
    assert {reply["errors"][0]["extensions"]["code"] for reply in replies} == {"STORE_UNAVAILABLE"}

    relay.forget()

    async def accepted():
        return "errors" not in (reply := await rig.post(UPDATE, ids=ids)) and reply["data"]

    await rig.reaches((await eventually(accepted))["sensorUpdate"]["operation"]["id"], "SUCCEEDED")
    assert plant.count(method="POST") == 1


async def test_a_hung_database_does_not_hold_up_a_stop(postgres, run, gateway):
    relay = await run(Relay(postgres))
    rig = await gateway({"plant": await run(plant_of())}, server={"database": relay.url})
    await asyncio.gather(*(rig.one("{ operations { totalCount } }") for _ in range(20)))

    relay.freeze()

    async with asyncio.timeout(PATIENCE):
        await rig.shut_down()


async def test_redis_keeps_the_last_good_answer_for_a_new_replica(redis_url, run, gateway):
    plant = await run(plant_of(2))
    ids = await sensor_ids(await gateway({"plant": plant}, server={"cache": redis_url}))
    await plant.go_down()

    newcomer = await gateway({"plant": plant}, server={"cache": redis_url})

    assert await sensor_ids(newcomer) == ids


async def test_a_restart_does_not_bring_back_from_redis_what_a_command_evicted(
    redis_url, run, gateway
):
    vendor = await run(simulator())
    table = source(vendor, cache_seconds=3600, poll_seconds=3600)
    rig = await gateway({"prepaid": table}, server={"cache": redis_url})
    here = await Estate(rig, vendor).list_meters()

    assert (await here.finish("meterRemove(meterIds: [METER])"))["status"] == "SUCCEEDED"
    await rig.restart()

    assert FLAT not in (await here.list_meters()).ids


async def test_losing_redis_costs_no_answer(redis_url, run, gateway):
    relay = await run(Relay(redis_url))
    rig = await gateway(
        {"plant": source(await run(plant_of()), cache_seconds=0)}, server={"cache": relay.url}
    )
    ids = await sensor_ids(rig)

    await relay.cut()

    assert await sensor_ids(rig) == ids
    await rig.reaches(await rig.start(UPDATE, ids=ids), "SUCCEEDED")


async def test_what_redis_holds_is_json_and_a_pickle_there_is_only_a_miss(
    redis_url, run, gateway, tmp_path
):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, server={"cache": redis_url})
    ids = await sensor_ids(rig)
    await rig.shut_down()
    address, _, prefix = redis_url.partition("?prefix=")
    witness = tmp_path / "unpickled"
    async with redis.from_url(address) as client:
        keys = await client.keys(f"{prefix}*")
        assert {type(json.loads(await client.get(key))) for key in keys} == {list}
        for key in keys:
            await client.set(key, f"cos\nmkdir\n(V{witness}\ntR.")

    await rig.start_up()

    assert await sensor_ids(rig) == ids
    assert not witness.exists()


async def test_a_callback_to_one_replica_reaches_a_subscriber_on_another(postgres, run, gateway):
    vendor = await run(simulator())
    sources = {"prepaid": source(vendor, poll_seconds=3600)}
    called = await gateway(sources, callbacks=True, server={"database": postgres})
    other = await gateway(sources, server={"database": postgres, "public_url": called.url})
    estate = await Estate(other, vendor).list_meters()

    async with other.subscribe(EVENTS) as stream:
        id = await estate.start("meterRead(meterIds: [METER], quantities: [BALANCE])")
        events = await stream.until(lambda event: event["status"] == "SUCCEEDED")

    assert events[-1]["operation"]["id"] == id
    assert vendor.count("request/status") == 0
    assert (await estate.meter("balance { amount }"))["balance"] == {"amount": "50.00"}
