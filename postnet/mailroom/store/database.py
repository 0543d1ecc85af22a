"""A store's SQLite file: making it, opening it, migrating it, and its transactions (see docs/formats.md)."""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from postnet.errors import StoreError
from postnet.mailroom.store.schema import APPLICATION_ID, FORMAT_VERSION, UPGRADES

LOCK_WAIT = 120  # seconds to wait for another writer
LEAST_SQLITE = (3, 35)  # for RETURNING
_NOT_WRITABLE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)


class Database:
    """One connection, for one thread. `migrated` completes one from a format, within its transaction."""

    def __init__(self, path: Path, create: bool, migrated: Callable[[int], None]) -> None:
        self.path = path
        if sqlite3.sqlite_version_info < LEAST_SQLITE:
            least = ".".join(map(str, LEAST_SQLITE))
            raise StoreError(f"a store needs SQLite {least}, and this Python has {sqlite3.sqlite_version}")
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
        """Close the connection."""
        self._connection.close()

    def rows(self, query: str, *values: object) -> list[Any]:
        """Run a query, and return all its rows."""
        with self._explained():
            return self._connection.execute(query, values).fetchall()

    def value(self, query: str, *values: object) -> Any:
        """Run a query, and return the first column of its first row, or None."""
        return next((row[0] for row in self.rows(query, *values)), None)

    def write_each(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        """Run a statement for each row, in one transaction."""
        with self.writing():
            self._connection.executemany(statement, rows)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold a transaction, which may be nested. All that it does is on disk at the end, or none is."""
        if self._connection.in_transaction:
            yield
            return
        with self._explained(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def _prepare(self, create: bool, migrated: Callable[[int], None]) -> None:
        self._connection.execute("PRAGMA secure_delete = ON")
        # A commit is the deletion of the journal, which only this level makes outlast a power cut.
        self._connection.execute("PRAGMA synchronous = EXTRA")
        if (version := self._version()) == FORMAT_VERSION:
            return
        if version == 0 and not create:  # a run that was stopped before its first piece
            self._go_on_in_memory()
        elif version == 0:
            with suppress(OSError):  # an empty file that was there before may be another user's
                self.path.chmod(0o600)
            self._connection.execute("PRAGMA auto_vacuum = FULL")  # what is erased goes back to the disk
        try:
            self._upgrade(migrated)
        except StoreError as error:
            if version == 0 or getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF not in _NOT_WRITABLE:
                raise
            self._go_on_in_memory()
            self._upgrade(migrated)
            self._connection.execute("PRAGMA query_only = ON")

    def _upgrade(self, migrated: Callable[[int], None]) -> None:
        with self.writing():
            version = self._version()  # another process may have been first
            for statement in UPGRADES.get(version, "").split(";"):
                self._connection.execute(statement)
            if 0 < version < FORMAT_VERSION:
                migrated(version)

    def _go_on_in_memory(self) -> None:
        copy = sqlite3.connect(":memory:", isolation_level=None)
        self._connection.backup(copy)
        self.close()
        self._connection = copy

    def _version(self) -> int:
        """Return the file's format version, or 0 for an empty file."""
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
