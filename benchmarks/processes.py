"""The gateway and its rivals as real processes, and scratch stores."""

import asyncio
import json
import os
import platform
import secrets
import signal
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, Self

import aiohttp
import asyncpg
import redis.asyncio as redis
from yarl import URL

ROOT = Path(__file__).parents[1]
START_SECONDS = 120


def hardware() -> str:
    return (
        f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}"
    )


def toml(document: Mapping[str, Any], prefix: str = "") -> str:
    """Enough TOML for a configuration."""
    is_tables = {
        key
        for key, value in document.items()
        if value and isinstance(value, list) and isinstance(value[0], dict)
    }
    is_table = {key for key, value in document.items() if isinstance(value, dict)}
    text = "".join(
        f"{key} = {json.dumps(value)}\n"
        for key, value in document.items()
        if key not in is_table | is_tables
    )
    for key in is_table:
        text += f"[{prefix}{key}]\n{toml(document[key], f'{prefix}{key}.')}"
    for key in is_tables:
        text += "".join(f"[[{prefix}{key}]]\n{toml(table)}" for table in document[key])
    return text


class ServerProcess:
    """A server on a loopback port, which it keeps when it is started again.

    The port is added to its command. It is ready once `/readyz` answers.
    """

    def __init__(self, name: str, folder: Path, *command: str | Path, cwd: Path = ROOT) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.name = name
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = folder / f"{self.port}.log"
        self.environment: dict[str, str] = {}
        self._command = (*command, str(self.port))
        self._cwd = cwd

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.kill()

    async def start(self) -> None:
        """Returns once it is ready."""
        self._launch()
        try:
            async with asyncio.timeout(START_SECONDS):
                while not await self._is_ready():
                    if not self._is_running():
                        raise RuntimeError(f"{self.name} did not start:\n{self.log.read_text()}")
                    await asyncio.sleep(0.05)
        except BaseException:
            await self.kill()
            raise

    async def kill(self) -> None:
        """SIGKILL: it gets no chance to tidy up."""
        if self._is_running():
            os.kill(self.pid, signal.SIGKILL)
        while self._is_running():  # noqa: ASYNC110 (it is another process)
            await asyncio.sleep(0.01)

    def _launch(self) -> None:
        environment = os.environ | self.environment
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                self._command, cwd=self._cwd, env=environment, stdout=log, stderr=log
            )
        self.pid = process.pid
        self._is_running: Callable[[], bool] = lambda: process.poll() is None

    async def _is_ready(self) -> bool:
        with suppress(aiohttp.ClientError):
            async with aiohttp.request("GET", f"{self.url}/readyz") as reply:
                return reply.status == 200
        return False


class GatewayProcess(ServerProcess):
    """`python -m gateway serve`."""

    def __init__(
        self, config: Mapping[str, Any], folder: Path, *, callbacks: bool = False, cwd: Path = ROOT
    ) -> None:
        super().__init__("Intertie", folder, cwd=cwd)
        self._config = folder / f"{self.port}.toml"
        self._command = (sys.executable, "-m", "gateway", "serve", "--config", self._config)
        server = {"port": self.port, "log_level": "warning", **config.get("server", {})}
        tables = {**config, "server": server | ({"public_url": self.url} if callbacks else {})}
        self._config.write_text(toml(tables))


@asynccontextmanager
async def scratch_database(server_url: str) -> AsyncIterator[str]:
    """A new database on this PostgreSQL server, which is dropped afterwards."""
    name = f"intertie_run_{secrets.token_hex(6)}"
    await _execute(server_url, f"CREATE DATABASE {name}")
    try:
        yield str(URL(server_url).with_path(name, keep_query=True))
    finally:
        await _execute(server_url, f"DROP DATABASE {name} WITH (FORCE)")


async def cut_connections(database_url: str) -> int:
    """Ends every other connection to this one database, and says how many there were."""
    query = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
               WHERE datname = current_database() AND pid <> pg_backend_pid()"""
    return len(await _execute(database_url, query))


@asynccontextmanager
async def scratch_cache(server_url: str) -> AsyncIterator[str]:
    """A new key prefix on this Redis server, which is emptied afterwards."""
    prefix = f"intertie-run-{secrets.token_hex(6)}"
    async with redis.from_url(server_url) as client:
        try:
            yield str(URL(server_url).update_query(prefix=prefix))
        finally:
            async for key in client.scan_iter(f"{prefix}*"):
                await client.delete(key)


async def _execute(url: str, statement: str) -> list[Any]:
    connection = await asyncpg.connect(url)
    try:
        return list(await connection.fetch(statement))
    finally:
        await connection.close()


async def back_up(database_url: str, file: Path) -> None:
    """While it is in use, in one of the ways of docs/backup.md."""
    if database_url.startswith("sqlite"):
        await _intertie("backup", file, database_url)
    else:
        await _run("pg_dump", "--format=custom", f"--file={file}", database_url)


async def restore(database_url: str, file: Path) -> None:
    """Stop every gateway first."""
    if database_url.startswith("sqlite"):
        await _intertie("restore", file, database_url)
    else:
        await _run("pg_restore", "--clean", f"--dbname={database_url}", file)


async def _intertie(command: str, file: Path, database_url: str) -> None:
    config = file.with_suffix(".toml")
    config.write_text(toml({"server": {"database": database_url}}))
    await _run(sys.executable, "-m", "gateway", command, file, "--config", config)


async def _run(*command: str | Path) -> None:
    await asyncio.to_thread(
        subprocess.run, command, check=True, cwd=ROOT, stdout=subprocess.DEVNULL
    )
