"""What lets a roster be searched and ordered without a look at each of its devices."""

import asyncio
import math
import re
from abc import ABC, abstractmethod
from array import array
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import compress
from operator import attrgetter
from random import Random
from typing import Any, Self

from resolvers.base.eventual import Eventual, is_pending, settled
from resolvers.base.pace import in_order, paced
from resolvers.services.mirror import Mirror
from resolvers.services.sites import Sites
from resolvers.services.view import View
from resolvers.sources.devices import Device
from resolvers.sources.rosters import Roster, by_sort_key

BLOCK = 128
"""How many devices share one text. A search looks closer only at the texts that have its words."""
SAMPLE, COMMON_FROM, COMMON_WORDS = 4000, 5, 400
"""A word is common if five of a sample of the devices have it. Only so many words are."""

_ONE, _AS_TRUTH = re.compile("1"), bytes.maketrans(b"01", b"\0\1")
_DIGITS = re.compile(r"0*([0-9]+)")

Place = tuple[Any, str]
"""What a device is ordered by, and its `sort_key`."""


class DeviceOrder(StrEnum):
    NAME = "NAME"
    NUMBER = "NUMBER"
    LOWEST_BALANCE_FIRST = "LOWEST_BALANCE_FIRST"
    HIGHEST_BALANCE_FIRST = "HIGHEST_BALANCE_FIRST"

    @property
    def is_by_balance(self) -> bool:
        return self not in (DeviceOrder.NAME, DeviceOrder.NUMBER)


class DeviceIndex:
    """A device is known here by its position in `devices`. Each part is made when first needed."""

    def __init__(
        self, roster: Roster[Any], devices: Sequence[Device], sites: Sites, view: View | None = None
    ) -> None:
        """For all of the roster's devices; or for those that one request may see."""
        self.devices = devices
        self._sites = sites
        self._view = view
        self._by_id = roster.by_id
        self._accounts = roster.accounts
        self._parts: dict[DeviceOrder | None, Any] = {}

    def texts(self) -> "Eventual[Texts]":
        if None not in self._parts:
            numbers = self._accounts.numbers if self._accounts else None
            self._parts[None] = Texts(self, self._text_of, numbers, self._sites)
        texts: Texts = self._parts[None]
        return texts.current()

    def ranking(self, order: DeviceOrder) -> "Eventual[Ranking]":
        if order not in self._parts:
            if order is DeviceOrder.NAME:
                self._parts[order] = Ranking(self, _name_of, None, self._sites)
            elif order is DeviceOrder.NUMBER:
                self._parts[order] = Ranking(self, attrgetter("vendor_number"), None, None)
            else:
                sign = 1 if order is DeviceOrder.LOWEST_BALANCE_FIRST else -1
                balances = self._accounts.balances if self._accounts else None
                self._parts[order] = Ranking(self, self._balances(sign), balances, None)
        ranking: Ranking = self._parts[order]
        return ranking.current()

    def with_ids(self, ids: Iterable[str]) -> Iterator[int]:
        return self._positions(map(self._by_id.get, ids))

    def with_keys(self, keys: Iterable[str]) -> Iterator[int]:
        assert self._accounts
        return self._positions(map(self._accounts.by_key.get, keys))

    def _positions(self, devices: Iterable[Device | None]) -> Iterator[int]:
        for device in filter(None, devices):
            position = bisect_left(self.devices, device.sort_key, key=by_sort_key)
            if position < len(self.devices) and self.devices[position] is device:
                yield position

    def _text_of(self, device: Any) -> str:
        account = self._accounts.numbers.values.get(device.key) if self._accounts else None
        own = (device.name, device.vendor_name, device.vendor_number, device.serial_number, account)
        return " ".join(filter(None, dict.fromkeys(own))).casefold()

    def _balances(self, sign: int) -> Callable[[Any], float]:
        view, known = self._view, self._accounts.balances.values if self._accounts else {}

        def balance_of(device: Any) -> float:
            found = known.get(device.key) if known else None
            # The order, and its cursors, must not give away what the caller may not read.
            is_seen = found is not None and (view is None or view.has_time(found[1]))
            return sign * found[0] if found and is_seen else math.inf

        return balance_of


def _name_of(device: Device) -> str:
    """Each number comes after its length, so that "Flat 2" is before "Flat 10"."""
    return _DIGITS.sub(_counted, device.name.casefold())


def _counted(number: re.Match[str]) -> str:
    return f"{len(number[1]):03}{number[1]}"


