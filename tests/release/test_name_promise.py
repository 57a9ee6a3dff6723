"""Release 0.1.0's modules still import, and have the names that they had."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from resolvers.operations import Driver, Task, result_type
from tests.process import ROOT

TRY_ALL = """
import importlib, json, sys, warnings
missing = []
with warnings.catch_warnings(record=True) as warned:
    warnings.simplefilter("always")
    for module, *names in map(str.split, sys.stdin):
        found = importlib.import_module(module)
        missing += [f"{module}.{name}" for name in names if not hasattr(found, name)]
print(json.dumps([missing, [str(one.message) for one in warned]]))
"""


def test_every_module_and_name_is_still_there_and_those_that_moved_say_where():
    names = Path(__file__).with_name("names_0_1_0.txt").read_text()
    done = subprocess.run(
        [sys.executable, "-c", TRY_ALL], input=names, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    missing, warnings = json.loads(done.stdout)

    assert missing == []
    assert "resolvers.feed is deprecated: use resolvers.services.feed." in warnings
    assert "gateway.endpoint.quotas.Seats is deprecated" in " ".join(warnings)


def test_a_task_takes_and_shows_its_old_field():
    given = {"key": "k", "kind": "k", "source": "s", "requested_by": "r", "scope": "pay"}
    with pytest.deprecated_call():
        task = Task(**given, keep=False, input={}, created_at=0, deadline=1, exposed=True)
    with pytest.deprecated_call():
        assert (task.exposed, task.maybe_sent) == (True, True)


async def test_a_driver_that_overrides_an_old_method_can_call_its_base():
    with pytest.deprecated_call():

        class Hearing:
            async def hear(self, tasks):
                return {"heard": await Driver.hear(self, tasks)}

        class Old(Hearing, Driver):
            async def send(self, tasks):
                return {}

    assert await Old(None).read_callbacks([]) == {"heard": {}}


def test_a_result_cannot_take_the_stored_name_of_another():
    import resolvers.tuoqiang  # noqa: F401

    with pytest.raises(TypeError, match=r"resolvers\.tuoqiang\.results already has"):
        result_type(type("RechargeReceipt", (), {}))
