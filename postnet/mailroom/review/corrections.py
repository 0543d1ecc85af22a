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
from postnet.mailroom.store.schema import NOW, OPEN_BATCH
from postnet.mailroom.store.words import search_key
from postnet.results import AddressRecord, Placement, Record


class Change(NamedTuple):
    before: Piece
    after: Piece


@dataclass(frozen=True)
class HistoryEntry:
    made: str | None  # in UTC; a store of format 1 kept no time
    state: str
    answer: str
    undone: str | None
    key: str | None  # that its request gave it
    bins_before: tuple[int, ...]


def stored_piece(store: Store, id_: int) -> Piece:
    if piece := store.get(id_):
        return piece
    raise CorrectionError(f"the store has no piece {id_}", "no_such_piece")


def is_answerable(store: Store, piece: Piece) -> bool:
    return piece.state == "review" or piece.batch == store.value(f"SELECT {OPEN_BATCH}")


def open_piece(store: Store, id_: int) -> Piece:
    """One of the open batch, or one of a closed batch that still waits for review."""
    if (piece := store.get(id_)) and is_answerable(store, piece):
        return piece
    raise CorrectionError(f"the open batch has no piece {id_}", "no_such_piece")


def present_flat(store: Store, piece: Piece) -> str:
    """That of its answer, or else the one that was read."""
    is_marked = piece.state != "review" and piece.record.address is None
    return flat_of(store.piece(piece.id, corrected=False).record if is_marked else piece.record)


def record_answer(store: Store, id_: int, answer: Answer, key: str | None = None) -> Change:
    """A piece that waited in a closed batch joins the open one, since it leaves with today's mail."""
    with store.writing():
        before = open_piece(store, id_)
        if answer.state == "kept" and (before.record.duplicate_of is None or before.state == "removed"):
            raise CorrectionError(f"piece {id_} is not waiting to be kept as no duplicate", "no_duplicate")
        if answer.state != "kept" and store.rows(
            f"UPDATE pieces SET batch = {OPEN_BATCH}, placement = NULL "
            f"WHERE id = ? AND batch != {OPEN_BATCH} RETURNING id",
            id_,
        ):
            store.rows("UPDATE history SET sorts = -1 WHERE piece = ?", id_)
            before = store.piece(id_)
        store.rows(
            f"INSERT INTO history (piece, made, state, answer, placement_before, sorts, key) "
            f"VALUES (?, {NOW}, ?, ?, ?, ?, ?)",
            id_,
            answer.state,
            json.dumps(_with_names_of(before, answer).to_dict()),
            packed_placement(before.placement),
            store.sort_count(),
            key,
        )
        return _apply_history(store, before)


def undo_answer(store: Store, id_: int) -> Change:
    """Takes back the piece's last answer. Its bins come back too, unless the batch was sorted since."""
    with store.writing():
        before, now = open_piece(store, id_), store.sort_count()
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


def _with_names_of(piece: Piece, answer: Answer) -> AddressRecord:
    """An answer that names nobody keeps the names that the piece has, which a person may have given."""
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
        state,
        packed,
        not standing,
        before.id,
    )
    store.rows("DELETE FROM claims WHERE piece = ?", before.id)
    after = store.piece(before.id)
    store.index_words([after])
    if before.placement and _delivery_point(before.record) != _delivery_point(after.record):
        # Its bins would carry it to the old address.
        store.place([(before.id, _bins_of_its_point(store, after) or before.placement.rejected())])
    return Change(before, store.piece(before.id))


def _bins_of_its_point(store: Store, piece: Piece) -> Placement | None:
    """Those of other mail for the same delivery point, which are the same under any plan."""
    if not (address := piece.record.address):
        return None
    neighbours = store.where(
        f"id IN (SELECT min(id) FROM pieces JOIN words ON piece = id WHERE {IN_THE_PILE} AND id != ? "
        f"AND piece >= {FIRST_PIECE} AND instr(words, ?) GROUP BY placement)",
        piece.id,
        search_key(str(replace(address, detail=None))),
    )
    same = (
        one.placement for one in neighbours if _delivery_point(one.record) == _delivery_point(piece.record)
    )
    return next((placement for placement in same if placement and placement.is_in_bins), None)


def _delivery_point(record: Record) -> object:
    address = record.address
    return address and (record.postcode, replace(address, detail=None), door_of(record))
