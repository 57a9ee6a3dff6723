"""The calls of Tuoqiang's API v2. Every one takes a batch."""

import asyncio
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from connectors.client import Client
from connectors.errors import BadReply, Rejected
from connectors.reply import Reply
from connectors.request import Request
from connectors.transport import MAX_REASON_LENGTH, Transport
from connectors.tuoqiang import envelope
from connectors.tuoqiang.models import (
    Action,
    CollectorRecord,
    Item,
    Link,
    MeterList,
    Order,
    OrderReport,
    Registration,
    Word,
)
from connectors.tuoqiang.quantities import Medium
from connectors.tuoqiang.settings import TuoqiangSettings
from connectors.tuoqiang.signing import signed_content
from connectors.wire import read_many, report_left_out

M = TypeVar("M", bound=Item)

SHORTEST_TIME_OUT = 5
"""The manual asks for this much at least; -1 means no limit, and 0 is undocumented."""
READ_RETRIES = 1
"""Each more would hold the collector for one more timeout, for a meter that is dead."""
SIGNATURE_WARNING_SECONDS = 3600
REPORTS_PER_PIECE = 100
LONG_REGISTER = 50_000
"""In characters. One that is longer is read in a thread, and not again while it stays the same."""
NOWHERE = "http://none.invalid/"
"""For a vendor that insists on a `notify_url` when we have none. No host can have this name."""

# Where there are two, the first is what working clients call, and the second is the manual's.
_PATHS = {
    Action.READ_ELECTRICITY: ("ele_read",),
    Action.WRITE_ELECTRICITY: ("ele_write",),
    Action.SWITCH_ELECTRICITY: ("ele_control",),
    Action.OPEN_ELECTRICITY: ("ele_security/open_acount", "ele_security/open_account"),
    Action.RECHARGE_ELECTRICITY: ("ele_security/recharge",),
    Action.RESET_ELECTRICITY: ("ele_security/reset",),
    Action.READ_WATER: ("water_read", "ele_read"),
    Action.WRITE_WATER: ("water_write/price",),
    Action.SWITCH_WATER: ("water_control",),
    Action.RECHARGE_WATER: ("water_security/recharge",),
    Action.RESET_WATER: ("water_security/reset",),
}
_READS = (Action.READ_ELECTRICITY, Action.READ_WATER)
_REGISTERS = {None: "collector", Medium.ELECTRICITY: "ele_meter", Medium.WATER: "water_meter"}


