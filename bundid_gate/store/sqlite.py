"""The store for the workers of one machine."""

import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bundid_gate.exchange import Clock
from bundid_gate.store.interface import PAGE, TIMEOUT_SECONDS, StoreUnavailable

FORMAT = 1
_TABLES = {
    "used": "key TEXT PRIMARY KEY, until REAL",
    "ended": "position INTEGER PRIMARY KEY, session TEXT, until REAL",
    "forms": "owner TEXT, id TEXT, sealed BLOB, until REAL, PRIMARY KEY (owner, id)",
}
_SWEEP_SECONDS = 60


class NewerFormat(sqlite3.DatabaseError):
    """The file was written by a later release."""


class SqliteStore:
    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._opened_as: tuple[int, int] | None = None
        self._swept_at = 0.0

    def use_once(self, key: str, until: float) -> bool:
        with self._database() as database:
            return bool(
                database.execute(
                    "INSERT INTO used VALUES (?, ?) ON CONFLICT DO "
                    "UPDATE SET until = excluded.until WHERE until <= ?",
                    (key, until, self._clock()),
                ).rowcount
            )

    def end_session(self, session_id: str, until: float) -> None:
        # Positions follow the time, so that readers' cursors still fit a file that was replaced.
        with self._database() as database:
            database.execute(
                "INSERT INTO ended SELECT max(?, coalesce(max(position), 0) + 1), ?, ? FROM ended",
                (time.time_ns() // 1000, session_id, until),
            )

    def ended_since(self, cursor: str) -> tuple[list[tuple[str, float]], str]:
        with self._database() as database:
            self._sweep(database)
            rows = database.execute(
                "SELECT session, until, position FROM ended "
                "WHERE position > ? AND until > ? ORDER BY position LIMIT ?",
                (int(cursor or 0), self._clock(), PAGE),
            ).fetchall()
        return [row[:2] for row in rows], str(rows[-1][2]) if rows else cursor

    def keep_form(self, owner: str, form_id: str, sealed: bytes, until: float, most: int) -> bool:
        with self._database() as database:
            return bool(
                database.execute(
                    "INSERT INTO forms SELECT ?, ?, ?, ? "
                    "WHERE (SELECT count(*) FROM forms WHERE owner = ? AND until > ?) < ?",
                    (owner, form_id, sealed, until, owner, self._clock(), most),
                ).rowcount
            )

    def peek_form(self, owner: str, form_id: str) -> bytes | None:
        return self._form("SELECT sealed FROM forms WHERE {}", owner, form_id)

    def take_form(self, owner: str, form_id: str) -> bytes | None:
        return self._form("DELETE FROM forms WHERE {} RETURNING sealed", owner, form_id)

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    def _form(self, statement: str, owner: str, form_id: str) -> bytes | None:
        with self._database() as database:
            rows = database.execute(
                statement.format("owner = ? AND id = ? AND until > ?"),
                (owner, form_id, self._clock()),
            ).fetchall()
        return bytes(rows[0][0]) if rows else None

    def _sweep(self, database: sqlite3.Connection) -> None:
        now = self._clock()
        if abs(now - self._swept_at) >= _SWEEP_SECONDS:
            for table in _TABLES:
                database.execute(f"DELETE FROM {table} WHERE until <= ?", (now,))
            self._swept_at = now

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        if not self._lock.acquire(timeout=TIMEOUT_SECONDS):
            raise StoreUnavailable(TimeoutError())
        try:
            # A connection is good for one process and one file: not after a fork or a deletion.
            if self._connection is None or self._opened_as != self._identify():
                self._disconnect()
                self._connection = self._connect()
                self._opened_as = self._identify()
            yield self._connection
        except (sqlite3.Error, OSError) as error:
            self._disconnect()
            raise StoreUnavailable(error) from error
        finally:
            self._lock.release()

    def _identify(self) -> tuple[int, int] | None:
        with suppress(FileNotFoundError):
            return os.getpid(), self._path.stat().st_ino
        return None

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self._path, TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False
        )
        self._close_connection = weakref.finalize(self, connection.close)
        self._connection = connection
        (found,) = connection.execute("PRAGMA user_version").fetchone()
        if found > FORMAT:
            raise NewerFormat
        connection.executescript("PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON")
        if found < FORMAT:
            self._create(connection)
        return connection

    def _create(self, connection: sqlite3.Connection) -> None:
        self._path.chmod(0o600)
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError:
                # Workers that start together collide here, and SQLite does not wait by itself.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
        tables = "".join(
            f"CREATE TABLE IF NOT EXISTS {table} ({columns});"
            f"CREATE INDEX IF NOT EXISTS {table}_until ON {table} (until);"
            for table, columns in _TABLES.items()
        )
        connection.executescript(
            f"BEGIN IMMEDIATE; {tables} PRAGMA user_version = {FORMAT}; COMMIT"
        )

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._close_connection()
            self._connection = None
