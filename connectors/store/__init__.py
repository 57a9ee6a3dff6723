"""The database: SQLite for one process, PostgreSQL for several."""

from connectors.store.database import Database, StoreUnavailable, Transaction
from connectors.store.health import DatabaseHealth, DatabaseProblem
from connectors.store.postgres import PostgresDatabase
from connectors.store.sqlite import SqliteDatabase

__all__ = [
    "Database",
    "DatabaseHealth",
    "DatabaseProblem",
    "StoreUnavailable",
    "Transaction",
    "database_at",
]


def database_at(url: str) -> Database:
    return SqliteDatabase(url) if url.startswith("sqlite") else PostgresDatabase(url)
