"""A waiters of identical queries does not all wait for its data at once."""

from gateway.endpoint.identical_queries import MOST_AT_ONCE
from tests.gateway.endpoint.rig import until

SLOW = "{ loggedAs }"
CROWD = MOST_AT_ONCE + 5


async def send_crowd(rig, query):
    """One socket's messages are started in order, so the pong comes after all of them."""
    socket = await rig.sign_in()
    for number in range(CROWD):
        await socket.send_json(
            {"type": "subscribe", "id": str(number), "payload": {"query": query}}
        )
    await socket.send_json({"type": "ping"})
    assert await socket.receive_json() == {"type": "pong"}
    return socket


async def answers(socket):
    messages = [await socket.receive_json() for _ in range(2 * CROWD)]
    return [message["payload"]["data"] for message in messages if message["type"] == "next"]


async def test_those_behind_the_front_row_wait_and_then_get_answers_of_their_own(rig):
    socket = await send_crowd(rig, SLOW)
    assert rig.world.at_gate == MOST_AT_ONCE
    rig.world.gate.set()
    assert len({data["loggedAs"] for data in await answers(socket)}) == CROWD


async def test_a_crowd_holds_up_no_other_query(rig):
    await send_crowd(rig, SLOW)
    await rig.open("ws", "{ other: loggedAs }")
    await until(lambda: rig.world.at_gate == MOST_AT_ONCE + 1)


async def test_mutations_never_wait_for_each_other(rig):
    socket = await send_crowd(rig, "mutation { pay(gated: true) }")
    assert rig.world.at_gate == CROWD
    rig.world.gate.set()
    assert len(await answers(socket)) == CROWD


async def test_deeply_nested_variables_that_are_not_used_do_no_harm(rig):
    nested = []
    for _ in range(300):
        nested = [nested]
    assert await rig.ask("http", "{ me }", {"unused": nested}) == {"data": {"me": "root"}}