class _Part(ABC):
    """Holds a value of each device, and follows the names and the records that it comes from."""

    def __init__(
        self,
        index: DeviceIndex,
        value_of: Callable[[Device], Any],
        mirror: Mirror[Any] | None,
        sites: Sites | None,
    ) -> None:
        self._index = index
        self._devices = index.devices
        self._value_of = value_of
        self._mirror = mirror
        self._sites = sites
        self._names: Mapping[str, str] | None = None
        self._is_built = False
        self._stale: set[int] = set()
        self._turn = asyncio.Lock()

    def current(self) -> Eventual[Self]:
        records = self._mirror.current() if self._mirror else None
        is_renamed = self._sites is not None and self._sites.names is not self._names
        if is_pending(records) or is_renamed or self._stale or not self._is_built:
            return self._catch_up(records)
        return self

    def changed(self, keys: Collection[str]) -> None:
        self._stale.update(self._index.with_keys(keys))
        if self._is_built:
            self._renew_stale()

    async def _catch_up(self, records: Eventual[object]) -> Self:
        await settled(records)
        async with self._turn:
            names = self._sites.names if self._sites else None
            if not self._is_built:
                if self._mirror:
                    self._mirror.watchers.add(self)
                await self._build()
                self._is_built = True
            elif names is not None and self._names is not None and names is not self._names:
                await self._rename(self._names, names)
            self._names = names
            self._renew_stale()
        return self

    async def _rename(self, old: Mapping[str, str], new: Mapping[str, str]) -> None:
        async for ids in paced(new, 100):
            self._stale.update(self._index.with_ids(id for id in ids if new[id] != old.get(id)))
            self._renew_stale()
        async for ids in paced(old, 100):
            self._stale.update(self._index.with_ids(id for id in ids if id not in new))
            self._renew_stale()

    def _renew_stale(self) -> None:
        while self._stale:
            position = self._stale.pop()
            self._renew(position, self._value_of(self._devices[position]))

    @abstractmethod
    async def _build(self) -> None: ...

    @abstractmethod
    def _renew(self, position: int, value: Any) -> None: ...


class Texts(_Part):
    """The words by which devices are found.

    A word that many have, such as a street, has a bit for each device. The others, such as numbers,
    are a line of text for each device, in blocks.
    """

    async def _build(self) -> None:
        devices, counts = self._devices, Counter[str]()
        sample = Random(0).sample(devices, min(len(devices), SAMPLE))
        async for some in paced(sample):
            counts.update(word for device in some for word in set(self._value_of(device).split()))
        common = (word for word, count in counts.most_common(COMMON_WORDS) if count >= COMMON_FROM)
        self._bits = {word: bytearray(len(devices) // 8 + 1) for word in common}
        self._blocks = [
            "\n".join(self._note(position, self._value_of(device)) for position, device in some)
            async for some in paced(enumerate(devices), BLOCK)
        ]

    def _note(self, position: int, text: str) -> str:
        """Sets the bits of its common words, and gives the others."""
        others = []
        for word in text.split():
            if bits := self._bits.get(word):
                bits[position >> 3] |= 1 << (position & 7)
            else:
                others.append(word)
        return " ".join(others)

    def _renew(self, position: int, value: str) -> None:
        byte, others = position >> 3, ~(1 << (position & 7))
        for bits in self._bits.values():
            bits[byte] &= others
        block, line = divmod(position, BLOCK)
        lines = self._blocks[block].split("\n")
        lines[line] = self._note(position, value)
        self._blocks[block] = "\n".join(lines)

    def having(self, words: Collection[str]) -> Sequence[int]:
        """The positions of the devices that have all of these words, in ascending order."""
        count = len(self._devices)
        found = everyone = (1 << count) - 1
        for word in sorted(set(words), key=len, reverse=True):
            holders = 0
            for common, bits in self._bits.items():
                if word in common:
                    holders |= int.from_bytes(bits, "little")
            if not (found := found & (holders | self._in_lines(word, found & ~holders))):
                return ()
        if found == everyone:
            return range(count)
        digits = f"{found:b}"[::-1]
        if found.bit_count() < count / 8:
            return [one.start() for one in _ONE.finditer(digits)]
        return list(compress(range(count), digits.encode().translate(_AS_TRUTH)))

    def _in_lines(self, word: str, among: int) -> int:
        """The bits of those whose lines have it, from the blocks that hold any of these."""
        size, nobody = BLOCK // 8, bytes(BLOCK // 8)
        wanted, found = among.to_bytes(len(self._blocks) * size, "little"), bytearray()
        for start, block in zip(range(0, len(wanted), size), self._blocks, strict=True):
            if wanted[start : start + size] == nobody or word not in block:
                found += nobody
            else:
                digits = ["1" if word in line else "0" for line in reversed(block.split("\n"))]
                found += int("".join(digits), 2).to_bytes(size, "little")
        return int.from_bytes(found, "little")


class Ranking(_Part):
    """The devices' positions, in ascending order of their values and then of their `sort_key`."""

    async def _build(self) -> None:
        self.values: list[Any] = []
        async for chunk in paced(self._devices):
            self.values += map(self._value_of, chunk)
        positions = range(len(self.values))
        self._order = array("i", await in_order(positions, self.values.__getitem__))

    def _renew(self, position: int, value: Any) -> None:
        if value != self.values[position]:
            del self._order[bisect_left(self._order, self._rank(position), key=self._rank)]
            self.values[position] = value
            insort(self._order, position, key=self._rank)

    def _rank(self, position: int) -> tuple[Any, int]:
        return self.values[position], position

    def of(self, positions: Sequence[int]) -> Sequence[int]:
        """These, which ascend, in its order. Use them before the next `await`."""
        if len(positions) == len(self._order):
            return self._order
        if len(positions) < len(self._order) / 4:
            return sorted(positions, key=self.values.__getitem__)
        return list(filter(set(positions).__contains__, self._order))
