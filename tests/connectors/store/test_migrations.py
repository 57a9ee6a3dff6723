import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from connectors.store import database_at
from connectors.store.tables import metadata
from gateway.config import ConfigError


async def test_the_migrations_make_the_tables_that_the_code_expects(database):
    async with database_at(database) as opened, opened.read() as connection:
        differences = await connection.run_sync(
            lambda sync: compare_metadata(MigrationContext.configure(sync), metadata)
        )

    assert differences == []


async def test_a_database_of_a_newer_version_is_refused_and_left_alone(database, gateway):
    async with database_at(database) as opened, opened.write() as transaction:
        await transaction.connection.execute(
            text("UPDATE alembic_version SET version_num = '9999'")
        )

    with pytest.raises(ConfigError, match=r"server\.database: .* a newer Intertie wrote it"):
        await gateway({}, server={"database": database})


async def test_a_second_gateway_on_one_sqlite_file_is_refused(gateway, tmp_path):
    server = {"database": f"sqlite:///{tmp_path}/one.db"}
    first = await gateway({}, server=server)

    with pytest.raises(ConfigError, match="another Intertie is using"):
        await gateway({}, server=server)

    assert await first.one("{ sources { name } }") == []
