"""Writes real handwritten digits, from MNIST in CSV form."""

import random
from pathlib import Path

import numpy as np
from PIL import Image

from postnet.errors import FontError
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Face, Glyph

SIDE = 28
EDGE_LEVELS = (40, 150)  # MNIST's strokes are bold; starting the ink higher thins them


def load_digits(path: str | Path) -> dict[str, np.ndarray]:
    """Load each digit's `(N, 28, 28)` uint8 images from rows of 784 pixels and a label, gzipped or not."""
    try:
        rows = np.loadtxt(path, np.uint8, delimiter=",", ndmin=2)
        images = rows[:, :-1].reshape(len(rows), SIDE, SIDE)
    except (OSError, ValueError) as error:
        raise FontError(f"{path} is not a table of 784 pixels and a digit a row: {error}") from error
    return {str(digit): images[rows[:, -1] == digit] for digit in np.unique(rows[:, -1])}


class RealDigits:
    """Writes digits as people did, and everything else in `fallback`."""

    def __init__(self, digits: dict[str, np.ndarray], rng: random.Random, fallback: Face) -> None:
        self._digits, self._rng, self._fallback = digits, rng, fallback
        self._side = round(SYLLABLE_HEIGHT * rng.uniform(0.85, 1.25))
        self._edge = rng.randint(*EDGE_LEVELS)

    def glyph(self, character: str) -> Glyph | None:
        """Pick a handwritten sample of a digit. Other characters come from the fallback."""
        if character not in self._digits:
            return self._fallback.glyph(character)
        samples = self._digits[character]
        image = Image.fromarray(samples[self._rng.randrange(len(samples))])
        image = image.resize((round(0.85 * self._side), self._side), Image.Resampling.BICUBIC)
        image = image.point(lambda level: min(255, 2.5 * max(0, level - self._edge)))
        ink = np.asarray(image.crop(image.getbbox()))
        return Glyph(ink, 0, -len(ink) // 2, ink.shape[1] + 0.08 * SYLLABLE_HEIGHT)
