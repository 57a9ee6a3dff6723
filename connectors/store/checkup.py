"""Whether a gateway could start on a database. It writes nothing there, and takes no lock."""

import os

from sqlalchemy import text

from connectors.store import revisions, visits
from connectors.store.database import StoreUnavailable
from connectors.store.health import DatabaseProblem
from connectors.store.sqlite_file import RESTORE, SqliteFile
from connectors.store.tables import metadata

ABOUT_THE_SERVER = """SELECT split_part(current_setting('server_version'), ' ', 1),
    pg_database_size(current_database()),
    pg_is_in_recovery() OR current_setting('default_transaction_read_only')::boolean,
    has_schema_privilege(current_schema(), 'CREATE'), current_schema(), current_user"""
FORBIDDEN_TABLES = """SELECT relname
    FROM pg_class, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) need
    WHERE relname = ANY(:names) AND pg_table_is_visible(oid)
      AND NOT has_table_privilege(oid, need)"""


async def check_database(url: str) -> str:
    """Says in a few words what is there, or raises `VisitFailed`."""
    with visits.about("server.database"):
        if not visits.is_sqlite(url):
            return await _check_server(url)
        try:
            return await _check_file(SqliteFile.at(url))
        except StoreUnavailable as error:
            if error.problem is DatabaseProblem.DAMAGED:
                raise StoreUnavailable(f"{error.cause}. {RESTORE}") from None
            raise


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


async def _check_file(file: SqliteFile) -> str:
    file.require_folder()
    with visits.about(f"server.database: cannot write in {file.path.parent}"):
        file.require_room()
    room = f"{megabytes(file.free_bytes)} free"
    if not file.path.exists():
        return f"SQLite, {file.path} will be made, {room}"
    if not (file.path.is_file() and os.access(file.path, os.R_OK | os.W_OK)):
        raise StoreUnavailable(f"{file.path} is not a file that this user may read and write")
    file.require_own_log()
    await file.require_whole()
    async with visits.reading_file(file) as connection:
        revision = await visits.revision_of(connection)
    return f"SQLite, {file.path}, {megabytes(file.size_bytes)}, {room}{_to_come(revision)}"


async def _check_server(url: str) -> str:
    async with visits.reading_server(url) as connection:
        facts = [*(await connection.exec_driver_sql(ABOUT_THE_SERVER)).one()]
        version, size, is_read_only, may_create, schema, role = facts
        if is_read_only:
            raise StoreUnavailable("it takes no writes. Name the primary server")
        if table := await connection.scalar(text(FORBIDDEN_TABLES), {"names": [*metadata.tables]}):
            raise StoreUnavailable(f"the role {role} may not read and write the table {table}")
        revision = await visits.revision_of(connection)
    if revision != revisions.known()[0] and not may_create:
        raise StoreUnavailable(
            f"the role {role} may not make tables in the schema {schema or 'of its search_path'}. "
            "Make it the database's owner"
        )
    return f"PostgreSQL {version}, {megabytes(size)}{_to_come(revision)}"


def _to_come(revision: str | None) -> str:
    if revision == revisions.known()[0]:
        return ""
    return f"; the next start {'migrates it' if revision else 'makes its tables'}"
