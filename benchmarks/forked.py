"""A gateway that starts without importing anything, for runs that restart it many times."""

import multiprocessing
import os
from functools import partial
from pathlib import Path

import gateway.server  # noqa: F401 (loaded once, and not again in each fork)
from benchmarks.processes import GatewayProcess
from gateway.cli import serve
from schema import build_schema

build_schema()  # Once, in the process from which the gateways are forked.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__])


def _serve(config: Path, log: Path) -> None:
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    serve(config=config)


class ForkedGateway(GatewayProcess):
    """Still a process of its own that runs `intertie serve`, and inherits no state."""

    def _launch(self) -> None:
        process = _FORKS.Process(target=partial(_serve, self._config, self.log))
        process.start()
        assert process.pid
        self.pid, self._is_running = process.pid, process.is_alive
