"""Reads the tracking numbers of mixed mail, at little cost for the plain envelopes that have none."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from postnet.detection.barcodes import product_numbers, tracking_numbers
from postnet.mailroom.store.registration import Tracking, tracking_of
from postnet.pipeline.pages import ReadPage
from postnet.pipeline.sheets import Sheet

EAN_DIGITS = 13
GLANCE_LINES = 56  # across an envelope's short side of 110 mm, so that two cross bars 4 mm high
STRETCH = 96  # px of such a line, which are judged together
LEAST_CHANGE = 12  # grey levels from one pixel to the next, on average; a bar every 16 px gives that
STRAIGHT = 3.5  # times the change across the line. Writing changes about as much both ways.


def with_tracking_numbers(read: ReadPage, sheet: Sheet) -> ReadPage:
    """Add the sheet's tracking numbers to its record.

    A full search takes nearly as long as reading a plain envelope, so that gets one only if bars show on it.
    """
    if read.reading is None:
        return read
    images = [page.image for page in sheet if not page.error]
    searched = images if read.reading.text.whole else filter(_shows_bars, images)
    codes = dict.fromkeys(code for image in searched for code in tracking_numbers(image))
    return read._replace(record=replace(read.record, barcodes=tuple(codes)))


def tracking_for_the_log(read: ReadPage, sheet: Sheet) -> Tracking:
    """Find what the hand-over log keeps of a piece, in the record's barcodes and in all that was read."""
    codes = read.record.barcodes
    if any(len(code) == EAN_DIGITS for code in codes):
        goods = {code for page in sheet if not page.error for code in product_numbers(page.image)}
        codes = tuple(code for code in codes if code not in goods)
    return tracking_of(codes, (line.text for line in (read.reading.text.lines if read.reading else ())))


def _shows_bars(image: Tensor) -> bool:
    """Tell whether a tracking number can be read along one of a few rows or columns."""
    for page in (image[0].numpy(), image[0].numpy().T):
        lines = _lines_across_bars(page).repeat(3, 0)  # the decoder wants to see a code twice
        if len(lines) and tracking_numbers(torch.from_numpy(lines.astype(np.uint8))[None]):
            return True
    return False


def _lines_across_bars(page: np.ndarray) -> np.ndarray:
    step, count = max(1, min(page.shape) // GLANCE_LINES), (page.shape[1] - 1) // STRETCH
    lines, beside = (page[start : len(page) - 1 + start : step].astype(np.int16) for start in (0, 1))
    along, across = (
        np.abs(change[:, : count * STRETCH]).reshape(len(lines), count, STRETCH).sum(2)
        for change in (np.diff(lines), lines - beside)
    )
    return lines[((along > LEAST_CHANGE * STRETCH) & (along > STRAIGHT * across)).any(1)]
