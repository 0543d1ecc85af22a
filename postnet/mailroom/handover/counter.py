"""Writes to the hand-over log: hands pieces over, takes that back, and sets their tracking numbers."""

import secrets
from collections.abc import Iterable

from postnet.errors import CorrectionError
from postnet.io.text import escaped, normalize
from postnet.mailroom.handover.log import Entry, entries_of, local_time
from postnet.mailroom.store.identity import storable
from postnet.mailroom.store.pieces import Store
from postnet.mailroom.store.registration import LEAST_DIGITS, digits_of, plain_number, tracking_of
from postnet.mailroom.store.schema import NOW, STAYING


class NotWaiting(CorrectionError):
    """Some of the pieces cannot be handed over. The message and the code are those of the first."""

    def __init__(self, message: str, code: str, pieces: list[int]) -> None:
        super().__init__(f"{message}; nothing was recorded", code)
        self.pieces = pieces


def hand_over(store: Store, ids: Iterable[int], to: str | None = None, key: str | None = None) -> list[Entry]:
    """Hand over all of the pieces, or none.

    Args:
        to: who takes them; by default their addressee, if they have one and the same.
        key: a name for this hand-over. A repetition under it changes nothing, even after an undo.
    """
    with store.writing():
        entries = _logged(store, ids)
        if key and (earlier := _pieces_under(store, key)):
            if set(earlier) != {entry.id for entry in entries}:
                raise CorrectionError("that key was used for other pieces", "key_in_use")
            return entries
        _check_waiting(entries)
        receiver, key = _receiver(entries, to), key or secrets.token_hex(8)
        for entry in entries:
            made = store.value(
                f"INSERT INTO handovers (piece, made, receiver, key) VALUES (?, {NOW}, ?, ?) RETURNING id",
                entry.id,
                receiver,
                key,
            )
            store.rows("UPDATE arrivals SET handover = ? WHERE piece = ?", made, entry.id)
        return _logged(store, (entry.id for entry in entries))


def take_back(store: Store, ids: Iterable[int], key: str | None = None) -> list[Entry]:
    """Undo the pieces' hand-overs, which stay in the log as undone.

    With a `key`, no other hand-over is undone and a repetition changes nothing. `ids` may then be empty.
    """
    with store.writing():
        entries = _logged(store, list(ids) or _pieces_under(store, key))
        for entry in entries:
            if entry.handover and key in (None, entry.handover.key):
                store.rows(
                    f"UPDATE handovers SET undone = {NOW} WHERE piece = ? AND undone IS NULL", entry.id
                )
                store.rows("UPDATE arrivals SET handover = NULL WHERE piece = ?", entry.id)
            elif all(one.key != key for one in entry.undone):
                raise CorrectionError(f"piece {entry.id} has no such hand-over to undo", "nothing_to_undo")
        return _logged(store, (entry.id for entry in entries))


def set_tracking(store: Store, id_: int, number: str | None, registered: bool | None) -> Entry:
    """Take a clerk's word for a piece's number, for whether it is registered, or for both.

    An empty number clears it. A number of registered mail makes the piece so, unless `registered` is given.
    """
    if number and len(digits_of(number)) < LEAST_DIGITS:
        raise CorrectionError(f"a tracking number has at least {LEAST_DIGITS} digits", "bad_number")
    with store.writing():
        (entry,) = _logged(store, [id_])
        if number is not None:
            number = storable(plain_number(number))
            codes = (digits_of(code) for code in (number, *store.piece(id_).record.barcodes))
            store.rows(
                "UPDATE arrivals SET tracking = ?, codes = ? WHERE piece = ?",
                number or None,
                " ".join(codes),
                id_,
            )
            store.index_words([store.piece(id_)])
        if registered is None:
            registered = entry.registered or bool(number and tracking_of([number], ()).registered)
        store.rows("UPDATE arrivals SET registered = ? WHERE piece = ?", registered, id_)
        return _logged(store, [id_])[0]


def _logged(store: Store, ids: Iterable[int]) -> list[Entry]:
    wanted = list(dict.fromkeys(ids))
    entries = list(entries_of(store, wanted))
    if missing := sorted(set(wanted) - {entry.id for entry in entries}):
        raise NotWaiting(f"the hand-over log has no piece {missing[0]}", "no_such_piece", missing)
    if not entries:
        raise CorrectionError("no piece was named", "no_such_piece")
    return entries


def _pieces_under(store: Store, key: str | None) -> list[int]:
    return [id_ for (id_,) in store.rows("SELECT piece FROM handovers WHERE key = ? ORDER BY piece", key)]


def _check_waiting(entries: list[Entry]) -> None:
    gone = [entry for entry in entries if entry.handover or entry.state not in STAYING]
    for first in gone[:1]:
        ids = [entry.id for entry in gone]
        if given := first.handover:
            cause = f"piece {first.id} was handed to {escaped(given.to)} at {local_time(given.made)}"
            raise NotWaiting(cause, "handed_over", ids)
        raise NotWaiting(f"piece {first.id} is marked {first.state}", "not_waiting", ids)


def _receiver(entries: list[Entry], to: str | None) -> str:
    if given := normalize(storable(to or "")):
        return given
    if (name := entries[0].name) and len({entry.addressee for entry in entries}) == 1:
        return name
    raise CorrectionError("the pieces are not all for one named person; say who takes them", "no_receiver")
