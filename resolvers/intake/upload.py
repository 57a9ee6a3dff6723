"""A file that came with a request."""

import asyncio
from typing import Protocol

from resolvers.context import Context
from resolvers.intake.layout import Layout
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions
from resolvers.intake.table import Table, read_table


class Upload(Protocol):
    """The schema's `FileInput`, which is passed on as it is."""

    name: str
    content: bytes
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    encoding: str | None
    sheet: str | None


async def read_upload(context: Context, file: Upload, layout: Layout) -> Table:
    """Reads it in a thread and under the gateway's size limit, or raises `Refusal`."""
    options = FileOptions(file.date_order, file.decimal_mark, file.encoding, file.sheet)
    return await asyncio.to_thread(
        read_table, file.name, file.content, layout, options, max_bytes=context.hub.file_bytes
    )
