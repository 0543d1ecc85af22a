"""The first pass in SQLite: records, fingerprints, people's corrections and bins (see docs/formats.md)."""

import hashlib
import json
import sqlite3
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from postnet.errors import StoreError
from postnet.results import AddressRecord, Placement, Record, record_from
from postnet.sources import as_on_disk

APPLICATION_ID = 0x706F7374  # "post"
SCHEMA_VERSION = 1
LOCK_WAIT = 120  # seconds to wait for another writer
_SCHEMA = (
    """CREATE TABLE pieces (
        id INTEGER PRIMARY KEY, digest TEXT NOT NULL, name TEXT NOT NULL, page INTEGER NOT NULL,
        source TEXT NOT NULL, path TEXT NOT NULL, record TEXT NOT NULL, correction TEXT, placement TEXT,
        UNIQUE (digest, name, page))""",
    """CREATE TABLE fingerprints (
        piece INTEGER PRIMARY KEY REFERENCES pieces, version INTEGER NOT NULL, keys BLOB NOT NULL)""",
    "CREATE TABLE pictures (piece INTEGER PRIMARY KEY REFERENCES pieces, picture BLOB NOT NULL)",
    "CREATE INDEX pieces_by_name ON pieces (name)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)


class Identity(NamedTuple):
    """A page of a scan, wherever its folder is moved."""

    digest: str
    name: str
    page: int


class NewPiece(NamedTuple):
    identity: Identity
    record: Record
    fingerprint: tuple[int, bytes, bytes] | None  # its version, keys and picture


class Piece(NamedTuple):
    number: int  # in feed order
    record: Record  # with a person's correction, if there is one
    placement: Placement | None


class Store:
    """Each change is one transaction, on disk before its method returns."""

    def __init__(self, path: Path, create: bool = False) -> None:
        self.path = path
        if not create and not path.exists():
            raise StoreError(f"there is no store {path}; make one with `postnet read --store`")
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path, LOCK_WAIT, isolation_level=None)
            if self._is_empty() and create:
                with self._writing():
                    for statement in (
                        _SCHEMA if self._is_empty() else ()
                    ):  # another writer may have been first
                        self._database.execute(statement)
            self._check_format()

    def close(self) -> None:
        self._database.close()

    def add(self, pieces: Iterable[NewPiece]) -> None:
        with self._writing():
            for (digest, name, page), record, fingerprint in pieces:
                names = map(_storable, (name, record.source, str(Path(record.source).resolve())))
                added = self._database.execute(
                    "INSERT OR IGNORE INTO pieces (digest, page, record, name, source, path) "
                    "VALUES (?, ?, ?, ?, ?, ?)",
                    (digest, page, json.dumps(record.to_dict()), *names),
                )
                if added.rowcount and fingerprint:
                    self._database.execute(
                        "INSERT INTO fingerprints VALUES (?, ?, ?)", (added.lastrowid, *fingerprint[:2])
                    )
                    self._database.execute(
                        "INSERT INTO pictures VALUES (?, ?)", (added.lastrowid, fingerprint[2])
                    )

    def rename(self, sources: dict[int, str]) -> None:
        """Note where pieces are now, if their folder has moved."""
        rows = [
            (_storable(source), _storable(str(Path(source).resolve())), number)
            for number, source in sources.items()
        ]
        with self._writing():
            self._database.executemany("UPDATE pieces SET source = ?, path = ? WHERE id = ?", rows)

    def correct(self, number: int, answer: AddressRecord) -> None:
        with self._writing():
            self._database.execute(
                "UPDATE pieces SET correction = ? WHERE id = ?", (json.dumps(answer.to_dict()), number)
            )

    def place(self, placements: Iterable[tuple[int, Placement]]) -> None:
        rows = (
            (json.dumps([placement.route, placement.sequence, placement.bins]), number)
            for number, placement in placements
        )
        with self._writing():
            self._database.executemany("UPDATE pieces SET placement = ? WHERE id = ?", rows)

    def find(self, identity: Identity) -> Piece | None:
        digest, name, page = identity
        return next(
            iter(self._pieces("digest = ? AND name = ? AND page = ?", digest, _storable(name), page)), None
        )

    def named(self, source: str) -> list[Piece]:
        """The pieces of a file: by its bytes if it is there, and else by its source or by its bare name."""
        path = as_on_disk(source)
        if path.is_file():
            return self._pieces("name = ? AND digest = ?", _storable(path.name), digest_of(str(path)))
        for spelling in (source, *(unicodedata.normalize(form, source) for form in ("NFD", "NFC"))):
            given, name, whole = map(
                _storable, (spelling, Path(spelling).name, str(Path(spelling).resolve()))
            )
            exact = self._pieces("name = ? AND (source = ? OR path = ?)", name, given, whole)
            if pieces := exact or self._pieces("name = ?", given):
                return pieces
        return []

    def piece(self, number: int, corrected: bool = True) -> Piece:
        return self._pieces("id = ?", number, corrected=corrected)[0]

    def pieces(self) -> list[Piece]:
        return self._pieces("1")

    def is_sorted(self) -> bool:
        with self._explained():
            return bool(
                self._database.execute("SELECT placement FROM pieces ORDER BY id LIMIT 1").fetchone()
                not in (None, (None,))
            )

    def keys(self, version: int) -> tuple[list[int], list[bytes]]:
        """The pieces that have a fingerprint, and their search keys."""
        with self._explained():
            rows = self._database.execute("SELECT piece, keys, version FROM fingerprints").fetchall()
        if newer := {row[2] for row in rows} - {version}:
            raise StoreError(
                f"{self.path} holds fingerprints of version {max(newer)}, not {version}; upgrade postnet"
            )
        return [row[0] for row in rows], [row[1] for row in rows]

    def texts(self) -> dict[int, str]:
        """The destination's lines as read, of each piece that has a picture."""
        with self._explained():
            rows = self._database.execute("SELECT id, record FROM pieces JOIN pictures ON piece = id")
            return {
                number: "\n".join(line["text"] for line in json.loads(record)["lines"])
                for number, record in rows
            }

    def picture(self, number: int) -> bytes:
        with self._explained():
            return self._database.execute(
                "SELECT picture FROM pictures WHERE piece = ?", (number,)
            ).fetchone()[0]

    def _pieces(self, condition: str, *values: object, corrected: bool = True) -> list[Piece]:
        correction = "correction" if corrected else "NULL"
        query = (
            f"SELECT id, source, record, {correction}, placement FROM pieces WHERE {condition} ORDER BY id"
        )
        with self._explained():
            return [_piece(*row) for row in self._database.execute(query, values)]

    def _is_empty(self) -> bool:
        return (
            not self._pragma("application_id")
            and not self._database.execute("SELECT 1 FROM sqlite_master").fetchall()
        )

    def _pragma(self, name: str) -> int:
        return self._database.execute(f"PRAGMA {name}").fetchone()[0]

    def _check_format(self) -> None:
        if self._is_empty():  # a run that was stopped before its first piece
            self._database.close()
            self._database = sqlite3.connect(":memory:", isolation_level=None)
            self._database.executescript(";".join(_SCHEMA))
        if self._pragma("application_id") != APPLICATION_ID:
            raise StoreError(f"{self.path} is a database, but not a postnet store; it was left as it is")
        if (version := self._pragma("user_version")) != SCHEMA_VERSION:
            raise StoreError(f"{self.path} has store format {version}, not {SCHEMA_VERSION}; upgrade postnet")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._explained(), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise StoreError(f"{self.path} is not a postnet store; it was left as it is") from error
            raise StoreError(f"cannot use the store {self.path}: {error}") from error


def digest_of(source: str) -> str:
    with Path(source).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _piece(number: int, source: str, record: str, correction: str | None, placement: str | None) -> Piece:
    fields = json.loads(record) | {"source": source}
    if correction:
        answer = json.loads(correction)
        fields |= answer | {
            "source": source,
            "recipient": answer["recipient"] or fields["recipient"],
        }
    if placement is None:
        return Piece(number, record_from(fields), None)
    route, sequence, bins = json.loads(placement)
    return Piece(number, record_from(fields), Placement(route=route, sequence=sequence, bins=tuple(bins)))


def _storable(text: str) -> str:
    """A file name that is not valid Unicode arrives with escaped bytes, which SQLite refuses."""
    return text.encode(errors="backslashreplace").decode()
