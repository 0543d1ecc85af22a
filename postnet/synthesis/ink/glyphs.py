"""Defines what every source of characters gives: ink at one common size."""

from typing import NamedTuple, Protocol

import numpy as np

SYLLABLE_HEIGHT = 40  # px of ink; handwriting fonts fill their em very unevenly, so ink sets the size


class Glyph(NamedTuple):
    """The ink of one character, and how it is set. Lengths are pixels."""

    ink: np.ndarray  # (h, w) uint8 coverage
    left: int  # from the pen position
    top: int  # from the middle of the line
    advance: float


class Face(Protocol):
    """A font, or a simulated writer."""

    def glyph(self, character: str) -> Glyph | None:
        """Draw a character, or return None if this face lacks it."""
