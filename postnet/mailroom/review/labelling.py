"""Turns people's corrections into a labelled folder (see docs/formats.md)."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from PIL import Image
from rapidfuzz import fuzz

from postnet.address.directory.regions import sido_forms
from postnet.errors import StoreError
from postnet.io.text import jamo_of_text, normalize
from postnet.mailroom.review.corrections import history_of
from postnet.mailroom.store.pieces import Piece, Store
from postnet.mailroom.store.views import restored, scanned_page, upright
from postnet.mailroom.store.words import search_key
from postnet.results import Record

LIKE_LINE, LIKE_END = 70, 50  # percent of their jamo that a line, and its first and last words, must share
MAX_WORDS = 40  # of an answer; the stretches of a longer one would take too long to compare


def write_labels(store: Store, folder: Path) -> tuple[int, int, int]:
    """Write the store's corrected pieces into a labelled folder.

    Returns how many were written, how many of those have lines, and how many lacked a picture.
    """
    answers = {piece.id: _typed(store, piece) for piece in store.where("state = 'corrected'")}
    pieces, rows = [store.piece(id_) for id_, typed in answers.items() if typed], []
    if not pieces:
        raise StoreError(f"{store.path} holds no corrected piece")
    folder.mkdir(0o700, parents=True, exist_ok=True)
    for piece in pieces:
        if (picture := _picture(store, piece)) and (address := piece.record.address):
            name, typed = f"{piece.id:06}.png", answers[piece.id]
            record = piece.record
            if search_key(address.detail or "") not in search_key(typed):  # it was kept as it was read
                record = replace(record, address=replace(address, detail=None), unit=None)
            picture.save(folder / name)
            place = {"postcode": record.postcode, "road": address.road, "number": address.number}
            lines = [{"text": text} for text in true_lines(record, typed)]
            given = place | _particulars(typed, record)
            rows.append({"file": name, **{key: own for key, own in given.items() if own}, "lines": lines})
    text = "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    (folder / "labels.jsonl").write_text(text, encoding="utf-8")
    return len(rows), sum(bool(row["lines"]) for row in rows), len(pieces) - len(rows)


def _typed(store: Store, piece: Piece) -> str:
    """Return the address as a person gave it. One who only chose a row of the roster vouched for none."""
    standing = (one for one in reversed(history_of(store, piece.id)) if not one.undone)
    return next((one.answer for one in standing if one.state not in ("kept", "placed")), "")


def _particulars(typed: str, record: Record) -> dict[str, Any]:
    """Return the person and the unit, where the answer gave them. A name that was only read is no truth."""
    person, unit = record.addressee and record.addressee.person, record.unit
    return {
        "person": person if person and person in normalize(typed) else None,
        "unit": unit and {"building": unit.building, "floor": unit.floor, "room": unit.room},
    }


def true_lines(record: Record, typed: str) -> list[str]:
    """List what each line that was read really says, where a stretch of the answer accounts for all of it.

    A person gives the address, not a transcription. A line with more on it, such as a name, is left out.
    """
    stretches = list(dict.fromkeys(_stretches(record, typed)))
    true = []
    for read in filter(None, (line.text.split() for line in record.lines)):
        fitting = [
            one for one in stretches if min(_likeness(one[end], read[end]) for end in (0, -1)) >= LIKE_END
        ]
        likeness = [_likeness("".join(one), "".join(read)) for one in fitting]
        if max(likeness, default=0) >= LIKE_LINE:
            best = fitting[likeness.index(max(likeness))]
            true += [" ".join(best)] * (abs(len("".join(best)) - len("".join(read))) <= 1)
    return true


def _stretches(record: Record, typed: str) -> Iterator[tuple[str, ...]]:
    assert record.address
    sido, *rest = str(record.address).split()
    spellings = [normalize(typed), *(" ".join([form, *rest]) for form in sido_forms(sido))]
    spellings += [one.replace(",", "") for one in spellings]
    postcodes = [form.format(record.postcode) for form in ("{}", "({})", "[{}]") if record.postcode]
    for text in [f"{postcode} {one}" for postcode in postcodes or [""] for one in spellings]:
        words = tuple(text.split()[:MAX_WORDS])
        yield from (words[start:end] for start, end in combinations(range(len(words) + 1), 2))


def _likeness(one: str, other: str) -> float:
    return fuzz.ratio(jamo_of_text(one), jamo_of_text(other))


def _picture(store: Store, piece: Piece) -> Image.Image | None:
    if (page := scanned_page(store, piece)) is not None:
        return upright(page, piece.record)
    return restored(view) if (view := store.view(piece.id)) else None
