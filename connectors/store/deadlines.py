"""Whether any operation has come to its set time or passed its deadline: asked twice a second."""

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

_ANY = text(
    """SELECT EXISTS (
        SELECT 1 FROM operations
        WHERE scheduled IS NOT NULL AND done_at IS NULL AND not_before <= :now
    ) OR EXISTS (
        SELECT 1 FROM operations
        WHERE done_at IS NULL AND priority IN (0, 1, 2) AND deadline <= :now
        AND driver IS NOT NULL AND (NOT exposed OR deadline <= :sent_before)
    )"""
)


async def any_reached(connection: AsyncConnection, now: float, sent_before: float) -> bool:
    """Whether `operations.scheduled_by` or `operations.overdue` would give any."""
    return bool(await connection.scalar(_ANY, {"now": now, "sent_before": sent_before}))
