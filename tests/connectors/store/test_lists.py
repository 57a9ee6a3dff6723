"""A list goes to each database in a form of its own, and must mean the same to both."""

from connectors.store import database_at
from connectors.store.records import Records

ODD_KEYS = ["", " a", "1", "01", "1.0", "null", "NULL", "{a,b}", '"\\', "%", "电表😀", "\n\x1f"]
RECORDS = Records("plant", "number", int)


async def test_a_key_finds_itself_and_no_other(database, run):
    store = await run(database_at(database))
    stored = {key: number for number, key in enumerate(ODD_KEYS)}
    async with store.write() as transaction:
        await RECORDS.put(transaction, stored)

    async with store.read() as connection:
        for key, number in stored.items():
            assert await RECORDS.get_many(connection, [key, "a"]) == {key: number}
        assert await RECORDS.get_many(connection, ["1\0a"]) == {}


async def test_a_list_may_be_empty_or_longer_than_a_statement_has_parameters(database, run):
    store = await run(database_at(database))
    ids = [str(number) for number in range(40_000)]
    async with store.write() as transaction:
        await RECORDS.put(transaction, {ids[-1]: 5})

    async with store.read() as connection:
        assert await RECORDS.get_many(connection, ids) == {ids[-1]: 5}
        assert await RECORDS.get_many(connection, []) == {}
