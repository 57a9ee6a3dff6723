import pytest

from connectors.mts.simulator import Generation, MtsSimulator
from tests.resolvers.mts.desk import meters


@pytest.fixture(params=list(Generation))
def generation(request):
    return request.param


@pytest.fixture
async def mts(run, generation):
    return await run(MtsSimulator(meters(), generation, first_id=2**31 + 5))


@pytest.fixture
async def rig(gateway, mts):
    return await gateway({"tests": mts})
