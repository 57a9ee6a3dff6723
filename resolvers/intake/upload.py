"""A file that came with a request."""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.context import Context
from resolvers.intake.layout import Layout
from resolvers.intake.names import MAX_COLUMNS
from resolvers.intake.options import ColumnDefault, ColumnMap, DateOrder, DecimalMark, FileOptions
from resolvers.intake.table import Table, read_table


class Upload(Protocol):
    """The schema's `FileInput`, which is passed on as it is.

    It may also have `nd`, `columns` and `defaults`, as in `FileOptions`.
    """

    name: str
    content: bytes
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    encoding: str | None
    sheet: str | None


async def read_upload(
    context: Context, file: Upload, layout: Layout, mapped: Sequence[ColumnMap] = ()
) -> Table:
    """Reads it in a thread and under the gateway's size limit, or raises `Refusal`.

    `mapped` is what other arguments say of its headers. Its own `columns` go first.
    """
    columns = [ColumnMap(one.header, one.column, one.unit) for one in _listed(file, "columns")]
    columns += [one for one in mapped if all(one.header != other.header for other in columns)]
    options = FileOptions(
        file.date_order,
        file.decimal_mark,
        file.encoding,
        file.sheet,
        getattr(file, "nd", None),
        columns,
        [ColumnDefault(one.column, one.value) for one in _listed(file, "defaults")],
    )
    return await asyncio.to_thread(
        read_table, file.name, file.content, layout, options, max_bytes=context.hub.file_bytes
    )


def _listed(file: Upload, option: str) -> Sequence[Any]:
    items = getattr(file, option, None) or ()
    if len(items) > MAX_COLUMNS:
        message = f"`{option}` has {len(items):,} items, and the most is {MAX_COLUMNS:,}."
        raise Refusal.of(UserErrorCode.TOO_LARGE, message, "file", option)
    return items
