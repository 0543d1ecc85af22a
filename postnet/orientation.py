"""Reads a piece however it lies: in a corner, on a desk, askew, sideways or upside down.

Where the image's geometry leaves several views open, the one that reads best is taken.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from torch import Tensor

from postnet.address.destination import Destination, as_senders
from postnet.address.lattice import best_choice
from postnet.address.read_lines import ReadLine
from postnet.address.text import is_syllable
from postnet.results import AddressRecord, Layout
from postnet.vision.framing import Frame, find_frames, is_negative, likely_turns
from postnet.vision.skew import MAX_SKEW
from postnet.vision.views import View, turned

SURE = 0.9  # confidence of a syllable that counts as read
LEGIBLE_LINE = 0.6  # share of a line's syllables that must be sure, or none of them counts
LEGIBLE = 8  # sure syllables, which text on its head does not give
EDGE_ROOM = 0.4  # line heights
_NOT_FOUND = ("no_block", "no_address", "sender_address")


class Reading(NamedTuple):
    destination: Destination
    view: View
    skew: float  # of the block, in radians
    filled: bool  # whether the view seems to show just the piece
    text: list[ReadLine]  # all that was read, of the destination or not

    @property
    def is_accepted(self) -> bool:
        return self.destination.record.status == "accepted"

    @property
    def legibility(self) -> int:
        return sum(map(_sure_syllables, self.text))

    @property
    def is_upright(self) -> bool:
        return self.is_accepted or self.legibility >= LEGIBLE

    @property
    def is_final(self) -> bool:
        """Whether no other view of the image could do better."""
        found = self.destination.record.reason_code not in _NOT_FOUND
        return found and self.filled and math.degrees(abs(self.skew)) < MAX_SKEW and self.is_upright


def search(
    read: Callable[[View], Reading], image: Tensor, layout: Layout, bare: bool, plain: Reading | None
) -> Reading:
    """The best reading of `image`, which if `bare` shows no background.

    `plain` is the reading of the image as it stands, if that has been made.
    """
    whole = _upright(read, View(image), plain) if bare else None
    if whole and (whole.is_final or layout == "block"):
        return whole
    readings, whole_is_sure = [], True
    for frame in find_frames(image):
        readings.append(_vetted(_upright(read, frame.view, None), frame))
        if readings[-1].is_accepted or (frame.sure and frame.closed and readings[-1].is_upright):
            return readings[-1]
        # On a whole sheet, nothing says that an address in the lower right is not the sender's.
        whole_is_sure &= not frame.sure and readings[-1].destination.record.reason_code != "sender_address"
    whole = _vetted(
        whole or _upright(read, View(image), None), Frame(View(image), whole_is_sure, closed=True)
    )
    return (
        whole
        if whole.is_accepted
        else _most_legible([whole, *readings] if bare and whole.filled else [*readings, whole])
    )


def _vetted(reading: Reading, frame: Frame) -> Reading:
    """Refuse an answer from a frame that may have cut its number short, or shown only the sender."""
    destination, width = reading.destination, reading.view.image.shape[2]
    if not reading.is_accepted:
        return reading
    boxes = (line.box for line in destination.lines)
    if not frame.closed and any(min(x0, width - x1) < EDGE_ROOM * (y1 - y0) for x0, y0, x1, y1 in boxes):
        reason = "the address runs up to what seems to be the piece's edge, and may be cut off"
        record = AddressRecord(source="", status="review", reason=reason, reason_code="cut_off")
    elif not ((frame.sure and (frame.closed or reading.filled)) or destination.is_addressed):
        record = as_senders(destination.record)
    else:
        return reading
    return reading._replace(destination=Destination(record, destination.lines))


def _upright(read: Callable[[View], Reading], view: View, unturned: Reading | None) -> Reading:
    if unturned and unturned.is_upright:
        return unturned
    if is_negative(view.image):
        view, unturned = view._replace(image=~view.image), None
    readings = []
    for degrees in likely_turns(view.image):
        readings.append(unturned if unturned and degrees == 0 else read(turned(view, degrees)))
        if readings[-1].is_upright:
            return readings[-1]
    return _most_legible(readings)


def _most_legible(readings: list[Reading]) -> Reading:
    """The first, unless another is clearly better: even text on its head has a few good syllables."""
    best = max(readings, key=lambda reading: reading.legibility)
    return best if best.legibility > 1.5 * readings[0].legibility + 1 else readings[0]


def _sure_syllables(line: ReadLine) -> int:
    sure = [choices[best] >= SURE for choices in line.choices if is_syllable(best := best_choice(choices))]
    return sum(sure) if sum(sure) >= max(3, LEGIBLE_LINE * len(sure)) else 0
