"""Makes a new writer of a font or a scanned sheet, by changing how its letters are proportioned and lean.

There are few real hands, and each writes a syllable only once. People differ in how much of a syllable they
give to each jamo, and in how their strokes climb, far more than in the strokes themselves.
"""

import random
from typing import NamedTuple

import numpy as np
from PIL import Image

from postnet.synthesis.ink.glyphs import Glyph

MAX_SHIFT = 0.14  # of a glyph's size, by which its middle may move


class Manner(NamedTuple):
    """One writer's habits of proportion and lean."""

    rise: float  # of a level stroke, for each unit of its length
    stagger: float  # by which the lower half slides to the right, in widths
    middle: tuple[float, float]  # how far right and down the glyph's middle moves, in its sizes
    looseness: float  # by which each glyph departs from all of these

    @classmethod
    def invent(cls, rng: random.Random) -> "Manner":
        """Draw a writer's habits at random."""
        middle = rng.gauss(0, 0.04), rng.gauss(0, 0.05)
        return cls(rng.triangular(-0.1, 0.35, 0.03), rng.gauss(0.02, 0.07), middle, rng.uniform(0.02, 0.06))

    def applied(self, glyph: Glyph, rng: random.Random) -> Glyph:
        """Warp a glyph by these habits, a little differently each time."""
        height, width = glyph.ink.shape
        rise, stagger = (rng.gauss(habit, self.looseness) for habit in (self.rise, self.stagger))
        x, y = (0.5 + max(-MAX_SHIFT, min(MAX_SHIFT, rng.gauss(one, self.looseness))) for one in self.middle)
        lift, slide = rise * width, stagger * width
        pad_x, pad_y = round(abs(slide) / 2) + 1, round(abs(lift) / 2) + 1
        columns = 0, pad_x + round(x * width), width + 2 * pad_x
        rows = 0, pad_y + round(y * height), height + 2 * pad_y

        def source(column: int, row: int) -> tuple[float, float]:
            across, down = (
                (-pad_x, width / 2, width + pad_x)[column],
                (-pad_y, height / 2, height + pad_y)[row],
            )
            return across - slide * (row - 1) / 2, down + lift * (column - 1) / 2

        quarters = [
            (
                (columns[i], rows[j], columns[i + 1], rows[j + 1]),
                (*source(i, j), *source(i, j + 1), *source(i + 1, j + 1), *source(i + 1, j)),
            )
            for i in range(2)
            for j in range(2)
        ]
        ink = Image.fromarray(glyph.ink).transform(
            (columns[2], rows[2]), Image.Transform.MESH, quarters, Image.Resampling.BILINEAR
        )
        x0, y0, x1, y1 = ink.getbbox() or (0, 0, *ink.size)
        left, top = glyph.left + x0 - pad_x, glyph.top + y0 - pad_y
        return Glyph(np.asarray(ink)[y0:y1, x0:x1], left, top, glyph.advance)
