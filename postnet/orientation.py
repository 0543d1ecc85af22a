"""Reads a piece however it lies: in a corner, on a desk, askew, sideways or upside down.

Where the image's geometry leaves several views open, the one that reads best is taken.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from torch import Tensor

from postnet.address.cues import RECIPIENT_CUE, SENDER_CUE
from postnet.address.destination import Destination, as_senders
from postnet.address.lattice import best_choice
from postnet.address.read_lines import ReadLine
from postnet.address.text import is_syllable
from postnet.results import Layout
from postnet.vision.framing import Frame, find_frames, is_negative, likely_turns
from postnet.vision.parcels import with_plain_cues
from postnet.vision.skew import MAX_SKEW
from postnet.vision.views import View, evenly_lit, turned

SURE = 0.9  # confidence of a syllable that counts as read
LEGIBLE_LINE = 0.6  # share of a line's syllables that must be sure, or none of them counts
LEGIBLE = 8  # sure syllables, which text on its head does not give
_NOT_FOUND = ("no_block", "no_address", "sender_address")


class Reading(NamedTuple):
    destination: Destination
    view: View
    skew: float  # of the block, in radians
    filled: bool  # whether the view seems to show just the piece
    shadowed: bool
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
    def has_recipient(self) -> bool:
        """Whether it found an address that a cue or an honorific marks as the destination."""
        unclear = self.destination.record.reason_code in (*_NOT_FOUND, "several_addresses")
        return self.destination.is_addressed and not unclear

    def needs_no_search(self, layout: Layout) -> bool:
        return self.is_final and (layout == "block" or (self.has_recipient and not self.shadowed))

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
    if layout == "block":
        return _turned_upright(read, View(image), plain)
    whole = _upright(read, View(image), plain) if bare else None
    if whole and whole.is_final:
        return whole
    readings, whole_is_sure = [], True
    for frame in find_frames(image):
        reading = _vetted(_upright(read, frame.view, None), frame)
        end = reading.destination.after_number
        if end and not reading.view.shows(end, image):
            return reading._replace(destination=reading.destination.as_cut_off())
        if reading.is_accepted or (frame.sure and frame.closed and reading.is_upright):
            return reading
        readings.append(reading)
        # On a whole sheet, nothing says that an address in the lower right is not the sender's.
        whole_is_sure &= not frame.sure and reading.destination.record.reason_code != "sender_address"
    whole = _vetted(whole or _upright(read, View(image), None), Frame(View(image), whole_is_sure, True))
    if whole.is_accepted:
        return whole
    return _most_legible([whole, *readings] if bare and whole.filled else [*readings, whole])


def _vetted(reading: Reading, frame: Frame) -> Reading:
    """Refuse an answer to nobody from a frame that may show only the sender."""
    destination, whole_piece = reading.destination, frame.sure and (frame.closed or reading.filled)
    if whole_piece or destination.is_addressed or not reading.is_accepted:
        return reading
    return reading._replace(destination=Destination(as_senders(destination.record), destination.lines))


def _upright(read: Callable[[View], Reading], view: View, unturned: Reading | None) -> Reading:
    """Read the view the right way up, out of any shadow, and with a parcel label's cues if it needs them."""
    reading = _turned_upright(read, view, unturned)
    if reading.shadowed:
        reading = read(reading.view._replace(image=evenly_lit(reading.view.image)))
    if reading.has_recipient or not reading.is_upright or (label := with_plain_cues(reading.view)) is None:
        return reading
    again = read(label)
    return again if _count_cues(again) > _count_cues(reading) else reading


def _count_cues(reading: Reading) -> int:
    return sum(bool(RECIPIENT_CUE.match(line.text) or SENDER_CUE.match(line.text)) for line in reading.text)


def _turned_upright(read: Callable[[View], Reading], view: View, unturned: Reading | None) -> Reading:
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
