"""Tells when the edge of the image may have taken a digit from a building's number."""

from postnet.address.search.judge import answers_in
from postnet.address.tagging.text_lines import PieceText, TextLine
from postnet.io.text import is_syllable
from postnet.results import AddressRecord

UNSEEN_EDGE = 0.02  # share of the width, in which the geometric finder takes ink for the envelope's edge
DIGIT_ROOM = 0.3  # line heights after a number, within which a further digit would begin
STUMP_ROOM = 0.8  # the same after a stray mark, which may be the part of a digit that shows


def ends_in_number(line: TextLine, record: AddressRecord) -> bool:
    """Tell whether a line ends in the answer's number, so that a lost end could change it."""
    address, text = answers_in(record)[0].address, line.text.replace(" ", "")
    number = address.number or address.lot or ""
    rest = text.rpartition(number)[2] if number and number in text else None
    return text[-1].isdecimal() if rest is None else len(rest) <= 1 and not is_syllable(rest)


def runs_to_the_edge(line: TextLine, piece: PieceText) -> bool:
    """Tell whether a further digit would not show in the image."""
    heights = DIGIT_ROOM if line.text[-1].isdecimal() else STUMP_ROOM
    room = heights * line.place.height + (0 if piece.whole else UNSEEN_EDGE * piece.size[0])
    x, y = line.place.point(line.place.length / 2 + room)
    return not (0 <= x <= piece.size[0] and 0 <= y <= piece.size[1])
