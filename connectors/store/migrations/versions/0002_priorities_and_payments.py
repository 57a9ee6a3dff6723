"""Priorities and turns for operations, and what a list of payments is filtered and totalled by."""

import json
from decimal import Decimal

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    for column in (
        sa.Column("priority", sa.Integer(), nullable=False, server_default="1"),
        sa.Column("contradicted", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("site_key", sa.Text()),
        sa.Column("cents", sa.BigInteger()),
    ):
        op.add_column("operations", column)
    is_payment = sa.text("cents IS NOT NULL")
    for name, indexed in (
        ("payments_by_idempotency_key", "idempotency_key"),
        ("payments_by_time", "created_at"),
        ("payments_newest", "seq"),
    ):
        op.create_index(
            name, "operations", [indexed], sqlite_where=is_payment, postgresql_where=is_payment
        )
    op.create_table(
        "turns",
        sa.Column("seq", Serial, primary_key=True, autoincrement=False),
        sa.Column("bottleneck", sa.Text(), nullable=False),
        sa.Column("stage", sa.Integer(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("weight", sa.Integer(), nullable=False),
    )
    op.create_index("turns_in_order", "turns", ["bottleneck", "stage", "priority", "seq"])
    _fill_in_payments()
    _mark_contradictions()


def _fill_in_payments() -> None:
    """Where a meter was at the time is not on record, so its present site stands in."""
    connection = op.get_bind()
    payments = sa.text(
        "SELECT seq, input FROM operations WHERE kind IN ('meterRecharge', 'meterAccountOpen')"
    )
    rows = [
        {"seq": seq, "cents": int(Decimal(json.loads(given)["amount"]) * 100)}
        for seq, given in connection.execute(payments)
    ]
    if rows:
        fill = """UPDATE operations SET cents = :cents, priority = 0, site_key = (
            SELECT site_key FROM placements WHERE placements.device_id = operations.device_id
        ) WHERE seq = :seq"""
        connection.execute(sa.text(fill), rows)


def _mark_contradictions() -> None:
    op.execute(
        """UPDATE operations SET contradicted = TRUE
        WHERE resolution LIKE '%"contradicted"_true}'
           OR key IN (SELECT operation_key FROM alerts WHERE kind = 'STATUS_CONTRADICTED')"""
    )
    op.execute(
        """UPDATE operations SET contradicted = TRUE
        WHERE key IN (SELECT parent_key FROM operations WHERE contradicted)"""
    )
