"""A store's SQLite file: making it, opening it, migrating it, and its transactions (see docs/formats.md)."""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from postnet.errors import StoreError

APPLICATION_ID = 0x706F7374  # "post"
FORMAT_VERSION = 2
LOCK_WAIT = 120  # seconds to wait for another writer
OPEN_BATCH = "(SELECT max(id) FROM batches)"
NOW = "strftime('%Y-%m-%dT%H:%M:%SZ')"

_FINGERPRINTS = """
CREATE TABLE fingerprints (
    piece INTEGER PRIMARY KEY REFERENCES pieces, version INTEGER NOT NULL, keys BLOB NOT NULL);
CREATE TABLE pictures (piece INTEGER PRIMARY KEY REFERENCES pieces, picture BLOB NOT NULL);
"""
_SINCE_FORMAT_2 = f"""
CREATE TABLE batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT, opened TEXT NOT NULL DEFAULT ({NOW}), closed TEXT,
    sorts INTEGER NOT NULL DEFAULT 0);
CREATE TABLE pieces (
    id INTEGER PRIMARY KEY AUTOINCREMENT, batch INTEGER NOT NULL REFERENCES batches, state TEXT NOT NULL,
    reason TEXT, placement TEXT, digest TEXT NOT NULL, pixels TEXT, name TEXT NOT NULL, page INTEGER NOT NULL,
    source TEXT NOT NULL, path TEXT NOT NULL, correction TEXT, record TEXT NOT NULL);
CREATE INDEX pieces_by_file ON pieces (name, page, digest);
CREATE INDEX pieces_by_pixels ON pieces (pixels);
CREATE INDEX pieces_by_state ON pieces (batch, state, id, reason);
CREATE TABLE words (piece INTEGER PRIMARY KEY REFERENCES pieces, words TEXT NOT NULL);
CREATE TABLE views (piece INTEGER PRIMARY KEY REFERENCES pieces, focus TEXT, jpeg BLOB NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, piece INTEGER NOT NULL REFERENCES pieces, made TEXT, state TEXT NOT NULL,
    answer TEXT NOT NULL, placement_before TEXT, sorts INTEGER NOT NULL, undone TEXT);
CREATE INDEX history_by_piece ON history (piece);
CREATE TABLE claims (piece INTEGER PRIMARY KEY REFERENCES pieces, desk TEXT NOT NULL, until REAL NOT NULL);
CREATE TABLE taken_files (mark TEXT PRIMARY KEY) WITHOUT ROWID;
INSERT INTO batches DEFAULT VALUES;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
"""
# The legacy setting keeps the fingerprints pointing at `pieces` while the old table is moved aside.
_FROM_FORMAT_1 = f"""
PRAGMA legacy_alter_table = ON;
ALTER TABLE pieces RENAME TO former;
{_SINCE_FORMAT_2}
INSERT INTO pieces (id, batch, state, reason, placement, digest, name, page, source, path, correction, record)
    SELECT id, 1, iif(correction IS NULL, json_extract(record, '$.status'), 'corrected'),
        json_extract(record, '$.reason_code'), placement, digest, name, page, source, path, correction, record
    FROM former;
INSERT INTO history (piece, state, answer, sorts)
    SELECT id, 'corrected', correction, -1 FROM former WHERE correction IS NOT NULL;
UPDATE batches SET sorts = EXISTS (SELECT 1 FROM former WHERE placement IS NOT NULL);
DROP TABLE former;
"""
PIECE_TABLES = ("fingerprints", "pictures", "words", "views", "history", "claims")
_NOT_WRITABLE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)


class Database:
    """One connection, for one thread. `migrated` completes a migration, within its transaction."""

    def __init__(self, path: Path, create: bool, migrated: Callable[[], None]) -> None:
        self.path = path
        if not path.exists():
            if not create:
                raise StoreError(f"there is no store {path}; make one with `postnet read --store`")
            path.parent.mkdir(parents=True, exist_ok=True)
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))  # SQLite gives its journal the same mode
        with self._explained():
            self._connection = sqlite3.connect(path, timeout=LOCK_WAIT, isolation_level=None)
            try:
                self._prepare(create, migrated)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def rows(self, query: str, *values: object) -> list[Any]:
        with self._explained():
            return self._connection.execute(query, values).fetchall()

    def value(self, query: str, *values: object) -> Any:
        """The first column of the first row, or None."""
        return next((row[0] for row in self.rows(query, *values)), None)

    def write_each(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self.writing():
            self._connection.executemany(statement, rows)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is done within is on disk at the end, or none of it is. It may be nested."""
        if self._connection.in_transaction:
            yield
            return
        with self._explained(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def _prepare(self, create: bool, migrated: Callable[[], None]) -> None:
        self._connection.execute("PRAGMA secure_delete = ON")
        if (version := self._version()) == FORMAT_VERSION:
            return
        if version == 0 and not create:  # a run that was stopped before its first piece
            self._go_on_in_memory()
        elif version == 0:
            with suppress(OSError):  # an empty file that was there before may be another user's
                self.path.chmod(0o600)
        try:
            self._upgrade(migrated)
        except StoreError as error:
            if version == 0 or getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF not in _NOT_WRITABLE:
                raise
            self._go_on_in_memory()
            self._upgrade(migrated)
            self._connection.execute("PRAGMA query_only = ON")

    def _upgrade(self, migrated: Callable[[], None]) -> None:
        with self.writing():
            version = self._version()  # another process may have been first
            script = {0: _FINGERPRINTS + _SINCE_FORMAT_2, 1: _FROM_FORMAT_1}.get(version, "")
            for statement in script.split(";"):
                self._connection.execute(statement)
            if version == 1:
                migrated()

    def _go_on_in_memory(self) -> None:
        copy = sqlite3.connect(":memory:", isolation_level=None)
        self._connection.backup(copy)
        self.close()
        self._connection = copy

    def _version(self) -> int:
        """0 for an empty file."""
        application, version, tables = self.rows(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )[0]
        if not (application or tables):
            return 0
        if application != APPLICATION_ID:
            raise StoreError(f"{self.path} is a database, but not a postnet store; it was left as it is")
        if not 1 <= version <= FORMAT_VERSION:
            raise StoreError(f"{self.path} has store format {version}, not {FORMAT_VERSION}; upgrade postnet")
        return version

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise StoreError(f"{self.path} is not a postnet store; it was left as it is") from error
            raise StoreError(f"cannot use the store {self.path}: {error}") from error
