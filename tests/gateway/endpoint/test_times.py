"""The encoder writes times, and has several ways to an answer. All must give the same text."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from structlog.testing import capture_logs

from tests.gateway.endpoint.rig import code

REPEATED_HOUR = datetime(2026, 10, 25, 1, 30, tzinfo=ZoneInfo("Europe/London"))
TIMES = {
    "2026-03-01T12:00:00Z": datetime(2026, 3, 1, 12, tzinfo=UTC),
    "2026-03-01T12:00:00.001000Z": datetime(2026, 3, 1, 12, 0, 0, 1000, UTC),
    "0001-01-01T00:00:00Z": datetime.min.replace(tzinfo=UTC),
    "2026-02-28T23:00:00Z": datetime(2026, 3, 1, 7, tzinfo=timezone(timedelta(hours=8))),
    "2026-10-25T00:30:00Z": REPEATED_HOUR,
    "2026-10-25T01:30:00Z": REPEATED_HOUR.replace(fold=1),
}
# A plan seals each sibling, since it has a list of its own, and not the item above.
ITEM = "{ times siblings { times siblings { id } } }"


def item(times):
    return {"times": times, "siblings": [{"times": times, "siblings": [{"id": 0}]}]}


@pytest.fixture(params=[True, False], ids=["compiled", "stock"])
async def rig(serve, request):
    rig = await serve(compiled=request.param)
    rig.world.times = list(TIMES.values())
    return rig


@pytest.mark.parametrize("beside", ["echo", "halfASurrogate", 'broken(how: "source")'])
async def test_an_answer_gives_times_in_utc(rig, transport, beside):
    query = f"{{ {beside} items {{ nodes {{ times siblings {{ id }} }} }} }}"

    result = await rig.ask(transport, query)

    assert result["data"]["items"]["nodes"] == [{"times": list(TIMES), "siblings": [{"id": 1}]}]


async def test_an_event_gives_times_in_utc(rig, streaming):
    result = await rig.ask(streaming, f"subscription {{ count(to: 1) {{ item {ITEM} }} }}")

    assert result == {"data": {"count": {"item": item(list(TIMES))}}}


async def test_a_time_with_no_zone_fails_only_its_own_place(rig):
    rig.world.times.append(datetime.fromisoformat("2026-03-01T12:00:00"))

    with capture_logs():
        result = await rig.ask("ws", f"subscription {{ count(to: 1) {{ item {ITEM} }} }}")

    assert result["data"] == {"count": {"item": item([*TIMES, None])}}
    assert code(result) == "INTERNAL"
