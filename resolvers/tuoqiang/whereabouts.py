"""Which collector each meter is behind. A meter is known by its address, and keeps its first id."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from connectors.errors import SourceError
from connectors.store import StoreUnavailable
from connectors.tuoqiang import TuoqiangClient, TuoqiangSettings
from connectors.tuoqiang.quantities import Medium
from resolvers.base.ids import make_id, read_id
from resolvers.operations import SourceAccess, Task
from resolvers.services.feed import Feed
from resolvers.services.known_devices import Known, KnownDevices
from resolvers.tuoqiang.hardware import KINDS, MEDIA, Hardware


class Whereabouts:
    def __init__(
        self,
        source: SourceAccess[TuoqiangClient, TuoqiangSettings],
        known: KnownDevices,
        collectors: Feed[Any],
        meters: Mapping[Medium, Feed[Any]],
    ) -> None:
        self._source = source
        self._known = known
        self._collectors = collectors
        self._meters = meters

    def id_of(self, meter: Hardware, collector: str) -> str:
        known = self._known.by_mark.get(meter.key)
        return known.id if known else self.first_id(meter, collector)

    def lasting_id(self, id: str) -> str:
        match read_id(id):
            case (kind, self._source.name, (collector, address)) if kind in MEDIA:
                return self.id_of(Hardware(MEDIA[kind], address), collector)
        return id

    def listed_under(self, meter: Hardware) -> Sequence[str]:
        """Collectors' numbers, the newest registration last. None, if it has never been listed."""
        known = self._known.by_mark.get(meter.key)
        return known.place if known else ()

    def route(self, meter: Hardware, otherwise: str) -> str:
        """Of several collectors, the newest that is online."""
        numbers = self.listed_under(meter) or [otherwise]
        if len(numbers) > 1 and (collectors := self._collectors.peek()):
            found = filter(None, map(collectors.by_number.get, numbers))
            numbers = [one.vendor_number for one in found if one.online] or numbers
        return numbers[-1]

    def doubt(self, meter: Hardware) -> str | None:
        if len(numbers := self.listed_under(meter)) < 2:
            return None
        return (
            f"The vendor lists the meter {meter.address} under the collectors "
            f"{' and '.join(numbers)}. Its payments and resets wait until only one is left."
        )

    async def see(
        self, medium: Medium, listed: Mapping[str, Sequence[str]], asked_at: float
    ) -> None:
        """Takes a whole list: by address, the collectors that it is under."""

        def revision(known: Mapping[str, Known]) -> dict[str, Known | None]:
            changes: dict[str, Known | None] = {}
            twice = (key.partition("/") for key, one in known.items() if len(one.place) > 1)
            gone = {address: () for kind, _, address in twice if kind == medium}
            for address, numbers in {**gone, **listed}.items():
                meter = Hardware(medium, address)
                before = known.get(meter.key)
                had = before.place if before else ()
                place = (*(n for n in had if n in numbers), *(n for n in numbers if n not in had))
                if (place := place or had[-1:]) != had and self._known.is_newer(before, asked_at):
                    id = before.id if before else self.first_id(meter, place[0])
                    changes[meter.key] = Known(id, place, asked_at)
            return changes

        with suppress(StoreUnavailable):
            await self._known.revise(revision, self.lasting_id)
        twice = [address for address, numbers in listed.items() if len(numbers) > 1]
        others = f" and {len(twice) - 1} more" if len(twice) > 1 else ""
        warning = twice and f"it lists the meter {twice[0]}{others} under several collectors"
        self._source.health.note(f"{medium} meters listed twice", warning or None)

    async def confirm(self, tasks: Sequence[Task]) -> None:
        """A move in the vendor's back office may be newer than the cached list."""
        expected, now = defaultdict[Medium, set[tuple[str, str]]](set), self._source.now()
        for task in tasks:
            meter = Hardware.of(task)
            expected[meter.medium].add((self.route(meter, task.input["collector"]), meter.address))
        for medium, places in expected.items():
            with suppress(SourceError):
                lists = await self._source.client.meters(medium, sorted({n for n, _ in places}))
                found = {(one.collector, address) for one in lists for address in one.addresses}
                if not places <= found:
                    await self._meters[medium].refresh()
                elif any(self.doubt(Hardware(medium, address)) for _, address in places):
                    await self.look_again(medium, now - self._source.settings.poll_seconds)

    async def look_again(self, medium: Medium, since: float | None = None) -> None:
        with suppress(SourceError):
            await self._meters[medium].refresh(since=since)

    def first_id(self, meter: Hardware, collector: str) -> str:
        return make_id(KINDS[meter.medium], self._source.name, collector, meter.address)
