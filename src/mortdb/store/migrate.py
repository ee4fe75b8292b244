"""Bringing a database to the current format."""

from functools import cache
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from mortdb.resources import shipped
from mortdb.store.schema import REVISION_TABLE
from mortdb.store.views import VIEWS

_TABLES = {
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'table'",
    "postgresql": "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()",
}
_ADVICE = {
    "empty": "There is no catalogue at {}. Start one with 'mortdb import FILE' or 'mortdb demo', "
    "or name another with --db.",
    "foreign": "{} is not a mortdb database: it holds other tables. Give --db a new file or an "
    "empty database.",
    "older": "{} was written by an older mortdb. Run 'mortdb db upgrade'.",
    "newer": "{} was written by a newer mortdb. Install that release to open it.",
    "current": "{} is up to date.",
}
# PostgreSQL rounds only its numeric type to decimals. With this, one query serves both backends.
_ROUND = """
    CREATE OR REPLACE FUNCTION round(double precision, integer) RETURNS double precision
    LANGUAGE sql IMMUTABLE AS 'SELECT pg_catalog.round($1::numeric, $2)::double precision'"""


class State(NamedTuple):
    name: Literal["empty", "foreign", "older", "newer", "current"]
    revision: str | None = None

    def advice(self, label: str) -> str:
        return _ADVICE[self.name].format(label)


@cache
def revisions() -> list[str]:
    """Every format so far, oldest first. Read from the file names, as Alembic is slow to import."""
    return sorted(path.name[:4] for path in shipped("migrations").glob("versions/[0-9]*.py"))


def state(connection: Connection) -> State:
    tables = connection.exec_driver_sql(_TABLES[connection.dialect.name]).scalars().all()
    if REVISION_TABLE not in tables:
        return State("foreign" if tables else "empty")
    revision = connection.exec_driver_sql(f"SELECT version_num FROM {REVISION_TABLE}").scalar()
    if revision == revisions()[-1]:
        return State("current", revision)
    return State("older" if revision in revisions() else "newer", revision)


def upgrade(connection: Connection) -> None:
    """Migrate in the caller's transaction. Views come down first: a table rebuild fails on them."""
    from alembic import command
    from alembic.config import Config

    for name in reversed(VIEWS):
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")
    for name, query in VIEWS.items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_ROUND)
