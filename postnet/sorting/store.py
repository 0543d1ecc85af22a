"""The pieces of a store: their records, fingerprints, pictures and bins."""

import hashlib
import json
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from postnet.errors import StoreError
from postnet.io.sources import as_on_disk
from postnet.io.text import normalize
from postnet.results import Placement, Record, SortRecord, record_from
from postnet.sorting.database import OPEN_BATCH, Database

State = Literal["accepted", "review", "corrected", "return_to_sender", "undeliverable", "removed"]

_OPEN = f"+batch = {OPEN_BATCH}"  # the sign keeps SQLite from preferring this to a narrower index
IN_THE_PILE = f"{_OPEN} AND state != 'removed'"


class Identity(NamedTuple):
    """A page of a scan, wherever its folder is moved."""

    digest: str  # of the file
    name: str
    page: int
    pixels: str | None = None  # the digest of the page, which stays while a scanner adds pages to the file


class View(NamedTuple):
    """What a person needs to see of a piece."""

    jpeg: bytes  # upright
    focus: tuple[float, ...] | None  # the destination's box, in shares of the picture's sides


class NewPiece(NamedTuple):
    identity: Identity
    record: Record
    fingerprint: tuple[int, bytes, bytes] | None  # its version, keys and picture
    view: View | None = None
    is_file: bool = True  # whether the record's source is a path here


class Piece(NamedTuple):
    id: int  # rising in feed order, and never given out again
    record: Record  # with a person's answer, if there is one
    placement: Placement | None
    state: State

    @property
    def sort_record(self) -> SortRecord:
        return SortRecord(**vars(self.record), **vars(self.placement or Placement()))


class Store(Database):
    """Unless a method says otherwise, it sees only the open batch."""

    def __init__(self, path: Path, create: bool = False) -> None:
        super().__init__(path, create, lambda: self.index_words(self.pieces()))

    def add(self, pieces: Iterable[NewPiece]) -> None:
        """Those that are there already are passed over."""
        with self.writing():
            for identity, record, fingerprint, view, is_file in pieces:
                if self.find(identity):
                    continue
                id_ = self.value(
                    "INSERT INTO pieces "
                    "(batch, state, reason, digest, name, page, pixels, source, path, record) "
                    f"VALUES ({OPEN_BATCH}, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
                    record.status,
                    record.reason_code,
                    *identity._replace(name=_storable(identity.name)),
                    *_whereabouts(record.source, is_file),
                    json.dumps(record.to_dict()),
                )
                self.rows("INSERT INTO words VALUES (?, ?)", id_, _words_of(record))
                if fingerprint:
                    self.rows("INSERT INTO fingerprints VALUES (?, ?, ?)", id_, *fingerprint[:2])
                    self.rows("INSERT INTO pictures VALUES (?, ?)", id_, fingerprint[2])
                if view:
                    self.rows("INSERT INTO views VALUES (?, ?, ?)", id_, json.dumps(view.focus), view.jpeg)

    def note_file(self, id_: int, source: str, digest: str) -> None:
        """Where a piece's file is now, and what it holds: its folder may have moved, or it may have grown."""
        now = (*_whereabouts(source, True), digest)
        if self.rows("SELECT source, path, digest FROM pieces WHERE id = ?", id_) != [now]:
            self.rows("UPDATE pieces SET source = ?, path = ?, digest = ? WHERE id = ?", *now, id_)

    def place(self, placements: Iterable[tuple[int, Placement | None]]) -> None:
        rows = ((packed_placement(placement), id_) for id_, placement in placements)
        self.write_each("UPDATE pieces SET placement = ? WHERE id = ?", rows)

    def index_words(self, pieces: Iterable[Piece]) -> None:
        rows = [(piece.id, _words_of(piece.record)) for piece in pieces]
        self.write_each("INSERT OR REPLACE INTO words VALUES (?, ?)", rows)

    def find(self, identity: Identity) -> Piece | None:
        digest, name, page, pixels = identity
        same = "id IN (SELECT id FROM pieces WHERE name = ?1 AND page = ?2 AND digest = ?3 UNION ALL "
        same += "SELECT id FROM pieces WHERE +name = ?1 AND +page = ?2 AND pixels = ?4)"
        return next(iter(self.where(f"{_OPEN} AND {same}", _storable(name), page, digest, pixels)), None)

    def named(self, source: str) -> list[Piece]:
        """The pieces of a file: by its bytes if it is there, and else by its source or by its bare name."""
        path, by_name = as_on_disk(source), f"{_OPEN} AND name = ?"
        if path.is_file():
            return self.where(f"{by_name} AND digest = ?", _storable(path.name), digest_of(path))
        for spelling in (source, *(unicodedata.normalize(form, source) for form in ("NFD", "NFC"))):
            given, whole = _whereabouts(spelling, True)
            exact = self.where(
                f"{by_name} AND (source = ? OR path = ?)", _storable(Path(spelling).name), given, whole
            )
            if pieces := exact or self.where(by_name, given):
                return pieces
        return []

    def get(self, id_: int) -> Piece | None:
        return next(iter(self.where(f"{_OPEN} AND id = ?", id_)), None) if 0 < id_ < 2**63 else None

    def piece(self, id_: int, corrected: bool = True) -> Piece:
        """One that is known to be in the store, in any batch."""
        return self.where("id = ?", id_, corrected=corrected)[0]

    def pieces(self) -> list[Piece]:
        return self.where(IN_THE_PILE)

    def where(self, condition: str, *values: object, corrected: bool = True) -> list[Piece]:
        """Of any batch, in feed order."""
        columns = f"id, source, record, {'correction' if corrected else 'NULL'}, placement, state"
        rows = self.rows(f"SELECT {columns} FROM pieces WHERE {condition} ORDER BY id", *values)
        return [_piece(*row) for row in rows]

    def revision(self) -> tuple[int, ...]:
        """Changes whenever a piece joins the open batch or leaves it."""
        removals = "SELECT count(*) + count(undone) FROM history WHERE state = 'removed'"
        return self.rows(f"SELECT {OPEN_BATCH}, (SELECT max(id) FROM pieces), ({removals})")[0]

    def sort_count(self) -> int:
        return self.value(f"SELECT sorts FROM batches WHERE id = {OPEN_BATCH}")

    def keys(self, version: int) -> tuple[list[int], list[bytes]]:
        """The pieces that have a fingerprint, and their search keys."""
        rows = self.rows(
            "SELECT piece, keys, version FROM fingerprints WHERE piece IN "
            f"(SELECT id FROM pieces WHERE batch = {OPEN_BATCH} AND state != 'removed')"
        )
        if newer := {row[2] for row in rows} - {version}:
            raise StoreError(
                f"{self.path} holds fingerprints of version {max(newer)}, not {version}; upgrade postnet"
            )
        return [row[0] for row in rows], [row[1] for row in rows]

    def texts(self) -> dict[int, str]:
        """The destination's lines as read, of each piece that has a picture."""
        rows = self.rows(f"SELECT id, record FROM pieces JOIN pictures ON piece = id WHERE {IN_THE_PILE}")
        return {id_: "\n".join(line["text"] for line in json.loads(record)["lines"]) for id_, record in rows}

    def picture(self, id_: int) -> bytes:
        """The fingerprint's."""
        return self.value("SELECT picture FROM pictures WHERE piece = ?", id_)

    def view(self, id_: int) -> View | None:
        for jpeg, focus in self.rows("SELECT jpeg, focus FROM views WHERE piece = ?", id_):
            return View(jpeg, (box := json.loads(focus)) and tuple(box))
        return None

    def scan_of(self, id_: int) -> Path | None:
        """The file that a piece was read from, if it is still there and unchanged."""
        ((path, digest),) = self.rows("SELECT path, digest FROM pieces WHERE id = ?", id_)
        try:
            return Path(path) if path and Path(path).is_file() and digest_of(Path(path)) == digest else None
        except OSError:
            return None


