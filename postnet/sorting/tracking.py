"""Reads the tracking numbers of mixed mail, at little cost for the plain envelopes that have none."""

from dataclasses import replace

from torch import Tensor

from postnet.pipeline.pages import ReadPage
from postnet.pipeline.sheets import Sheet
from postnet.vision.barcodes import tracking_numbers

GLANCE_LINES = 64  # across an envelope's short side of 110 mm, so that two cross bars 4 mm high


def with_tracking_numbers(read: ReadPage, sheet: Sheet) -> ReadPage:
    """A full search takes nearly as long as reading an envelope, so that gets one only if bars show on it."""
    if read.reading is None:
        return read
    images = [page.image for page in sheet if not page.error]
    searched = images if read.reading.text.whole else filter(_shows_bars, images)
    codes = dict.fromkeys(code for image in searched for code in tracking_numbers(image))
    return read._replace(record=replace(read.record, barcodes=tuple(codes)))


def _shows_bars(image: Tensor) -> bool:
    step = max(1, min(image.shape[1:]) // GLANCE_LINES)
    return bool(tracking_numbers(image[:, ::step]) or tracking_numbers(image[:, :, ::step]))
