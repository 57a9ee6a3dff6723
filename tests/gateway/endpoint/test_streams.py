"""Subscriptions behave the same over SSE and WebSocket."""

import asyncio
import json

import pytest
from structlog.testing import capture_logs

from tests.gateway.endpoint.rig import code, until
from tests.gateway.endpoint.toy import INTERNAL_TEXT, Event

EVENTS = "subscription { events { number } }"


def numbers(results):
    return [result["data"]["count"]["number"] for result in results]


@pytest.mark.parametrize("compiled", [True, False])
async def test_events_arrive_in_order_and_then_the_stream_completes(serve, streaming, compiled):
    rig = await serve(compiled=compiled)
    query = "subscription ($to: Int!) { count(to: $to) { number } }"
    stream = await rig.open(streaming, query, {"to": 100})
    assert numbers(await stream.rest()) == list(range(100))
    assert stream.ending == "complete"
    assert rig.endpoint.subscribers == 0


async def test_each_event_has_a_context_of_its_own(rig, streaming):
    """Pothos #1421"""
    stream = await rig.open(streaming, "subscription { events { balance } }")
    await rig.listening(1)
    for balance in (10, 20):
        rig.world.balance = balance
        rig.world.publish(Event(number=balance))
        assert await stream.next() == {"data": {"events": {"balance": balance}}}


async def test_a_subscription_that_cannot_start_ends_with_its_error(rig, streaming):
    stream = await rig.open(streaming, "subscription { count(to: 1) { number } }", key="till-key")
    (result,) = await stream.rest()
    assert code(result) == "FORBIDDEN"
    assert stream.ending == ("error" if streaming == "ws" else "complete")


@pytest.mark.parametrize(
    ("how", "expected"), [("bug", "INTERNAL"), ("cancel", "INTERNAL"), ("source", "SOURCE_TIMEOUT")]
)
async def test_a_stream_that_raises_ends_with_a_code_and_no_internal_text(
    rig, streaming, how, expected
):
    """strawberry #3680"""
    query = f'subscription {{ count(to: 2, thenFail: "{how}") {{ number }} }}'
    with capture_logs() as logs:
        stream = await rig.open(streaming, query)
        *events, last = await stream.rest()
    assert numbers(events) == [0, 1]
    assert code(last) == expected
    assert stream.ending == ("error" if streaming == "ws" else "complete")
    assert "hunter2" not in json.dumps(last)
    assert (INTERNAL_TEXT in json.dumps(logs)) == (how == "bug")


async def test_a_field_that_raises_in_an_event_is_masked_and_the_stream_goes_on(rig, streaming):
    with capture_logs():
        stream = await rig.open(streaming, "subscription { count(to: 2) { number broken } }")
        results = await stream.rest()
    assert numbers(results) == [0, 1]
    assert [code(result) for result in results] == ["INTERNAL"] * 2
    assert "hunter2" not in json.dumps(results)


async def test_cut_connections_leave_no_task_or_listener(rig, streaming):
    """strawberry #3777"""
    before = asyncio.all_tasks()
    streams = await asyncio.gather(*(rig.open(streaming, EVENTS) for _ in range(200)))
    await rig.listening(200)
    assert rig.endpoint.subscribers == 200
    for stream in streams:
        stream.cut()
    await until(lambda: asyncio.all_tasks() <= before)
    assert not rig.world.listeners
    assert rig.endpoint.subscribers == 0


async def test_leaving_while_a_subscription_is_being_set_up_leaves_nothing(rig, streaming):
    """graphql-ws #532"""
    stream = await rig.open(streaming, "subscription { events(gated: true) { number } }")
    await until(lambda: rig.world.at_gate == 1)
    stream.cut()
    await until(lambda: rig.endpoint.subscribers == 0)
    assert (rig.world.at_gate, rig.world.listeners) == (0, set())


async def test_a_client_that_stops_reading_holds_up_only_itself_and_loses_nothing(rig, streaming):
    """Hive Router, pull request 1161"""
    query = "subscription { count(to: 10000, size: 10000) { number padding } }"
    stalled = await rig.open(streaming, query)
    await until(lambda: rig.world.produced)
    await rig.settled()
    # Only what fits in the sockets' buffers has been made, of 100 MB.
    assert rig.world.produced < 4_000

    other = await rig.open(streaming, "subscription { count(to: 50) { number } }")
    assert numbers(await other.rest()) == list(range(50))
    received = [result["data"]["count"]["number"] async for result in stalled.results]
    assert received == list(range(10_000))
    assert stalled.ending == "complete"


async def test_a_long_replay_does_not_keep_other_requests_waiting(rig, streaming):
    await rig.open(streaming, "subscription { count(to: 2000000000) { number } }")
    await until(lambda: rig.world.produced)
    assert await rig.ask("http", "{ echo }") == {"data": {"echo": "hello"}}
    assert rig.world.produced < 5_000


async def test_shutdown_cuts_streams_so_that_they_do_not_look_complete(rig, streaming):
    stream = await rig.open(streaming, EVENTS)
    await rig.listening(1)
    await rig.endpoint.close()
    assert (rig.endpoint.subscribers, rig.world.listeners) == (0, set())
    assert await stream.rest() == []
    assert stream.ending == "cut"
    assert stream.status == (1012 if streaming == "ws" else 200)


async def test_a_stream_that_starts_during_shutdown_is_cut_too(rig):
    await rig.endpoint.close()
    stream = await rig.open("sse", EVENTS)
    assert (await stream.rest(), stream.ending) == ([], "cut")
    assert (await (await rig.connect()).receive()).data == 1012


async def test_shutdown_does_not_wait_for_a_client_that_has_stopped_reading(rig, streaming):
    stalled = await rig.open(
        streaming, "subscription { count(to: 99999, size: 99999) { padding } }"
    )
    await until(lambda: rig.world.produced)
    await rig.settled()
    await rig.endpoint.close()
    assert rig.endpoint.subscribers == 0
    stalled.cut()


async def test_a_quiet_event_stream_starts_with_a_comment_for_proxies(rig):
    response = (await rig.open("sse", EVENTS)).response
    assert await response.content.readuntil(b"\n\n") == b":\n\n"
    assert response.headers["X-Accel-Buffering"] == "no"
