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
        assert {null_above(actual.data, error) for error in actual.errors or ()} == {
            null_above(expected.data, error) for error in expected.errors or ()
        }
    else:
        assert errors == [describe(error) for error in expected.errors or ()]
        assert ours.calls == theirs.calls
    assert (actual.errors is None) == (expected.errors is None)
    seen["cold" if ours.awaitables else "warm", "errors" if errors else "clean"] += 1


class Text:
    def __init__(self, text):
        self.document = parse(text)
        self.unpropagated = parse(
            text.replace("{\n", "@experimental_disableErrorPropagation {\n", 1)
        )


# The stock executor abandons coroutines when it cancels. A plan's own are counted instead.
@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
def test_plans_give_the_data_and_errors_of_the_stock_executor():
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
        plan = compile_plan(SCHEMA, text.document, "Test")
        for faults, cold in dice.sample(CLIMATES, len(CLIMATES)):
            climate = (dice.getrandbits(32), faults, cold)
            runner.run(compare(plan, text, disguise.variables(), climate, seen))

    with asyncio.Runner() as runner:
        check()
    gc.collect()
    assert len(seen) == 4
    assert min(seen.values()) > EXAMPLES / 4, seen
