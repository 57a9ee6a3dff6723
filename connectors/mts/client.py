"""The calls of MTS's API, alike on every generation of server."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from connectors.client import Client
from connectors.errors import BadReply, Rejected
from connectors.mts import models
from connectors.mts.features import Feature
from connectors.mts.models import BatchStatus, FullStatus, Order, Search, SearchPage, Summary
from connectors.mts.session import Session
from connectors.mts.settings import MtsSettings
from connectors.mts.status import read_status
from connectors.reply import Reply
from connectors.request import Request
from connectors.transport import Transport
from connectors.wire import read_many, read_one

T = TypeVar("T")
Body = dict[str, Any]

REACH_DAYS = (9000, 360, 88, 27, 6, 0.9)
"""A server limits the range of a search and does not say to what, so these are tried in turn."""


@dataclass(frozen=True, slots=True)
class Dialing:
    """One test to request."""

    order: Order
    immediate: bool
    serial_number: str | None
    password: str | None = field(repr=False)


class MtsClient(Client[MtsSettings]):
    settings_model = MtsSettings

    def __init__(self, settings: MtsSettings, transport: Transport) -> None:
        super().__init__(settings, transport)
        self._session = Session(settings, transport)
        self._is_cookie_server = settings.token is None
        self._reach_days: Sequence[float] = REACH_DAYS
        self._takes_any_limit = True
        self.searches = Feature("search", transport.source, possible=not self._is_cookie_server)
        self.batches = Feature("batches", transport.source, possible=not self._is_cookie_server)

    async def ping(self) -> None:
        await self.service_status()

    async def check(self) -> str:
        service = await self.service_status()
        await self.status("0")  # service-status needs no credentials, and this does.
        return f"MTS {service.version or 'of unknown version'}, status {service.status}"

    async def service_status(self) -> models.ServiceStatus:
        return await self._call(
            "GET", "service-status", lambda body: read_one(models.ServiceStatus, body, "status")
        )

    async def request_test(self, dialing: Dialing) -> str:
        """Returns the test's number."""
        return await self._call(
            "POST",
            "test-request",
            lambda body: read_one(models.Receipt, body, "receipt").number,
            self._written(dialing),
            secrets=[dialing.password],
        )

    async def request_batch(self, dialings: Sequence[Dialing]) -> str:
        """Returns the batch's number."""
        with self.batches.needed():
            return await self._call(
                "POST",
                "batch-request",
                lambda body: read_one(models.BatchReceipt, body, "receipt").number,
                [self._written(dialing) for dialing in dialings],
                secrets=[dialing.password for dialing in dialings],
            )

    async def cancel_test(self, number: str, password: str | None = None) -> bool:
        """False if MTS refuses. It agrees even for a test that has run: ask `status` afterwards."""
        with self._unless_unknown():
            await self._call(
                "DELETE", "test-cancel", dict, {"testId": int(number)}, secrets=[password]
            )
            return True
        return False

    async def cancel_batch(self, number: str, *, delete_completed: bool = False) -> None:
        body = {"batchId": int(number), "deleteCompleted": delete_completed}
        with self.batches.needed():
            await self._call("DELETE", "batch-cancel", dict, body)

    async def status(
        self, number: str, password: str | None = None, *, had_password: bool = False
    ) -> FullStatus | None:
        """None if MTS does not know the test. `had_password` is for one that we no longer hold."""

        def read(body: Body) -> FullStatus:
            secrets = _to_hide([str(body.get("password") or ""), password])
            status = read_status(
                {"testId": number} | body,
                lambda text: self.transport.redact(text, secrets),
                self.transport.health,
                withhold_errors=had_password and not secrets,
            )
            if int(status.summary.number) != int(number):
                raise BadReply(f"it answers for test {status.summary.number}, not {number}")
            return status

        with self._unless_unknown():
            return await self._call(
                "GET", "test-status", read, params={"testId": number}, secrets=[password]
            )
        return None

    async def batch_status(self, number: str) -> BatchStatus | None:
        """None if MTS does not know the batch."""

        def read(body: Body) -> BatchStatus:
            listed: Any = body.get("status", [] if body.get("totalCount") == 0 else None)
            rows = read_many(Summary, listed, "batch status", self.transport.health)
            return BatchStatus(
                rows=[row.model_copy(update={"batch_number": number}) for row in rows],
                is_whole=len(rows) == len(listed),
            )

        with self._unless_unknown(), self.batches.needed():
            return await self._call("GET", "batch-status", read, params={"batchId": number})
        return None

    async def search(self, search: Search, *, offset: int = 0, limit: int) -> SearchPage:
        """Newest first. The page may be of any size, and older servers match part of an address."""
        if search.start is not None:
            return await self._search_from(search.start, search, offset, limit)
        end, refusals = search.end or datetime.now(UTC), []
        for days in self._reach_days:
            try:
                page = await self._search_from(end - timedelta(days), search, offset, limit)
            except Rejected as refusal:
                if refusal.status != 400:
                    raise
                refusals.append(refusal)
            else:
                self._reach_days = [days]
                return page
        raise refusals[-1]

    async def _search_from(
        self, start: datetime, search: Search, offset: int, limit: int
    ) -> SearchPage:
        def read(body: Body) -> SearchPage:
            if "results" not in body and "totalResultCount" not in body:
                raise BadReply("its search result has neither rows nor a count")
            listed = body.get("results") or []
            rows = read_many(Summary, listed, "search result", self.transport.health)
            return SearchPage(rows=rows, size=len(listed), total=body.get("totalResultCount"))

        wanted = {
            "fromTime": _written_time(start),
            "toTime": search.end and _written_time(search.end),
            "requestReference": search.reference,
            "meterType": search.meter_type,
            "remoteAddress": search.remote_address,
            "status": {True: "COMPLETED", False: "PENDING", None: None}[search.finished],
            "offset": str(offset),
            "reverseOrder": "true",
        }
        params = {key: value for key, value in wanted.items() if value}
        with self.searches.needed():
            if self._takes_any_limit or limit == 0:
                with self._unless_unknown():
                    limited = params | {"limit": str(limit)}
                    return await self._call("GET", "test-search", read, params=limited)
            # The largest `limit` is not published either. With none, the server chooses.
            page = await self._call("GET", "test-search", read, params=params)
            self._takes_any_limit = False
            return page

    def _written(self, dialing: Dialing) -> Body:
        order = dialing.order
        renamed = self._is_cookie_server and order.meter_type == models.A1700
        body: Body = {
            "requestReference": order.reference,
            "meterType": models.A1700_ON_COOKIE_SERVERS if renamed else order.meter_type,
            "remoteAddress": order.remote_address,
            "comsSettings": order.coms_settings,
            "outstationAddress": order.outstation_address,
            "serialNumber": dialing.serial_number,
            "password": dialing.password,
            "surveyDays": order.survey_days,
            "surveyDate": order.survey_date and order.survey_date.isoformat(),
        }
        if self._is_cookie_server:
            body["priority"] = 1 if dialing.immediate else 2
        else:
            body["immediate"] = dialing.immediate
        return {key: value for key, value in body.items() if value is not None}

    @contextmanager
    def _unless_unknown(self) -> Iterator[None]:
        """MTS answers 400 for what it does not know. Only cookie servers may also say 404."""
        try:
            yield
        except Rejected as refusal:
            if refusal.status != 400 and not (refusal.status == 404 and self._is_cookie_server):
                raise

    async def _call(
        self,
        method: str,
        name: str,
        read: Callable[[Body], T],
        body: object = None,
        *,
        params: Mapping[str, str] | None = None,
        secrets: Sequence[str | None] = (),
    ) -> T:
        request = Request(
            method=method,
            path=f"/{name}",
            repeatable=method == "GET",
            params=params,
            json=body,
            anonymous=name == "service-status",
            optional=name.startswith(("test-search", "batch-")),
            secrets=_to_hide(secrets),
        )
        return await self._session.call(request, lambda reply: read(_object(reply)))


def _to_hide(passwords: Sequence[str | None]) -> tuple[str, ...]:
    """An EDMI meter's is "USER,PASSWORD", and an error may quote the second half alone."""
    return tuple(text for one in passwords if one for text in (one, one.partition(",")[2]) if text)


def _object(reply: Reply) -> Body:
    body = reply.json() if reply.body else {}
    if not isinstance(body, dict):
        raise BadReply("its reply is not a JSON object")
    return body


def _written_time(moment: datetime) -> str:
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
