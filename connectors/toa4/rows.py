"""TOA4's CSV, read by header and kept compact, since one export can hold millions of cells."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from connectors.errors import BadReply
from connectors.pacing import politely
from connectors.reply import Reply

DEFAULT_CHARSET = "iso-8859-1"
_BETWEEN_CELLS = "\0"


def column_key(name: str) -> str:
    """Headers come in any case, and with stray spaces."""
    return "".join(name.split()).lower()


@lru_cache(maxsize=64)  # A query reads one row's fields together.
def _unpack(packed: str) -> list[str]:
    return packed.split(_BETWEEN_CELLS)


class Row:
    """Its cells are one string, which the garbage collector does not have to walk."""

    __slots__ = ("packed", "positions")

    def __init__(self, positions: Mapping[str, int], packed: str) -> None:
        self.positions = positions
        self.packed = packed

    def text(self, column: str) -> str:
        """Without outer space. Empty if the cell is, or if there is no such column."""
        position = self.positions.get(column)
        return "" if position is None else _unpack(self.packed)[position].strip()

    def cell(self, name: str) -> str | None:
        """Exactly as it was written."""
        column = column_key(name)
        return _unpack(self.packed)[self.positions[column]] if self.text(column) else None

    def cells(self) -> dict[str, str]:
        """Those that are not blank."""
        found = _unpack(self.packed)
        return {name: found[at] for name, at in self.positions.items() if found[at].strip()}


@dataclass(slots=True)
class Export:
    positions: dict[str, int] = field(default_factory=dict)
    packed: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why rows were left out."""
    as_of: str | None = None
    """The server's time before it began this export, for a later `changed_since`."""

    def __iter__(self) -> Iterator[Row]:
        return (Row(self.positions, packed) for packed in politely(self.packed))


def charset_of(reply: Reply) -> str:
    if reply.charset:
        return reply.charset
    return "utf-8" if reply.body.startswith(codecs.BOM_UTF8) else DEFAULT_CHARSET


def read_export(reply: Reply, what: str) -> Export:
    """Slow enough for a thread. It decodes as it goes, as one large call would keep the GIL."""
    charset = charset_of(reply)
    try:
        with io.TextIOWrapper(io.BytesIO(reply.body), charset, newline="") as lines:
            return _read(lines, what)
    except (LookupError, UnicodeError):
        raise BadReply(f"its {what} is not text in {charset}") from None


def _read(lines: Iterable[str], what: str) -> Export:
    export = Export()
    records = _records(lines, export.problems)
    _, header = next(records, (0, []))
    for position, name in enumerate(header):
        if column := column_key(name.removeprefix("\ufeff").strip('"')):
            export.positions.setdefault(column, position)
    if header and export.positions.keys().isdisjoint(("equipnum", "serialnum", "monitor_id")):
        raise BadReply(f"its {what} is not CSV with an equipnum or serialnum column")

    width = len(header)
    for line, cells in politely(records):
        if len(cells) != width:
            if any(map(str.strip, cells[width:])):
                export.problems.append(f"line {line} has more cells than the header")
                continue
            cells = (cells + [""] * width)[:width]
        packed = _BETWEEN_CELLS.join(cells)
        if packed.count(_BETWEEN_CELLS) >= width:
            packed = _BETWEEN_CELLS.join(cell.replace(_BETWEEN_CELLS, "\ufffd") for cell in cells)
        export.packed.append(packed)
    if export.problems and not export.packed:
        raise BadReply(f"its {what} cannot be read ({export.problems[0]})")
    return export


def _records(lines: Iterable[str], problems: list[str]) -> Iterator[tuple[int, list[str]]]:
    # Unless it is strict, the reader lets one open quote swallow the rest in silence.
    reader = csv.reader(lines, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            problems.append(f"lines {line} to {reader.line_num}: {error}")
        else:
            if any(map(str.strip, cells)):
                yield line, cells


def read_loosely(text: str) -> list[list[str]]:
    """For CSV among other text, where a space may follow a comma. Empty rows are skipped."""
    try:
        records = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
        rows = ([cell.strip() for cell in cells] for cells in politely(records))
        return [cells for cells in rows if any(cells)]
    except csv.Error as error:
        raise BadReply(f"its reply is not CSV ({error})") from None


def write_csv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([row.get(column, "") for column in columns] for row in politely(rows))
    return text.getvalue()
