"""What a channel is, so that its history outlives its device; and whose word each reading is."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("channels", sa.Column("newest_at", sa.BigInteger()))
    for name in ("device_id", "name", "unit", "notes"):
        op.add_column("channels", sa.Column(name, sa.Text()))
    op.add_column("readings", sa.Column("rank", sa.BigInteger()))
    op.execute("UPDATE channels SET newest_at = latest_at")
    # A reading that is dated ahead stays, but is no longer the latest.
    newest = (
        "FROM readings WHERE channel = channels.number AND at <= :soon ORDER BY at DESC LIMIT 1"
    )
    mend = f"""UPDATE channels SET latest_at = (SELECT at {newest}),
               latest_exact = (SELECT exact {newest}) WHERE latest_at > :soon"""
    soon = sa.bindparam("soon", int((time.time() + 300) * 1000), sa.BigInteger())
    op.get_bind().execute(sa.text(mend).bindparams(soon))
