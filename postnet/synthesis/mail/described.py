"""Envelopes as Jeong, Jang, Lim and Nam describe theirs, to tell a misread method from different data.

The paper gives 200 dpi, the sender top left, postage top right, advertising bottom left, the recipient bottom
right, thin outlines of windows and labels, and the sizes of the barcodes. It thresholds globally, so paper
and window are taken to be light and even.
"""

import random

import numpy as np

from postnet.results import around
from postnet.synthesis.ink import marks
from postnet.synthesis.ink.writing import Style, stamp
from postnet.synthesis.mail.camera import photograph, turned
from postnet.synthesis.mail.envelopes import MAX_SLIDE, PIXELS_PER_MM, Envelope, EnvelopeMaker
from postnet.synthesis.text.destinations import Destination

FEED_SKEW = 0.5  # degrees, as a deviation; the paper on Virtual ID saw a bad skew in 2 pieces of 291
MATRIX_SIDES = (56, 78)  # px


class DescribedEnvelopeMaker(EnvelopeMaker):
    def compose(self, design: str, destination: Destination, scan: str) -> Envelope:
        rng, writing, feed = map(random.Random, (f"design {design}", f"writing {design}", f"scan {scan}"))
        handwritten = rng.random() < self._hand_share
        width, height = (round(rng.uniform(*side) * PIXELS_PER_MM) for side in ((175, 235), (100, 125)))
        ink, style = np.zeros((height, width), np.uint8), Style.random(self._fonts, rng, handwritten)
        paper = np.full(ink.shape, rng.uniform(215, 250), np.float32)
        self._add_surroundings(ink, style, rng, notice_share=0)
        if rng.random() < 0.4:
            slogan, _ = self._paragraph([self.phrases.slogan(rng)], style, 24, (0.25 * width, height), rng)
            stamp(ink, slogan, round(0.06 * width), round(rng.uniform(0.75, 0.9) * height))

        size = rng.uniform(32, 54) if handwritten else rng.uniform(24, 36)
        block, boxes = self._paragraph(destination.lines, style, size, (0.48 * width, 0.36 * height), writing)
        x = round(min(rng.uniform(0.45, 0.6) * width, 0.92 * width - block.shape[1]))
        y = round(min(rng.uniform(0.52, 0.7) * height, 0.88 * height - len(block)))
        if not handwritten and rng.random() < 0.2:
            side = rng.randint(*MATRIX_SIDES)
            stamp(ink, marks.matrix_code(rng, side), x - side - 20, y)
        if not handwritten and rng.random() < 0.7:
            stamp(ink, marks.outline(block.shape[1] + 170, len(block) + 80, 2, 20, 160), x - 130, y - 40)
            x, y = (edge + feed.randint(-MAX_SLIDE, MAX_SLIDE) for edge in (x, y))
        stamp(ink, block, x, y)

        skew = feed.gauss(0, FEED_SKEW)
        boxes = [turned((x0 + x, y0 + y, x1 + x, y1 + y), skew, width, height) for x0, y0, x1, y1 in boxes]
        lines = [{"text": text, "box": list(box)} for text, box in zip(destination.lines, boxes, strict=True)]
        label = {
            "handwritten": handwritten,
            **destination.truth,
            "block": list(around(boxes)),
            "lines": lines,
        }
        return Envelope(
            photograph(ink, paper, rng.uniform(0.7, 0.95), skew, feed, most_unevenness=0.015), label
        )
