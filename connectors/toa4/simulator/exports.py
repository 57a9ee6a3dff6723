"""The rows of each export, by its query."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from connectors.toa4.simulator.state import IDENTITY, Cells, Database, Item, Tank

Query = Mapping[str, str]

STAMP = "%Y%m%dT%H%M%SZ"
_PATTERNS = (*IDENTITY, "owner_name", "region_name", "substn_name")
_RESULT = re.compile(
    r"(dga|fq|pcb|moisture|inhibitor)_.*|sampledate|labtestdate|otstatus|norm_used|context"
    r"|assessment|reviewer|reviewdate|labreportnum"
)


def equipment(database: Database, query: Query) -> Iterator[Cells]:
    return (item.cells for item in _items(database, query) if _is_recent(item, query))


def keys(database: Database, query: Query) -> Iterator[Cells]:
    for item in _items(database, query):
        external = item.cells.get("external_id", "")
        yield item.identity | {"external_id": external, "eqp_id": str(item.key)}


def tanks(database: Database, query: Query) -> Iterator[Cells]:
    return (item.identity | {"tank": tank.name} for item, tank in _tanks(database, query))


def samples(database: Database, query: Query) -> Iterator[Cells]:
    after = [name for name in ("sampledate", "labtestdate", "labrecvdate") if name in query]
    equal = [name for name in ("labreportnum", "ordernum", "jobnum") if name in query]
    for item, tank in _tanks(database, query):
        statuses = {_status(sample) for sample in tank.samples}
        if query.get("otstatus", _tank_status(statuses)) != _tank_status(statuses):
            continue
        names = item.identity | {"tank": tank.name}
        for sample in tank.in_order():
            if (
                all(sample.get(name, "") > query[name] for name in after)
                and all(sample.get(name, "").upper() == query[name].upper() for name in equal)
                and query.get("sample_otstatus", _status(sample)) == _status(sample)
            ):
                yield names | sample


def results(database: Database, query: Query) -> Iterator[Cells]:
    until = query.get("sampledate", "9999")
    for item, tank in _tanks(database, query):
        analyzed = [s for s in tank.in_order() if "norm_used" in s and s["sampledate"] <= until]
        if analyzed:
            found = {name: cell for name, cell in analyzed[-1].items() if _RESULT.fullmatch(name)}
            yield item.identity | {"tank_name": tank.name} | found


def monitor_results(database: Database, query: Query) -> Iterator[Cells]:
    until = query.get("sampledate", "9999")
    for monitor, points in database.monitor_data.items():
        times = [time for time in points if time[:10] <= until]
        if times and _matches(latest := points[max(times)], query):
            yield latest | {"monitor_id": monitor}


def _status(sample: Cells) -> str:
    return sample.get("otstatus", "UNREVIEWED")


def _tank_status(statuses: set[str]) -> str:
    return "UNREVIEWED" if "UNREVIEWED" in statuses else "REVIEWED"


def _items(database: Database, query: Query) -> Iterator[Item]:
    return (item for item in list(database.items) if _matches(item.cells, query))


def _tanks(database: Database, query: Query) -> Iterator[tuple[Item, Tank]]:
    for item in _items(database, query):
        for tank in item.tanks:
            if _is_like(tank.name, query.get("tank", "*")) and _is_recent(tank, query):
                yield item, tank


def _matches(cells: Cells, query: Query) -> bool:
    return all(_is_like(cells.get(name, ""), query[name]) for name in _PATTERNS if name in query)


def _is_like(text: str, pattern: str) -> bool:
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), text, re.I | re.S))


def _is_recent(thing: Item | Tank, query: Query) -> bool:
    return all(
        at >= datetime.strptime(query[name], STAMP).replace(tzinfo=UTC).timestamp()
        for name, at in (("changed_since", thing.changed_at), ("posted_since", thing.posted_at))
        if name in query
    )
