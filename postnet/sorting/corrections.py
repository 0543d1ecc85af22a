"""People's answers for stored pieces: verifying them, recording them, and taking them back."""

import json
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from postnet.address.matching.judge import answers_in
from postnet.address.typed import TypedAddresses, particulars_after_a_number
from postnet.errors import CorrectionError
from postnet.results import AddressRecord, Alternative, Record
from postnet.sorting.database import NOW
from postnet.sorting.plans import block_of
from postnet.sorting.store import Piece, State, Store, packed_placement, unpacked_placement

Mark = Literal["return_to_sender", "undeliverable", "removed"]

_REASONS: dict[Mark, str] = {
    "return_to_sender": "a person marked it to be returned to its sender",
    "undeliverable": "a person marked it as undeliverable",
    "removed": "a person removed it from the batch",
}


class Answer(NamedTuple):
    state: State
    record: AddressRecord


class Change(NamedTuple):
    before: Piece
    after: Piece


@dataclass(frozen=True)
class HistoryEntry:
    made: str | None  # in UTC; a store of format 1 kept no time
    state: str
    answer: str
    undone: str | None


def typed_answer(addresses: TypedAddresses, text: str, force: bool = False) -> Answer:
    """Verified by the directory. `force` takes a road that it lacks."""
    record = addresses.answer(text, force)
    if record.status != "accepted":
        guesses = "".join(f"\n  {guess.postcode or '':5} {guess.address}" for guess in record.alternatives)
        raise CorrectionError(f"nothing was recorded: {record.reason}{guesses}", record.reason_code or "")
    return Answer("corrected", record)


def chosen_answer(guess: Alternative) -> Answer:
    """One of a piece's alternatives, for which a person now vouches."""
    sure = vars(replace(guess, confidence=1.0))
    unit = particulars_after_a_number(f", {guess.address.detail or ''}").unit
    return Answer("corrected", AddressRecord(source=str(guess.address), status="accepted", unit=unit, **sure))


def marked(mark: Mark) -> Answer:
    return Answer(mark, AddressRecord(source="", status="review", reason=_REASONS[mark], reason_code=mark))


def displaced_building(record: Record, answer: Answer) -> Alternative | None:
    """The listed building that a piece had, or was first guessed to have, if the answer's is not listed."""
    address, earlier = answer.record.address, answers_in(record)[:1]
    unlisted = address is not None and address.road is not None and answer.record.depth != "building"
    return earlier[0] if unlisted and earlier and earlier[0].depth == "building" else None


def open_piece(store: Store, id_: int) -> Piece:
    if piece := store.get(id_):
        return piece
    raise CorrectionError(f"the open batch has no piece {id_}", "no_such_piece")


def record_answer(store: Store, id_: int, answer: Answer) -> Change:
    with store.writing():
        before, packed = open_piece(store, id_), json.dumps(answer.record.to_dict())
        store.rows(
            f"INSERT INTO history (piece, made, state, answer, placement_before, sorts) "
            f"VALUES (?, {NOW}, ?, ?, ?, ?)",
            id_,
            answer.state,
            packed,
            packed_placement(before.placement),
            store.sort_count(),
        )
        return _change(store, before, answer.state, packed)


def undo_answer(store: Store, id_: int) -> Change:
    """Takes back the piece's last answer. Its bins come back too, unless the batch was sorted since."""
    with store.writing():
        before = open_piece(store, id_)
        standing = store.rows(
            "SELECT id, placement_before, sorts, state, answer FROM history "
            "WHERE piece = ? AND undone IS NULL ORDER BY id",
            id_,
        )
        if not standing:
            raise CorrectionError(f"piece {id_} has no correction to undo", "nothing_to_undo")
        entry, placement, sorts, *_ = standing.pop()
        store.rows(f"UPDATE history SET undone = {NOW} WHERE id = ?", entry)
        as_read = store.piece(id_, corrected=False).record.status, None
        _change(store, before, *(standing[-1][3:] if standing else as_read))
        if sorts == store.sort_count():
            store.place([(id_, unpacked_placement(placement))])
        elif before.state == "removed":  # the sort passed it over, and may have given its bins to another
            store.place([(id_, before.placement and before.placement.rejected())])
        return Change(before, store.piece(id_))


def history_of(store: Store, id_: int) -> list[HistoryEntry]:
    rows = store.rows("SELECT made, state, answer, undone FROM history WHERE piece = ? ORDER BY id", id_)
    return [
        HistoryEntry(made, state, json.loads(answer)["source"], undone)
        for made, state, answer, undone in rows
    ]


def _change(store: Store, before: Piece, state: State, packed: str | None) -> Change:
    store.rows("UPDATE pieces SET state = ?, correction = ? WHERE id = ?", state, packed, before.id)
    store.rows("DELETE FROM claims WHERE piece = ?", before.id)
    after = store.piece(before.id)
    store.index_words([after])
    if before.placement and _delivery_point(before.record) != _delivery_point(after.record):
        store.place([(before.id, before.placement.rejected())])  # its bins would carry it to the old address
    return Change(before, store.piece(before.id))


def _delivery_point(record: Record) -> object:
    address = record.address
    return address and (record.postcode, replace(address, detail=block_of(address.detail or "")))
