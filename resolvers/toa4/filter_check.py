"""Checks a filtered export, since a server passes over a filter that it does not know in silence.

A row is left out only if it shows that it does not fit. When it changed, and a tank's status as a
whole, do not show.

The same tests stand in for TOA4's own when the caller is confined.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from fnmatch import fnmatchcase
from typing import TypeVar

from pydantic.alias_generators import to_camel

from connectors.toa4.client import PARAMETERS
from connectors.toa4.models import EquipmentKey
from connectors.toa4.rows import Export, Row
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.toa4.cells import day
from resolvers.toa4.devices import Equipment, Tank
from resolvers.toa4.register import Tanks
from resolvers.toa4.samples import TankRow

R = TypeVar("R", bound=TankRow)

_OF_EQUIPMENT = (*EquipmentKey._fields, "owner", "region", "substation")
_EXACT = ("lab_report_number", "order_number", "job_number")
_AFTER = ("sampled_after", "received_after", "tested_after")
_SHOWN = {*_OF_EQUIPMENT, *_EXACT, *_AFTER, "tank", "review_status"}


def check_filter(export: Export, criteria: Mapping[str, str], tanks: Tanks) -> Export:
    def fits(row: Row) -> bool:
        return all(_fits(row, tanks.of(row), name, wanted) for name, wanted in criteria.items())

    sifted = replace(export, packed=[], problems=[*export.problems])
    for row in export:
        if not fits(row):
            continue
        if (until := criteria.get("as_of")) and str(day(row.text("sampledate")) or "") > until:
            # Its tank may have had an earlier result, which is now missing.
            sifted.problems.append(f"it gives a result from after {until}")
        else:
            sifted.packed.append(row.packed)
    return sifted


class OwnFilter:
    """A confined caller's. Each new filter would cost a whole export, which holds up everyone, so
    this is applied to the rows that the gateway has."""

    def __init__(self, criteria: Mapping[str, str]) -> None:
        if hidden := sorted(criteria.keys() - _SHOWN):
            message = (
                f"Only TOA4 can apply `{to_camel(hidden[0])}`, so it needs a credential that is "
                "not confined to some sites or devices."
            )
            raise ClientError(ErrorCode.FORBIDDEN, message)
        self._criteria = criteria.items()

    def has_item(self, item: Equipment) -> bool:
        return all(_is_like(item.text(PARAMETERS[name]), text) for name, text in self._criteria)

    def among(self, rows: Sequence[R]) -> Sequence[R]:
        for name, wanted in self._criteria:
            rows = [row for row in rows if _fits(row, row.tank, name, wanted, if_absent=False)]
        return rows


def _fits(row: Row, tank: Tank, name: str, wanted: str, *, if_absent: bool = True) -> bool:
    column = PARAMETERS[name]
    if name in _OF_EQUIPMENT:
        # An item and its samples may spell a number differently.
        rows = [row, item.row] if (item := tank.equipment) else [row]
        texts = [one.text(column) for one in rows if column in one.positions]
        return any(_is_like(text, wanted) for text in texts) if texts else if_absent
    if name == "tank":
        return _is_like(tank.name, wanted)
    if name == "review_status":
        return row.text("otstatus").upper() in (wanted, "")
    if column not in row.positions:
        return if_absent
    if name in _AFTER:
        found = (day(text) or date.max) if (text := row.text(column)) else date.min
        return found > date.fromisoformat(wanted)
    return name not in _EXACT or row.text(column).casefold() == wanted.strip().casefold()


def _is_like(text: str, pattern: str) -> bool:
    """Only `*` is a wildcard. Unlike a plain regular expression, `fnmatch` never backtracks far."""
    literal = pattern.strip().casefold().replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(text.casefold(), literal)
