"""A SQLite database as SQL: tables for each dialect, and rows that suit both."""

from sqlalchemy import Boolean, create_mock_engine

from connectors.store.tables import metadata
from tests.release.frozen import END_OF_STATEMENT


def sql_files(connection):
    sqlite = "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%' ORDER BY rowid"
    scripts = {
        "tables.sqlite.sql": [sql for (sql,) in connection.execute(sqlite)],
        "tables.postgresql.sql": _postgres_tables(connection),
        "rows.sql": _rows(connection),
    }
    return {name: "".join(map(_tidy, statements)) for name, statements in scripts.items()}


def _tidy(statement):
    return "\n".join(line.rstrip() for line in statement.strip().split("\n")) + END_OF_STATEMENT


def _postgres_tables(connection):
    """The migrations make just these, as tests/connectors/store/test_migrations.py shows."""
    made = []
    engine = create_mock_engine(
        "postgresql+asyncpg://", lambda ddl, *_: made.append(str(ddl.compile(engine)))
    )
    metadata.create_all(engine, checkfirst=False)
    yield "CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)"
    yield from sorted(made, key=lambda sql: "" if "CREATE TABLE" in sql else sql)
    for table, last in connection.execute("SELECT name, seq FROM sqlite_sequence ORDER BY name"):
        column = metadata.tables[table].autoincrement_column.name
        yield f"ALTER SEQUENCE {table}_{column}_seq RESTART WITH {last + 1}"


def _rows(connection):
    (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
    yield f"INSERT INTO alembic_version VALUES ('{revision}')"
    for table in metadata.sorted_tables:
        names = ", ".join(f'"{column.name}"' for column in table.columns)
        rows = ",\n".join(
            f"({', '.join(map(_literal, row, table.columns))})"
            for row in connection.execute(f"SELECT {names} FROM {table.name}")
        )
        yield f"INSERT INTO {table.name} ({names}) VALUES\n{rows}"


def _literal(value, column):
    if value is None:
        return "NULL"
    if isinstance(column.type, Boolean):
        return "TRUE" if value else "FALSE"
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    if isinstance(value, str):
        assert "\n" not in value, "a row must stay on its line"
        return "'{}'".format(value.replace("'", "''"))
    return repr(value)
