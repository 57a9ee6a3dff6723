"""Setting the clock that a gateway goes by, which is its database's."""

import time

import asyncpg


async def set_database_clock(database):
    """Makes a PostgreSQL database's clock agree with `time.time`.

    Call it before a gateway connects, and again for each step. SQLite's clock is `time.time`.
    """
    if database.startswith("sqlite"):
        return
    connection = await asyncpg.connect(database)
    real = await connection.fetchval("SELECT date_part('epoch', pg_catalog.clock_timestamp())")
    await connection.execute(
        f"""CREATE OR REPLACE FUNCTION public.clock_timestamp() RETURNS timestamptz AS $$
              SELECT pg_catalog.clock_timestamp() + interval '{time.time() - real:f} seconds'
            $$ LANGUAGE sql;
            ALTER DATABASE {database.rpartition("/")[2]} SET search_path = public, pg_catalog"""
    )
    await connection.close()