class TuoqiangClient(Client[TuoqiangSettings]):
    settings_model = TuoqiangSettings

    def __init__(self, settings: TuoqiangSettings, transport: Transport) -> None:
        super().__init__(settings, transport)
        self._no_callbacks: Sequence[str] = ("", NOWHERE)
        """The ways to ask for none. Once one has worked, only that."""
        self._clock_offset: float | None = None
        self._registers: dict[str, tuple[str, list[Any]]] = {}

    def vendor_time(self) -> float | None:
        """The vendor's clock, run on from its latest reply. None until a reply has shown it."""
        return None if self._clock_offset is None else time.monotonic() + self._clock_offset

    async def ping(self) -> None:
        await self.collectors()

    async def check(self) -> str:
        collectors = await self.collectors()
        online = sum(collector.online is True for collector in collectors)
        found = f"{len(collectors)} collectors, {online} online"
        if self.settings.read_every_seconds is None:
            found += (
                "; `read_every_seconds` is off, so there are no regular balances and no history"
            )
        return found

    async def collectors(self) -> list[CollectorRecord]:
        return await self._list(None, [], CollectorRecord, "collector list")

    async def links(self, numbers: Collection[str]) -> tuple[dict[str, Link], int | None]:
        """Those of these collectors of which the vendor says enough, and its time as it did."""
        items = [{"cid": number} for number in numbers]
        records, at = await self._timed_call(
            ["collector/query"], items, CollectorRecord, "collector lookup", repeatable=True
        )
        links = {
            one.number: Link(one.online, since.timestamp())
            for one in records
            if one.status == Word.SUCCESS
            and one.online is not None
            and (since := one.connected_at if one.online else one.disconnected_at)
        }
        return links, at

    async def meters(self, medium: Medium, collectors: Sequence[str] = ()) -> list[MeterList]:
        """Those of all collectors, if none is named. It says nothing of who is online."""
        return await self._list(medium, collectors, MeterList, f"{medium} meter list")

    async def register(
        self, medium: Medium | None, devices: Sequence[Mapping[str, str | None]], *, add: bool
    ) -> list[Registration]:
        """Adds or removes meters or, with no medium, collectors. Adding one again succeeds."""
        names = {"collector": "cid", "address": "address", "model": "model"}
        items = [
            {wire: one[name] for name, wire in names.items() if one.get(name)} for one in devices
        ]
        path = f"{_REGISTERS[medium]}/{'add' if add else 'delete'}"
        return await self._call([path], items, Registration, "answer to a registration")

    async def send(
        self, action: Action, orders: Sequence[Order], notify_url: str | None
    ) -> list[OrderReport]:
        items = [_item(order, READ_RETRIES if action in _READS else 0) for order in orders]
        for url in [notify_url] if notify_url else self._no_callbacks:
            try:
                reports = await self._call(
                    _PATHS[action], items, OrderReport, "answer to a command", notify_url=url
                )
            except (Rejected, envelope.HttpRefusal) as error:
                if error.status not in (None, 400, 422):
                    raise
                refusal = error  # The vendor keeps nothing of a request that it refuses whole.
            else:
                self._no_callbacks = [url]
                return [_as_far_as_proved(action, report) for report in reports]
        raise refusal

    async def statuses(self, ids: Sequence[str]) -> list[OrderReport]:
        items = [{"opr_id": id} for id in ids]
        return await self._call(
            ["request/status"], items, OrderReport, "status list", repeatable=True
        )

    async def cancel(self, ids: Sequence[str]) -> list[OrderReport]:
        """The orders that this withdrew. The vendor allows it until a collector has the order."""
        items = [{"opr_id": id} for id in ids]
        reports = await self._call(["request/cancel"], items, OrderReport, "answer to a cancel")
        return [
            OrderReport(id=report.id, status=Word.CANCELED)
            for report in reports
            if report.status == Word.SUCCESS
        ]

    def read_callback(self, body: bytes) -> list[OrderReport]:
        return [report for piece in self.callback_pieces(body) for report in piece]

    def callback_pieces(self, body: bytes) -> Iterator[list[OrderReport]]:
        """Each is read only when it is asked for. A merged callback may have thousands of items."""
        content = signed_content(body, self.settings.secret.get_secret_value())
        items = envelope.parsed(content)
        if not isinstance(items, list) or (count := len(items) // REPORTS_PER_PIECE) < 2:
            yield self._read(items, OrderReport, "callback")
            return
        for start, end in pairwise(len(items) * one // count for one in range(count + 1)):
            yield self._read(items[start:end], OrderReport, "callback")

    async def _list(
        self, medium: Medium | None, collectors: Sequence[str], model: type[M], what: str
    ) -> list[M]:
        items = [{"cid": number} for number in collectors]
        path = f"{_REGISTERS[medium]}/query"
        records = await self._call([path], items, model, what, repeatable=True)
        refused = (one.message or one.status for one in records if one.status != Word.SUCCESS)
        report_left_out(f"{what}, as refused", refused, self.transport.health)
        return [record for record in records if record.status == Word.SUCCESS]

    async def _call(
        self, paths: Sequence[str], items: Sequence[object], model: type[M], what: str, **how: Any
    ) -> list[M]:
        return (await self._timed_call(paths, items, model, what, **how))[0]

    async def _timed_call(
        self,
        paths: Sequence[str],
        items: Sequence[object],
        model: type[M],
        what: str,
        *,
        repeatable: bool = False,
        notify_url: str | None = None,
    ) -> tuple[list[M], int | None]:
        path, *others = paths

        async def read(reply: Reply) -> tuple[list[M], int | None] | None:
            if reply.status == 404 and others:
                return None
            body = envelope.body_of(reply)
            self._check_signature(body)
            if (at := envelope.time_of(body)) is not None:
                self._clock_offset = at - time.monotonic()
            content = envelope.content_of(body)
            if items or not isinstance(content, str) or len(content) < LONG_REGISTER:
                return self._read(content, model, what), at
            if (last := self._registers.get(path)) is None or last[0] != content:
                last = content, await asyncio.to_thread(self._read, content, model, what)
                self._registers[path] = last
            return list(last[1]), at

        request = Request(
            method="POST",
            path=f"/Api_v2/{path}",
            repeatable=repeatable,
            data=envelope.seal(items, self.settings, notify_url),
            secrets=(notify_url or "",),
        )
        found: tuple[list[M], int | None] | None = await self.transport.call(request, read)
        return found or await self._timed_call(others, items, model, what, notify_url=notify_url)

    def _check_signature(self, body: Mapping[str, Any]) -> None:
        """The warning outlasts the good replies that follow, or nobody would see a lone bad one."""
        if envelope.is_signed(body, self.settings.secret.get_secret_value()):
            return
        if self.settings.require_signed_replies:
            raise BadReply(f"its reply ({body['status'][:40]}) has a wrong signature, or none")
        if body["status"] not in envelope.REFUSED_CREDENTIALS:
            warning = "a reply had a wrong signature, or none"
            self.transport.health.note("signature", warning, SIGNATURE_WARNING_SECONDS)

    def _read(self, content: object, model: type[M], what: str) -> list[M]:
        items = envelope.items_in(content, ZoneInfo(self.settings.time_zone))
        return [
            item.model_copy(
                update={"message": self.transport.redact(item.message)[:MAX_REASON_LENGTH]}
            )
            if item.message
            else item
            for item in read_many(model, items, what, self.transport.health)
        ]


def time_out(seconds_left: float) -> int:
    return max(int(seconds_left), SHORTEST_TIME_OUT)


def _as_far_as_proved(action: Action, report: OrderReport) -> OrderReport:
    """SUCCESS in the answer to a send means no more than ACCEPTED, unless a reading comes too."""
    has_reading = action in _READS and any(entry.values for entry in report.entries)
    if report.status == Word.SUCCESS and not has_reading:
        return OrderReport(id=report.id, status=Word.ACCEPTED)
    return report


def _item(order: Order, retries: int) -> dict[str, object]:
    item = {
        "opr_id": order.id,
        "time_out": time_out(order.seconds_left),
        # With either set, a change could be reported as failed by a meter that obeyed it.
        "must_online": False,
        "retry_times": retries,
        "cid": order.collector,
        "address": order.address,
        "type": order.type_id,
        "params": order.params,
    }
    return {name: value for name, value in item.items() if value is not None}
