"""What `intertie check --deep` asks of MTS. It requests no test: it reads those that exist."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from connectors.inspection import Inspection, Plain, Topic, records_in
from connectors.mts import MtsClient, NotOffered
from connectors.mts.models import (
    FullStatus,
    MeterProperty,
    Outcome,
    Register,
    Search,
    SearchPage,
    ServiceStatus,
    Summary,
    Survey,
    SurveyReading,
)

PLAIN = Plain(
    fields=(
        *("serviceVersion", "status", "meterType", "comsSettings", "surveyDays", "meterTime"),
        *("fromTime", "toTime", "timestamp", "receivedTimestamp", "completedTimestamp"),
        *("testRequestTime", "testStartTime", "testEndTime", "surveyDate"),
        *("connectionStartTime", "connectionEndTime"),
        *("registerValues.name", "surveyData.name", "meterProperties.name"),
        *("units", "category", "profileConfiguration", "statusFlags", "retryAfter"),
        *("totalResultCount", "resultCount", "offset", "limit", "reverseOrder"),
    ),
    words=Outcome,
)
ROWS = 20
SECOND = timedelta(seconds=1)
QUARTER_HOUR = timedelta(minutes=15)
"""No two zones are closer."""
_OF_A_STATUS = (
    *("testStartTime", "connectionStartTime", "connectionEndTime", "serialNumber", "password"),
    *("meterTime", "statusEvents", "meterProperties", "profileConfiguration", "surveyData"),
    *("registers", "registerValues", "immediate", "priority"),
)
_NO_RECOVERY = "A request whose reply is lost may not be found again, and is then UNCERTAIN."


async def inspect(client: MtsClient, inspection: Inspection) -> None:
    if await inspection.ask("service-status", client.service_status()):
        inspection.fields("the service's status", inspection.reply.json(), ServiceStatus)
        if now := inspection.date_header:
            skew = client.settings.clock_skew_seconds
            inspection.clock(now, skew, f"Raise `clock_skew_seconds`. {_NO_RECOVERY}")
    await inspection.ask(
        "batch-status",
        client.batch_status("0"),
        "A batch is sent as single tests, as on the newest and the oldest servers.",
        bearable=NotOffered,
    )
    page = await inspection.ask(
        "test-search",
        client.search(Search(), limit=ROWS),
        f"Only this gateway's own tests are listed. {_NO_RECOVERY}",
        bearable=NotOffered,
    )
    if page and page.rows:
        body, now = inspection.reply.json(), inspection.date_header or datetime.now(UTC)
        usual = ("receivedTimestamp", "meterType", "remoteAddress")
        inspection.fields("a search's rows", body["results"], Summary, usual=usual)
        await _paging(client, inspection, page)
        await _times(client, inspection, page.rows, now)
        await _status(client, inspection, page.rows)
    else:
        inspection.untried(Topic.FIELDS, "A test's status can be read.", "No test was found.")
    inspection.untried(
        Topic.COMMANDS, "Tests can be requested and canceled.", "That dials a meter."
    )


async def _paging(client: MtsClient, inspection: Inspection, page: SearchPage) -> None:
    order = "A search gives the newest first, and tests' numbers rise with time."
    offset = "`offset` counts rows."
    if len(rows := page.rows) < 3:
        inspection.untried(Topic.PAGING, f"{order} {offset}", "That takes three tests.")
        return
    times = [row.received_at for row in rows if row.received_at]
    in_order = times == sorted(times, reverse=True) and all(
        int(newer.number) > int(older.number)
        for newer, older in pairwise(rows)
        if newer.received_at != older.received_at
    )
    inspection.expect(Topic.PAGING, order, in_order, f"They came otherwise. {_NO_RECOVERY}")
    inspection.expect(
        Topic.PAGING,
        "A search keeps to `limit`, and gives its total.",
        page.size <= ROWS and (page.total or 0) >= page.size,
        f"It gave {page.size} rows for a limit of {ROWS}, and a total of {page.total}.",
        vital=False,
    )
    # With an end, tests that arrive meanwhile do not shift the rows.
    settled = Search(end=max(times, default=None))
    first = await inspection.ask("test-search", client.search(settled, limit=2))
    second = await inspection.ask("test-search", client.search(settled, offset=1, limit=2))
    if first and second:
        before, after = ([row.number for row in one.rows] for one in (first, second))
        counts_pages = bool(after) and set(before).isdisjoint(after)
        inspection.expect(
            Topic.PAGING,
            offset,
            before[1:2] == after[:1],
            "It counts pages, which the gateway finds out by itself."
            if counts_pages
            else "It is ignored, so only a search's first page can be read.",
            vital=not counts_pages,
        )


async def _times(
    client: MtsClient, inspection: Inspection, rows: Sequence[Summary], now: datetime
) -> None:
    newest = max(rows, key=lambda row: int(row.number))
    if (received := newest.received_at) is None:
        return
    inspection.expect(
        Topic.ZONES,
        "Times are in UTC: no test was received in the future.",
        received < now + QUARTER_HOUR,
        f"One is {(received - now).total_seconds() / 3600:.1f} hours ahead.",
    )
    around = Search(
        start=received - SECOND, end=received + SECOND, remote_address=newest.remote_address
    )
    if page := await inspection.ask("test-search", client.search(around, limit=ROWS)):
        inspection.expect(
            Topic.FILTERS,
            "A search by a test's own time and address finds it, and none of another time.",
            newest.number in {row.number for row in page.rows}
            and all(abs((row.received_at or received) - received) <= SECOND for row in page.rows),
            f"It does not. {_NO_RECOVERY}",
        )


async def _status(client: MtsClient, inspection: Inspection, rows: Sequence[Summary]) -> None:
    row = max(rows, key=lambda row: (row.outcome is Outcome.SUCCESS, row.finished))

    async def status() -> list[FullStatus]:
        return [found] if (found := await client.status(row.number)) else []

    found = await inspection.ask("test-status", status())
    known = "test-status knows a test that a search lists."
    if found is None or not inspection.expect(Topic.PATHS, known, bool(found), "It does not."):
        return
    body, findings = inspection.reply.json(), found[0].findings
    is_read = row.outcome is Outcome.SUCCESS
    usual = ("serialNumber", "meterTime", "testEndTime") if is_read else ()
    inspection.fields("a test's status", body, Summary, also=_OF_A_STATUS, usual=usual)
    registers = [
        register
        for one in records_in(body.get("registers") or body.get("registerValues"))
        for register in records_in(one.get("registerValues", one))
    ]
    inspection.fields("a register", registers, Register)
    surveys = list(records_in(body.get("surveyData")))
    inspection.fields("a survey", [one | {"readings": []} for one in surveys], Survey)
    readings = [reading for one in surveys for reading in records_in(one.get("readings"))]
    inspection.fields("a survey's readings", readings, SurveyReading)
    if properties := body.get("meterProperties"):
        inspection.fields("a meter's properties", properties, MeterProperty)
    if findings.meter_time:
        inspection.expect(
            Topic.CLOCKS,
            "A meter's time ends with its offset in seconds.",
            findings.clock_offset is not None,
            "It does not, so a wrong clock raises no alert.",
            vital=False,
        )
