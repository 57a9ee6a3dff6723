import asyncio
from types import SimpleNamespace as Model

import pytest
from graphql import build_schema, parse
from strawberry.dataloader import DataLoader

from gateway.plans import compile_plan

SCHEMA = build_schema("""
    type Box { label: String, weight: Int!, inner: Box, boxes: [Box!] }
    type Query { boxes: [Box!], a: String, b: String, needed: String! }
    type Mutation { first: Box, second: Box, needed: Box! }
    type Subscription { moved: Box! }
""")


def execute(text, **root):
    return compile_plan(SCHEMA, parse(text), None).execute(root, None, None)


async def later(value):
    await asyncio.sleep(0)
    return value


async def test_loads_form_one_batch_for_each_level():
    batches = []

    async def load(keys):
        batches.append(keys)
        return [box(key) for key in keys]

    def box(key):
        return Model(label=key, inner=lambda _: loader.load(key + "+"))

    loader = DataLoader(load)
    result = await execute("{ boxes { inner { inner { label } } } }", boxes=[box("a"), box("b")])

    assert batches == [["a+", "b+"], ["a++", "b++"]]
    assert result.data["boxes"][1] == {"inner": {"inner": {"label": "b++"}}}


async def test_a_slow_field_does_not_hold_up_the_children_of_its_sibling():
    reached = asyncio.Event()

    async def slow():
        await reached.wait()
        return "slow"

    async def deep(_):
        reached.set()
        return "deep"

    result = await execute("{ a boxes { label } }", a=slow(), boxes=later([Model(label=deep)]))

    assert result.data == {"a": "slow", "boxes": [{"label": "deep"}]}


async def test_a_mutation_begins_only_when_all_the_work_of_the_last_has_ended():
    log = []

    async def label(_):
        await later(None)
        log.append("first ends")

    result = await execute(
        "mutation { first { label weight } second { label } }",
        first=later(Model(label=label, weight=None)),
        second=lambda _: log.append("second begins"),
    )

    assert log == ["first ends", "second begins"]
    assert [error.path for error in result.errors] == [["first", "weight"]]


async def test_no_mutation_runs_after_one_that_nulls_the_response():
    ran = []
    result = await execute(
        "mutation { needed { label } second { label } }", needed=later(None), second=ran.append
    )

    assert (result.data, ran) == (None, [])


async def test_a_failure_does_not_cancel_its_siblings():
    sibling = asyncio.ensure_future(later("done"))
    result = await execute("{ a needed }", a=sibling, needed=None)

    assert (result.data, sibling.result()) == (None, "done")


async def test_cancelling_ends_the_coroutines_and_spares_a_shared_future():
    shared = asyncio.get_running_loop().create_future()
    started, log = asyncio.Event(), []

    async def stuck():
        try:
            started.set()
            await asyncio.Event().wait()
        finally:
            log.append(await later("cleaned up"))

    before = asyncio.all_tasks()
    execution = asyncio.ensure_future(execute("{ a b }", a=shared, b=stuck()))
    await started.wait()
    execution.cancel()
    with pytest.raises(asyncio.CancelledError):
        await execution

    assert log == ["cleaned up"]
    assert not shared.done()
    assert asyncio.all_tasks() == before


async def test_a_future_that_its_owner_cancels_does_not_hang_the_execution():
    shared = asyncio.get_running_loop().create_future()
    execution = execute("{ a b }", a=shared, b=asyncio.Event().wait())
    shared.cancel()

    with pytest.raises(asyncio.CancelledError):
        await execution


async def test_a_list_can_be_an_asynchronous_generator():
    async def boxes():
        yield Model(label="a")
        yield later(Model(label="b"))

    result = await execute("{ boxes { label } }", boxes=boxes())

    assert result.data == {"boxes": [{"label": "a"}, {"label": "b"}]}


def test_a_subscription_event_is_the_root_value():
    result = execute("subscription { moved { weight } }", moved=Model(weight=3))

    assert result.data == {"moved": {"weight": 3}}
