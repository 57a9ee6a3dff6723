"""Warns of rows that can be sent, and are probably not what their user meant."""

import asyncio
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from difflib import SequenceMatcher
from typing import TypeVar

from connectors.errors import SourceError
from connectors.pacing import politely
from connectors.toa4.models import Dataset, EquipmentKey, ImportMode
from resolvers.base.access import Caller, Scope
from resolvers.intake import Preview, Row
from resolvers.intake.problems import and_more, quoted
from resolvers.services.feed import PATIENCE_SECONDS, Feed
from resolvers.toa4 import columns
from resolvers.toa4.archive import Archive
from resolvers.toa4.cells import day, measurement
from resolvers.toa4.imports.same_record import differences
from resolvers.toa4.register import Register, Tanks
from resolvers.toa4.source import Toa4Source

V = TypeVar("V")

_PAST_DAYS = ("sampledate", "labrecvdate", "labtestdate")
_AMOUNTS = {field.column: field.unit for field in columns.MEASURED if field.unit != "°C"}
_WHOLE = {"ppm": 10**6, "ppb": 10**9}
_FURTHEST_ZONE = timedelta(hours=14)
"""A lab's clock may be that far ahead of a source that has no `time_zone`."""
_MOST_WARNINGS = 50

Doubt = tuple[str, str]
"""What rows are counted together under, and what is said of the first."""


async def doubts_about(
    preview: Preview, source: Toa4Source, dataset: Dataset, mode: ImportMode, caller: Caller
) -> list[str]:
    register = archive = None
    if Scope.READ in caller.scopes:  # These warnings quote what TOA4 holds.
        if dataset is not Dataset.SAMPLES or mode is not ImportMode.APPEND:
            register = await _if_at_hand(source.equipment)
        else:
            register, archive = await asyncio.gather(
                _if_at_hand(source.equipment), _if_at_hand(source.archive)
            )
    latest = (datetime.now(source.zone) + _FURTHEST_ZONE).replace(tzinfo=None).isoformat()
    return await asyncio.to_thread(_warnings, preview, dataset, latest, register, archive)


async def _if_at_hand(feed: Feed[V]) -> V | None:
    """An import is accepted while TOA4 is down or slow, and then goes without these checks."""
    with suppress(SourceError, TimeoutError):
        return await asyncio.wait_for(feed.load(), PATIENCE_SECONDS)
    return feed.peek()


def _warnings(
    preview: Preview,
    dataset: Dataset,
    latest: str,
    register: Register | None,
    archive: Archive | None,
) -> list[str]:
    types = sorted({key.apparatus_type for key in register.numbers} - {""}) if register else []
    tanks = Tanks(register) if register else None
    counts, firsts = Counter[str](), dict[str, str]()
    for row in politely(preview.rows):
        found = [*_odd_values(row, latest)]
        if types and (kind := row.cells.get("apprtype")) and kind not in types:
            topic = f"type {kind}"
            is_told = topic in firsts or len(firsts) >= _MOST_WARNINGS
            found.append((topic, "" if is_told else _unlisted(kind, types)))
        elif register and types and dataset is Dataset.SAMPLES:
            found += _of_no_item(row, register)
        if tanks and archive:
            found += _already_held(row, tanks, archive)
        for topic, text in found:
            counts[topic] += 1
            if topic not in firsts and text:
                firsts[topic] = f"{'Line' if preview.detected else 'Item'} {row.line}: {text}"
    return [text + and_more(counts[topic]) for topic, text in firsts.items()]


def _odd_values(row: Row, latest: str) -> Iterator[Doubt]:
    for name in _PAST_DAYS:
        if (text := row.cells.get(name, "")) > latest and day(text):
            yield name, f"{name} {text} is in the future."
    for name, text in row.cells.items():
        # Only what has a sign or many digits is worth parsing.
        if ("-" in text or len(text) > 6) and name in _AMOUNTS and (found := measurement(text)):
            if found.value < 0:
                yield name, f"{name} is {text}, and cannot be negative."
            elif found.value > _WHOLE.get(unit := _AMOUNTS[name] or "", found.value):
                yield f"much {name}", f"{name} is {text} {unit}, which is more than the whole."


def _unlisted(kind: str, types: Sequence[str]) -> str:
    nearest = max(types, key=lambda one: SequenceMatcher(None, kind.upper(), one.upper()).ratio())
    return (
        f"no listed item has the apparatus type {quoted(kind)}. "
        f"The nearest that one has is {quoted(nearest)}."
    )


def _key_of(row: Row) -> EquipmentKey:
    get = row.cells.get
    return EquipmentKey(get("apprtype", ""), get("equipnum", ""), get("serialnum", ""))


def _of_no_item(row: Row, register: Register) -> Iterator[Doubt]:
    """Such as 4101.0, which a program that took the column for numbers has made of 4101."""
    if not register.may_have(key := _key_of(row)):
        number = quoted(key.equipment_number or key.serial_number)
        yield "item", f"no listed {key.apparatus_type} is numbered {number}, so TOA4 may reject it."


def _already_held(row: Row, tanks: Tanks, archive: Archive) -> Iterator[Doubt]:
    get, key = row.cells.get, _key_of(row)
    if not (sampled_on := day(get("sampledate", ""))):
        return
    for held in archive.index.on_day(tanks.named(key, get("tank", "")).id, sampled_on):
        same_container = held.container == get("container_id", "")
        if same_container and (name := next(differences(held.text, row.cells), None)):
            text = (
                f"TOA4 has a sample of this tank and day whose {name} is "
                f"{quoted(held.text(name))}, and APPEND keeps that. Give a new sample a "
                "container_id, or correct the old one with WRITE."
            )
            yield "held", text
            return
