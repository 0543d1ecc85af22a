"""A page together with its reading and its record."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from postnet.address.read_lines import PieceText, ReadLine
from postnet.address.recipient.choice import Destination
from postnet.address.recipient.geometry import direction, places_of
from postnet.images.batches import Page
from postnet.results import Line, Record, around, grown

BLOCK_MARGIN = 0.25  # line heights around the ink, so that a crop of the block loses no pale stroke


class Reading(NamedTuple):
    destination: Destination
    text: PieceText  # all that was found, of the destination or not
    as_it_stands: bool = False  # whether the geometric finder sees the destination in the image

    @property
    def is_accepted(self) -> bool:
        return self.destination.record.status == "accepted"

    @property
    def angle(self) -> float:
        """Radians clockwise in which the destination reads, or else the other text."""
        return direction(places_of(self.destination.lines or [line for line in self.text.lines if line.text]))

    def shows(self, lines: Sequence[ReadLine]) -> bool:
        """Whether most of `lines`, which another round read, are upright and among those read in this one."""
        boxes = [line.box for line in self.text.lines if line.text]
        shown = sum(
            math.cos(angle) > 0.9 and any(x0 <= x <= x1 and y0 <= y <= y1 for x0, y0, x1, y1 in boxes)
            for x, y, _, _, angle in (line.place for line in lines)
        )
        return 2 * shown >= len(lines)


class ReadPage(NamedTuple):
    page: Page
    record: Record
    reading: Reading | None = None

    @classmethod
    def unreadable(cls, page: Page) -> "ReadPage":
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
        lines, block = reading.destination.lines, None
        if lines:
            margin = round(BLOCK_MARGIN * median(line.place.height for line in lines))
            block = grown(
                around(line.box for line in lines), margin, page.image.shape[2], page.image.shape[1]
            )
        record = Record(
            **vars(replace(reading.destination.record, source=page.source)),
            page=page.number,
            rotation=-90 * round(math.degrees(reading.angle) / 90) % 360,
            block=block,
            lines=tuple(Line(text=line.text, box=line.box, words=line.words) for line in lines),
            sender=reading.destination.sender,
            barcodes=barcodes,
        )
        return cls(page, record, reading)
