"""What `intertie check --deep` asks of TOA4. It exports the samples of one item, not of all."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime, timedelta

from connectors.errors import SourceError
from connectors.inspection import Inspection, Plain, Topic, wire_names
from connectors.toa4 import Toa4Client
from connectors.toa4.models import DEFAULT_TANK, TIMESTAMP, EquipmentKey, Norm, NormLimit
from connectors.toa4.rows import Export, Row
from resolvers.intake import Kind
from resolvers.toa4 import cells, columns

_KEY = ("equipnum", "serialnum", "apprtype")
_TOPICS = ("dga", "fq", "moisture", "furan", "pcb")
_OF_SAMPLES = (*columns.MEASURED, *columns.SAMPLE)
_OF_EQUIPMENT = {
    *(*_KEY, *columns.UNTYPED_OF_EQUIPMENT),
    *(field.column for field in columns.EQUIPMENT),
}
_KNOWN = {
    *(*_OF_EQUIPMENT, *columns.MEASURED_COLUMNS, *columns.UNTYPED_OF_SAMPLES),
    *(field.column for field in columns.SAMPLE),
    *("tank", "tank_name", "sampledate", "container_id", "monitor_id", "reviewdate"),
    *(f"{topic}_retestdate" for topic in _TOPICS),
}
_READERS: dict[Kind, Callable[[str], object]] = {
    Kind.MEASUREMENT: cells.measurement,
    Kind.NUMBER: cells.number,
    Kind.INTEGER: cells.whole,
    Kind.DATE: cells.day,
    Kind.FLAG: cells.flag,
}
PLAIN = Plain(
    fields=(
        *("apprtype", "fluidtype", "oilpres", "cooling", "otstatus", "context", "changed_since"),
        *("sampledate", "labtestdate", "labrecvdate", "reviewdate", "posted"),
        *(f"{topic}_{part}" for topic in _TOPICS for part in ("result", "diagnosis", "retestdate")),
        *(one.column for one in (*_OF_SAMPLES, *columns.EQUIPMENT) if one.kind is Kind.FLAG),
    ),
    words=(
        *(*_KNOWN, *wire_names(Norm, NormLimit), DEFAULT_TANK),
        "okay NORMS Name Description Rules Fluidtype Normal Alert Warn Alarm Baseline Short",
    ),
)
CLOCK_SECONDS = 300
_CHANGES_MISSED = "Changes may show only at the next whole export. Set `reload_every` to 1."


async def inspect(client: Toa4Client, inspection: Inspection) -> None:
    await inspection.ask("/toa/null", client.ping(), "The source's health would show it as down.")
    # Once only: frequent calls of it can get the account blocked.
    now = await inspection.ask("timestamp", client.timestamp())
    if now:
        inspection.clock(now, CLOCK_SECONDS, "Refreshes go by its own clock.", vital=False)
    if equipment := await inspection.ask("export_eqp", client.equipment({})):
        _date_header(inspection, now)
        _columns(inspection, "equipment", equipment, columns.EQUIPMENT, ["apprtype"])
        _equipment(client, inspection, list(equipment))
    await inspection.ask(
        "export_norms",
        client.norms(),
        "Its path is a guess. Ask the vendor, and set `norms_path`. Only norms are lost meanwhile.",
        bearable=SourceError,
    )
    await inspection.ask(
        "monitor_results",
        client.monitor_results({}),
        "It needs the Monitor Watch extension.",
        bearable=SourceError,
    )
    tanks = await inspection.ask("list_tanks", client.tanks())
    if tanks and tanks.packed:
        await _one_item(client, inspection, list(tanks), now or datetime.now(UTC))
    else:
        inspection.untried(Topic.FIELDS, "Samples can be read.", "No tank was found.")
    inspection.untried(
        Topic.COMMANDS,
        "The replies to imports, deletions and analyses are worded as we know them.",
        "That changes the database: import one sample.",
    )


def _date_header(inspection: Inspection, now: datetime | None) -> None:
    date = inspection.date_header
    # An export takes its time, so only a header that is far ahead is known to be wrong.
    ahead = date and now and date - now > timedelta(seconds=CLOCK_SECONDS)
    behind = date and now and now - date > timedelta(seconds=2)
    inspection.expect(
        Topic.ZONES,
        "An export has a Date header, which agrees with `timestamp` in UTC.",
        date is not None and not ahead and not behind,
        f"It disagrees. {_CHANGES_MISSED}" if date else "It has none, so each refresh exports all.",
        vital=bool(ahead),
    )


def _columns(
    inspection: Inspection,
    what: str,
    export: Export,
    fields: Iterable[columns.Field],
    needed: Collection[str],
) -> None:
    if not (rows := list(export)):
        inspection.untried(Topic.FIELDS, f"The fields of {what} are as we know them.", "None came.")
        return
    readers = {one.column: _READERS[one.kind] for one in fields if one.kind in _READERS}
    readers["sampledate"] = cells.day
    unreadable = {
        column
        for row in rows
        for column, text in row.cells().items()
        if column in readers and readers[column](text.strip()) is None
    }
    absent = set(needed) - export.positions.keys()
    inspection.names(
        what,
        unknown=export.positions.keys() - _KNOWN,
        unreadable=absent | unreadable.intersection(needed),
    )
    inspection.expect(
        Topic.FIELDS,
        f"Each row and cell of {what} can be read.",
        not (unreadable or export.problems),
        f"Rows left out: {len(export.problems)}. "
        f"Columns with cells that read as null: {', '.join(sorted(unreadable)) or 'none'}.",
        vital=bool(export.problems),
    )


def _key(row: Row) -> EquipmentKey:
    return EquipmentKey(row.text("apprtype"), row.text("equipnum"), row.text("serialnum"))


def _equipment(client: Toa4Client, inspection: Inspection, rows: list[Row]) -> None:
    if not rows:
        return
    keys = Counter(key for key in map(_key, rows) if key.equipment_number or key.serial_number)
    inspection.expect(
        Topic.FIELDS,
        "Each item has a type and numbers that no other has.",
        len(keys) == len(rows),
        f"Items that the gateway leaves out: {len(rows) - len(keys)}.",
    )
    types = {key.apparatus_type.upper() for key in keys}
    inspection.expect(
        Topic.FIELDS,
        "Some item's apparatus type is in `transformer_types`.",
        not types.isdisjoint(client.settings.transformer_types),
        "None is, so none gets a Duval triangle. Set that to this database's types.",
        vital=False,
        said=", ".join(sorted(types)),
    )


async def _one_item(
    client: Toa4Client, inspection: Inspection, tanks: list[Row], now: datetime
) -> None:
    """A tank may have no sample yet, so a few are tried."""
    for tank in tanks[:3]:
        key = _key(tank)
        number = "serial_number" if key.serial_number else "equipment_number"
        item = {"apparatus_type": key.apparatus_type, number: getattr(key, number)}
        if (export := await inspection.ask("export_test_data", client.samples(item))) is None:
            return
        if (samples := export).packed:
            break
    _columns(inspection, "samples", samples, _OF_SAMPLES, ["apprtype", "sampledate"])
    await inspection.ask("export_eqp_key", client.equipment_keys(item))
    if results := await inspection.ask("results", client.results(item)):
        _columns(inspection, "results", results, _OF_SAMPLES, ["apprtype"])
    if not samples.packed:
        return
    found = {getattr(_key(row), number).upper().lstrip("0") for row in samples}
    inspection.expect(
        Topic.FILTERS,
        "An export for one item has that item's samples alone.",
        found == {item[number].upper().lstrip("0")},
        "It has others, so searches would too.",
    )
    await _changes(client, inspection, item, len(samples.packed), now)
    name = tank.text("tank") or tank.text("tank_name") or DEFAULT_TANK
    await inspection.ask("report/all_tests", client.tank_report(key, name), bearable=SourceError)


async def _changes(
    client: Toa4Client, inspection: Inspection, item: dict[str, str], count: int, now: datetime
) -> None:
    async def changed_since(moment: datetime) -> int | None:
        criteria = item | {"changed_since": moment.strftime(TIMESTAMP)}
        export = await inspection.ask("export_test_data", client.samples(criteria))
        return None if export is None else len(export.packed)

    ever = await changed_since(datetime(1971, 1, 1, tzinfo=UTC))
    never = await changed_since(now + timedelta(days=2))
    if ever is not None and never is not None:
        inspection.expect(
            Topic.FILTERS,
            "`changed_since` gives all samples of the tanks that changed, and no others.",
            ever >= count and not never,
            "It is ignored, so each refresh exports all." if never else _CHANGES_MISSED,
            vital=ever < count,
        )
