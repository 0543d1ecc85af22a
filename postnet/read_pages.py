"""A page together with its record, whose boxes are in the page's own pixels."""

from dataclasses import replace
from statistics import median
from typing import NamedTuple

from postnet.images.batches import Page
from postnet.orientation import Reading
from postnet.results import Box, Line, Record, around, grown

BLOCK_MARGIN = 0.25  # line heights around the ink, so that a crop of the block loses no pale stroke


class ReadPage(NamedTuple):
    page: Page
    record: Record
    reading: Reading | None = None  # its boxes are those of the upright view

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
    def of(cls, page: Page, reading: Reading) -> "ReadPage":
        def in_page(text: str, box: Box, words: tuple[Line, ...]) -> Line:
            if reading.view.to_source is not None:
                words = tuple(in_page(word.text, word.box, ()) for word in words)
            return Line(text=text, box=reading.view.box_in_source(box, page.image), words=words)

        block = upright_block(reading)
        record = Record(
            **vars(replace(reading.destination.record, source=page.source)),
            page=page.number,
            rotation=reading.view.rotation,
            block=block and reading.view.box_in_source(block, page.image),
            lines=tuple(in_page(line.text, line.box, line.words) for line in reading.destination.lines),
        )
        return cls(page, record, reading)


def upright_block(reading: Reading) -> Box | None:
    boxes = [line.box for line in reading.destination.lines]
    if not boxes:
        return None
    height, width = reading.view.image.shape[1:]
    margin = round(BLOCK_MARGIN * median(box[3] - box[1] for box in boxes))
    return grown(around(boxes), margin, width, height)
