"""Finds the stored piece of which a new one is a second picture. A person then keeps or removes it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from rapidfuzz import fuzz

from postnet.address.tagging.text_lines import TextLine
from postnet.mailroom.matching.fingerprint import unpack_picture
from postnet.mailroom.matching.levelling import likeness_by_lines
from postnet.mailroom.matching.readings import text_read
from postnet.mailroom.matching.ways import MATCH
from postnet.mailroom.store.pieces import NewPiece, Store, View
from postnet.mailroom.store.schema import OPEN_BATCH
from postnet.mailroom.store.views import restored
from postnet.mailroom.store.words import code_clues, place_clues, search_key
from postnet.results import Record

LATEST = 24  # pieces with the same clue that are looked at, since one building may get thousands
MAX_COMPARED = 2  # of those, by their pictures
LIKE_TEXT = 70  # percent of their text that two readings of one piece share
LIKE_NAME = 50  # percent; two readings of one name differ in a letter or so


def original_of(store: Store, new: NewPiece) -> int | None:
    """Find the id of a new piece's first picture.

    Only a copy of the very scan is sought in earlier days, since bills recur.
    """
    if not (new.record.lines or new.record.barcodes):  # blank sheets are all alike
        return None
    same = "SELECT min(id) FROM pieces WHERE pixels = ? AND state != 'removed'"
    found = store.value(same, new.identity.pixels) or _by_code(store, new.record) or _by_picture(store, new)
    return found and store.value("SELECT iif(doubted, duplicate_of, id) FROM pieces WHERE id = ?", found)


def _by_code(store: Store, record: Record) -> int | None:
    for clue in code_clues(record):
        bearers = dict(_sharing(store, clue))
        # A code that pieces for several places bear is a product's or a mailing's.
        if bearers and not any(_are_for_others(record, other) for other in bearers.values()):
            return min(bearers)
    return None


def _by_picture(store: Store, new: NewPiece) -> int | None:
    alike = [
        (fuzz.token_sort_ratio(text_read(new.record), text_read(other)), id_, other)
        for clue in place_clues(new.record)
        for id_, other in _sharing(store, clue)
        if not _are_for_others(new.record, other)
    ]
    for agreement, id_, other in sorted(alike, key=lambda row: -row[0])[:MAX_COMPARED]:
        if agreement >= LIKE_TEXT and new.view and (picture := store.picture(id_)):
            texts = [line.text for line in other.lines]
            if _similarity(new.view, new.record.rotation, new.lines, picture, texts) >= MATCH:
                return id_
    return None


def _sharing(store: Store, clue: bytes) -> Iterator[tuple[int, Record]]:
    """List the mail with that clue that is still in the room, as it was read."""
    rows = store.rows(
        "SELECT id FROM clues CROSS JOIN pieces ON id = piece WHERE clue = ? AND state != 'removed' "
        f"AND (batch = {OPEN_BATCH} OR state = 'review') ORDER BY piece DESC LIMIT {LATEST}",
        clue,
    )
    return ((id_, store.piece(id_, corrected=False).record) for (id_,) in rows)


def _are_for_others(one: Record, other: Record) -> bool:
    """Tell whether anything sure of both differs: a tracking number, the building, the flat or the name."""
    codes, other_codes = set(code_clues(one)), set(code_clues(other))
    if codes - other_codes and other_codes - codes:
        return True
    if one.address and other.address and place_clues(one) != place_clues(other):
        return True
    if one.unit and other.unit:
        parts = (
            (getattr(one.unit, part), getattr(other.unit, part)) for part in ("building", "floor", "room")
        )
        if any(own and others and own != others for own, others in parts):
            return True
    names = [
        re.sub(r"\W", "", search_key(own.addressee.person or "")) for own in (one, other) if own.addressee
    ]
    return len(names) == 2 and all(names) and fuzz.ratio(*names) < LIKE_NAME


@torch.inference_mode()
def _similarity(
    view: View, rotation: int, lines: Sequence[TextLine], packed: bytes, texts: list[str]
) -> float:
    """Compare from the view, since a worker hands over no pixels, and only the writer sees its own batch."""
    picture = unpack_picture(packed)
    image = torch.from_numpy(np.array(restored(view).rotate(rotation, expand=True)))[None]
    likeness = likeness_by_lines(image, lines, picture, texts) if lines else None
    return likeness.similarity if likeness else 0.0
