"""The pieces of a store: their records, fingerprints, pictures and bins."""

import json
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from postnet.address.tagging.text_lines import TextLine
from postnet.errors import StoreError
from postnet.io.sources import as_on_disk
from postnet.mailroom.store.database import Database
from postnet.mailroom.store.identity import Identity, digest_of, storable
from postnet.mailroom.store.registration import Tracking, digits_of, tracking_of
from postnet.mailroom.store.schema import NOW, OPEN_BATCH
from postnet.mailroom.store.signatures import sign_batch
from postnet.mailroom.store.words import code_clues, place_clues, words_of
from postnet.results import Placement, Record, SortRecord, record_from

State = Literal["accepted", "review", "corrected", "return_to_sender", "undeliverable", "removed"]

_OPEN = f"batch = {OPEN_BATCH}"
IN_THE_PILE = f"{_OPEN} AND state != 'removed'"
FIRST_PIECE = f"(SELECT first_piece FROM batches WHERE id = {OPEN_BATCH})"
JOINED = f"{_OPEN} AND id < {FIRST_PIECE}"  # by being answered, after their own batch was closed


class CloseUp(NamedTuple):
    """The address at the scan's own resolution, where the whole picture has less."""

    jpeg: bytes
    region: tuple[float, ...]  # in shares of the whole picture's sides
    scan_size: tuple[int, int]  # width and height, upright


class View(NamedTuple):
    """What a person needs to see of a piece."""

    jpeg: bytes  # upright
    focus: tuple[float, ...] | None  # the destination's box, in shares of the picture's sides
    close_up: CloseUp | None = None


class NewPiece(NamedTuple):
    """All that is stored of a piece that has just been read."""

    identity: Identity
    record: Record
    fingerprint: tuple[int, bytes, bytes] | None  # its version, keys and picture
    view: View | None = None
    is_file: bool = True  # whether the record's source is a path here
    lines: Sequence[TextLine] = ()  # of the destination, to compare it with earlier pieces
    tracking: Tracking | None = None  # by default, what the record's own barcodes and lines say


class Piece(NamedTuple):
    """A stored piece, as it now stands."""

    id: int  # rising in feed order, and never given out again
    record: Record  # with a person's answer, if there is one
    placement: Placement | None
    state: State
    batch: int

    @property
    def sort_record(self) -> SortRecord:
        """Its record, with its route and bins."""
        return SortRecord(**vars(self.record), **vars(self.placement or Placement()))


