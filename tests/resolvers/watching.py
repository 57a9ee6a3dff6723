"""What a client sees of channels, alerts and health, whichever the vendor."""

from datetime import datetime

from tests.harness import eventually

CHANNEL = """query($id: ID!) { channel(id: $id) {
  __typename name unit latest { at exact } readings(first: 1000) { nodes { at exact } } } }"""
DELETE = """mutation($id: ID!, $from: DateTime!, $to: DateTime) {
  readingsDelete(channelId: $id, from: $from, to: $to) {
    deletedCount userErrors { code field } } }"""
FOLLOW = "subscription($id: ID!) { readings(channelIds: [$id]) { reading { at exact } } }"
YEAR = 365 * 86400


def point(reading):
    """Seconds since the epoch, and a number."""
    return reading and (
        int(datetime.fromisoformat(reading["at"]).timestamp()),
        float(reading["exact"]),
    )


async def history(rig, id):
    """The channel's points, and its latest."""
    channel = await rig.one(CHANNEL, id=id)
    if channel is None:
        return None
    return list(map(point, channel["readings"]["nodes"])), point(channel["latest"])


async def values(rig, id):
    return [value for _, value in (await history(rig, id))[0]]


async def warnings(rig):
    sources = await rig.one("{ sources { health { warnings } } }")
    return " ".join(warning for one in sources for warning in one["health"]["warnings"])


async def warns_of(rig, words):
    async def does():
        return words in await warnings(rig)

    await eventually(does)


async def alert_kinds(rig, state="OPEN"):
    found = await rig.one(
        f"{{ alerts(first: 1000, filter: {{state: {state}}}) {{ nodes {{ kind }} }} }}"
    )
    return sorted(one["kind"] for one in found["nodes"])


async def becomes(read, wanted):
    seen = []

    async def matches():
        seen[:] = [await read()]
        return seen[0] == wanted

    try:
        await eventually(matches)
    except AssertionError:
        assert seen == [wanted]
        raise
