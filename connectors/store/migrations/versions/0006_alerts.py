"""An index for a confined caller's alerts."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_index("alerts_of_device", "alerts", ["device_id", "seq"])