class Store(Database):
    """The pieces in an SQLite file. Unless a method says otherwise, it sees only the open batch."""

    def __init__(self, path: Path, create: bool = False) -> None:
        super().__init__(path, create, self._migrated)

    def add(self, pieces: Iterable[NewPiece]) -> None:
        """Store the pieces that are not there already, in one transaction."""
        with self.writing():
            for piece in pieces:
                if not self.find(piece.identity):
                    self.insert(piece)

    def insert(self, piece: NewPiece, duplicate_of: int | None = None) -> int:
        """Store a piece, and return its id."""
        identity, record, fingerprint, view, is_file, _, tracking = piece
        tracking = tracking or _tracking_in(record)
        with self.writing():
            id_ = self.value(
                "INSERT INTO pieces (batch, state, reason, digest, name, page, pixels, source, path, record, "
                f"duplicate_of, doubted) VALUES ({OPEN_BATCH}, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
                record.status,
                record.reason_code,
                identity.digest,
                storable(identity.name),
                identity.page,
                identity.pixels,
                *_whereabouts(record.source, is_file),
                json.dumps(record.to_dict()),
                duplicate_of,
                duplicate_of is not None,
            )
            self.rows("INSERT INTO words VALUES (?, ?)", id_, words_of(record, tracking.number))
            self._add_arrival(id_, tracking)
            if record.status == "accepted" and duplicate_of is None:
                self.rows("INSERT INTO notices (piece) VALUES (?)", id_)
            self._add_marks(id_, identity)
            self._add_clues(id_, record)
            if fingerprint:
                self.rows("INSERT INTO fingerprints VALUES (?, ?, ?)", id_, *fingerprint[:2])
                self.rows("INSERT INTO pictures VALUES (?, ?)", id_, fingerprint[2])
            if view:
                close_up = (
                    (json.dumps(view.close_up[1:]), view.close_up.jpeg) if view.close_up else (None, None)
                )
                self.rows(
                    "INSERT INTO views VALUES (?, ?, ?, ?, ?)",
                    id_,
                    json.dumps(view.focus),
                    view.jpeg,
                    *close_up,
                )
            return id_

    def note_file(self, id_: int, source: str, identity: Identity) -> None:
        """Record where a piece's file is now, and what it holds: it may have been moved, renamed or grown."""
        now = (*_whereabouts(source, True), identity.digest, storable(identity.name))
        if self.rows("SELECT source, path, digest, name FROM pieces WHERE id = ?", id_) not in ([], [now]):
            self.rows("UPDATE pieces SET source = ?, path = ?, digest = ?, name = ? WHERE id = ?", *now, id_)
            self.index_words(self.where(f"id = ? AND +{_OPEN}", id_))
        self._add_marks(id_, identity)

    def place(self, placements: Iterable[tuple[int, Placement | None]]) -> None:
        """Store the route and bins of each piece, by its id."""
        rows = ((packed_placement(placement), id_) for id_, placement in placements)
        self.write_each("UPDATE pieces SET placement = ? WHERE id = ?", rows)

    def index_words(self, pieces: Iterable[Piece]) -> None:
        """Renew the words by which a search finds these pieces."""
        number = "SELECT tracking FROM arrivals WHERE piece = ?"
        rows = [(piece.id, words_of(piece.record, self.value(number, piece.id))) for piece in pieces]
        self.write_each("INSERT OR REPLACE INTO words VALUES (?, ?)", rows)

    def find(self, identity: Identity, ever: bool = False) -> int | None:
        """Return the id of the piece that this sheet is. With `ever`, it may be closed or purged."""
        marks, is_open = identity.marks(), f"(SELECT {_OPEN} FROM pieces WHERE id = piece)"
        return self.value(
            f"SELECT max(piece) FROM marks WHERE mark IN ({', '.join('?' * len(marks))}) "
            f"AND ifnull(back = ?, true) AND (? OR {is_open})",
            *marks,
            identity.back,
            ever,
        )

    def named(self, source: str) -> list[Piece]:
        """Find a file's pieces: by its bytes if it is there, and else by its source or its bare name.

        Those that wait in closed batches count only if the open one has none.
        """
        return self._named(source, _OPEN) or self._named(source, "state = 'review'")

    def get(self, id_: int) -> Piece | None:
        """Return a piece of any batch, or None."""
        return next(iter(self.where("id = ?", id_)), None) if 0 < id_ < 2**63 else None

    def piece(self, id_: int, corrected: bool = True) -> Piece:
        """Return a piece that is known to be in some batch. Unless `corrected`, it is as it was read."""
        return self.where("id = ?", id_, corrected=corrected)[0]

    def pieces(self) -> list[Piece]:
        """List the pieces that are in the pile to be sorted, in feed order."""
        return self.where(IN_THE_PILE)

    def where(self, condition: str, *values: object, corrected: bool = True) -> list[Piece]:
        """List the pieces of any batch that meet an SQL condition, in feed order."""
        columns = f"id, source, record, {'correction' if corrected else 'NULL'}, placement, state, batch, "
        columns += "iif(doubted OR state = 'removed', duplicate_of, NULL)"
        rows = self.rows(f"SELECT {columns} FROM pieces WHERE {condition} ORDER BY id", *values)
        return [_piece(*row) for row in rows]

    def revision(self) -> tuple[int, ...]:
        """Return a value that changes whenever a piece joins the open batch or leaves it."""
        removals = "SELECT count(*) + count(undone) FROM history WHERE state = 'removed'"
        joined = f"SELECT count(*) FROM pieces WHERE {JOINED}"
        return self.rows(f"SELECT {OPEN_BATCH}, (SELECT max(id) FROM pieces), ({removals}), ({joined})")[0]

    def sort_count(self) -> int:
        """Count the times that the batch has been sorted."""
        return self.value(f"SELECT sorts FROM batches WHERE id = {OPEN_BATCH}")

    def keys(self, version: int) -> tuple[list[int], list[bytes]]:
        """List the ids of the pieces that have a fingerprint, and their search keys."""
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
        """Map each piece that has a picture to its destination's lines, as they were read."""
        rows = self.rows(f"SELECT id, record FROM pieces JOIN pictures ON piece = id WHERE {IN_THE_PILE}")
        return {id_: "\n".join(line["text"] for line in json.loads(record)["lines"]) for id_, record in rows}

    def picture(self, id_: int) -> bytes:
        """Return the packed picture of a piece's fingerprint."""
        return self.value("SELECT picture FROM pictures WHERE piece = ?", id_)

    def view(self, id_: int) -> View | None:
        """Return the picture that the desk shows of a piece, if one was kept."""
        for _, focus, jpeg, place, close in self.rows("SELECT * FROM views WHERE piece = ?", id_):
            close_up = close and CloseUp(close, *map(tuple, json.loads(place)))
            return View(jpeg, (box := json.loads(focus)) and tuple(box), close_up)
        return None

    def scan_of(self, id_: int) -> Path | None:
        """Return the file that a piece was read from, if it is still there and unchanged."""
        ((path, digest),) = self.rows("SELECT path, digest FROM pieces WHERE id = ?", id_)
        try:
            return Path(path) if path and Path(path).is_file() and digest_of(Path(path)) == digest else None
        except OSError:
            return None

    def _named(self, source: str, among: str) -> list[Piece]:
        path, by_name = as_on_disk(source), f"{among} AND name = ?"
        if path.is_file():
            return self.where(f"{by_name} AND digest = ?", storable(path.name), digest_of(path))
        for spelling in (source, *(unicodedata.normalize(form, source) for form in ("NFD", "NFC"))):
            given, whole = _whereabouts(spelling, True)
            exact = self.where(
                f"{by_name} AND (source = ? OR path = ?)", storable(Path(spelling).name), given, whole
            )
            if pieces := exact or self.where(by_name, given):
                return pieces
        return []

    def _add_marks(self, id_: int, identity: Identity) -> None:
        rows = [(mark, id_, identity.back) for mark in identity.marks()]
        self.write_each("INSERT OR IGNORE INTO marks VALUES (?, ?, ?)", rows)

    def _add_clues(self, id_: int, record: Record) -> None:
        rows = [(id_, clue) for clue in (*code_clues(record), *place_clues(record))]
        self.write_each("INSERT OR IGNORE INTO clues VALUES (?, ?)", rows)

    def _add_arrival(self, id_: int, tracking: Tracking, arrived: str | None = None) -> None:
        row = id_, arrived, tracking.number, tracking.registered, " ".join(map(digits_of, tracking.codes))
        self.rows(f"INSERT INTO arrivals VALUES (?, ifnull(?, {NOW}), ?, ?, ?, NULL)", *row)

    def _migrated(self, version: int) -> None:
        if version < 3:
            self._complete_format_3(version)
        # Nobody knows who took the mail of the closed days, so the log starts with what is still in the room.
        opened = dict(self.rows("SELECT id, opened FROM batches"))
        for piece in self.where(f"{_OPEN} OR state = 'review'"):
            self._add_arrival(piece.id, _tracking_in(piece.record), opened[piece.batch])

    def _complete_format_3(self, version: int) -> None:
        if version == 1:
            self.index_words(self.pieces())
        for id_, *identity in self.rows("SELECT id, digest, name, page, pixels FROM pieces"):
            self._add_marks(id_, Identity(*identity))
        for (batch,) in self.rows("SELECT id FROM batches WHERE closed IS NOT NULL"):
            sign_batch(self, batch)
        for piece in self.where(f"{_OPEN} OR state = 'review'", corrected=False):
            self._add_clues(piece.id, piece.record)


