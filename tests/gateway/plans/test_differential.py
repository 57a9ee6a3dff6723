"""Plans against the stock executor, on generated documents and misbehaving resolvers.

With no awaitable, everything must be equal: the data and its order, the errors and their order,
and the calls made to resolvers.

With awaitables, the data must still be equal. But when several failures race to null the same
object, the winner depends on timing. So the stock executor also runs with null propagation off,
which gives every error that could be reported. Each of the plan's errors must be one of those,
once, and both executors must explain the same nulls. A null with one possible cause therefore has
the same error in both.

PLAN_EXAMPLES sets the number of documents, for a longer run.
"""

import asyncio
import gc
import json
import os
import random
from collections import Counter
from inspect import isawaitable

import pytest
from graphql import execute, parse, validate
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis_graphql import from_schema

from gateway.plans import compile_plan
from tests.gateway.plans.disguises import Disguise
from tests.gateway.plans.zoo import World, build_zoo

SCHEMA = build_zoo()
EXAMPLES = int(os.environ.get("PLAN_EXAMPLES", "150"))
# The share of values that are faulty, and of those that are awaitables.
CLIMATES = [(0, 0), (0.05, 0), (0.15, 0), (0.4, 0), (0, 0.4), (0.08, 0.2), (0.25, 0.5)]

# Generated documents are shallow, so each of these is also run in many worlds.
DEEP_DOCUMENTS = {
    "scalars": """{
        cats { nodes { ...Cat litter { nodes { ...Cat mother { ...Cat } } } } }
        everyone { ...Cat ... on Dog { isTame born legs grid where } }
    }
    fragment Cat on Cat { id name weight mood call(mood: WILD) mother { age } }""",
    "lists": """{
        everyone { ... on Dog { grid } ... on Cat { litter { nodes { id } } } ...Keeper }
        pet(id: 1) { ... on Cat { keeper { ...Keeper } } }
    }
    fragment Keeper on Keeper {
        notes shouted favourite { age } pets { id } met { ... on Pet { id friend { name } } }
    }""",
    "merges": """{
        a: pet(id: 1) { ...Friend friend { name } }
        b: pet(id: 2) { ...Friend friend { __typename } }
    }
    fragment Friend on Pet { friend { id } }""",
}

# The stock executor abandons coroutines when it cancels. Those of a plan are counted instead.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")


@pytest.fixture
def runner():
    # Python cannot issue that warning from inside a named tuple's constructor, and raises
    # instead. So garbage is collected only between runs.
    gc.disable()
    with asyncio.Runner() as runner:
        yield runner
    gc.collect()
    gc.enable()


class Sealed:
    """Shows what an item was when it was sealed. Nothing can be written into it later."""

    def __init__(self, item):
        self.text = repr(item)

    def __repr__(self):
        return self.text


async def outcome(result):
    return await result if isawaitable(result) else result


def describe(error):
    cause = error.original_error
    return json.dumps([error.formatted, type(cause).__name__, cause and repr(cause.args)])


def null_above(data, error):
    """Return the path of the null in the response that hides the error's place."""
    path = error.path or []
    for depth, key in enumerate(path):
        if data is None:
            return tuple(path[:depth])
        data = data[key]
    assert data is None
    return tuple(path)


async def compare(plan, text, variables, climate, seen):
    ours, theirs = World(*climate), World(*climate)
    started = plan.execute(None, ours, variables)
    actual = await outcome(started)
    assert isawaitable(started) == bool(ours.awaitables)
    assert ours.finished == ours.awaitables
    expected = await outcome(execute(SCHEMA, text.document, None, theirs, variables))

    assert repr(actual.data) == repr(expected.data)
    errors = [describe(error) for error in actual.errors or ()]
    if ours.awaitables:
        possible = await outcome(
            execute(SCHEMA, text.unpropagated, None, World(*climate), variables)
        )
        assert Counter(errors) <= Counter(map(describe, possible.errors or ()))
        assert {null_above(expected.data, error) for error in actual.errors or ()} == {
            null_above(expected.data, error) for error in expected.errors or ()
        }
    else:
        assert errors == [describe(error) for error in expected.errors or ()]
        assert ours.calls == theirs.calls
    assert (actual.errors is None) == (expected.errors is None)
    seen["cold" if ours.awaitables else "warm", "errors" if errors else "clean"] += 1
    gc.collect(0)


def assert_varied(seen):
    """Warm and cold runs, with and without errors, must all have been compared."""
    assert len(seen) == 4
    assert min(seen.values()) > EXAMPLES / 30, seen


class Text:
    def __init__(self, text):
        self.document = parse(text)
        self.unpropagated = parse(
            text.replace("{\n", "@experimental_disableErrorPropagation {\n", 1)
        )


def test_generated_documents_get_the_stock_data_and_errors(runner):
    seen = Counter()

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(from_schema(SCHEMA), st.integers(0, 2**32))
    def check(query, seed):
        dice = random.Random(f"{seed} {query}")
        disguise = Disguise(SCHEMA, parse(query), dice)
        text = Text(disguise.text)
        if validate(SCHEMA, text.document):
            return
        plan = compile_plan(SCHEMA, text.document, "Test", Sealed)
        for faults, cold in dice.sample(CLIMATES, len(CLIMATES)):
            climate = (dice.getrandbits(32), faults, cold)
            runner.run(compare(plan, text, disguise.variables(), climate, seen))

    check()
    assert_varied(seen)


@pytest.mark.parametrize("name", DEEP_DOCUMENTS)
def test_deep_documents_get_the_stock_data_and_errors(runner, name):
    seen = Counter()
    text = Text("query " + DEEP_DOCUMENTS[name])
    assert not validate(SCHEMA, text.document)
    plan = compile_plan(SCHEMA, text.document, None, Sealed)
    for seed in range(EXAMPLES * 3):
        runner.run(compare(plan, text, None, (seed, *CLIMATES[seed % len(CLIMATES)]), seen))
    assert_varied(seen)
