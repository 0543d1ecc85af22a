"""Tells whether the first round's answer stands, or the rest of the piece must be read."""

import numpy as np

from postnet.address.recipient.block import legibility
from postnet.address.tagging.geometry import bounds, distances, level_boxes, places_of
from postnet.address.tagging.text_lines import Size, TextLine
from postnet.pipeline.pages import Reading
from postnet.pipeline.text import BlockText

SETTLED = 0.98  # the chance of being the recipient's, below which the rest of a piece is worth reading
NEARBY = 3.0  # line heights, within which unread writing may be the part that a block lacks
LEGIBLE = 0.6  # `legibility` for each character, below which a line may be a stamp that lies askew
# Where the sender and the postage stand, in shares of the envelope's sides.
CORNER_DEPTH, SENDER_START, POSTAGE_END = 0.45, 0.22, 0.8
SLOGAN_LENGTH = 7.0  # its own heights, from which a paragraph is one long line
SCRAP_HEIGHT, SCRAP_WIDTH = 0.6, 1.5  # heights of the address's lines


def is_settled(reading: Reading, block: BlockText) -> bool:
    destination, lines = reading.destination, reading.text.lines
    if not reading.is_accepted or block.disturbance.spoilt or destination.chance < SETTLED:
        return False
    if block.disturbance.unsure_end and destination.ends_in_number:
        return False
    if any(_is_illegible(line) for line in lines if line.text and line not in destination.lines):
        return False
    own, unread = (
        places_of(destination.lines),
        level_boxes(places_of([line for line in lines if not line.text]), 0),
    )
    unit = own[:, 3].mean()
    is_whole = destination.evidence and destination.evidence.confirmed and destination.record.recipient
    if not is_whole and (distances(unread, bounds(level_boxes(own, 0))) <= NEARBY * unit).any():
        return False
    return bool(_is_stationery(unread, reading.text.size, unit).all())


def _is_illegible(line: TextLine) -> bool:
    return legibility([line]) < LEGIBLE * len(line.text.replace(" ", ""))


def _is_stationery(boxes: np.ndarray, size: Size, unit: float) -> np.ndarray:
    """Whether each unread paragraph is what any envelope has. Another may be a stamp or a sticker."""
    width, height = (boxes[:, 2:] - boxes[:, :2]).T
    x0, _, x1, y1 = (boxes / (*size, *size)).T
    in_a_corner = (y1 < CORNER_DEPTH) & ((x0 < SENDER_START) | (x1 > POSTAGE_END))
    is_scrap = (height < SCRAP_HEIGHT * unit) | (width < SCRAP_WIDTH * unit)
    return in_a_corner | is_scrap | (width > SLOGAN_LENGTH * height)
