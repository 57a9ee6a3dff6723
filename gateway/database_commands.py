"""`intertie backup`, `restore` and `copy`."""

import sys
import time
from pathlib import Path

from connectors.store import backups, restores
from connectors.store.checkup import megabytes
from connectors.store.libpq import Address
from gateway.config import ConfigError
from gateway.config_file import load_database
from gateway.process import run
from resolvers.runtime.restore_report import read_books, report

PROGRESS_SECONDS = 2


def back_up(config: Path, file: Path) -> None:
    run(backups.back_up(load_database(config), file, lambda *_: None))
    print(f"Wrote {file} ({megabytes(file.stat().st_size)}), and checked it.")


def restore(config: Path, file: Path) -> None:
    restored = run(restores.restore(load_database(config), file, read_books, _Progress()))
    print(f"Restored {file}.", *report(restored), sep="\n")


def copy(config: Path, url: str) -> None:
    try:
        Address(url)
    except ValueError as error:
        raise ConfigError(f"the new database: {error}.") from None
    rows = run(backups.copy(load_database(config), url, _Progress()))
    print(f"Copied {rows:,} rows, and read them back.")
    print(f"Set `database` in {config} to the new address, and start the gateway.")
    print("Never start one on the old database again: it would send open commands a second time.")


class _Progress:
    """A line for each table, and more for a large one."""

    def __init__(self) -> None:
        self._shown_at = time.monotonic()

    def __call__(self, table: str, done: int, count: int) -> None:
        if done == count or time.monotonic() > self._shown_at + PROGRESS_SECONDS:
            self._shown_at = time.monotonic()
            print(f"{table}: {done:,} of {count:,} rows", file=sys.stderr, flush=True)
