"""The page on which a person goes through a run's pieces."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from postnet.pipeline.pages import ReadPage
from postnet.reports.overlay import draw_upright
from postnet.reports.pages import picture_uri, write_page
from postnet.results import Record, grown

CROP_WIDTH, ACCEPTED_CROP_WIDTH, PAGE_WIDTH = 720, 360, 900  # px
ACCEPTED_PAGE_SIDE = 640
CONTEXT = 0.12  # of the block's width, around it, in case its edge was missed
_BLOCK_IN_DOUBT = (
    "no_block",
    "no_address",
    "sender_address",
    "several_addresses",
    "cut_off",
    "too_much_text",
)


class Entry(NamedTuple):
    """One piece on the review page."""

    record: Record
    name: str
    crop: str | None  # a data URI
    whole: str | None  # the same of the page, with its lines and whose each address seems


def entry_of(read: ReadPage) -> Entry:
    """Make a page's entry: a crop of its block, and the whole page where the choice may be in doubt."""
    record = read.record
    name = unicodedata.normalize("NFC", record.source) + (f", page {record.page}" if record.page > 1 else "")
    if read.page.error:
        return Entry(record, name, None, None)
    page, crop, whole = Image.fromarray(read.page.image[0].numpy()), None, None
    if record.block:
        x0, y0, x1, y1 = record.block
        accepted = record.status == "accepted"
        margin = 0 if accepted else round(CONTEXT * max(x1 - x0, y1 - y0))
        box = grown(record.block, margin, *page.size)
        crop = picture_uri(
            page.crop(box).rotate(-record.rotation, expand=True),
            ACCEPTED_CROP_WIDTH if accepted else CROP_WIDTH,
        )
    had_rivals = read.reading is not None and read.reading.text.whole
    if record.reason_code in _BLOCK_IN_DOUBT or had_rivals:
        side = ACCEPTED_PAGE_SIDE if record.status == "accepted" else PAGE_WIDTH
        whole = picture_uri(draw_upright(np.asarray(page), record, read.reading, side), side)
    return Entry(record, name, crop, whole)


def write_review_page(entries: Sequence[Entry], path: Path) -> None:
    """Write the entries as one HTML file, grouped by status."""
    by_status = {
        status: [one for one in entries if one.record.status == status]
        for status in ("review", "error", "accepted")
    }
    reasons = Counter(one.record.reason_code for one in by_status["review"]).most_common()
    write_page("review.html", path, total=len(entries), reasons=reasons, **by_status)
