"""What `intertie check --deep` asks of Tuoqiang. Nothing goes to a collector or a meter."""

import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from connectors.inspection import Inspection, Plain, Topic, records_in
from connectors.tuoqiang import TuoqiangClient, envelope
from connectors.tuoqiang.models import CollectorRecord, MeterList, OrderReport, Word
from connectors.tuoqiang.quantities import Medium

PLAIN = Plain(
    fields=("status", "timestamp", "model", "online", "connect_time", "disconnect_time"),
    words=(*Word, *envelope.REFUSED_CREDENTIALS),
)
CLOCK_SECONDS = 300
QUARTER_HOUR_SECONDS = 900
"""No two zones are closer."""
_ENVELOPE = {"status", "response_content", "error_msg", "timestamp", "sign"}
_METER_LISTS = {Medium.ELECTRICITY: "ele_meter/query", Medium.WATER: "water_meter/query"}
_NO_PROOF = "A payment that fails is then more often UNCERTAIN than FAILED."


async def inspect(client: TuoqiangClient, inspection: Inspection) -> None:
    collectors = await inspection.ask("collector/query", client.collectors())
    if collectors is not None:
        now = _envelope(client, inspection)
        inspection.fields("a collector", _items(client, inspection), CollectorRecord)
        await _links(client, inspection, collectors, now)
    for medium in Medium:
        await _meters(client, inspection, medium, collectors or [])
    await _unknown_order(client, inspection)
    inspection.untried(
        Topic.COMMANDS,
        "The commands' paths, `type_ids`, callbacks and the recharge count are as we know them.",
        "That takes an order: read a meter of your own, and then pay a small amount into it.",
    )


def _items(client: TuoqiangClient, inspection: Inspection) -> list[dict[str, Any]]:
    content = envelope.content_of(inspection.reply.json())
    return list(records_in(envelope.items_in(content, ZoneInfo(client.settings.time_zone))))


def _envelope(client: TuoqiangClient, inspection: Inspection) -> datetime:
    """Gives the vendor's time, or failing that ours."""
    body = inspection.reply.json()
    inspection.names("the envelope", unknown=body.keys() - _ENVELOPE)
    inspection.expect(
        Topic.SIGNING,
        "A reply is signed as a request is, so `require_signed_replies` can be turned on.",
        envelope.is_signed(body, client.settings.secret.get_secret_value()),
        "Its signature is another, or absent. Leave that setting off.",
        vital=False,
    )
    at = envelope.time_of(body)
    told = "A reply's `timestamp` is in seconds since 1970."
    inspection.expect(Topic.CLOCKS, told, at is not None, f"It is not. {_NO_PROOF}")
    if at is None:
        return datetime.now(UTC)
    now = datetime.fromtimestamp(at, UTC)
    otherwise = "Payments allow for that, but readings are dated by its clock."
    inspection.clock(now, CLOCK_SECONDS, otherwise)
    return now


async def _links(
    client: TuoqiangClient,
    inspection: Inspection,
    collectors: Sequence[CollectorRecord],
    now: datetime,
) -> None:
    told = "Asked by number, a collector says whether it is online, and since when."
    if not collectors:
        inspection.untried(Topic.FIELDS, told, "The account has no collector.")
        return
    # One of each kind, as an offline one has its time in another field.
    numbers = {one.online: one.number for one in collectors}.values()
    if found := await inspection.ask("collector/query", client.links(numbers)):
        holds = found[0].keys() >= set(numbers)
        inspection.expect(Topic.FIELDS, told, holds, f"One does not. {_NO_PROOF}")
    times = [at for one in collectors for at in (one.connected_at, one.disconnected_at) if at]
    if times:
        lead = (max(times) - now).total_seconds()
        inspection.expect(
            Topic.ZONES,
            f"Times are in {client.settings.time_zone}: no link changed in the future.",
            lead < QUARTER_HOUR_SECONDS,
            f"One is {lead / 3600:.1f} hours ahead of its own clock. Set `time_zone`.",
        )


async def _meters(
    client: TuoqiangClient,
    inspection: Inspection,
    medium: Medium,
    collectors: Sequence[CollectorRecord],
) -> None:
    call = _METER_LISTS[medium]
    if (lists := await inspection.ask(call, client.meters(medium))) is None:
        return
    inspection.fields(f"a list of {medium.lower()} meters", _items(client, inspection), MeterList)
    listed = {one.collector: set(one.addresses) for one in lists}
    # If the list was cut short, the collectors that it leaves out are the ones to show it.
    numbers = sorted((one.number for one in reversed(collectors)), key=listed.__contains__)[:20]
    if numbers and (named := await inspection.ask(call, client.meters(medium, numbers))):
        absent = sum(len({*one.addresses} - listed.get(one.collector, set())) for one in named)
        inspection.expect(
            Topic.PAGING,
            f"{call} with no collector lists the meters of all, in one reply.",
            not absent,
            f"Meters that it leaves out: {absent} or more. The gateway would not know of them.",
        )


async def _unknown_order(client: TuoqiangClient, inspection: Inspection) -> None:
    id = secrets.token_hex(16)
    if (reports := await inspection.ask("request/status", client.statuses([id]))) is None:
        return
    inspection.fields("an order's status", _items(client, inspection), OrderReport, also=["params"])
    inspection.expect(
        Topic.FIELDS,
        "An order that was never sent has the status NOTFOUND.",
        [(report.id, report.status) for report in reports] == [(id, Word.NOTFOUND)],
        "It has not, so what became of a payment whose reply is lost could be misjudged.",
    )
