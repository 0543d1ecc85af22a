"""Groups the lines read on an envelope into paragraphs, and says what each looks like."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

from postnet.address import cues
from postnet.address.postcodes import LABEL
from postnet.address.read_lines import ReadLine
from postnet.results import Box, around

SENDER_BAND = 0.36  # share of the height, above which the sender stands
LINE_GAP, SIDE_GAP = 1.5, 3.0  # line heights within which lines are of one paragraph
CELL_REACH = 3.0  # the same, between a cue in the middle of a tall cell and the text at its top
POSTCODE_LINE = re.compile(rf"{LABEL}[(\[]?(?=(.*[0-9]){{3}})([0-9A-Z][ -]?){{4,6}}[)\]]?")

Size = tuple[int, int]
Cue = Literal["recipient", "sender"]


@dataclass(eq=False)
class Paragraph:
    box: Box
    cue: Cue | None = None
    lines: list[ReadLine] = field(default_factory=list)

    @property
    def is_addressed(self) -> bool:
        return self.cue == "recipient" or has_honorific(self.lines)

    @property
    def has_postcode(self) -> bool:
        return any(POSTCODE_LINE.fullmatch(line.text) for line in self.lines)

    @property
    def area(self) -> int:
        return sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in (line.box for line in self.lines))

    def in_corner(self, size: Size) -> bool:
        x0, y0, _, y1 = self.box
        return 3 * x0 < size[0] and y0 + y1 < 2 * SENDER_BAND * size[1]

    def is_senders(self, size: Size) -> bool:
        if self.cue:
            return self.cue == "sender"
        signed = any(cues.SIGNATURE.search(line.text) for line in self.lines)
        return self.in_corner(size) or (signed and not self.is_addressed)


def find_paragraphs(lines: Sequence[ReadLine]) -> list[Paragraph]:
    """In reading order, without notices. A cue starts a paragraph, and is left out if it stands alone."""
    paragraphs: list[Paragraph] = []
    usual = median(line.box[3] - line.box[1] for line in lines)
    beside = [line for line in lines if _is_side_cue(line, lines, usual)]
    for line in sorted(lines, key=lambda line: line.box[1] + line.box[3]):
        if cues.is_notice(line.text) or line in beside:
            continue
        cue, rest = _cue_of(line.text)
        unit = max(usual, line.box[3] - line.box[1])
        above = next((one for one in reversed(paragraphs) if _is_under(line.box, one, unit)), None)
        # A cue in a side column may have run together with a later line of its paragraph.
        if cue and above and not above.cue and line.box[0] + 2 * unit < above.box[0] < line.box[2] - unit:
            above.cue = cue
        elif cue or above is None:
            paragraphs.append(above := Paragraph(line.box, cue))
        above.box = around([above.box, line.box])
        if any(map(str.isalnum, rest)):
            above.lines.append(line)
    # A form has its cues in a column at the left, each level with its paragraph or with the cell around that.
    bare = [one for one in paragraphs if not one.lines] + [
        Paragraph(line.box, _cue_of(line.text)[0]) for line in beside
    ]
    paragraphs = [one for one in paragraphs if one.lines]
    for label in bare:
        near = [
            one for one in paragraphs if one.lines and not one.cue and _is_beside(label.box, one.box, usual)
        ]
        if near:
            min(near, key=lambda one: (_rows_apart(label.box, one.box), one.box[0])).cue = label.cue
        else:
            paragraphs.append(label)
    return paragraphs


def has_honorific(lines: Iterable[ReadLine]) -> bool:
    return any(cues.HONORIFIC.search(line.text) for line in lines)


def lines_of(paragraphs: Iterable[Paragraph]) -> list[ReadLine]:
    return [line for paragraph in paragraphs for line in paragraph.lines]


def _cue_of(text: str) -> tuple[Cue | None, str]:
    if found := cues.RECIPIENT_CUE.match(text):
        return "recipient", text[found.end() :]
    if found := cues.SENDER_CUE.match(text):
        return "sender", text[found.end() :]
    return None, text


def _is_under(box: Box, paragraph: Paragraph, unit: float) -> bool:
    x0, _, x1, y1 = paragraph.box
    reach = LINE_GAP if paragraph.lines else 2 * LINE_GAP  # a printed cue leaves room to write
    return box[1] - y1 <= reach * unit and max(x0 - box[2], box[0] - x1) <= SIDE_GAP * unit


def _is_side_cue(line: ReadLine, lines: Sequence[ReadLine], unit: float) -> bool:
    """Whether it is a bare cue with text on its right that starts no lower, and none directly under it."""
    cue, rest = _cue_of(line.text)
    if not cue or any(map(str.isalnum, rest)):
        return False
    x0, _, x1, y1 = line.box
    under = any(
        other.box[0] < x1 and x0 < other.box[2] and 0 <= other.box[3] - y1 <= 3 * unit
        for other in lines
        if other is not line and not _cue_of(other.text)[0]
    )
    return not under and any(
        x1 <= other.box[0] and other.box[1] < y1 and _is_beside(line.box, other.box, unit) for other in lines
    )


def _is_beside(label: Box, box: Box, unit: float) -> bool:
    apart = _rows_apart(label, box)
    return label[0] < box[0] and (
        apart == 0 or (apart <= CELL_REACH * unit and 0 <= box[0] - label[2] <= 2 * CELL_REACH * unit)
    )


def _rows_apart(one: Box, other: Box) -> int:
    return max(0, one[1] - other[3], other[1] - one[3])
