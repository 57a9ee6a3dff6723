"""The rules of graphql-transport-ws."""

import pytest

from tests.gateway.endpoint.rig import bearer, until
from tests.gateway.endpoint.toy import Event

INIT = {"type": "connection_init", "payload": bearer("root-key")}


def subscribe(name, query="subscription { events { number } }"):
    return {"type": "subscribe", "id": name, "payload": {"query": query}}


async def close_code(socket):
    async for _ in socket:
        pass
    return socket.close_code


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([subscribe("1")], 4401),
        ([INIT, INIT], 4429),
        ([INIT, subscribe("1"), subscribe("1")], 4409),
        ([INIT, subscribe("😀" * 500), subscribe("😀" * 500)], 4409),
        ([{"type": "connection_init", "payload": "root-key"}], 4400),
        ([INIT, {"type": "start"}], 4400),
        ([INIT, {"type": "subscribe", "id": 1, "payload": {}}], 4400),
        ([INIT, {"type": "subscribe", "id": "1"}], 4400),
        ([INIT, ["subscribe"]], 4400),
        (["{"], 4400),
        ([b"{}"], 4400),
        ([{"type": "connection_init", "payload": {"Authorization": 7}}], 4403),
        ([{"type": "connection_init", "payload": {"padding": "x" * 70_000}}], 1009),
    ],
)
async def test_a_breach_of_the_protocol_closes_the_socket_with_its_code(rig, messages, expected):
    socket = await rig.connect()
    for message in messages:
        send = {str: socket.send_str, bytes: socket.send_bytes}.get(type(message), socket.send_json)
        await send(message)
    assert await close_code(socket) == expected
    await until(lambda: rig.endpoint.subscribers == 0)


async def test_the_legacy_protocol_is_told_which_one_to_use(rig):
    frame = await (await rig.connect("graphql-ws")).receive()
    assert (frame.data, frame.extra) == (4406, "Use the subprotocol graphql-transport-ws")


async def test_a_client_that_never_introduces_itself_is_dropped(serve):
    rig = await serve(limits={"connection_init_seconds": 0.05})
    assert await close_code(await rig.connect()) == 4408


async def test_the_key_may_come_in_the_handshake_instead(rig):
    socket = await rig.connect(headers=bearer("root-key"))
    await socket.send_json({"type": "connection_init"})
    assert await socket.receive_json() == {"type": "connection_ack"}


async def test_a_ping_gets_a_pong(rig):
    socket = await rig.connect()
    await socket.send_json({"type": "pong"})
    await socket.send_json({"type": "ping"})
    assert await socket.receive_json() == {"type": "pong"}


async def test_completing_one_subscription_leaves_the_others_and_frees_its_id(rig):
    socket = await rig.sign_in()
    for message in (subscribe("a"), subscribe('"b"')):
        await socket.send_json(message)
    await rig.listening(2)
    await socket.send_json({"type": "complete", "id": "a"})
    await rig.listening(1)
    rig.world.publish(Event(number=1))
    assert (await socket.receive_json())["id"] == '"b"'

    for _ in range(2):
        await socket.send_json(subscribe("a", "{ echo }"))
        assert (await socket.receive_json())["payload"] == {"data": {"echo": "hello"}}
        assert await socket.receive_json() == {"id": "a", "type": "complete"}


async def test_a_wrong_operation_does_not_cost_the_socket(rig):
    socket = await rig.sign_in()
    for message in (subscribe("a", "{"), subscribe("a", 7), subscribe("a", "{ echo }")):
        await socket.send_json(message)
    assert [(await socket.receive_json())["type"] for _ in range(3)] == ["error", "error", "next"]


@pytest.mark.parametrize("interruption", ["complete", "disconnect", "shutdown"])
async def test_a_mutation_that_has_begun_runs_to_its_end(rig, interruption):
    socket = await rig.sign_in()
    await socket.send_json(subscribe("pay", "mutation { pay(gated: true) }"))
    await socket.send_json(subscribe("witness"))
    await rig.listening(1)
    if interruption == "complete":
        for name in ("pay", "witness"):
            await socket.send_json({"type": "complete", "id": name})
    else:
        await (socket.close() if interruption == "disconnect" else rig.endpoint.close())
    await rig.listening(0)
    assert rig.world.at_gate == 1
    rig.world.gate.set()
    await until(lambda: rig.world.balance == 1)


async def test_answers_do_not_pile_up_for_a_client_that_asks_and_does_not_read(rig):
    socket = await rig.sign_in()
    for number in range(300):
        await socket.send_json(subscribe(str(number), "{ padding(size: 500000) }"))
    await until(lambda: rig.world.produced)
    await rig.settled()
    assert rig.world.produced < 100
    kinds = [(await socket.receive_json())["type"] for _ in range(600)]
    assert kinds == ["next", "complete"] * 300
