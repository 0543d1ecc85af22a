"""Records people's answers for stored pieces, and takes them back."""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

from postnet.errors import CorrectionError
from postnet.mailroom.review.answers import Answer, flat_of
from postnet.mailroom.sequencing.doors import door_of
from postnet.mailroom.store.pieces import (
    FIRST_PIECE,
    IN_THE_PILE,
    Piece,
    Store,
    packed_placement,
    unpacked_placement,
)
from postnet.mailroom.store.schema import NOW, OPEN_BATCH, UNCOLLECTED
from postnet.mailroom.store.words import search_key
from postnet.results import AddressRecord, Placement, Record


class Change(NamedTuple):
    """A piece before and after an answer, or its undoing."""

    before: Piece
    after: Piece


@dataclass(frozen=True)
class HistoryEntry:
    """One answer that a person gave for a piece."""

    made: str | None  # in UTC; a store of format 1 kept no time
    state: str
    answer: str
    undone: str | None
    key: str | None  # that its request gave it
    bins_before: tuple[int, ...]


def stored_piece(store: Store, id_: int) -> Piece:
    """Return a piece of any batch, or raise `CorrectionError`."""
    if piece := store.get(id_):
        return piece
    raise CorrectionError(f"the store has no piece {id_}", "no_such_piece")


def is_answerable(store: Store, piece: Piece) -> bool:
    """Tell whether a piece is still in the room. A site's mail and registered mail are, until collected."""
    if piece.state == "review" or piece.batch == store.value(f"SELECT {OPEN_BATCH}"):
        return True
    is_held = "(? OR registered OR (SELECT reason FROM pieces WHERE id = piece) = 'unknown_addressee')"
    return bool(
        store.rows(f"SELECT 1 {UNCOLLECTED} AND piece = ? AND {is_held}", piece.id, bool(piece.record.roster))
    )


def open_piece(store: Store, id_: int) -> Piece:
    """Return a piece that may be answered, or raise `CorrectionError`.

    It is of the open batch, or of a closed one and still waits for review or for its addressee.
    """
    if (piece := store.get(id_)) and is_answerable(store, piece):
        return piece
    raise CorrectionError(f"the open batch has no piece {id_}", "no_such_piece")


def present_record(store: Store, piece: Piece) -> Record:
    """Give the record that a new answer starts from. For a marked piece, that is the one that was read."""
    is_marked = piece.state != "review" and piece.record.address is None
    return store.piece(piece.id, corrected=False).record if is_marked else piece.record


def present_flat(store: Store, piece: Piece) -> str:
    """Return the flat of a piece's answer, or else the one that was read."""
    return flat_of(present_record(store, piece))


def record_answer(store: Store, id_: int, answer: Answer, key: str | None = None) -> Change:
    """Store a person's answer for a piece, under the `key` of its request if that has one.

    A piece that waited in a closed batch joins the open one, since it leaves with today's mail.
    """
    with store.writing():
        before = open_piece(store, id_)
        if answer.state == "kept" and (before.record.duplicate_of is None or before.state == "removed"):
            raise CorrectionError(f"piece {id_} is not waiting to be kept as no duplicate", "no_duplicate")
        if answer.state != "kept":
            before = _in_the_open_batch(store, before)
        store.rows(
            f"INSERT INTO history (piece, made, state, answer, placement_before, sorts, key) "
            f"VALUES (?, {NOW}, ?, ?, ?, ?, ?)",
            id_,
            answer.state,
            json.dumps(
                _with_names_of(before, answer).to_dict() | {"roster": answer.roster and vars(answer.roster)}
            ),
            packed_placement(before.placement),
            store.sort_count(),
            key,
        )
        return _apply_history(store, before)


def undo_answer(store: Store, id_: int) -> Change:
    """Take back the piece's last answer. Its bins come back too, unless the batch was sorted since."""
    with store.writing():
        before, now = _in_the_open_batch(store, open_piece(store, id_)), store.sort_count()
        last = "SELECT id, placement_before, sorts FROM history WHERE piece = ? AND undone IS NULL"
        if not (standing := store.rows(f"{last} ORDER BY id DESC LIMIT 1", id_)):
            raise CorrectionError(f"piece {id_} has no correction to undo", "nothing_to_undo")
        ((entry, placement, sorts),) = standing
        store.rows(f"UPDATE history SET undone = {NOW}, sorts = ? WHERE id = ?", now, entry)
        _apply_history(store, before)
        if sorts == now:
            store.place([(id_, unpacked_placement(placement))])
        elif before.state == "removed":  # the sort passed it over, and may have given its bins to another
            store.place([(id_, before.placement and before.placement.rejected())])
        return Change(before, store.piece(id_))


