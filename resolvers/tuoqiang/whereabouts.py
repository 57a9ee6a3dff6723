"""Which collector each meter is behind. A meter is known by its address, and keeps its first id."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from connectors.errors import SourceError
from connectors.store import StoreUnavailable
from connectors.tuoqiang import TuoqiangClient, TuoqiangSettings
from connectors.tuoqiang.quantities import Medium
from resolvers.base.ids import make_id, read_id
from resolvers.base.pace import paced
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
    ) -> bool:
        """Takes a whole list: by address, the collectors that it is under.

        Says whether what is known now agrees with it."""
        known, prefix = self._known.by_mark, Hardware(medium, "").key

        def differs(key: str) -> bool:
            had = one.place if (one := known.get(key)) else ()
            numbers = listed.get(key.removeprefix(prefix), ())
            return had != numbers and _place(had, numbers) != had

        keys, twice = dict[str, None](), list[str]()
        async for addresses in paced(listed):
            keys |= dict.fromkeys(filter(differs, (prefix + one for one in addresses)))
            twice += (address for address in addresses if len(listed[address]) > 1)
        async for some in paced(list(known)):
            doubted = (key for key in some if len(known[key].place) > 1 and key.startswith(prefix))
            keys |= dict.fromkeys(filter(differs, doubted))
        if keys:
            with suppress(StoreUnavailable):
                revision = partial(self._revised, medium, listed, asked_at)
                await self._known.revise_each(keys, revision, self._key_in, self.lasting_id)
        others = f" and {len(twice) - 1} more" if len(twice) > 1 else ""
        warning = twice and f"it lists the meter {twice[0]}{others} under several collectors"
        self._source.health.note(f"{medium} meters listed twice", warning or None)
        return not any([any(map(differs, some)) async for some in paced(keys)])

    def _revised(
        self,
        medium: Medium,
        listed: Mapping[str, Sequence[str]],
        asked_at: float,
        key: str,
        before: Known | None,
    ) -> Known | None:
        meter, had = Hardware(medium, key.partition("/")[2]), before.place if before else ()
        place = _place(had, listed.get(meter.address, ()))
        if place == had or not self._known.is_newer(before, asked_at):
            return None
        return Known(before.id if before else self.first_id(meter, place[0]), place, asked_at)

    def _key_in(self, id: str) -> str | None:
        match read_id(id):
            case (kind, self._source.name, (_, address)) if kind in MEDIA:
                return Hardware(MEDIA[kind], address).key
        return None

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


def _place(had: Sequence[str], listed: Sequence[str]) -> tuple[str, ...]:
    """The newest registration comes last. A meter that is no longer listed keeps that one."""
    place = (*(n for n in had if n in listed), *(n for n in listed if n not in had))
    return place or tuple(had[-1:])
