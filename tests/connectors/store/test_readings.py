"""Points after a channel's newest are stored by one statement, and the others by another."""

import time

import pytest

from connectors.store import database_at, readings


@pytest.fixture
async def store(database, run):
    return await run(database_at(database))


async def add(store, *points, horizon=None):
    async with store.write() as transaction:
        return await readings.add(transaction, "plant", {"one": points}, horizon)


async def held(store):
    """The channel's points, the last of which it must also give as its latest."""
    async with store.read() as connection:
        points = await readings.page(connection, "one", (None, None), 100, from_end=False)
        assert await readings.latest(connection, ["one"]) == {"one": points[-1]}
    return points


async def test_the_first_value_for_a_time_stands_and_is_new_once(store):
    assert await add(store, (30, "3"), (10, "1"), (30, "9")) == {"one": [(10, "1"), (30, "3")]}

    new = await add(store, (50, "5"), (30, "9"), (20, "2"), (40, "4"), (20, "9"), (10, "9"))

    assert new == {"one": [(20, "2"), (40, "4"), (50, "5")]}
    assert await add(store, (50, "9")) == {}
    assert await add(store, (0, "0")) == {"one": [(0, "0")]}
    assert await held(store) == [(10 * number, str(number)) for number in range(6)]


async def test_a_channel_older_than_the_horizon_takes_nothing_from_before_it(store):
    await add(store, (0, "0"), horizon=1)
    horizon = int(time.time()) + 60
    edge = horizon * 1000

    assert await add(store, (edge - 1, "1"), (edge, "2"), horizon=horizon) == {"one": [(edge, "2")]}
    assert await held(store) == [(0, "0"), (edge, "2")]


async def test_a_newest_point_that_was_removed_can_be_given_again(store):
    await add(store, (10, "1"), (20, "2"))
    async with store.write() as transaction:
        await readings.remove_others(transaction, {"one": [(10, "1"), (20, "7")]})

    assert await add(store, (10, "1"), (20, "7")) == {"one": [(20, "7")]}
    assert await held(store) == [(10, "1"), (20, "7")]
