"""Which migration a database has reached, and bringing it to the newest."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

FOLDER = Path(__file__).with_name("migrations")
TOO_NEW = "a newer Intertie wrote it; upgrade this one"


@cache
def known() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory(FOLDER).walk_revisions()]


def revision_of(connection: Connection) -> str | None:
    """None for a database that no Intertie has used."""
    return MigrationContext.configure(connection).get_current_revision()


def migrate(connection: Connection) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")
