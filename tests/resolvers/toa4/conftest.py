import pytest

from connectors.toa4.simulator import Toa4Simulator
from tests.harness import source


@pytest.fixture
def start(run, gateway):
    """`lab, rig = await start(*items, **settings)`."""

    async def start(*items, tables=None, **settings):
        lab = await run(Toa4Simulator(items))
        return lab, await gateway({"lab": source(lab, **settings)}, **tables or {})

    return start
