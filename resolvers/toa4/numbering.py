"""Follows equipment through a change of its numbers, by TOA4's own key for it."""

import time
from collections.abc import Mapping
from contextlib import suppress

from connectors.errors import SourceError
from connectors.store import StoreUnavailable
from connectors.toa4 import Toa4Client
from connectors.toa4.models import EquipmentKey
from connectors.toa4.rows import Export
from resolvers.base.ids import make_id, read_id
from resolvers.services.known_devices import Known, KnownDevices
from resolvers.toa4.devices import Equipment
from resolvers.toa4.register import Register, Tanks

RETRY_SECONDS = 600


class Numbering:
    """An item's id holds the numbers that it was first listed with. Calls need its present ones."""

    def __init__(self, source: str, client: Toa4Client, known: KnownDevices) -> None:
        self._source = source
        self._client = client
        self._known = known
        self._checked: object = None
        self._retry_at: float | None = None
        self.outage: SourceError | None = None
        """Why the keys that were last asked for did not come, on a server that has given them."""

    def key_for_id(self, present: EquipmentKey) -> EquipmentKey:
        if known := self._known.by_place.get(present):
            return _key_in(known.id)
        return _marked(present, "") if self._id(present) in self._known.by_id else present

    def present_key(self, key: EquipmentKey) -> EquipmentKey:
        if known := self._known.by_id.get(self._id(key)):
            return EquipmentKey(*known.place)
        return key._replace(serial_number=key.serial_number.partition("\x01")[0])

    def lasting_id(self, id: str) -> str:
        match read_id(id):
            case (Equipment.kind, self._source, key) if id not in self._known.by_id:
                if len(key) == len(EquipmentKey._fields):
                    known = self._known.by_place.get(self.present_key(EquipmentKey(*key)))
                    return known.id if known else id
        return id

    def doubt(self) -> None:
        """Two items that swap their numbers leave the list as it was. Only their keys show it."""
        self._checked = None

    async def follow(self, register: Register, asked_at: float) -> None:
        """Asks for the keys when the list has changed. A server may lack them."""
        is_due = self._retry_at is not None and time.monotonic() > self._retry_at
        if register.numbers == self._checked and not is_due:
            return
        self._checked, self._retry_at = register.numbers, time.monotonic() + RETRY_SECONDS
        with suppress(SourceError, StoreUnavailable):
            tanks, listed = Tanks(register), dict[str, EquipmentKey | None]()
            for row in await self._keys():
                if (item := register.by_id.get(tanks.of(row).equipment_id)) and row.text("eqp_id"):
                    mark = row.text("eqp_id")
                    listed[mark] = None if mark in listed else item.present_key
            found = {mark: key for mark, key in listed.items() if key}
            await self._known.revise(
                lambda known: self._revision(known, found, asked_at), self.lasting_id
            )
            if len(found) == len(register.devices):
                self._retry_at = None

    async def _keys(self) -> Export:
        self.outage = None
        try:
            return await self._client.equipment_keys({})
        except SourceError as error:
            self.outage = error if error.transient and self._known.by_mark else None
            raise

    def _revision(
        self, known: Mapping[str, Known], listed: Mapping[str, EquipmentKey], asked_at: float
    ) -> dict[str, Known | None]:
        if not all(self._known.is_newer(one, asked_at) for one in known.values()):
            return {}
        left = {one.place: mark for mark, one in known.items() if mark not in listed}
        taken, changes = {one.id for one in known.values()}, dict[str, Known | None]()
        for mark, key in listed.items():
            if (before := known.get(mark)) and before.place == key:
                continue
            if (former := left.pop(key, None)) is not None:
                changes[former] = None
            if before:
                id = before.id
            elif former is not None:  # It was deleted and entered again.
                id = known[former].id
            else:
                id = self._id(_marked(key, mark) if self._id(key) in taken else key)
            changes[mark] = Known(id, tuple(key), asked_at)
        return changes

    def _id(self, key: EquipmentKey) -> str:
        return make_id(Equipment.kind, self._source, *key)


def _marked(key: EquipmentKey, mark: str) -> EquipmentKey:
    """For an item that has the numbers which another one's id holds."""
    return key._replace(serial_number=f"{key.serial_number}\x01{mark}")


def _key_in(id: str) -> EquipmentKey:
    identity = read_id(id)
    assert identity is not None
    return EquipmentKey(*identity.key)
