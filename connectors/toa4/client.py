"""The calls of TOA4's RPC API."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import TypeVar

from connectors.client import Client
from connectors.errors import BadReply, Rejected
from connectors.reply import Reply
from connectors.request import Request
from connectors.toa4 import messages
from connectors.toa4.models import (
    TIMESTAMP,
    Analysis,
    Dataset,
    EquipmentKey,
    ImportMode,
    Norm,
    Receipt,
)
from connectors.toa4.rows import Export, charset_of, read_export
from connectors.toa4.settings import Toa4Settings
from connectors.wire import read_many

T = TypeVar("T")

Criteria = Mapping[str, str]
"""Filters, by the names in `PARAMETERS`. Most texts may hold `*`."""

RPC = "/toa/rpc/"
_VITAL = (RPC + "export_eqp", RPC + "export_test_data")
"""Without these, unfiltered, the source is of no use. Any other call may fail by itself."""
_SPARING = (RPC + "welcome", RPC + "timestamp")
OVERLAP = timedelta(seconds=2)
"""Covers the Date header's rounding, and a change that was being committed."""
PARAMETERS = {
    "apparatus_type": "apprtype",
    "equipment_number": "equipnum",
    "serial_number": "serialnum",
    "owner": "owner_name",
    "region": "region_name",
    "substation": "substn_name",
    "posted_since": "posted_since",
    "changed_since": "changed_since",
    "tank": "tank",
    "tank_review_status": "otstatus",
    "sampled_after": "sampledate",
    "tested_after": "labtestdate",
    "received_after": "labrecvdate",
    "lab_report_number": "labreportnum",
    "order_number": "ordernum",
    "job_number": "jobnum",
    "review_status": "sample_otstatus",
    "as_of": "sampledate",
    "monitor_id": "monitor_id",
}


class NotUnderstood(BadReply):
    """A command got HTTP 200, with words that say nothing that we know. It is not sent again."""


class Toa4Client(Client[Toa4Settings]):
    settings_model = Toa4Settings

    async def ping(self) -> None:
        """Pinging with any other call can get the account blocked."""

        def read(reply: Reply) -> None:
            _raise_for_status(reply)
            if _text(reply).strip().lower() not in ("okay", "ok"):
                raise BadReply('/toa/null does not answer "okay"')

        request = Request(method="GET", path="/toa/null", repeatable=True, anonymous=True)
        await self.transport.call(request, read)

    async def check(self) -> str:
        return (await self.welcome()).rstrip(".")

    async def welcome(self) -> str:
        """Not to be called often."""
        return await self._call("GET", RPC + "welcome", _summary)

    async def timestamp(self) -> datetime:
        """Not to be called often."""

        def read(reply: Reply) -> datetime:
            try:
                return datetime.strptime(_summary(reply), TIMESTAMP).replace(tzinfo=UTC)
            except ValueError:
                raise BadReply("its timestamp cannot be read") from None

        return await self._call("GET", RPC + "timestamp", read)

    async def equipment(self, criteria: Criteria) -> Export:
        return await self._export("export_eqp", "equipment list", criteria)

    async def equipment_keys(self, criteria: Criteria) -> Export:
        return await self._export("export_eqp_key", "list of keys", criteria)

    async def tanks(self) -> Export:
        return await self._export("list_tanks", "tank list", {})

    async def samples(self, criteria: Criteria) -> Export:
        """`changed_since` picks tanks, and gives all their samples. It shows no deletions."""
        return await self._export("export_test_data", "sample list", criteria)

    async def results(self, criteria: Criteria) -> Export:
        return await self._export("results", "result list", criteria)

    async def monitor_results(self, criteria: Criteria) -> Export:
        return await self._export("monitor_results", "monitor result list", criteria)

    async def norms(self) -> list[Norm]:
        records = await self._call(
            "GET", self.settings.norms_path, lambda reply: messages.norm_records(_text(reply))
        )
        try:
            return read_many(Norm, records, "norms", self.transport.health)
        except BadReply as error:
            raise self.transport.own(error) from None

    async def tank_report(self, key: EquipmentKey, tank: str) -> bytes:
        return await self._call(
            "GET", RPC + "report/all_tests", _pdf, key._asdict() | {"tank": tank}
        )

    async def monitor_report(self, monitor_id: str) -> bytes:
        path = RPC + "report/monitor_status"
        return await self._call("GET", path, _pdf, {"monitor_id": monitor_id})

    async def import_rows(self, dataset: Dataset, mode: ImportMode, table: str) -> Receipt:
        """Dates must be year first, which is the default. A 200 may reject every row."""
        return await self._call(
            "POST",
            f"{RPC}{mode}_{dataset}",
            lambda reply: messages.read_receipt(self.transport.redact(_text(reply))),
            body=table.encode(),
        )

    async def delete(self, dataset: Dataset, key: EquipmentKey) -> str:
        """Returns TOA4's message: a failure is a 200 too."""
        summary = await self._call("POST", f"{RPC}delete_{dataset}", _summary, key._asdict())
        return self.transport.redact(summary)

    async def analyze(self, *, only_new: bool) -> Analysis:
        return await self._call(
            "POST",
            RPC + ("analyze_new" if only_new else "analyze_unreviewed"),
            lambda reply: messages.read_analysis(self.transport.redact(_text(reply))),
        )

    async def _export(self, call: str, what: str, criteria: Criteria) -> Export:
        began = time.monotonic()

        def read(reply: Reply) -> Export:
            taken = timedelta(seconds=time.monotonic() - began)
            export = read_export(reply, what)
            with suppress(ValueError, OverflowError):
                answered = parsedate_to_datetime(reply.headers.get("Date", ""))
                export.as_of = (answered - taken - OVERLAP).strftime(TIMESTAMP)
            return export

        return await self._call("GET", RPC + call, read, criteria)

    async def _call(
        self,
        method: str,
        path: str,
        read: Callable[[Reply], T],
        criteria: Criteria | None = None,
        body: bytes | None = None,
    ) -> T:
        async def checked(reply: Reply) -> T:
            _raise_for_status(reply)
            try:
                return await asyncio.to_thread(read, reply)
            except BadReply:
                if method == "GET":
                    raise
                said = " ".join(reply.body[:1000].decode(errors="replace").split())[:300]
                raise NotUnderstood(f'it answered "{said}"') from None

        headers = {"Authorization": self.settings.authorization}
        if body is not None:
            headers["Content-Type"] = "text/csv; charset=utf-8"
        request = Request(
            method=method,
            path=path,
            repeatable=method == "GET",
            narrow=bool(criteria) or path not in _VITAL,
            params={PARAMETERS[name]: value for name, value in (criteria or {}).items() if value},
            sparing=path in _SPARING,
            headers=headers,
            data=body,
        )
        return await self.transport.call(request, checked)


def _text(reply: Reply) -> str:
    return reply.text(charset_of(reply))


def _summary(reply: Reply) -> str:
    return messages.summary_of(_text(reply))


def _raise_for_status(reply: Reply) -> None:
    if reply.status >= 300:
        details = None
        with suppress(BadReply):
            details = _summary(reply)
        reply.raise_for_status(details)
        raise BadReply(f"it answers HTTP {reply.status}, with nothing to read")


def _pdf(reply: Reply) -> bytes:
    if not reply.body.lstrip().startswith(b"%PDF-"):
        raise Rejected(f"it has no such report ({_summary(reply)})")
    return reply.body
