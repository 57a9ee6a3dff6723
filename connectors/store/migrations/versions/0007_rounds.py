"""Operations that keep only the parts that did not succeed, and queues by priority."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column(
        "operations", sa.Column("brief", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    for name, columns, where in (
        (
            "operations_due",
            ["source", "driver", "step", "priority", "due_at"],
            sa.text("due_at IS NOT NULL"),
        ),
        ("operations_open", ["priority", "deadline"], sa.text("done_at IS NULL")),
    ):
        op.drop_index(name, "operations")
        op.create_index(name, "operations", columns, sqlite_where=where, postgresql_where=where)
