"""The command line."""

import asyncio
import shlex
import signal
import sys
from collections.abc import Coroutine
from contextlib import AbstractAsyncContextManager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Annotated, Any, TypeVar

from cyclopts import App, Parameter, validators

from gateway.check import check_sources
from gateway.config import ConfigError
from gateway.config_file import load_config
from gateway.demo import demo as running_demo
from gateway.importing import ImportOptions, import_file
from gateway.init import write_config
from gateway.logs import configure_logs
from gateway.memory import settle_collector, share_one_heap
from gateway.server import Gateway, serving
from schema import build_schema

T = TypeVar("T")

ConfigFile = Annotated[Path, Parameter(help="The TOML configuration.")]


def _version() -> str:
    try:
        return version("intertie")
    except PackageNotFoundError:
        return "not installed"


app = App(
    name="intertie", help="One GraphQL schema over the devices of four vendors.", version=_version
)


@app.command
def demo(
    *,
    port: Annotated[
        int, Parameter(help="0 takes any free one.", validator=validators.Number(gte=0, lte=65535))
    ] = 8000,
) -> None:
    """Run the gateway in front of simulated vendors. No key is needed, and nothing is kept."""
    configure_logs("warning", "text")
    _run(_until_stopped(running_demo(port)))


@app.command
def init(*, config: ConfigFile = Path("intertie.toml")) -> None:
    """Write a commented configuration, with a fresh key. It never overwrites a file."""
    write_config(config)
    print(f"Wrote {config}, with a fresh key under [[api_keys]]. Add your sources to it, then run:")
    for command in ("check", "serve"):
        print(f"  intertie {command} --config {shlex.quote(str(config))}")


@app.command
def serve(*, config: ConfigFile) -> None:
    """Run the gateway in front of the configured vendors."""
    loaded = load_config(config)
    configure_logs(loaded.server.log_level, loaded.server.log_format)
    _run(_until_stopped(serving(loaded)))


@app.command
def check(*, config: ConfigFile) -> None:
    """Check the configuration, then each source's address and credentials."""
    loaded = load_config(config)
    configure_logs("error", "text")
    print(f"ok      {config}" + ("" if loaded.sources else ": it has no [sources.*] yet."))
    results = _run(check_sources(loaded))
    for _, line in results:
        print(line)
    if not all(is_well for is_well, _ in results):
        sys.exit(1)


@app.command(name="import")
def import_(
    file: Annotated[Path, Parameter(help="A CSV, TSV or xlsx file, as it was saved.")],
    /,
    *,
    options: ImportOptions | None = None,
) -> None:
    """Import a lab's file into TOA4, through a running gateway."""
    sys.exit(_run(import_file(file, options or ImportOptions())))


@app.command
def schema() -> None:
    """Print the GraphQL schema."""
    print(build_schema().as_str())


async def _until_stopped(service: AbstractAsyncContextManager[Gateway]) -> None:
    share_one_heap()
    stop = asyncio.Event()
    async with service as gateway:
        with suppress(NotImplementedError):  # On Windows, Ctrl+C arrives as KeyboardInterrupt.
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        settle_collector()
        print(f"GraphQL and GraphiQL: {gateway.url}/graphql", flush=True)
        print(f"Live monitor:         {gateway.url}/monitor", flush=True)
        await stop.wait()


def _run(work: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        return asyncio.run(work)
    import uvloop

    return uvloop.run(work)


def main() -> None:
    try:
        app()
    except ConfigError as error:
        print(f"intertie: {error}", file=sys.stderr)
        sys.exit(2)
