"""What each release has left in `releases/`. scripts/freeze writes it, and nobody edits it."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.ext.asyncio import create_async_engine

FOLDER = Path(__file__).with_name("releases")
END_OF_STATEMENT = ";\n"


@dataclass(frozen=True)
class Release:
    folder: Path

    def read(self, name):
        return (self.folder / name).read_text("utf-8")

    def write(self, name, text):
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, "utf-8")

    @property
    def notes(self):
        """When it was frozen, what it answered then, and what the vendors had in hand."""
        return json.loads(self.read("notes.json"))

    async def restore(self, database, then=""):
        """The database as that release left it, made with none of today's tables or migrations."""
        url = make_url(database)
        dialect = url.get_backend_name()
        driver = "sqlite+aiosqlite" if dialect == "sqlite" else "postgresql+asyncpg"
        script = self.read(f"tables.{dialect}.sql") + self.read("rows.sql") + then
        if dialect == "postgresql":
            script = re.sub(r", X'([0-9a-f]*)'", r", decode('\1', 'hex')", script)
        engine = create_async_engine(url.set(drivername=driver))
        async with engine.begin() as connection:
            for statement in filter(None, script.split(END_OF_STATEMENT)):
                await connection.exec_driver_sql(statement)
        await engine.dispose()


RELEASES = [Release(folder) for folder in sorted(FOLDER.glob("*/"))]
