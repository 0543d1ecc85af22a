"""Tells when two addresses stand as the postal standard has them, with the chosen one as the sender's."""

from collections.abc import Iterable

from postnet.address.tagging.blocks import Block
from postnet.address.tagging.fields import Field
from postnet.address.tagging.tagger import Tags
from postnet.address.tagging.text_lines import PieceText
from postnet.results import around

CORNER_DEPTH, SENDER_START = 0.45, 0.22  # where the sender stands, in shares of the envelope's sides


def is_in_the_senders_place(block: Block, rivals: Iterable[Block], piece: PieceText, tags: Tags) -> bool:
    """Tell whether a block is in the upper left corner, a rival is in the lower right, and no word tells.

    The tagger trusts large type, which a firm's stationery may also have. A cue or a title overrules places.
    """
    width, height = piece.size
    x0, _, _, y1 = around(piece.lines[index].box for index in block.lines)
    is_upright = width > height and piece.lines[block.lines[0]].place.is_upright
    if not (is_upright and x0 < SENDER_START * width and y1 < CORNER_DEPTH * height):
        return False
    has_title = any((tags.fields[index][:, Field.TITLE] > 0.5).any() for index in block.lines)
    if has_title or any((line[:, Field.CUE] > 0.5).any() for line in tags.fields):
        return False
    boxes = (around(piece.lines[index].box for index in one.lines) for one in rivals)
    return any(left + right > width and top + bottom > height for left, top, right, bottom in boxes)
