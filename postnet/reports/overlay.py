"""Draws a record on its image."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from postnet.results import Record

ACCEPTED, REVIEW, LINE, WORD, TRUTH = "#0a7d33", "#c2410c", "#1d4ed8", "#60a5fa", "#a21caf"


def draw_boxes(grey: np.ndarray, record: Record, true_block: Sequence[int] | None = None) -> Image.Image:
    """The `(H, W)` uint8 image with the record's block, lines and words."""
    picture = Image.fromarray(grey).convert("RGB")
    draw, stroke = ImageDraw.Draw(picture), max(1, round(max(picture.size) / 900))
    for line in record.lines:
        for word in line.words:
            draw.rectangle(word.box, outline=WORD, width=stroke)
        draw.rectangle(line.box, outline=LINE, width=max(1, stroke // 2))
    if true_block:
        draw.rectangle(true_block, outline=TRUTH, width=stroke)
    if record.block:
        draw.rectangle(
            record.block, outline=ACCEPTED if record.status == "accepted" else REVIEW, width=2 * stroke
        )
    return picture
