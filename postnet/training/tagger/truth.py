"""Works out from a piece's labels what the tagger should say of each line that was read."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from postnet.address.tagging.fields import Field, Party
from postnet.address.tagging.text_lines import TextLine
from postnet.evaluation.finding import covered
from postnet.io.labels import Label, PlacedLine, known_lines

UNKNOWN = 255  # a field or a party that the labels do not give
LEAST_COVER = 0.25  # of a labelled line, from which one that was read holds some of its text
LIKE_A_VALUE = 75  # percent alike, from which words that were read are taken for a label's person


class Truth(NamedTuple):
    party: int
    fields: bytes  # of each character that is no space
    block: int = 0  # 0 for a line that is in none, or where that is not known
    glued: bool = False


def party_of(role: str) -> Party:
    return {"recipient": Party.RECIPIENT, "sender": Party.SENDER}.get(role.partition("_")[0], Party.OTHER)


def truths_of(lines: Sequence[TextLine], label: Label) -> list[Truth]:
    """Give each line that was read the truth of the labelled lines that it lies on.

    Fields come from the label's `all_lines`, or else from where its values are spelt.
    """
    known = known_lines(label)
    if not known:
        return [Truth(UNKNOWN, bytes([UNKNOWN]) * len(_squeezed(line.text))) for line in lines]
    cover, truths = covered(lines, known, np.inf), []
    lengths = np.array([len(one.text) for one in known])
    for line, own in zip(lines, cover.mean(2), strict=True):
        held = [known[index] for index in np.flatnonzero(own >= LEAST_COVER)]
        direction = np.array([np.cos(line.place.angle), np.sin(line.place.angle)])
        held.sort(key=lambda one: float(np.mean(one.corners, 0) @ direction))
        main = known[int((own * lengths).argmax())] if own.any() else None
        fields = _aligned(_squeezed(line.text), held, label)
        if main is None or not line.text:
            is_known = label.all_lines is not None and bool(line.text)
            truths.append(Truth(Party.OTHER if is_known or _is_rival(line, label) else UNKNOWN, fields))
        else:
            block = main.block or int(main.fields is None and main.role == "recipient")
            truths.append(Truth(party_of(main.role), fields, block, bool(held) and held[0].glued))
    return truths


def _is_rival(line: TextLine, label: Label) -> bool:
    """Tell whether a line outside the labelled ones is too unlike them to be a copy of the recipient's."""
    own = " ".join(one.text for one in label.lines)
    return bool(line.text) and fuzz.partial_ratio(line.text, own) < LIKE_A_VALUE


def _aligned(read: str, held: Sequence[PlacedLine], label: Label) -> bytes:
    """Move the fields of the true characters onto those that were read."""
    true = "".join(_squeezed(one.text) for one in held)
    fields = b"".join(_fields_of(one, label) for one in held)
    if not true:
        return bytes([UNKNOWN if label.all_lines is None else Field.OTHER]) * len(read)
    moved = bytearray([UNKNOWN]) * len(read)
    for edit in Levenshtein.opcodes(read, true):
        if edit.tag in ("equal", "replace"):
            moved[edit.src_start : edit.src_end] = fields[edit.dest_start : edit.dest_end]
    return bytes(moved)


def _fields_of(line: PlacedLine, label: Label) -> bytes:
    fields = bytearray([UNKNOWN if line.fields is None else Field.OTHER]) * len(line.text)
    given = _found_values(line, label) if line.fields is None else line.fields
    for name, start, end in given:
        fields[start:end] = bytes([Field[name.upper()]]) * len(fields[start:end])
    return bytes(field for field, character in zip(fields, line.text, strict=True) if character != " ")


def _found_values(line: PlacedLine, label: Label) -> Iterator[tuple[str, int, int]]:
    """Find where a recipient's line spells the label's values. The street comes last, and so prevails."""
    if party_of(line.role) != Party.RECIPIENT:
        return
    street = label.road and label.number and label.road + label.number
    for name, value in (*label.particulars.items(), ("postcode", label.postcode), ("street", street)):
        spaced = " ?".join(map(re.escape, _squeezed(value or "")))
        places = list(re.finditer(f"(?<![0-9]){spaced}(?![0-9])", line.text)) if value else []
        yield from ((name, *place.span()) for place in places if len(places) == 1)


def _squeezed(text: str) -> str:
    return text.replace(" ", "")
