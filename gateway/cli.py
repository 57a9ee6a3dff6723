"""The command line. Each command imports what it needs, since the whole gateway takes seconds."""

import gc
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Annotated, NoReturn

from cyclopts import App, Parameter, validators

from gateway.importing.options import ImportOptions
from gateway.init import write_config
from gateway.process import run, survive_hangups, until_stopped

ConfigFile = Annotated[Path, Parameter(help="The TOML configuration.")]

DEFAULT_CONFIG = Path("intertie.toml")
YOUNG_OBJECTS_AT_START = 50_000
"""Nearly all that a start makes is there to stay, so collecting often only slows it."""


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
    from gateway.demo import demo as running_demo
    from gateway.logs import configure_logs

    with _no_traceback_for_mistakes():
        configure_logs("warning", "text")
        run(until_stopped(running_demo(port)))


@app.command
def init(*, config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Write a commented configuration, with a fresh key. It never overwrites a file."""
    try:
        write_config(config)
    except FileExistsError:
        _refuse(f"{config}: exists already, and is left as it is. Name another file with --config.")
    except OSError as error:
        _refuse(f"{config}: cannot be written ({error.strerror}). Check --config.")
    print(f"Wrote {config}, with a fresh key under [[api_keys]]. Add your sources to it, then run:")
    flag = "" if config == DEFAULT_CONFIG else f" --config {shlex.quote(str(config))}"
    for command in ("check", "serve"):
        print(f"  intertie {command}{flag}")


@app.command
def serve(*, config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Run the gateway in front of the configured vendors. SIGHUP reloads keys and limits."""
    survive_hangups()
    from gateway.config_file import load_config
    from gateway.logs import configure_logs
    from gateway.server import serving

    with _no_traceback_for_mistakes():
        loaded = load_config(config)
        configure_logs(loaded.server.log_level, loaded.server.log_format)
        run(until_stopped(serving(loaded), lambda: load_config(config)))


@app.command
def check(
    *,
    config: ConfigFile = DEFAULT_CONFIG,
    deep: Annotated[
        bool,
        Parameter(
            help="Also read one of everything from each vendor, and say which assumptions hold.",
            negative=(),
        ),
    ] = False,
    record: Annotated[
        Path | None,
        Parameter(help="As --deep, and save the replies, masked, in this new folder."),
    ] = None,
    send_test: Annotated[
        bool, Parameter(help="Also send a test to each webhook, mailbox and chat.", negative=())
    ] = False,
    token: Annotated[
        bool,
        Parameter(
            help="Also read a provider's token from standard input, and say what it may do.",
            negative=(),
        ),
    ] = False,
) -> None:
    """Check the configuration, then the database, the cache, and each source's credentials."""
    from gateway.check import check_all, check_token, key_warnings
    from gateway.config_file import load_config
    from gateway.deep_check import DeepCheck
    from gateway.logs import configure_logs

    deeper = DeepCheck(record) if deep or record else None
    with _no_traceback_for_mistakes():
        loaded = load_config(config)
        if deeper:
            deeper.prepare()
    configure_logs("error", "text")
    print(f"ok      {config}" + ("" if loaded.sources else ": it has no [sources.*] yet."))
    for line in key_warnings(loaded):
        print(line)
    with _no_traceback_for_mistakes():
        results = run(check_all(loaded, deeper, send_test=send_test))
        if token:
            results.append(run(check_token(loaded, sys.stdin.readline())))
    for _, line in results:
        print(line)
    if record:
        print(f"The replies are in {record}. Look through them before you pass them on.")
    if not all(is_well for is_well, _ in results):
        sys.exit(1)


@app.command
def backup(
    file: Annotated[Path, Parameter(help="Where to write it. It is never overwritten.")],
    /,
    *,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write the database to a file that only its owner can read. The gateway may be running."""
    from gateway import database_commands

    with _no_traceback_for_mistakes():
        database_commands.back_up(config, file)


@app.command
def restore(
    file: Annotated[Path, Parameter(help="A backup.")], /, *, config: ConfigFile = DEFAULT_CONFIG
) -> None:
    """Put a backup in the database's place, and say which payments and meters need a look."""
    from gateway import database_commands

    with _no_traceback_for_mistakes():
        database_commands.restore(config, file)


@app.command
def copy(
    url: Annotated[str, Parameter(help="An empty database: postgresql://user@host/name.")],
    /,
    *,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy the whole database to PostgreSQL, and check the copy. Stop the gateway first."""
    from gateway import database_commands

    with _no_traceback_for_mistakes():
        database_commands.copy(config, url)


@app.command(name="import")
def import_(
    file: Annotated[Path, Parameter(help="A CSV, TSV or xlsx file, as it was saved.")],
    /,
    *,
    options: ImportOptions | None = None,
) -> None:
    """Import a lab's file into TOA4, or readings into a channel, through a running gateway."""
    from gateway.importing.run import import_file

    sys.exit(run(import_file(file, options or ImportOptions())))


@app.command
def schema() -> None:
    """Print the GraphQL schema."""
    from schema import build_schema

    print(build_schema().as_str())


@app.command
def subgraph(
    *, prefix: Annotated[str | None, Parameter(help="The same as `subgraph_prefix`.")] = None
) -> None:
    """Print the schema as an Apollo Federation subgraph, to compose with others."""
    from gateway.config import SUBGRAPH_PREFIX
    from schema.subgraph import build_subgraph

    if prefix is not None and not SUBGRAPH_PREFIX.fullmatch(prefix):
        _refuse('--prefix: write a capital and then letters or digits, such as "Metering".')
    print(build_subgraph(prefix).sdl)


@app.command
def apollo_cache() -> None:
    """Print `possibleTypes` and `typePolicies` for Apollo Client, as a JavaScript module."""
    from schema import build_schema
    from schema.apollo_cache import apollo_cache_module

    print(apollo_cache_module(build_schema()._schema), end="")


@contextmanager
def _no_traceback_for_mistakes() -> Iterator[None]:
    from connectors.store.visits import VisitFailed
    from gateway.config import ConfigError

    try:
        yield
    except ConfigError as error:
        _refuse(str(error))
    except VisitFailed as error:
        _refuse(f"{error}.")


def _refuse(message: str) -> NoReturn:
    print(f"intertie: {message}", file=sys.stderr)
    sys.exit(2)


def main() -> None:
    gc.set_threshold(YOUNG_OBJECTS_AT_START)
    app()
