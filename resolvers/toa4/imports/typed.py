"""Turns typed input into TOA4's cells. An explicit null clears a field; one left out does not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from connectors.pacing import politely
from connectors.toa4.models import CLEAR, Dataset, EquipmentKey, ImportMode
from resolvers.base.errors import UserError, UserErrorCode
from resolvers.base.ids import read_id
from resolvers.base.validation import camel_case
from resolvers.intake import YEARS, Row
from resolvers.toa4 import columns
from resolvers.toa4.devices import Equipment
from resolvers.toa4.imports.layouts import IDENTITY, LAYOUTS
from resolvers.toa4.source import Toa4Source

Path = tuple[str, ...]

LONGEST_TEXT = 10_000
_COLUMN_NAME = re.compile(r"\w[\w/.%-]{0,63}")
_KEYS = {
    "apparatus_type": "apprtype",
    "equipment_number": "equipnum",
    "serial_number": "serialnum",
    "monitor_id": "monitor_id",
    "tank": "tank",
    "sampled_on": "sampledate",
    "sampled_at": "sampledate",
    "container_id": "container_id",
}
_COLUMNS = {
    dataset: _KEYS | {field.name: field.column for field in fields}
    for dataset, fields in (
        (Dataset.EQUIPMENT, columns.EQUIPMENT),
        (Dataset.SAMPLES, (*columns.SAMPLE, *columns.MEASURED)),
        (Dataset.MONITOR_DATA, columns.MEASURED),
    )
}


class _Mistake(Exception):
    def __init__(self, message: str, path: Path = ()) -> None:
        self.message, self.path = message, path


class TypedRows:
    """A row's `line` is its index in the list."""

    def __init__(self, source: Toa4Source, dataset: Dataset, mode: ImportMode) -> None:
        self._source, self._zone, self._numbering = source.name, source.zone, source.numbering
        self._dataset, self._mode = dataset, mode

    def read(
        self, items: Sequence[Mapping[str, Any]], argument: str
    ) -> tuple[list[Row], list[UserError]]:
        rows, errors = [], []
        for index, item in enumerate(politely(items)):
            try:
                rows.append(Row(index, self._cells(item)))
            except _Mistake as mistake:
                path = (argument, str(index), *map(camel_case, mistake.path))
                message = f"{'.'.join(path)}: {mistake.message}."
                errors.append(UserError(UserErrorCode.INVALID, message, path))
        return rows, errors

    def _cells(self, item: Mapping[str, Any]) -> dict[str, str]:
        cells: dict[str, str] = {}
        for column, value, path in self._values(item):
            if value is None and column in IDENTITY:
                continue
            if column in cells:
                raise _Mistake(f"{column} is given twice", path)
            cells[column] = self._cell(value, path)
        if "monitor_id" not in cells and not (
            "apprtype" in cells and cells.keys() & {"equipnum", "serialnum"}
        ):
            raise _Mistake("give apparatusType with equipmentNumber or serialNumber, or an id")
        return cells

    def _values(self, item: Mapping[str, Any]) -> Iterator[tuple[str, object, Path]]:
        names = _COLUMNS[self._dataset]
        for name, value in item.items():
            if name == "equipment_id":
                key = self._key_in(value)._asdict() if value is not None else {}
                yield from ((names[part], text, (name,)) for part, text in key.items() if text)
            elif name == "columns":
                for index, cell in enumerate(value or ()):
                    path = (name, str(index))
                    yield self._column(cell["name"], path), cell["value"], (*path, "value")
            elif name in columns.GROUPS:
                if value is None:
                    raise _Mistake("leave it out, or set each field to clear to null", (name,))
                yield from ((names[part], one, (name, part)) for part, one in value.items())
            else:
                yield names[name], value, (name,)

    def _key_in(self, id: str) -> EquipmentKey:
        match read_id(id):
            case (Equipment.kind, self._source, (kind, number, serial)):
                return self._numbering.present_key(EquipmentKey(kind, number, serial))
        raise _Mistake("it is not the id of this source's equipment", ("equipment_id",))

    def _column(self, name: str, path: Path) -> str:
        column = name.strip().lower()
        if not _COLUMN_NAME.fullmatch(column):
            raise _Mistake("a column's name has only letters, digits and _/.%-", (*path, "name"))
        if column in IDENTITY and any(c.name == column for c in LAYOUTS[self._dataset].columns):
            raise _Mistake(f"{column} has a field of its own", (*path, "name"))
        return column

    def _cell(self, value: object, path: Path) -> str:
        match value:
            case None if self._mode is ImportMode.APPEND:
                raise _Mistake("APPEND cannot clear a field. Leave it out, or use WRITE", path)
            case None:
                return CLEAR
            case bool():
                return str(int(value))
            case int() | float():
                return format(Decimal(repr(value)).normalize(), "f")
            case date() if value.year not in YEARS:
                raise _Mistake(f"the year must be from {YEARS[0]} to {YEARS[-1]}", path)
            case datetime():
                return value.astimezone(self._zone).replace(tzinfo=None).isoformat()
            case date():
                return value.isoformat()
            case {"value": number, "below_limit": is_below}:
                return ("<" if is_below else "") + self._cell(number, path)
        return _text(str(value), path)


def _text(text: str, path: Path) -> str:
    if text.strip().upper() == CLEAR:
        raise _Mistake(
            f"TOA4 would take {CLEAR} for an order to clear it. To clear, use null", path
        )
    if not text.strip():
        raise _Mistake("TOA4 ignores blank text. Leave it out, or use null to clear it", path)
    if len(text) > LONGEST_TEXT or "\0" in text:
        raise _Mistake(f"text has at most {LONGEST_TEXT:,} characters, and no NUL", path)
    return text
