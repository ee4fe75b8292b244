"""What differs between SQLite and PostgreSQL when connecting, locking and failing."""

import os
import re
import sqlite3
import time
from pathlib import Path
from typing import Protocol

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from mortdb.errors import MortdbError

_WAIT_SECONDS = 3600  # for another writer, whose import may be large


class Backend(Protocol):
    label: str  # names the database in messages, without its password
    errors: tuple[type[Exception], ...]

    def exists(self) -> bool: ...
    def engine(self) -> Engine: ...
    def begin(self, connection: Connection, *, write: bool) -> None: ...
    def explain(self, error: BaseException) -> str: ...


class SQLite:
    errors: tuple[type[Exception], ...] = (sqlite3.Error,)

    def __init__(self, path: Path) -> None:
        self.label = str(path)
        self.path = path.expanduser().resolve()

    def exists(self) -> bool:
        if self.path.is_dir():
            raise MortdbError(f"{self.label} is a folder. Give --db the path of a file.")
        return self.path.exists()

    def engine(self) -> Engine:
        return create_engine("sqlite://", creator=self._connect, poolclass=NullPool)

    def _connect(self) -> sqlite3.Connection:
        mode = "mode=rwc"
        if self.path.exists() and not all(
            os.access(path, os.W_OK) for path in (self.path, self.path.parent)
        ):
            # A read-only connection would have to create the log's index beside the file.
            mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{mode}", uri=True, timeout=_WAIT_SECONDS, isolation_level=None
        )
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    def begin(self, connection: Connection, *, write: bool) -> None:
        if not write:
            connection.exec_driver_sql("PRAGMA query_only = ON")
            connection.exec_driver_sql("BEGIN")
            return
        self._use_wal(connection)
        # With a plain BEGIN, a writer that read first fails at once if another has written.
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def _use_wal(self, connection: Connection) -> None:
        driver = connection.connection.driver_connection
        assert isinstance(driver, sqlite3.Connection)
        deadline = time.monotonic() + _WAIT_SECONDS
        while True:
            try:
                driver.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                # The switch does not wait for other connections as other statements do.
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def explain(self, error: BaseException) -> str:
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                return f"{self.label} is not a mortdb database. Give --db another path."
            case sqlite3.SQLITE_CANTOPEN:
                return f"Cannot open {self.label}. Check that its folder exists and is writable."
            case sqlite3.SQLITE_READONLY:
                return f"{self.label} is read-only. Work on a copy, or ask for write access."
            case sqlite3.SQLITE_CORRUPT:
                return f"{self.label} is damaged ({error}). Restore it from a backup."
        return f"{self.label}: {error}."


class PostgreSQL:
    def __init__(self, url: URL) -> None:
        try:
            import psycopg
        except ImportError:
            raise MortdbError(
                "PostgreSQL needs the 'postgres' extra. In mortdb's folder run "
                "pip install '.[postgres]', or anywhere: pip install 'psycopg[binary]'."
            ) from None
        self.errors: tuple[type[Exception], ...] = (psycopg.Error,)
        self.url = url.set(drivername="postgresql+psycopg")
        self.label = URL.create(
            "postgresql", url.username, None, url.host, url.port, url.database
        ).render_as_string()

    def exists(self) -> bool:
        return True

    def engine(self) -> Engine:
        return create_engine(self.url, pool_pre_ping=True)

    def begin(self, connection: Connection, *, write: bool) -> None:
        if write:
            # One writer at a time, as on SQLite. Readers never wait for this lock.
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql(
                "SELECT pg_advisory_xact_lock(hashtext('mortdb'), hashtext(current_schema()))"
            )
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # The planner overrates the views' small lookups, and compiles for longer than they run.
        connection.exec_driver_sql("SET LOCAL jit = off")

    def explain(self, error: BaseException) -> str:
        return f"{self.label}: {str(error).strip().splitlines()[0]}"


def backend_for(location: str | os.PathLike[str]) -> Backend:
    text = os.fspath(location)
    if not re.match(r"[A-Za-z][\w+.-]*://", text):
        return SQLite(Path(text))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise MortdbError(
            "The database URL is malformed. Write it as postgresql://USER:PASSWORD@HOST:PORT/NAME."
        ) from None
    scheme = url.get_backend_name()
    if scheme in ("postgresql", "postgres"):
        return PostgreSQL(url)
    if scheme == "sqlite" and url.database:
        return SQLite(Path(url.database))
    raise MortdbError(f"mortdb cannot open a {scheme}:// URL. Give a path or a postgresql:// URL.")