def history_of(store: Store, id_: int) -> list[HistoryEntry]:
    """List a piece's answers, oldest first, with those that were undone."""
    columns = "made, state, answer, undone, key, placement_before"
    return [
        HistoryEntry(
            made,
            state,
            json.loads(answer)["source"],
            undone,
            key,
            (unpacked_placement(was) or Placement()).bins,
        )
        for made, state, answer, undone, key, was in store.rows(
            f"SELECT {columns} FROM history WHERE piece = ? ORDER BY id", id_
        )
    ]


def _in_the_open_batch(store: Store, piece: Piece) -> Piece:
    if not store.rows(
        f"UPDATE pieces SET batch = {OPEN_BATCH}, placement = NULL "
        f"WHERE id = ? AND batch != {OPEN_BATCH} RETURNING id",
        piece.id,
    ):
        return piece
    store.rows("UPDATE history SET sorts = -1 WHERE piece = ?", piece.id)
    return store.piece(piece.id)


def _with_names_of(piece: Piece, answer: Answer) -> AddressRecord:
    """Give an answer that names nobody the piece's names, which a person may have given."""
    if answer.record.recipient is not None:
        return answer.record
    return replace(answer.record, recipient=piece.record.recipient or "", addressee=piece.record.addressee)


def _apply_history(store: Store, before: Piece) -> Change:
    """Give the piece its last standing answer. Any answer also settles whether it is a duplicate."""
    standing = store.rows(
        "SELECT state, answer FROM history WHERE piece = ? AND undone IS NULL ORDER BY id", before.id
    )
    as_read = store.piece(before.id, corrected=False).record.status, None
    state, packed = [as_read, *(row for row in standing if row[0] != "kept")][-1]
    store.rows(
        "UPDATE pieces SET state = ?, correction = ?, doubted = ? AND duplicate_of IS NOT NULL WHERE id = ?",
        "corrected" if state == "placed" else state,
        packed,
        not standing,
        before.id,
    )
    store.rows("DELETE FROM claims WHERE piece = ?", before.id)
    after = store.piece(before.id)
    store.index_words([after])
    if (whose := _whose(after.record)) != _whose(before.record):
        store.rows("DELETE FROM notices WHERE piece = ?", after.id)
        if whose:
            store.rows("INSERT INTO notices (piece) VALUES (?)", after.id)
    if before.placement and _delivery_point(before.record) != _delivery_point(after.record):
        # Its bins would carry it to the old address.
        stays = _building(before.record) == _building(after.record)
        otherwise = before.placement if stays else before.placement.rejected()
        store.place([(before.id, _bins_of_its_point(store, after) or otherwise)])
    return Change(before, store.piece(before.id))


def _bins_of_its_point(store: Store, piece: Piece) -> Placement | None:
    """Find the bins of other mail for its door, or else of the nearest in its 동, whatever the plan."""
    if not (address := piece.record.address):
        return None
    neighbours = store.where(
        f"id IN (SELECT min(id) FROM pieces JOIN words ON piece = id WHERE {IN_THE_PILE} AND id != ? "
        f"AND piece >= {FIRST_PIECE} AND instr(words, ?) GROUP BY placement)",
        piece.id,
        search_key(row.place if (row := piece.record.roster) else str(replace(address, detail=None))),
    )
    door = door_of(piece.record)
    binned = sorted(
        (door_of(one.record), one.id, one.placement)
        for one in neighbours
        if one.placement and one.placement.is_in_bins and _building(one.record) == _building(piece.record)
    )
    nearest = [one for one in binned if one[0] <= door][-1:] or binned[:1]
    return nearest[0][2] if nearest else None


def _whose(record: Record) -> object:
    """Say whom a site would tell of the piece, if anybody."""
    if record.address is None or record.duplicate_of:
        return None
    return _delivery_point(record), record.roster.name if record.roster else record.recipient


def _delivery_point(record: Record) -> object:
    return _building(record), door_of(record)


def _building(record: Record) -> object:
    """Identify a record's building. A 동 counts as one, and so does a roster's place."""
    if record.roster:
        return record.roster.place
    address = record.address
    return address and (record.postcode, replace(address, detail=None), door_of(record).block)