def packed_placement(placement: Placement | None) -> str | None:
    """Write a placement as the JSON that the store keeps."""
    return json.dumps([placement.route, placement.sequence, placement.bins]) if placement else None


def unpacked_placement(packed: str | None) -> Placement | None:
    """Read a placement from the JSON that the store keeps."""
    if packed is None:
        return None
    route, sequence, bins = json.loads(packed)
    return Placement(route=route, sequence=sequence, bins=tuple(bins))


def _piece(
    id_: int,
    source: str,
    record: str,
    answer: str | None,
    placement: str | None,
    state: State,
    batch: int,
    duplicate_of: int | None,
) -> Piece:
    fields = json.loads(record)
    if answer:
        given = json.loads(answer)
        named = fields if given["recipient"] is None else given  # an empty one says that nobody is named
        names = {key: named.get(key) or None for key in ("recipient", "addressee")}
        fields |= {"unit": None, "roster": None, "roster_candidates": ()} | given | names
    fields |= {"source": source, "id": id_, "duplicate_of": duplicate_of}
    return Piece(id_, record_from(fields), unpacked_placement(placement), state, batch)


def _tracking_in(record: Record) -> Tracking:
    return tracking_of(record.barcodes, (line.text for line in record.lines))


def _whereabouts(source: str, is_file: bool) -> tuple[str, str]:
    return storable(source), storable(str(Path(source).resolve())) if is_file else ""
