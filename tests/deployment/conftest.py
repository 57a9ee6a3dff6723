"""The programs that stand around a gateway. Each test starts its own, on loopback."""

import asyncio
import shutil
import socket
from contextlib import suppress

import pytest
import trustme

from tests.harness import eventually


@pytest.fixture
def program(missing):
    return lambda name: shutil.which(name) or missing(f"{name} is not installed: see .ci/run")


@pytest.fixture
def port():
    """`port()` is one that nothing listens on."""

    def free():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    return free


@pytest.fixture
def daemon(program, stack, tmp_path):
    """`await daemon(port, name, *arguments)` returns its log's path, once it listens."""

    async def start(port, name, *arguments):
        log = tmp_path / f"{name}-{port}.log"
        with log.open("wb") as file:
            process = await asyncio.create_subprocess_exec(
                program(name), *arguments, stdout=file, stderr=file
            )

        async def stop():
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()

        def listens():
            assert process.returncode is None, log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        stack.push_async_callback(stop)
        await eventually(listens)
        return log

    return start


@pytest.fixture
def authority(tmp_path):
    """It has signed `server.pem`, for 127.0.0.1, and is itself in `ca.pem`."""
    made = trustme.CA()
    made.cert_pem.write_to_path(tmp_path / "ca.pem")
    made.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "server.pem"
    )
    return made
