"""The tables as the newest migration leaves them. Times are seconds since the epoch."""

from collections.abc import Callable
from typing import Any

import orjson
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
    text,
)

metadata = MetaData()

Serial = BigInteger().with_variant(Integer, "sqlite")


class Json(TypeDecorator[Any]):
    """Text on both databases. SQLite would round a bare number in a column declared as JSON."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else orjson.dumps(value).decode()

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], Any]:
        """In place of `process_result_value`, which costs a second call for every value."""
        return lambda value: None if value is None else orjson.loads(value)


def _partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    condition = text(where)
    return Index(name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition)


operations = Table(
    "operations",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("parent_key", Text),
    # What was asked for.
    Column("kind", Text, nullable=False),
    Column("source", Text),  # Null where the parts span sources.
    Column("driver", Text),  # Null for an operation that has parts.
    Column("device_id", Text),
    Column("target_id", Text),
    Column("requested_by", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("keep", Boolean, nullable=False),
    Column("input", Json),  # Null for an operation that has parts: see `whole_inputs`.
    Column("payload", Json),
    Column("created_at", Double, nullable=False),
    Column("deadline", Double, nullable=False),
    # What clients see of its state.
    Column("revision", Integer, nullable=False),
    Column("status", Text, nullable=False),
    Column("vendor_status", Text),
    Column("error", Json),
    Column("result", Json),
    Column("progress", Json),
    Column("resolution", Json),
    Column("done_at", Double),
    # The engine's own.
    Column("state", Json, nullable=False),
    Column("inbox", Json),
    Column("cancel", Json),
    Column("lane", Text),
    Column("step", Text),
    Column("exposed", Boolean, key="maybe_sent", nullable=False),
    Column("sends", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("first_sent_at", Double),
    Column("last_sent_at", Double),
    Column("due_at", Double),
    Column("lease", Text),
    # Added since the first release.
    Column("priority", Integer, nullable=False, server_default="1"),
    Column("contradicted", Boolean, nullable=False, server_default=false()),
    Column("site_key", Text),  # Where its device was when it was asked for.
    Column("cents", BigInteger),  # Null unless it is a payment.
    Column("not_before", Double),
    Column("scheduled", Json),  # Until that time, the lane and the load that it will have.
    Column("after_seq", BigInteger),  # The newest operation when that time came.
    Column("brief", Boolean, nullable=False, server_default=false()),  # See `engine.rounds`.
    _partial_index(
        "operations_scheduled", "not_before", where="scheduled IS NOT NULL AND done_at IS NULL"
    ),
    Index("operations_by_parent", "parent_key", "seq"),
    _partial_index("operations_by_device", "device_id", "seq", where="device_id IS NOT NULL"),
    _partial_index(
        "operations_by_idempotency_key",
        "requested_by",
        "idempotency_key",
        where="idempotency_key IS NOT NULL",
        unique=True,
    ),
    _partial_index("payments_by_idempotency_key", "idempotency_key", where="cents IS NOT NULL"),
    _partial_index("payments_by_time", "created_at", where="cents IS NOT NULL"),
    _partial_index("payments_newest", "seq", where="cents IS NOT NULL"),
    _partial_index("operations_by_lane", "lane", "seq", where="lane IS NOT NULL"),
    _partial_index(
        "operations_due",
        *("source", "driver", "step", "priority", "due_at"),
        where="due_at IS NOT NULL",
    ),
    _partial_index("operations_by_status", "status", "seq", where="parent_key IS NULL"),
    _partial_index("operations_by_age", "keep", "done_at", where="parent_key IS NULL"),
    _partial_index("operations_open", "priority", "deadline", where="done_at IS NULL"),
    _partial_index("operations_uncertain", "seq", where="status = 'UNCERTAIN'"),
    sqlite_autoincrement=True,
)

# The input of an operation with parts names all its targets. Its row changes with every part, and
# SQLite would write all that again each time.
whole_inputs = Table(
    "whole_inputs",
    metadata,
    Column("key", Text, primary_key=True),
    Column("input", Json, nullable=False),
)

# An open operation's place in the queue for something that does one thing at a time.
turns = Table(
    "turns",
    metadata,
    Column("seq", Serial, primary_key=True, autoincrement=False),
    Column("bottleneck", Text, nullable=False),
    Column("stage", Integer, nullable=False),
    Column("priority", Integer, nullable=False),
    Column("weight", Integer, nullable=False),
    Index("turns_in_order", "bottleneck", "stage", "priority", "seq"),
)

events = Table(
    "events",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("at", Double, nullable=False),
    Column("topic", Text, nullable=False),
    Column("data", Json, nullable=False),
    Index("events_by_topic", "topic", "seq"),
    sqlite_autoincrement=True,  # A pruned number must never be given out again.
)

records = Table(
    "records",
    metadata,
    Column("owner", Text, primary_key=True),  # A source's name, or empty for the gateway's own.
    Column("kind", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("value", Json, nullable=False),
)

channels = Table(
    "channels",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("source", Text, nullable=False),
    Column("keep", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("latest_at", BigInteger),
    Column("latest_exact", Text),
    # Added since the first release.
    Column("newest_at", BigInteger),  # Unlike `latest_at`, it counts readings that are misdated.
    Column("device_id", Text),
    Column("name", Text),
    Column("unit", Text),
    Column("notes", Json),
    Column("nature", Json),  # What its vendor shows that it measures.
    Column("basis", Text),  # The accumulation that its curve is kept up for, if any.
    Column("dirty_from", BigInteger),  # The earliest change that the curve lacks.
    Column("firm_until", BigInteger),  # Up to here, those changes leave the curve as it is.
    Column("pruned_before", BigInteger),
    Column("breaches", Json),  # The rules that it breaks: see `resolvers.services.rules.judge`.
    Index("channels_by_device", "device_id"),
    _partial_index("channels_in_breach", "id", where="breaches IS NOT NULL"),
    sqlite_autoincrement=True,
)

readings = Table(
    "readings",
    metadata,
    Column("channel", BigInteger, primary_key=True),
    Column("at", BigInteger, primary_key=True),  # Milliseconds: a key must compare exactly.
    Column("value", Double, nullable=False),
    Column("exact", Text, nullable=False),
    Column("rank", BigInteger),  # Whose word it is: see `readings.replaces`.
    sqlite_with_rowid=False,  # One channel's readings then lie together, however large the table.
)

# What consumption is read from: see `resolvers.services.usage.curve`. Times are milliseconds.
curves = Table(
    "curves",
    metadata,
    Column("channel", BigInteger, nullable=False),
    Column("basis", Text, nullable=False),
    Column("start", BigInteger, nullable=False),
    Column("until", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("curves_in_order", "channel", "basis", "until", "start", unique=True),
)

sites = Table(
    "sites",
    metadata,
    Column("key", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("time_zone", Text),
)

placements = Table(
    "placements",
    metadata,
    Column("device_id", Text, primary_key=True),
    Column("site_key", Text, ForeignKey("sites.key", ondelete="SET NULL")),
    Column("name", Text),
)

alerts = Table(
    "alerts",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("source", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("device_id", Text),
    Column("operation_key", Text),
    Column("raised_at", Double, nullable=False),
    Column("cleared_at", Double),
    # Added since the first release.
    Column("rule_key", Text),
    Column("channel_id", Text),
    Column("acknowledged_by", Text),
    Column("note", Text),
    Column("began_at", Double),
    Column("acknowledged_at", Double),
    Column("regraded", Boolean, nullable=False, server_default=false()),  # Its severity changed.
    _partial_index("alerts_newest", "seq", where="cleared_at IS NULL"),
    Index("alerts_of_device", "device_id", "seq"),
    _partial_index("alerts_by_device", "device_id", where="cleared_at IS NULL"),
    _partial_index(
        "alerts_open", "source", "kind", "subject", where="cleared_at IS NULL", unique=True
    ),
    sqlite_autoincrement=True,
)
