"""Uses what was read to tell the destination's lines from the sender's and from advertising.

The image stages only know where text stands. Here its cues, and whether it is an address, count too.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from postnet.address import cues
from postnet.address.confidence import Evidence
from postnet.address.interpreter import Interpretation, Judge
from postnet.address.postcodes import LABEL
from postnet.address.read_lines import ReadLine
from postnet.address.text import is_syllable
from postnet.results import AddressRecord, Box, around

SENDER_BAND = 0.36  # share of the height, above which the sender stands
LINE_GAP, SIDE_GAP = 1.5, 3.0  # line heights within which lines are of one paragraph
_POSTCODE_LINE = re.compile(rf"{LABEL}[(\[]?([0-9A-Z][ -]?){{4,6}}[)\]]?")


class Destination(NamedTuple):
    record: AddressRecord
    lines: list[ReadLine]
    evidence: Evidence | None = None

    @property
    def is_complete(self) -> bool:
        """Whether no line can be missing: the address is verified, with a postcode and a name."""
        written = any(re.search(r"[0-9]([ -]?[0-9]){4}", line.text) for line in self.lines)
        return self.record.status == "accepted" and written and self.record.recipient is not None


@dataclass(eq=False)
class _Paragraph:
    box: Box
    cue: str | None = None  # "recipient" or "sender"
    lines: list[ReadLine] = field(default_factory=list)

    @property
    def is_addressed(self) -> bool:
        return self.cue == "recipient" or any(cues.HONORIFIC.search(line.text) for line in self.lines)

    @property
    def size(self) -> int:
        return sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in (line.box for line in self.lines))

    def is_senders(self, size: tuple[int, int]) -> bool:
        if self.cue:
            return self.cue == "sender"
        signed = any(cues.SIGNATURE.search(line.text) for line in self.lines)
        x0, y0, _, y1 = self.box
        in_corner = 3 * x0 < size[0] and y0 + y1 < 2 * SENDER_BAND * size[1]
        return in_corner or (signed and not self.is_addressed)


def choose_destination(
    judge: Judge, lines: Sequence[ReadLine], size: tuple[int, int], source: str
) -> Destination:
    """The answer for the `lines` of an envelope of `size` pixels, and those of them that gave it."""
    everything = _paragraphs(lines)
    paragraphs = [one for one in everything if one.lines and not one.is_senders(size)]

    def interpret(chosen: list[ReadLine]) -> Interpretation:
        return judge.interpret([line.choices for line in chosen], source)

    if not paragraphs:
        senders = _lines_of(everything)
        record = interpret(senders).record
        return Destination(_as_senders(record) if senders else record, senders or list(lines))
    chosen = _lines_of(paragraphs)
    reading = interpret(chosen)
    if reading.record.reason_code == "several_addresses" and len(paragraphs) > 1:
        holders = [one for one in paragraphs if interpret(one.lines).lines]
        # Of two addresses, the one with a recipient's cue or an honorific is the destination.
        if sum(one.is_addressed for one in holders) == 1:
            paragraphs = [one for one in paragraphs if one.is_addressed or one not in holders]
            reading = interpret(chosen := _lines_of(paragraphs))
        elif holders:
            return Destination(reading.record, _lines_of(holders))
    if not reading.lines:
        return Destination(reading.record, chosen)

    address = [chosen[index] for index in reading.lines]
    own = [one for one in paragraphs if any(line in address for line in one.lines)]
    others = [one for one in everything if one not in own and not one.is_senders(size)]
    kept = [line for line in chosen if _belongs(line, address, own)]
    settled = kept == chosen or reading.record.reason_code == "several_addresses"
    record, _, evidence = reading if settled else interpret(kept)
    if not any(one.is_addressed for one in own) and any(_outranks(other, own) for other in others):
        return Destination(_as_senders(record), chosen)
    return Destination(record, kept, evidence)


def _paragraphs(lines: Sequence[ReadLine]) -> list[_Paragraph]:
    """In reading order, without notices. A cue starts a paragraph, and is left out if it stands alone."""
    paragraphs: list[_Paragraph] = []
    usual = median(line.box[3] - line.box[1] for line in lines)
    for line in sorted(lines, key=lambda line: line.box[1] + line.box[3]):
        if cues.NOTICE.search(line.text) and not cues.HONORIFIC.search(line.text):
            continue
        cue, rest = None, line.text
        for name, pattern in (("recipient", cues.RECIPIENT_CUE), ("sender", cues.SENDER_CUE)):
            if found := pattern.match(line.text):
                cue, rest = name, line.text[found.end() :]
        unit = max(usual, line.box[3] - line.box[1])
        above = next((one for one in reversed(paragraphs) if _is_under(line.box, one, unit)), None)
        if cue or above is None:
            paragraphs.append(above := _Paragraph(line.box, cue))
        above.box = around([above.box, line.box])
        if any(map(str.isalnum, rest)):
            above.lines.append(line)
    return paragraphs


def _is_under(box: Box, paragraph: _Paragraph, unit: float) -> bool:
    x0, _, x1, y1 = paragraph.box
    reach = LINE_GAP if paragraph.lines else 2 * LINE_GAP  # a printed cue leaves room to write
    return box[1] - y1 <= reach * unit and max(x0 - box[2], box[0] - x1) <= SIDE_GAP * unit


def _lines_of(paragraphs: list[_Paragraph]) -> list[ReadLine]:
    return [line for paragraph in paragraphs for line in paragraph.lines]


def _belongs(line: ReadLine, address: list[ReadLine], own: list[_Paragraph]) -> bool:
    """Whether a line is of the address's paragraphs, or is a part that an address block would have."""
    if line in address or _POSTCODE_LINE.fullmatch(line.text):
        return True
    mates = _lines_of(own)
    x0, _, x1, _ = around([one.box for one in address])
    unit = median(one.box[3] - one.box[1] for one in mates)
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


def _outranks(other: _Paragraph, own: list[_Paragraph]) -> bool:
    """Whether a paragraph that gave no address looks more like the destination than the one that did."""
    if other.cue == "recipient":
        return True
    several = sum(len(line.text) > 5 for line in other.lines) >= 1 and len(other.lines) > 1
    larger = other.size > sum(one.size for one in own)
    return several and (larger or (other.is_addressed and any(len(line.text) > 12 for line in other.lines)))


def _as_senders(record: AddressRecord) -> AddressRecord:
    if record.reason_code == "no_address":
        return record
    reason = "the only address that could be read is the sender's"
    return AddressRecord(source=record.source, status="review", reason=reason, reason_code="sender_address")
