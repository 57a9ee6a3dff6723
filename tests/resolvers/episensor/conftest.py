import pytest

from tests.resolvers.episensor.network import Network


@pytest.fixture
def network(run, gateway):
    return Network(run, gateway)
