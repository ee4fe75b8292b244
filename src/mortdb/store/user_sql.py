"""A user's own query: read-only by the database's own means, streamed, and limited in time."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from typing import Any

from mortdb.errors import MortdbError
from mortdb.store.database import Database
from mortdb.store.views import BOOLEAN_COLUMNS, VIEWS

_ROWS_AT_ONCE = 2000
_SQLITE_READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}


@contextmanager
def query(
    db: Database, sql: str, timeout: float
) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and the rows."""
    sql = sql.strip().rstrip("; \n\t")
    with db.read() as snapshot:
        if snapshot.past:
            sql = f"{snapshot.past}SELECT * FROM (\n{sql}\n) AS answer"
        driver = snapshot.connection.connection.driver_connection
        opened = _sqlite_cursor if snapshot.dialect == "sqlite" else _postgres_cursor
        try:
            with opened(driver, timeout) as cursor:
                cursor.execute(sql)
                names = [column[0] for column in cursor.description or ()]
                yield names, _rows(cursor, names)
        except db.backend.errors as error:
            views = ", ".join(name for name in VIEWS if name.startswith("v_"))
            raise MortdbError(
                f"The query failed: {str(error).splitlines()[0]}. "
                f"'sql' takes one SELECT, and only reads. The views are {views}."
            ) from None


@contextmanager
def _sqlite_cursor(driver: Any, timeout: float) -> Iterator[Any]:
    deadline = time.monotonic() + timeout
    driver.set_authorizer(
        lambda action, *_: sqlite3.SQLITE_OK if action in _SQLITE_READS else sqlite3.SQLITE_DENY
    )
    driver.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)
    try:
        with closing(driver.cursor()) as cursor:
            yield cursor
    finally:
        driver.set_authorizer(None)
        driver.set_progress_handler(None, 0)


@contextmanager
def _postgres_cursor(driver: Any, timeout: float) -> Iterator[Any]:
    driver.execute(f"SET LOCAL statement_timeout = {int(timeout * 1000)}")
    # A cursor on the server takes one SELECT and nothing else.
    with driver.cursor(name="mortdb_sql") as cursor:
        yield cursor


def _rows(cursor: Any, names: list[str]) -> Iterator[tuple[Any, ...]]:
    flags = [name in BOOLEAN_COLUMNS for name in names]
    while batch := cursor.fetchmany(_ROWS_AT_ONCE):
        for row in batch:
            yield tuple(map(_alike, row, flags))


def _alike(value: Any, flag: bool) -> Any:
    """The same Python value from either backend."""
    if type(value) is Decimal:
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return bool(value) if flag and value in (0, 1) else value
