from contextlib import AsyncExitStack

import pytest

from tests.gateway.endpoint.rig import serving


@pytest.fixture
async def serve():
    async with AsyncExitStack() as stack:
        yield lambda **options: stack.enter_async_context(serving(**options))


@pytest.fixture
async def rig(serve):
    return await serve()


@pytest.fixture(params=["http", "sse", "ws"])
def transport(request):
    return request.param


@pytest.fixture(params=["sse", "multipart", "ws"])
def streaming(request):
    return request.param
