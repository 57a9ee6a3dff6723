"""Subscribers share an execution only when they would get the same answer."""

import asyncio

import pytest
from structlog.testing import capture_logs

from gateway.endpoint.sharing import SHARED_SECONDS
from tests.gateway.endpoint.rig import until
from tests.gateway.endpoint.toy import Event

BALANCE = "subscription { events { number balance } }"
RIGHTS = 'subscription ($prefix: String! = "") { events { rights(prefix: $prefix) } }'


async def subscribe(rig, query, keys):
    streams = [await rig.open(kind, query, key=key) for key in keys for kind in ("ws", "sse")]
    await rig.listening(len(streams))
    return streams


async def next_events(streams):
    return [(await stream.next())["data"]["events"] for stream in streams]


@pytest.mark.parametrize(("share_key", "executions"), [("event 1", 1), (0, 1), (None, 4)])
async def test_callers_with_equal_rights_share_an_event_that_has_a_key(rig, share_key, executions):
    streams = await subscribe(rig, BALANCE, ["reader-key", "viewer-key"])
    rig.world.publish(Event(number=1, share_key=share_key))
    assert await next_events(streams) == [{"number": 1, "balance": 0}] * 4
    assert rig.world.executions == executions


async def test_events_with_other_keys_are_not_mixed_up(rig):
    streams = await subscribe(rig, BALANCE, ["reader-key"])
    for number in range(3):
        rig.world.publish(Event(number=number, share_key=number))
    for number in range(3):
        assert await next_events(streams) == [{"number": number, "balance": 0}] * 2


async def test_other_scopes_sources_variables_or_documents_never_share(rig):
    streams = [
        await rig.open("ws", RIGHTS, key="reader-key"),
        await rig.open("ws", RIGHTS, key="till-key"),
        await rig.open("ws", RIGHTS, key="plant-key"),
        await rig.open("ws", RIGHTS, {"prefix": "> "}, key="reader-key"),
        await rig.open("ws", "subscription { events { number } }", key="reader-key"),
    ]
    await rig.listening(5)
    rig.world.publish(Event(number=1, share_key=1))
    assert await next_events(streams) == [
        {"rights": "read"},
        {"rights": "pay"},
        {"rights": "read plant"},
        {"rights": "> read"},
        {"number": 1},
    ]


async def test_a_later_replay_of_an_event_shows_fresh_data(rig):
    (stream, _) = await subscribe(rig, BALANCE, ["reader-key"])
    rig.world.publish(Event(number=1, share_key=1))
    assert await next_events([stream]) == [{"number": 1, "balance": 0}]
    rig.world.balance = 50
    await asyncio.sleep(SHARED_SECONDS)  # Timers fire in order, however loaded the machine is.
    rig.world.publish(Event(number=1, share_key=1))
    assert await next_events([stream]) == [{"number": 1, "balance": 50}]


async def test_the_subscriber_who_began_a_shared_execution_may_leave(rig):
    streams = await subscribe(rig, "subscription { events { gated } }", ["reader-key"])
    rig.world.publish(Event(number=7, share_key=7))
    await until(lambda: rig.world.at_gate)
    streams[0].cut()
    await rig.listening(1)
    assert rig.world.at_gate == 1
    rig.world.gate.set()
    assert await next_events(streams[1:]) == [{"gated": 7}]


async def test_shutdown_ends_a_shared_execution(rig):
    await subscribe(rig, "subscription { events { gated } }", ["reader-key"])
    rig.world.publish(Event(number=7, share_key=7))
    await until(lambda: rig.world.at_gate)
    await rig.endpoint.close()
    await until(lambda: rig.world.at_gate == 0)
    assert rig.endpoint.subscribers == 0


async def test_a_masked_error_in_a_shared_event_names_each_subscribers_own_request(rig):
    streams = await subscribe(rig, "subscription { events { balance broken } }", ["reader-key"])
    with capture_logs() as logs:
        rig.world.publish(Event(number=1, share_key=1))
        ids = {(await each.next())["errors"][0]["extensions"]["requestId"] for each in streams}
    assert rig.world.executions == 1
    assert len(ids) == 2
    assert {entry["request_id"] for entry in logs} == ids
