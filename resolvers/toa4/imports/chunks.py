"""An import's rows as they are stored: compressed, in the pieces in which they are sent."""

import csv
import io
import zlib
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import TypedDict

from connectors.pacing import politely
from connectors.toa4.rows import write_csv
from resolvers.base.chunks import in_chunks
from resolvers.intake import Row


class Chunk(TypedDict):
    table: str
    lines: str


def pack(columns: Sequence[str], rows: Sequence[Row], size: int) -> list[Chunk]:
    return [
        Chunk(
            table=_squeezed(write_csv(columns, (row.cells for row in some))),
            lines=_squeezed(" ".join(str(row.line) for row in some)),
        )
        for some in in_chunks(rows, size)
    ]


def unpack(chunk: Chunk) -> tuple[str, list[Row]]:
    """Its CSV, and the rows in that."""
    table = _restored(chunk["table"])
    records = politely(csv.DictReader(io.StringIO(table, newline="")))
    lines = map(int, _restored(chunk["lines"]).split())
    return table, [Row(line, cells) for line, cells in zip(lines, records, strict=True)]


def _squeezed(text: str) -> str:
    return b64encode(zlib.compress(text.encode())).decode()


def _restored(text: str) -> str:
    return zlib.decompress(b64decode(text)).decode()
