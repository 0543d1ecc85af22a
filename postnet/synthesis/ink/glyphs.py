"""Defines what every source of characters gives: ink at one common size."""

from typing import NamedTuple, Protocol

import numpy as np

SYLLABLE_HEIGHT = 40  # px of ink; handwriting fonts fill their em very unevenly, so ink sets the size


class Glyph(NamedTuple):
    ink: np.ndarray  # (h, w) uint8 coverage
    left: int  # from the pen position
    top: int  # from the middle of the line
    advance: float


class Face(Protocol):
    """A font, or a simulated writer."""

    def glyph(self, character: str) -> Glyph | None: ...
