"""Users' rules and acknowledgements, and an index for a confined caller's alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_index("alerts_of_device", "alerts", ["device_id", "seq"])
    for name in ("rule_key", "channel_id", "acknowledged_by", "note"):
        op.add_column("alerts", sa.Column(name, sa.Text()))
    for name in ("began_at", "acknowledged_at"):
        op.add_column("alerts", sa.Column(name, sa.Double()))
    op.add_column(
        "alerts", sa.Column("regraded", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("channels", sa.Column("breaches", sa.Text()))
    in_breach = sa.text("breaches IS NOT NULL")
    op.create_index(
        "channels_in_breach", "channels", ["id"], sqlite_where=in_breach, postgresql_where=in_breach
    )
