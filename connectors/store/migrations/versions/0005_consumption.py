"""The curves that consumption is read from, what each channel measures, and sites' time zones."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("sites", sa.Column("time_zone", sa.Text()))
    for name in ("nature", "basis"):
        op.add_column("channels", sa.Column(name, sa.Text()))
    for name in ("dirty_from", "firm_until", "pruned_before"):
        op.add_column("channels", sa.Column(name, sa.BigInteger()))
    op.create_index("channels_by_device", "channels", ["device_id"])
    op.create_table(
        "curves",
        sa.Column("channel", sa.BigInteger(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("until", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.create_index(
        "curves_in_order", "curves", ["channel", "basis", "until", "start"], unique=True
    )
