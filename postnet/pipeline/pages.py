"""A page together with its reading and its record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from torch import Tensor

from postnet.address.recipient.choice import Destination
from postnet.address.recipient.records import reading_angle, record_of
from postnet.address.tagging.text_lines import PieceText, Size, TextLine
from postnet.detection.geometric.finder import BlockLines
from postnet.detection.geometric.plainness import Disturbance
from postnet.io.images.batches import Page
from postnet.results import Record


def size_of(image: Tensor) -> Size:
    """Give the width and height of a `(1, H, W)` image."""
    return image.shape[2], image.shape[1]


class Sighting(NamedTuple):
    """What one round read on one piece, before anything is made of it."""

    text: PieceText | None  # None for a page with more text than any mail has
    disturbance: Disturbance = Disturbance(False, False)
    block: BlockLines | None = None  # for the piece's fingerprint


class Reading(NamedTuple):
    """The answer for one image, and the text that it comes from."""

    destination: Destination
    text: PieceText  # all that was found, of the destination or not
    as_it_stands: bool = False  # whether the geometric finder sees the destination in the image
    block: BlockLines | None = None  # what it found, where it was run with its default stages

    @property
    def is_accepted(self) -> bool:
        return self.destination.record.status == "accepted"

    @property
    def angle(self) -> float:
        """Give the radians by which the destination's text is turned, clockwise."""
        return reading_angle(self.destination, self.text)

    def shows(self, lines: Sequence[TextLine]) -> bool:
        """Tell whether most of `lines`, which another round read, are upright and among this one's."""
        boxes = (
            self.block.boxes.tolist() if self.block else [line.box for line in self.text.lines if line.text]
        )
        shown = sum(
            place.is_upright and any(x0 <= place.x <= x1 and y0 <= place.y <= y1 for x0, y0, x1, y1 in boxes)
            for place in (line.place for line in lines)
        )
        return 2 * shown >= len(lines)


class ReadPage(NamedTuple):
    """A page with its record. One that could not be decoded, or was stored before, has no reading."""

    page: Page
    record: Record
    reading: Reading | None = None

    @classmethod
    def unreadable(cls, page: Page) -> "ReadPage":
        """Give a page that could not be decoded its `error` record."""
        return cls(
            page,
            Record(
                source=page.source,
                page=page.number,
                status="error",
                reason=page.error,
                reason_code="unreadable_file",
            ),
        )

    @classmethod
    def of(cls, page: Page, reading: Reading, barcodes: tuple[str, ...] = ()) -> "ReadPage":
        """Make a page's record from its reading."""
        record = record_of(reading.destination, reading.text, page.source)
        return cls(page, replace(record, page=page.number, barcodes=barcodes), reading)
