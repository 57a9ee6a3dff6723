"""Commands for a set time; and for prepaid meters, what their stored operations have shown."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_SETTINGS = {
    "meterTariffPricesSet": "tariff_prices",
    "meterTierPricesSet": "tier_prices",
    "meterTierLimitsSet": "tier_limits",
    "meterWaterPricesSet": "water_prices",
    "meterCtRatioSet": "ct_ratio",
}


def upgrade() -> None:
    op.add_column("operations", sa.Column("not_before", sa.Double()))
    op.add_column("operations", sa.Column("scheduled", sa.Text()))
    op.add_column("operations", sa.Column("after_seq", sa.BigInteger()))
    waits = sa.text("scheduled IS NOT NULL AND done_at IS NULL")
    op.create_index(
        "operations_scheduled",
        "operations",
        ["not_before"],
        sqlite_where=waits,
        postgresql_where=waits,
    )
    records: defaultdict[tuple[str, str, str], Any] = defaultdict(dict)
    credited = {}
    for row, given, whole in _carried_out():
        meter = f"{given['medium']}/{given['address']}"
        if change := _change_in(row.kind, given, whole):
            records[row.source, "last set", meter][change[0]] = {
                "values": change[1],
                "at": row.done_at,
                "set_by": row.requested_by,
                "operation_key": row.key,
                "order": [row.seq, 0, row.seq],
            }
        if row.kind in ("meterReset", "meterAccountOpen"):
            records[row.source, "account since", meter] = {"asked_from": row.seq, "seq": row.seq}
        if "amount" in given:
            credited[row.source, meter] = row.done_at
    _put(records)
    _mark_older_balances(credited)


def _carried_out() -> Iterator[tuple[sa.Row[Any], dict[str, Any], dict[str, Any]]]:
    query = """SELECT o.seq, o.key, o.kind, o.source, o.requested_by, o.done_at, o.input,
                      w.input AS whole
               FROM operations o LEFT JOIN whole_inputs w ON w.key = o.parent_key
                    AND o.kind IN ('meterAlarmAmountSet', 'meterKeepPowerSet')
               WHERE o.driver IN ('changes', 'money') AND o.status = 'SUCCEEDED' ORDER BY o.seq"""
    for row in op.get_bind().execute(sa.text(query)):
        if {"medium", "address"} <= (given := json.loads(row.input)).keys():
            yield row, given, json.loads(row.whole or "{}")


def _change_in(
    kind: str, given: dict[str, Any], whole: dict[str, Any]
) -> tuple[str, list[str]] | None:
    if kind in _SETTINGS:
        return _SETTINGS[kind], given["values"]
    if kind in ("meterDisconnect", "meterReconnect"):
        return "supply", [str(int(kind == "meterReconnect"))]
    if "enabled" in whole:
        return "keep_power", [str(int(whole["enabled"]))]
    if "level" in whole:
        return f"{whole['level'].lower()}_alarm_amount", given["values"]
    return ("unit_price", [given["unit_price"]]) if given.get("unit_price") else None


def _mark_older_balances(credited: dict[tuple[str, str], float]) -> None:
    connection, older = op.get_bind(), {}
    query = sa.text("SELECT owner, key, value FROM records WHERE kind = 'balance'")
    for source, meter, value in connection.execute(query):
        balance = json.loads(value)
        paid_at = credited.get((source, meter))
        if paid_at and datetime.fromisoformat(balance["read_at"]).timestamp() < paid_at:
            older[source, "balance", meter] = balance | {"older_than_payment": True}
    _put(older)


def _put(records: dict[tuple[str, str, str], Any]) -> None:
    statement = """INSERT INTO records (owner, kind, key, value)
                   VALUES (:owner, :kind, :key, :value)
                   ON CONFLICT (owner, kind, key) DO UPDATE SET value = excluded.value"""
    rows = [
        {"owner": owner, "kind": kind, "key": key, "value": json.dumps(value)}
        for (owner, kind, key), value in records.items()
    ]
    if rows:
        op.get_bind().execute(sa.text(statement), rows)
