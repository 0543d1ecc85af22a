"""Uses what was read to tell the destination's lines from the sender's and from advertising.

The image stages only know where text stands. Here its cues, and whether it is an address, count too.
"""

import re
from collections.abc import Sequence
from dataclasses import fields
from statistics import median
from typing import NamedTuple

from postnet.address import cues
from postnet.address.confidence import Evidence
from postnet.address.interpreter import Interpretation, Judge
from postnet.address.paragraphs import (
    POSTCODE_LINE,
    SIDE_GAP,
    Paragraph,
    Size,
    find_paragraphs,
    has_honorific,
    lines_of,
)
from postnet.address.read_lines import ReadLine
from postnet.address.text import is_syllable
from postnet.results import AddressRecord, Alternative, Box, around

FOOTER_BAND = 0.85  # share of the height, below which small print stands
LEFT_BAND = 0.15  # share of the width, within which only a left window would start a destination
LARGER_TYPE = 1.15
UNSEEN_EDGE = 0.02  # share of the width, in which ink is taken for the envelope's edge
NAME_GAP = 4.0  # line heights by which a name may stand apart from its address


class Destination(NamedTuple):
    record: AddressRecord
    lines: list[ReadLine]
    evidence: Evidence | None = None
    cued: bool = False
    after_number: Box | None = None  # where a further digit would stand

    @property
    def is_complete(self) -> bool:
        """Whether no line can be missing: the address is verified, with a postcode and an honorific."""
        written = any(re.search(r"[0-9]([ -]?[0-9]){4}", line.text) for line in self.lines)
        return self.record.status == "accepted" and written and has_honorific(self.lines)

    @property
    def is_addressed(self) -> bool:
        return self.cued or has_honorific(self.lines)

    def as_cut_off(self) -> "Destination":
        guess = Alternative(**{field.name: getattr(self.record, field.name) for field in fields(Alternative)})
        reason = "the number stands at the edge of the image or the piece, and may be cut off"
        record = AddressRecord(
            source=self.record.source,
            status="review",
            reason=reason,
            reason_code="cut_off",
            alternatives=(guess,),
        )
        return Destination(record, self.lines, cued=self.cued)


def choose_destination(judge: Judge, lines: Sequence[ReadLine], size: Size) -> Destination:
    """The answer for the `lines` of an envelope of `size` pixels, and those of them that gave it."""
    everything = find_paragraphs(lines)
    paragraphs = [one for one in everything if one.lines and not one.is_senders(size)]

    def interpret(chosen: list[ReadLine]) -> Interpretation:
        return judge.interpret([line.choices for line in chosen], "")

    if not paragraphs:
        senders = lines_of(everything)
        record = interpret(senders).record
        return Destination(as_senders(record) if senders else record, senders or list(lines))
    chosen = lines_of(paragraphs)
    reading = interpret(chosen)
    if reading.record.reason_code == "several_addresses" and len(paragraphs) > 1:
        holders = [one for one in paragraphs if interpret(one.lines).lines]
        # Of two addresses, the one with a recipient's cue or an honorific is the destination.
        if sum(one.is_addressed for one in holders) == 1:
            paragraphs = [one for one in paragraphs if one.is_addressed or one not in holders]
            reading = interpret(chosen := lines_of(paragraphs))
        elif holders:
            return Destination(reading.record, lines_of(holders))
    if not reading.lines:
        return Destination(reading.record, chosen)

    address = [chosen[index] for index in reading.lines]
    own = [one for one in paragraphs if any(line in address for line in one.lines)]
    kept = [line for line in chosen if _belongs(line, address, own)]
    settled = kept == chosen or reading.record.reason_code == "several_addresses"
    record, _, evidence = reading if settled else interpret(kept)

    def is_explained(other: Paragraph) -> bool:
        if not other.is_senders(size):
            return False
        larger = _line_height(other.lines) > LARGER_TYPE * _line_height(address)
        if not other.cue and (other.is_addressed or larger):  # any address there looks like the recipient's
            return not interpret(other.lines).lines
        return other.in_corner(size) or bool(interpret(other.lines).lines)

    unaddressed = not any(one.is_addressed for one in own)
    if unaddressed and _may_be_the_senders(
        own, [one for one in everything if one not in own and not is_explained(one)], size
    ):
        return Destination(as_senders(record), chosen)
    cued, end = any(one.cue == "recipient" for one in own), _room_after_number(address[-1], record, size[0])
    found = Destination(record, kept, evidence, cued, end)
    return found.as_cut_off() if end and end[2] > size[0] else found