def digest_of(source: Path | bytes) -> str:
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_mark(name: str, digest: str) -> str:
    """Knows a file again, and tells nothing of it."""
    return digest_of(f"{digest} {_storable(name)}".encode())[:32]


def search_key(text: str) -> str:
    """Without case, spaces and hyphens, which people type as they please."""
    return normalize(_storable(text)).casefold().replace(" ", "").replace("-", "")


def packed_placement(placement: Placement | None) -> str | None:
    return json.dumps([placement.route, placement.sequence, placement.bins]) if placement else None


def unpacked_placement(packed: str | None) -> Placement | None:
    if packed is None:
        return None
    route, sequence, bins = json.loads(packed)
    return Placement(route=route, sequence=sequence, bins=tuple(bins))


def _piece(
    id_: int, source: str, record: str, answer: str | None, placement: str | None, state: State
) -> Piece:
    fields = json.loads(record)
    if answer:
        given = json.loads(answer)
        named = given if given["recipient"] else fields  # an answer that names nobody keeps the name as read
        fields |= {"unit": None} | given | {key: named.get(key) for key in ("recipient", "addressee")}
    return Piece(
        id_, record_from(fields | {"source": source, "id": id_}), unpacked_placement(placement), state
    )


def _words_of(record: Record) -> str:
    read = "".join(line.text for line in record.lines)
    parts = (
        Path(record.source).name,
        record.postcode,
        record.address,
        record.recipient,
        read,
        *record.barcodes,
    )
    return "\n".join(search_key(str(part)) for part in parts if part)


def _whereabouts(source: str, is_file: bool) -> tuple[str, str]:
    return _storable(source), _storable(str(Path(source).resolve())) if is_file else ""


def _storable(text: str) -> str:
    """A file name that is not valid Unicode arrives with escaped bytes, which SQLite refuses."""
    return text.encode(errors="backslashreplace").decode()
