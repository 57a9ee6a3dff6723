"""Checks a filtered export, since a server passes over a filter that it does not know in silence.

A row is left out only if it shows that it does not fit. When it changed, and a tank's status as a
whole, do not show.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fnmatch import fnmatchcase

from connectors.toa4.client import PARAMETERS
from connectors.toa4.models import EquipmentKey
from connectors.toa4.rows import Export, Row
from resolvers.toa4.cells import day
from resolvers.toa4.register import Tanks

_OF_EQUIPMENT = (*EquipmentKey._fields, "owner", "region", "substation")
_EXACT = ("lab_report_number", "order_number", "job_number")
_AFTER = ("sampled_after", "received_after", "tested_after")


def check_filter(export: Export, criteria: Mapping[str, str], tanks: Tanks) -> Export:
    def fits(row: Row) -> bool:
        return all(_fits(row, name, wanted, tanks) for name, wanted in criteria.items())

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


def _fits(row: Row, name: str, wanted: str, tanks: Tanks) -> bool:
    column = PARAMETERS[name]
    if name in _OF_EQUIPMENT:
        # An item and its samples may spell a number differently.
        rows = [row, item.row] if (item := tanks.of(row).equipment) else [row]
        texts = [one.text(column) for one in rows if column in one.positions]
        return not texts or any(_is_like(text, wanted) for text in texts)
    if name == "tank":
        return _is_like(tanks.of(row).name, wanted)
    if name == "review_status":
        return row.text("otstatus").upper() in (wanted, "")
    if column not in row.positions:
        return True
    if name in _AFTER:
        found = (day(text) or date.max) if (text := row.text(column)) else date.min
        return found > date.fromisoformat(wanted)
    return name not in _EXACT or row.text(column).casefold() == wanted.strip().casefold()


def _is_like(text: str, pattern: str) -> bool:
    """Only `*` is a wildcard. Unlike a plain regular expression, `fnmatch` never backtracks far."""
    literal = pattern.strip().casefold().replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(text.casefold(), literal)
