"""Which payments and meters need a look after a restore.

A vendor whose devices count what they are sent has a `restore` module, with `counts` and `ADVICE`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple

from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.operations import c
from connectors.store.records import Records
from connectors.store.restores import Restored
from connectors.store.tables import records
from resolvers.base.ids import read_id
from resolvers.engine.status import Status
from resolvers.runtime.hub import INSTALLATIONS
from resolvers.vendors import Vendor


class Payment(NamedTuple):
    status: str
    created_at: float
    cents: int
    requested_by: str
    idempotency_key: str | None
    device_id: str | None

    def __str__(self) -> str:
        meter = read_id(self.device_id or "")
        where = f"{meter.source} {'/'.join(meter.key)}" if meter else "no device"
        return (
            f"{_time(self.created_at)}  {self.cents // 100}.{self.cents % 100:02}  {where}  "
            f"key {self.idempotency_key!r} of {self.requested_by!r}"
        )


@dataclass(frozen=True, slots=True)
class Books:
    """What one database says."""

    identity: str | None
    written_at: float | None
    payments: dict[str, Payment]
    open_commands: int
    counts: dict[str, dict[str, str]]
    """By a vendor's advice, and then by meter."""


async def read_books(connection: AsyncConnection) -> Books:
    installation = await INSTALLATIONS.get(connection, "")
    paid = select(c.key, *c[*Payment._fields]).where(c.cents.is_not(None)).order_by(c.seq)
    others = select(c.key).where(c.done_at.is_(None), c.cents.is_(None), c.parent_key.is_(None))
    return Books(
        identity=installation.identity if installation else None,
        written_at=await Records("", "clock", float).get(connection, ""),
        payments={key: Payment(*rest) for key, *rest in await connection.execute(paid)},
        open_commands=len((await connection.execute(others)).all()),
        counts=await _counts(connection),
    )


async def _counts(connection: AsyncConnection) -> dict[str, dict[str, str]]:
    """The configuration is not asked whose a source is: for a restore it may have none."""
    sources = list(await connection.scalars(select(records.c.owner).distinct()))
    found: dict[str, dict[str, str]] = {}
    for vendor in Vendor:
        if find_spec(name := f"resolvers.{vendor}.restore"):
            module = import_module(name)
            meters = found[module.ADVICE] = {}
            for source in sources:
                with suppress(ValidationError):  # Another vendor's records, of the same kind.
                    counts = await module.counts(connection, source)
                    meters |= {f"{source} {meter}": count for meter, count in counts.items()}
    return found


def report(restored: Restored[Books]) -> Iterator[str]:
    backup, replaced = restored.backup, restored.replaced
    if backup.written_at:
        yield f"The database now stands as it did at {_time(backup.written_at)}."
    if restored.kept:
        yield f"What it replaced is kept as {restored.kept}."
    if replaced and replaced.identity != backup.identity:
        yield "That was another gateway's database, or a new one. Check that this is your backup."
        replaced_is_whole = False
    else:
        replaced_is_whole = replaced is not None and not restored.trouble
    if restored.trouble:
        extent = "may be read wrongly" if replaced else "cannot be compared with the backup"
        yield f"It {extent}: {restored.trouble}."

    needs = [*_payments(backup, replaced), *(_meters(backup, replaced) if replaced else ())]
    yield from needs
    if not replaced_is_whole:
        yield (
            "\nPayments since the backup may be missing from this report. Find them in your "
            "clients' books, and check the count of each meter that they went to."
        )
    elif not needs:
        yield "No payment and no meter needs a look."
    if backup.open_commands:
        yield (
            f"\nOther commands that are open in the backup: {backup.open_commands}. "
            "They go on at the next start, even if they have been carried out since."
        )


def _payments(backup: Books, replaced: Books | None) -> Iterator[str]:
    later = replaced.payments if replaced else {}
    yield from _section(
        "Payments that the backup lacks",
        "Once the gateway runs and reaches the vendor, have clients repeat those of the last hour "
        "under the same keys, unless they have refunded them. Never repeat an older one.",
        [f"{one}  was {one.status}" for key, one in later.items() if key not in backup.payments],
    )
    yield from _section(
        "Payments that the backup shows as open or UNCERTAIN",
        "The gateway asks the vendor about each. If one ends UNCERTAIN, resolve it.",
        [
            f"{one}  is {one.status}" + (f", was {later[key].status}" if key in later else "")
            for key, one in backup.payments.items()
            if not Status(one.status).settled
        ],
    )


def _meters(backup: Books, replaced: Books) -> Iterator[str]:
    for advice, now in backup.counts.items():
        later = replaced.counts[advice]
        yield from _section(
            "Meters whose count or account differs",
            advice,
            [
                f"{meter}  has {now.get(meter, 'no account')}, had {later.get(meter, 'no account')}"
                for meter in sorted(now | later)
                if now.get(meter) != later.get(meter)
                and (meter in later or replaced.identity == backup.identity)
            ],
        )


def _section(title: str, advice: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"\n{title}: {len(lines)}. {advice}"
        yield from (f"  {line}" for line in lines)


def _time(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%d %H:%M:%S} UTC"