def _line_height(lines: list[ReadLine]) -> float:
    return median(line.box[3] - line.box[1] for line in lines) if lines else 0.0


def _room_after_number(line: ReadLine, record: AddressRecord, width: int) -> Box | None:
    """If an accepted number ends its line, what must lie in the image for that end to be certain."""
    if record.address is None:
        return None
    number, text = record.address.number or record.address.lot or "", line.text.replace(" ", "")
    rest = text.rpartition(number)[2] if number and number in text else None
    at_end = text[-1].isdecimal() if rest is None else len(rest) <= 1 and not is_syllable(rest)
    _, top, right, bottom = line.box
    return (right, top, round(right + UNSEEN_EDGE * width + 0.4 * (bottom - top)), bottom) if at_end else None


def _belongs(line: ReadLine, address: list[ReadLine], own: list[Paragraph]) -> bool:
    """Whether a line is of the address's paragraphs, or is a part that an address block would have."""
    if line in address or POSTCODE_LINE.fullmatch(line.text):
        return True
    mates = lines_of(own)
    x0, _, x1, _ = around([one.box for one in address])
    unit = _line_height(mates)
    in_column = x0 - SIDE_GAP * unit <= line.box[0] <= x1 + SIDE_GAP * unit
    named = [index for index, one in enumerate(mates) if cues.HONORIFIC.search(one.text)]
    has_part = cues.PLACE_WORD.search(line.text) or cues.TELEPHONE.fullmatch(line.text)
    if line not in mates:
        name = not named and cues.HONORIFIC.search(line.text)
        return in_column and bool(name or (has_part and line.box[1] > address[0].box[1]))
    # The name ends a block: after it come only details, and digits that may be a misread postcode.
    late = bool(named) and mates.index(line) > max(named[-1], mates.index(address[-1]))
    wordy = 2 * sum(map(is_syllable, line.text)) > len(line.text.replace(" ", ""))
    return bool(cues.HONORIFIC.search(line.text) or (in_column and (has_part or not (late and wordy))))


def _may_be_the_senders(own: list[Paragraph], others: list[Paragraph], size: Size) -> bool:
    """Whether an address to nobody stands where a sender would, or beside a likelier block."""
    x0, y0, _, y1 = around(one.box for one in own)
    unit = _line_height(lines_of(own))
    if x0 < LEFT_BAND * size[0] or y0 > FOOTER_BAND * size[1]:
        return True
    for other in others:
        near = max(other.box[1] - y1, y0 - other.box[3]) <= NAME_GAP * unit
        if other.in_corner(size) or other.cue:  # a bare cue may be this one's, or an unreadable recipient's
            return True
        wordy = [line for line in other.lines if not POSTCODE_LINE.fullmatch(line.text)]
        second_postcode = other.has_postcode and any(one.has_postcode for one in own)
        if other.is_addressed and (not near or len(wordy) > 1):
            return True
        if len(other.lines) > 1 and (second_postcode or other.area > sum(one.area for one in own)):
            return True
    return False


def as_senders(record: AddressRecord) -> AddressRecord:
    if record.reason_code == "no_address":
        return record
    reason = "the only address that could be read seems to be the sender's"
    return AddressRecord(source=record.source, status="review", reason=reason, reason_code="sender_address")
